"""What each part of the capacity searches is worth: the same run with it, and without it.

python studies/benchmarks/stages.py [PART ...]

A part stays in the package only while some row here misses it.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import Any
from unittest.mock import patch

import jax
import jax.numpy as jnp
import numpy as np
from networks import tied_pairs, with_classes, with_modules
from timing import once

import netdesign as nd
from netdesign.blocking.evaluator import Evaluator
from netdesign.blocking.link import model
from netdesign.blocking.numerics import fixed_point
from netdesign.design.capacity import stages, starts
from netdesign.design.capacity.exchange import Exchange
from netdesign.design.fronts import capacity, pareto, sweep

LEVELS = np.geomspace(1e-4, 0.05, 200)
Change = AbstractContextManager[Any]


def without(stage: stages.Stage) -> Change:
    lists = {name: getattr(stages, name) for name in ("FINDING", "PROVING")}
    kept = {name: tuple(s for s in own if s is not stage) for name, own in lists.items()}
    return patch.multiple(stages, **kept)


def nothing(holder: Any, name: str, result: Any = None) -> Change:
    return patch.object(holder, name, lambda *_: result)


def design(network: nd.Network, target: float | None = 0.01, **options: Any) -> str:
    found = nd.design_capacity(network, target, **options)
    proof = "no bound" if found.gap is None else f"gap {found.gap:.3%}"
    return f"{found.objective:,.7g}, {proof}"


def front(network: nd.Network, measure: str = "mean_blocking", **options: Any) -> str:
    """The least cost for each level of blocking, as a geometric mean."""
    cost, blocking = nd.pareto(network, objectives=["cost", measure], **options).objectives.T.values
    least = [cost[blocking <= level].min(initial=np.inf) for level in LEVELS]
    return f"{np.exp(np.log(least).mean()):,.0f} over {len(cost):,} points"


def batch(network: nd.Network) -> str:
    """Many designs at once, as a front evaluates them."""
    offered = network.arrays.units_on_links(network.arrays.load)
    sized = network.with_capacity(nd.erlang_b_capacity(offered, 0.01))
    designs = sized.arrays.capacity + np.random.default_rng(0).integers(
        3, size=(20_000, len(offered))
    )
    return f"{Evaluator(sized, 'reduced-load').batch(capacity=designs).mean():.6%} mean blocking"


@contextmanager
def plain_logarithms() -> Iterator[None]:
    jax.clear_caches()
    with patch.object(fixed_point, "log", jnp.log), patch.object(model, "log1p", jnp.log1p):
        yield
    jax.clear_caches()


def cases() -> dict[str, tuple[Callable[[], str], Change]]:
    germany, polska = nd.load("sndlib:germany50"), nd.load("sndlib:polska", scale=0.02)
    shares = lambda problem, own, _: [own.covering(own.links.equal_shares(problem.targets))]  # noqa: E731
    adaptive = partial(design, germany.with_routing("least-loaded", paths=3), method="reduced-load")
    worst = partial(front, polska, "worst_blocking", evaluations=9000)
    return {
        "scaling": (adaptive, patch.object(starts, "for_targets", shares)),
        "price": (partial(design, germany), without(stages.price)),
        "exchange": (
            lambda: design(nd.load("gabriel:250").with_uniform_traffic(0.1)),
            nothing(Exchange, "search"),
        ),
        "relax": (partial(design, germany, groups=tied_pairs(germany)), without(stages.relax)),
        "step": (partial(design, germany, None, budget=760_000), without(stages.step)),
        "glance": (partial(design, nd.load("example:triangle"), None), without(stages.glance)),
        "budget": (partial(design, germany, None, budget=760_000), without(stages.price_blocking)),
        "enumerate": (
            partial(design, nd.load("example:triangle"), None, budget=100),
            without(stages.enumerate_rivals),
        ),
        "pick": (partial(design, germany, failures="all"), without(stages.pick)),
        "follow": (partial(design, germany, method="correlated"), without(stages.follow)),
        "choose": (partial(design, with_modules(germany)), without(stages.choose)),
        "branch": (
            partial(design, with_modules(germany), groups=tied_pairs(germany)),
            without(stages.branch),
        ),
        "logarithm": (partial(batch, germany), plain_logarithms()),
        "gradient": (partial(front, germany), nothing(capacity.CapacityFront, "swept", False)),
        "halving": (
            partial(front, germany),
            patch.object(sweep, "_halfway", lambda ladders, rungs, links: rungs[:0]),
        ),
        "evaluation": (
            partial(front, with_classes(polska), evaluations=9000),
            nothing(capacity.CapacityFront, "_sweep"),
        ),
        "seeds": (
            partial(front, with_modules(germany), evaluations=10_000),
            nothing(capacity.CapacityFront, "_add_design"),
        ),
        "evolution": (worst, nothing(pareto, "evolve")),
    }


def main(*parts: str) -> None:
    for part, (run, change) in cases().items():
        if parts and part not in parts:
            continue
        # A run that does not take its whole deadline is repeated, to leave out compiling.
        for label, context in (("with", nullcontext()), ("without", change)):
            with context:
                seconds, result = once(run)
                if seconds < 15:
                    seconds, result = once(run)
            print(f"{part:<11}{label:<8}{result:<32}{seconds:5.1f} s", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
