"""How often a caller's loop over capacities compiles a solve, after its first turn.

python studies/benchmarks/compiling.py
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import jax.monitoring
import numpy as np
from timing import once

import netdesign as nd

FACTORS = np.linspace(0.7, 1.3, 13)  # on every capacity


@contextmanager
def counting_programs() -> Iterator[list[float]]:
    """The programs that JAX lowers within the block, whether or not a cache then has them."""
    seen: list[float] = []

    def heard(event: str, seconds: float, **_: Any) -> None:
        seen.extend([seconds] * event.endswith("jaxpr_to_mlir_module_duration"))

    jax.monitoring.register_event_duration_secs_listener(heard)
    try:
        yield seen
    finally:
        jax.monitoring.unregister_event_duration_listener(heard)


def scaled(network: nd.Network, method: str, factor: float) -> Any:
    capacity = np.rint(factor * network.arrays.capacity)
    return nd.evaluate(network.with_capacity(capacity), method=method)


def loops() -> dict[str, Callable[[float], Any]]:
    triangle, mesh = nd.load("example:triangle"), nd.load("example:five_node_mesh")
    germany = nd.load("sndlib:germany50")
    offered = germany.arrays.units_on_links(germany.arrays.load)
    germany = germany.with_capacity(nd.erlang_b_capacity(offered, 0.01))
    small = nd.Network.from_dict(
        {
            "links": [{"ends": list(ends), "capacity": 4} for ends in ("AB", "BC", "AC")],
            "demands": [{"ends": list(ends), "load": 2} for ends in ("AB", "AC")],
            "routing": {"policy": "sequential", "paths": 2},
        }
    )

    def design(network: nd.Network, method: str, factor: float) -> Any:
        return nd.design_capacity(network.with_scale(factor), {"*": 0.02}, method=method)

    return {
        "exact, triangle": partial(scaled, triangle, "exact"),
        "exact, a Markov chain": partial(scaled, small, "exact"),
        "adaptive, five-node mesh": partial(scaled, mesh, "reduced-load"),
        "adaptive, germany50": partial(
            scaled, germany.with_routing("least-loaded", paths=3), "reduced-load"
        ),
        "designs, exact triangle": partial(design, triangle, "exact"),
        "designs, adaptive": partial(design, small, "reduced-load"),
    }


def main(*names: str) -> None:
    print(f"{'loop':<28}{'programs at first':>18}{'in 12 more':>12}{'first':>8}{'others':>8}")
    for name, turn in loops().items():
        if names and name not in names:
            continue
        with counting_programs() as at_first:
            first, _ = once(partial(turn, FACTORS[0]))
        with counting_programs() as later:
            others = [once(partial(turn, factor))[0] for factor in FACTORS[1:]]
        print(
            f"{name:<28}{len(at_first):18}{len(later):12}{first:7.2f}s{np.mean(others):7.2f}s",
            flush=True,
        )


if __name__ == "__main__":
    main()
