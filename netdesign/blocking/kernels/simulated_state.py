"""Blocking by the simulator that looks at the network's state, run until it is precise enough."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from netdesign.array_types import Floats
from netdesign.blocking.kernels.base import Estimate, Sampling, Solution
from netdesign.errors import Enough
from netdesign.network.network import Network
from netdesign.results import text
from netdesign.simulation.intervals import half_width_of
from netdesign.simulation.states import Measurement, Plan, measure

_PRECISION = 0.02  # by default
_FIRST_CALLS = 2 * 10**6
_USUAL_MOST, _MOST_CALLS = 10**8, 4 * 10**9  # by default, and when a precision is asked for
_STEPS_CALLS = 10**9  # by default, for all the runs of the sensitivities together
_AIM_PAST, _GROWTH = 1.5, (2, 30)  # on the calls that a precision needs, and the range of a rise


def _longer_runs(network: Network, sampling: Sampling) -> Iterator[tuple[Measurement, Plan]]:
    """Runs with their plans, until one reaches the precision if any can. Each starts afresh."""
    wanted = sampling.precision or _PRECISION
    most = _MOST_CALLS if sampling.precision else _USUAL_MOST
    calls, attempt = float(_FIRST_CALLS), 0
    while True:
        plan = Plan(calls, (sampling.seed, attempt), False, sampling.workers)
        run = measure(network, plan._replace(progress=sampling.progress))
        yield run, plan
        allowed = wanted * (network.arrays.share @ run.blocking)
        if run.mean_half_width <= allowed or max(calls, run.calls) >= most:
            return
        shortfall = (run.mean_half_width / allowed) ** 2 if allowed else math.inf
        calls = min(run.calls * float(np.clip(_AIM_PAST * shortfall, *_GROWTH)), most)
        attempt += 1


def precise_run(network: Network, sampling: Sampling) -> tuple[Measurement, Plan]:
    """The last of those."""
    return list(_longer_runs(network, sampling))[-1]


def estimate(network: Network, sampling: Sampling) -> Estimate:
    runs = _longer_runs(network, sampling)
    last, _ = next(runs)
    try:
        for run, _ in runs:
            last = run
    except Enough:
        return estimate_of(last)._replace(warning="It was stopped early.")
    return estimate_of(last, sampling.precision)


def estimate_of(run: Measurement, precision: float | None = None) -> Estimate:
    """A run as the table of methods gives it, with a warning if it is short of a `precision`."""
    solution = Solution(run.blocking, run.carried, run.link_blocking, 1 - run.link_blocking, 0.0)
    warning = None
    if precision and run.mean_half_width > precision * (run.arrays.share @ run.blocking):
        warning = (
            f"The precision of {text.percent(precision)} was not reached: losses are too rare."
        )
    effort = f"{run.calls:,} calls with exponential holding times"
    return Estimate(
        solution, run.half_width, run.mean_half_width, effort, run.better, warning, run.spectrum
    )


def unit_steps(
    network: Network, wrt: str, of_mean: bool, sampling: Sampling
) -> tuple[Measurement, Floats, Floats]:
    """The change in blocking from a unit more on each link, or reserved by each class.

    Returns the network's own run, then the changes (D, N) and their half-widths; with one row if
    they are `of_mean`. All runs meet the same calls, so the intervals come from paired differences.
    After `Enough`, the columns that were not reached are NaN.
    """
    arrays, own = network.arrays, getattr(network.arrays, wrt)
    base, plan = precise_run(network, sampling._replace(progress=None))
    if sampling.precision is None and base.calls * len(own) > _STEPS_CALLS:
        base = measure(network, plan := plan._replace(calls=_STEPS_CALLS / len(own)))
    weights = arrays.share[:, None] if of_mean else sparse.eye_array(len(arrays.load))
    steps, widths = np.full((2, weights.shape[1], len(own)), np.nan)
    try:
        for index, unit in enumerate(np.eye(len(own), dtype=np.int64)):
            changed = replace(arrays, **{wrt: own + (unit if own.ndim == 1 else unit[:, None])})
            run = measure(network, plan, changed)
            # Where either has two stable states, only the runs that started congested count.
            bistable = base.better is not None or run.better is not None
            kept = slice(1, None, 2) if bistable else slice(None)
            change = (run.by_run[kept] - base.by_run[kept]) @ weights
            widths[:, index], steps[:, index] = half_width_of(change), change.mean(axis=0)
            if sampling.progress:
                sampling.progress((index + 1) / len(own))
    except Enough:
        if np.isnan(steps).all():
            raise
    # With no loss in either run, the difference is still unknown by as much as the blocking is.
    unseen = np.where(base.blocking == 0, base.half_width, 0) @ weights
    return base, steps, np.maximum(widths, unseen[:, None])
