"""Measure every policy of a table: on the standard clock, or by a formula."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netdesign.blocking.evaluator import Evaluator
from netdesign.blocking.methods import prepare
from netdesign.blocking.packet_delay import overloaded
from netdesign.design.objectives import Objective
from netdesign.design.policies import Policies
from netdesign.design.policy_tally import (
    BATCHES,
    Part,
    Plan,
    blocking_of,
    joined,
    measure,
    tally_part,
)
from netdesign.errors import ConvergenceError, ModelError, named
from netdesign.network import values
from netdesign.network.arrays import Flags, Floats, Ints
from netdesign.network.network import Network
from netdesign.parallel.workers import Workers
from netdesign.simulation.calls import cores
from netdesign.simulation.intervals import estimate
from netdesign.simulation.standard_clock import Settings, clock_rates

STREAMS = ("common", "independent", "common-random-numbers")

_WARM_HOLDINGS = 20
_BATCH_HOLDINGS = 5  # shorter batches are too alike to give an interval
_MOST_WARM = 10**9
_PIECE = 256  # policies given to a formula at once, by any executor, so that rounding is the same


class Run(NamedTuple):
    """How the clock is to be run."""

    events: int
    seed: int
    streams: str = "common"
    processing: str = "direct"
    warm_up: float | None = None
    progress: Callable[[float], None] | None = None
    workers: Workers = Workers()


class Measures(NamedTuple):
    blocking: Floats  # (P, D) NaN where no call was offered
    residual: Floats  # (P, L) mean free units
    values: dict[str, Floats]  # (P,) for each objective of blocking, and for "delay"
    method: str
    half_width: Floats | None = None  # (P,) of the mean blocking
    batches: dict[str, Floats] | None = None  # (BATCHES, P), if they are long enough
    delays: Floats | None = None  # (P, Q) as measured, even where saturated
    saturated: Flags | None = None  # (P, Q)
    arrivals: int | None = None


def _residual(network: Network, settings: Settings, carried: Floats) -> Floats:
    arrays = network.arrays
    shape = len(arrays.route_demand), len(arrays.capacity)
    takes = sparse.csr_array(
        (arrays.entry_bandwidth, (arrays.entry_route, arrays.entry_link)), shape
    )
    return np.maximum(settings.capacity - carried @ takes, 0)


@dataclass
class _Formula:
    """A job that solves some policies. Each worker prepares the method once."""

    network: Network
    method: str
    ceiling: Ints | None
    reserving: bool

    @cached_property
    def _evaluator(self) -> Evaluator:
        return prepare(
            self.network, self.method, self.ceiling, repeated=True, reserving=self.reserving
        )

    def __call__(self, settings: Settings) -> tuple[Floats, Floats, str]:
        """Blocking, the calls carried on each route, and the method that "auto" came to."""
        arrays, evaluator = self.network.arrays, self._evaluator
        varied = {"capacity": settings.capacity, "calls": settings.calls}
        if self.reserving:
            reserved = settings.follows * settings.reserved[..., None]
            varied["reservation"] = arrays.reservation + reserved
        if not arrays.adaptive:
            blocking = evaluator.batch(**varied)
            return blocking, arrays.load * (1 - blocking), evaluator.method
        # Blocking does not say which routes carry the calls.
        rows = (dict(zip(varied, row, strict=True)) for row in zip(*varied.values(), strict=True))
        solutions = [evaluator.solve(**row) for row in rows]
        blocking = np.array([solution.blocking for solution in solutions])
        return blocking, np.array([solution.carried for solution in solutions]), evaluator.method


def by_formula(policies: Policies, objectives: list[Objective], method: str, run: Run) -> Measures:
    network, settings = policies.settings()
    ceiling = settings.capacity.max(axis=0) if policies.varies("capacity") else None
    job = _Formula(network, method, ceiling, policies.varies("reservation"))
    starts = range(0, len(settings.capacity), _PIECE)
    pieces = [settings.subset(slice(start, start + _PIECE)) for start in starts]
    blockings, carrieds, methods = zip(*run.workers.map(job, pieces, run.progress), strict=True)
    blocking, carried, method = np.vstack(blockings), np.vstack(carrieds), methods[0]
    if (failed := policies.table.index[np.isnan(blocking).any(axis=1)]).size:
        raise ConvergenceError(
            f"The {method} method did not converge for policy {failed[0]}. Rank by simulation."
        )
    measured = {own.name: own.measure(blocking) for own in objectives}
    return Measures(blocking, _residual(network, settings, carried), measured, method)


def by_clock(policies: Policies, objectives: list[Objective], run: Run) -> Measures:
    """`objectives` must include the mean blocking."""
    network, settings = policies.settings()
    arrays, count = network.arrays, len(settings.capacity)
    rates = clock_rates(network, settings)
    rate = rates.by_kind.sum()
    longest = max((network.classes[c].holding for c in set(arrays.demand_class)), default=0)
    warm_up = _WARM_HOLDINGS * longest if run.warm_up is None else run.warm_up
    if values.argument("warm_up", warm_up, values.amount) * rate > max(_MOST_WARM, run.events):
        raise ModelError(
            f"Warming up for {warm_up:g} units of time takes {warm_up * rate:.1e} ticks of the "
            "clock. Scale the loads down, or give a shorter warm_up."
        )
    duration, workers = run.events / rate, run.workers
    plan = Plan(
        network,
        objectives,
        rates,
        run.seed,
        run.streams,
        run.processing,
        float(warm_up),
        duration,
    )
    cuts = np.linspace(0, count, min(workers.count, count) + 1).astype(int).tolist()
    parts = [Part(start, settings.subset(slice(start, stop))) for start, stop in pairwise(cuts)]
    if workers.local:
        tallies = [tally_part(plan, parts[0], cores(), run.progress)]
    else:
        tallies = workers.map(partial(tally_part, plan), parts, run.progress)
    total, batches, calls = joined(tallies, common=run.streams == "common")
    blocking, measured = blocking_of(network, total), measure(plan, total)
    for name, own in measured.items():
        if np.isnan(own).any():
            unseen = np.array(network.demand_names)[(total.offered == 0).any(axis=0)]
            what = "packet" if name == "delay" else f"call of {named('demand', list(unseen))}"
            raise ModelError(f"No {what} came in {run.events:,} events. Run more events.")
    shares = total.admitted / np.maximum(total.offered, 1)[:, arrays.route_demand]
    residual = _residual(network, settings, shares * arrays.load[arrays.route_demand])
    sound = duration >= BATCHES * _BATCH_HOLDINGS * longest
    half_width = np.full(count, math.nan)
    if sound:
        heaviest = arrays.weight.max() or 1
        lost = np.nan_to_num(batches["mean_blocking"]) * calls / heaviest
        half_width = heaviest * estimate(lost, calls, arrays.load.sum(keepdims=True))[1]
    return Measures(
        blocking,
        residual,
        measured,
        "standard-clock",
        half_width,
        batches if sound else None,
        delays=total.waited / np.where(total.packets > 0, total.packets, np.nan),
        saturated=overloaded(network, residual) | ~total.emptied,
        arrivals=int(calls.sum(axis=0).mean()),
    )
