"""The cost and mean-blocking front, against a marginal-cost sweep and plain NSGA-II.

python studies/benchmarks/front.py [NETWORK]
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize
from timing import once

import netdesign as nd

HIGH, LOW = 0.05, 1e-4
Scorer = Callable[[np.ndarray], np.ndarray]


def scorer(network: nd.Network, batch: int) -> Scorer:
    """Cost and mean blocking (N, 2) for up to `batch` designs."""
    blocking = jax.jit(jax.vmap(nd.blocking_function(network), (None, 0)))
    prices = np.array([link.cost for link in network.links])

    def score(designs: np.ndarray) -> np.ndarray:
        full = np.resize(designs.astype(float), (batch, designs.shape[1]))
        mean = np.asarray(blocking(network.arrays.load, full)) @ network.arrays.share
        return np.column_stack([designs @ prices, mean[: len(designs)]])

    return score


def marginal_sweep(score: Scorer, start: np.ndarray) -> np.ndarray:
    """Keep adding the unit that lowers blocking most for its cost, with every link tried."""
    design, points = start, [score(start[None])[0]]
    while points[-1][1] > LOW:
        options = design + np.eye(len(design), dtype=int)
        scores = score(options)
        change = scores - points[-1]
        best = np.argmin(change[:, 1] / change[:, 0])
        design = options[best]
        points.append(scores[best])
    return np.array(points)


def plain_nsga2(score: Scorer, low: np.ndarray, high: np.ndarray, evaluations: int) -> np.ndarray:
    class Capacities(Problem):
        def _evaluate(self, designs: np.ndarray, out: dict[str, Any], **_: Any) -> None:
            out["F"] = score(designs)
            out["F"][:, 1] = np.log(out["F"][:, 1])

    rounding = {"vtype": float, "repair": RoundingRepair(), "eta": 3.0}
    algorithm = NSGA2(
        100, IntegerRandomSampling(), crossover=SBX(**rounding), mutation=PM(**rounding)
    )
    problem = Capacities(n_var=len(low), n_obj=2, xl=low, xu=high, vtype=int)
    found = minimize(problem, algorithm, ("n_eval", evaluations), seed=0).F
    return np.column_stack([found[:, 0], np.exp(found[:, 1])])


def compare(label: str, seconds: float, rival: np.ndarray, ours: np.ndarray) -> None:
    """Our least cost at no more blocking, as a ratio, for each of the rival's points in range."""
    rival = rival[(rival[:, 1] >= LOW) & (rival[:, 1] <= HIGH)]
    if not len(rival):
        print(f"{label}: {seconds:.1f} s, no point in range")
        return
    first = np.searchsorted(-ours[:, 1], -rival[:, 1] * (1 + 1e-9))
    saving = 100 * (1 - ours[first, 0] / rival[:, 0])
    print(
        f"{label}: {seconds:.1f} s, {len(rival):,} points from {rival[:, 1].max():.3%} to "
        f"{rival[:, 1].min():.3%}. Ours is dearer at {(saving < -1e-9).sum()}; it saves "
        f"{saving.min():.4f}% to {saving.max():.4f}%"
    )


def main(name: str = "germany50", evaluations: int = 20_000) -> None:
    jax.config.update("jax_enable_x64", True)
    network = nd.load(f"sndlib:{name}")
    network = network.with_scale(min(1, 4 / network.arrays.load.mean()))
    seconds, front = once(lambda: nd.pareto(network, seed=0))
    ours = front.objectives.to_numpy()
    print(
        f"netdesign: {seconds:.1f} s, {front.evaluations:,} evaluations, {len(ours):,} points from "
        f"{ours[0, 1]:.3%} to {ours[-1, 1]:.5%}"
    )
    offered = network.arrays.units_on_links(network.arrays.load)
    low, high = (nd.erlang_b_capacity(0.9 * offered, 0.1), nd.erlang_b_capacity(offered, LOW / 20))
    score = scorer(network, len(offered))
    cheapest = front.designs.iloc[0].to_numpy()
    for label, start in (("our cheapest design", cheapest), ("links sized for 10%", low)):
        sweep = partial(marginal_sweep, score, start)
        compare(f"Marginal-cost sweep from {label}", *once(sweep), ours)
    score = scorer(network, 100)
    compare("Plain NSGA-II", *once(lambda: plain_nsga2(score, low, high, evaluations)), ours)


if __name__ == "__main__":
    main(*sys.argv[1:2])
