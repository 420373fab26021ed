"""Warm reduced-load solves, batches and derivatives, against a compiled damped loop and LINE.

python studies/benchmarks/fixed_point.py [NETWORK ...]
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from compiled_loops import damped_loop
from timing import once, side_by_side

import netdesign as nd
from netdesign.blocking.evaluator import Evaluator

LARGE = "india35 cost266 giul39 janos-us-ca pioro40 germany50 zib54 ta2 brain"
BATCH = 128


def sized(name: str, widths: tuple[int, ...]) -> nd.Network:
    """A mean of 2 erlangs of units for each pair, shared equally by the classes; each link is
    sized by Erlang B for 1% of its own units.
    """
    network = nd.load(f"sndlib:{name}")
    model = network.with_scale(2 / network.arrays.load.mean()).to_dict()
    model["classes"] = [{"name": width, "bandwidth": width} for width in widths]
    model["demands"] = [
        {"ends": demand["ends"], "class": width, "load": demand["load"] / width / len(widths)}
        for demand in model["demands"]
        for width in widths
    ]
    network = nd.Network.from_dict(model)
    units = network.arrays.units_on_links(network.arrays.load)
    return network.with_capacity(nd.erlang_b_capacity(units, 0.01) + 2 * (max(widths) - 1))


def loops(network: nd.Network, ours: np.ndarray) -> dict[str, Callable[[np.ndarray], Any]]:
    """At damping 0.5 and at this network's best, with the loosest tolerance that is as accurate."""
    arrays = network.arrays
    start = np.searchsorted(arrays.entry_demand, np.arange(len(arrays.load) + 1))
    slot = arrays.entry_link * len(network.classes) + arrays.entry_class
    routes = arrays.bandwidth[:, 0].copy(), start.astype(np.uint32), slot.astype(np.uint32)

    def solve(trial: tuple[float, float], capacity: np.ndarray) -> tuple[np.ndarray, int]:
        return damped_loop(arrays.load, capacity, *routes, *trial)

    own = arrays.capacity.astype(np.int64)
    reference, _ = solve((0.5, 2e-15), own)
    error = max(np.abs(ours - reference).max(), 1e-13)
    assert error < 1e-11
    trials = [(d / 10, t) for d in range(5, 11) for t in 10.0 ** -np.arange(10, 14.6, 0.5)]
    results = {trial: solve(trial, own) for trial in trials}
    accurate = [t for t in trials if np.abs(results[t][0] - reference).max() <= error]
    accurate.sort(key=lambda trial: results[trial][1])
    half = next(trial for trial in accurate if trial[0] == 0.5)
    return {"half": partial(solve, half), "best": partial(solve, accurate[0])}


def waited(function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    """A compiled call that returns once it has finished."""
    placed, compiled = jax.device_put(arguments), jax.jit(function)
    call = lambda: jax.block_until_ready(compiled(*placed))  # noqa: E731
    call()
    return call


def compare(name: str, widths: tuple[int, ...], rounds: int) -> None:
    network = sized(name, widths)
    arrays, blocking = network.arrays, nd.blocking_function(network)
    point = arrays.load, arrays.capacity
    own = arrays.capacity.astype(np.int64)
    designs = own + np.random.default_rng(0).integers(-1, 3, (BATCH, len(own))) * (own > 2)
    ours = {
        "solve": waited(blocking, *point),
        "batch": waited(jax.vmap(blocking, (None, 0)), arrays.load, designs.astype(float)),
        "gradient": waited(
            jax.value_and_grad(lambda *p: arrays.share @ blocking(*p), (0, 1)), *point
        ),
    }
    # With a tolerance that any start meets, what is left is one sweep and the cost of any call.
    evaluator = Evaluator(network, "reduced-load")
    ours["floor"] = waited(
        lambda *p: evaluator.traced(**dict(zip(("load", "capacity", "search"), p, strict=True))),
        *point,
        np.array([1, 1e9]),
    )
    rivals = loops(network, ours["solve"]())
    assert np.abs(ours["batch"]()[-1] - rivals["half"](designs[-1])[0]).max() < 1e-10
    single = {key: ours[key] for key in ("solve", "gradient", "floor")}
    one = side_by_side(single | {k: partial(f, own) for k, f in rivals.items()}, rounds, repeats=10)
    looped = {k: lambda f=f: [f(design) for design in designs] for k, f in rivals.items()}
    many = side_by_side({"batch": ours["batch"], **looped}, rounds // 4 + 1)
    print(
        f"{name:<12}{1e3 * one['solve']:8.2f}"
        + "".join(f"{one[key] / one['solve']:7.1f}" for key in rivals)
        + f"{1e3 * many['batch'] / BATCH:10.3f}"
        + "".join(f"{many[key] / many['batch']:7.1f}" for key in rivals)
        + f"{one['gradient'] / one['solve']:10.2f}{one['floor'] / one['solve']:8.0%}",
        flush=True,
    )


def jacobian(name: str, rounds: int) -> None:
    network = sized(name, (1,))
    blocking, point = nd.blocking_function(network), (network.arrays.load, network.arrays.capacity)
    solve, whole = jax.jit(blocking), waited(jax.jacfwd(blocking, (0, 1)), *point)
    inputs, cut = np.concatenate(point), len(point[0])

    def differences() -> np.ndarray:
        """One solve for each column."""
        base, moved = np.asarray(solve(*point)), inputs + 1e-7 * np.eye(len(inputs))
        return np.array(
            [(solve(row[:cut], row[cut:]).__array__() - base) / 1e-7 for row in moved]
        ).T

    assert np.abs(np.hstack(whole()) - differences()).max() < 1e-4
    seconds = side_by_side({"ours": whole, "differences": differences}, rounds // 4 + 1)
    print(
        f"{name}, full Jacobian: {1e3 * seconds['ours']:.1f} ms, "
        f"{seconds['differences'] / seconds['ours']:.0f} times faster than one-sided differences"
    )


def against_line(name: str) -> None:
    from line_solver.api.lossn import lossn_erlangfp

    network = sized(name, (1,))
    arrays, used = network.arrays, network.arrays.capacity > 0
    first, solve = once(lambda: waited(nd.blocking_function(network), arrays.load, arrays.capacity))
    matrix = np.zeros((len(used), len(arrays.load)))
    matrix[arrays.entry_link, arrays.entry_demand] = 1
    theirs, (_, line, _, _) = once(
        lambda: lossn_erlangfp(arrays.load, matrix[used], arrays.capacity[used], tol=1e-10)
    )
    assert np.abs(line - solve()).max() < 1e-9
    ratio = theirs / side_by_side({"ours": solve}, 50)["ours"]
    print(f"{name}: {ratio:,.0f} times faster than LINE; compiling takes {first:.1f} s")


@jax.enable_x64(True)
def main(*names: str, rounds: int = 12, classes: tuple[int, ...] = (1, 2, 4, 8)) -> None:
    against_line(names[0] if names else "germany50")
    jacobian(names[0] if names else "germany50", rounds)
    for widths in dict.fromkeys([(1,), classes]):
        print(f"\nBandwidths {widths}; times faster than the loop at damping 0.5, and at its best")
        print("network     solve ms    0.5   best  batch ms    0.5   best    gradient  1 sweep")
        for name in names or LARGE.split():
            compare(name, widths, rounds)


if __name__ == "__main__":
    main(*sys.argv[1:])
