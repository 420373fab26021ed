"""Measure every policy of a table: on the standard clock, or by a formula."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netdesign.blocking.methods import prepare
from netdesign.blocking.packet_delay import overloaded
from netdesign.design.objectives import Objective, objective
from netdesign.design.policies import Policies
from netdesign.errors import ConvergenceError, ModelError, named
from netdesign.network import values
from netdesign.network.arrays import Flags, Floats
from netdesign.network.network import Network
from netdesign.simulation.calls import cores
from netdesign.simulation.intervals import estimate
from netdesign.simulation.standard_clock import ClockRun, Counts, Settings, clock_rates

STREAMS = ("common", "independent", "common-random-numbers")
BATCHES = 20

_WARM_HOLDINGS = 20
_BATCH_HOLDINGS = 5  # shorter batches are too alike to give an interval
_MOST_WARM = 10**9


class Run(NamedTuple):
    """How the clock is to be run."""

    events: int
    seed: int
    streams: str = "common"
    processing: str = "direct"
    warm_up: float | None = None
    progress: Callable[[float], None] | None = None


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


def by_formula(policies: Policies, objectives: list[Objective], method: str) -> Measures:
    network, settings = policies.settings()
    arrays, reserving = network.arrays, policies.varies("reservation")
    ceiling = settings.capacity.max(axis=0) if policies.varies("capacity") else None
    evaluator = prepare(network, method, ceiling, repeated=True, reserving=reserving)
    varied = {"capacity": settings.capacity, "calls": settings.calls}
    if reserving:
        varied["reservation"] = arrays.reservation + settings.follows * settings.reserved[..., None]
    if arrays.adaptive:  # blocking does not say which routes carry the calls
        rows = (dict(zip(varied, row, strict=True)) for row in zip(*varied.values(), strict=True))
        solutions = [evaluator.solve(**row) for row in rows]
        blocking = np.array([solution.blocking for solution in solutions])
        carried = np.array([solution.carried for solution in solutions])
    else:
        blocking = evaluator.batch(**varied)
        carried = arrays.load * (1 - blocking)
    if (failed := policies.table.index[np.isnan(blocking).any(axis=1)]).size:
        raise ConvergenceError(
            f"The {evaluator.method} method did not converge for policy {failed[0]}. Rank by "
            "simulation."
        )
    measured = {own.name: own.measure(blocking) for own in objectives}
    return Measures(blocking, _residual(network, settings, carried), measured, evaluator.method)


def by_clock(policies: Policies, objectives: list[Objective], run: Run) -> Measures:
    network, settings = policies.settings()
    arrays, count = network.arrays, len(settings.capacity)
    rate = clock_rates(network, settings).by_kind.sum()
    longest = max((network.classes[c].holding for c in set(arrays.demand_class)), default=0)
    warm_up = _WARM_HOLDINGS * longest if run.warm_up is None else run.warm_up
    if values.argument("warm_up", warm_up, values.amount) * rate > max(_MOST_WARM, run.events):
        raise ModelError(
            f"Warming up for {warm_up:g} units of time takes {warm_up * rate:.1e} ticks of the "
            "clock. Scale the loads down, or give a shorter warm_up."
        )
    duration, tally = run.events / rate, _Tally(network, objectives)
    with ThreadPoolExecutor(cores()) as pool:
        clocks = _clocks(network, settings, run)
        spans = np.diff(np.linspace(0, duration, BATCHES + 1))
        rates = np.array([clock.clock.rates.by_kind.sum() for clock in clocks])
        # Clocks of their own tick at other rates, so they are given the same time.
        marks = np.rint(np.outer(np.cumsum([0, *spans]), rates)).astype(np.int64)
        stages = np.vstack([np.ceil(warm_up * rates).astype(np.int64), np.diff(marks, axis=0)])
        done = 0

        def ticked(ticks: int) -> None:
            nonlocal done
            done += ticks
            if run.progress:
                run.progress(done / stages.sum())

        for stage, ticks in enumerate(stages.tolist()):
            parts = [c.advance(own, pool, ticked) for c, own in zip(clocks, ticks, strict=True)]
            if stage:
                tally.add(Counts(*map(np.vstack, zip(*parts, strict=True))), 2 * stage > BATCHES)

    total = tally.total
    blocking = tally.blocking(total)
    measured = tally.measure(total)
    for name, own in measured.items():
        if np.isnan(own).any():
            unseen = np.array(network.demand_names)[(total.offered == 0).any(axis=0)]
            what = "packet" if name == "delay" else f"call of {named('demand', list(unseen))}"
            raise ModelError(f"No {what} came in {run.events:,} events. Run more events.")
    shares = total.admitted / np.maximum(total.offered, 1)[:, arrays.route_demand]
    residual = _residual(network, settings, shares * arrays.load[arrays.route_demand])
    batches = {name: np.array([batch[name] for batch in tally.batches]) for name in measured}
    sound = duration >= BATCHES * _BATCH_HOLDINGS * longest
    half_width = np.full(count, math.nan)
    if sound:
        heaviest = arrays.weight.max() or 1
        offered = np.array(tally.calls)
        lost = np.nan_to_num(batches["mean_blocking"]) * offered / heaviest
        half_width = heaviest * estimate(lost, offered, arrays.load.sum(keepdims=True))[1]
    return Measures(
        blocking,
        residual,
        measured,
        "standard-clock",
        half_width,
        batches if sound else None,
        delays=total.waited / np.where(total.packets > 0, total.packets, np.nan),
        saturated=overloaded(network, residual) | ~total.emptied,
        arrivals=int(np.sum(tally.calls, axis=0).mean()),
    )


def _clocks(network: Network, settings: Settings, run: Run) -> list[ClockRun]:
    if run.streams == "common":
        return [ClockRun(network, settings, np.random.SeedSequence(run.seed), run.processing)]
    return [
        ClockRun(
            network,
            settings.subset(slice(row, row + 1)),
            np.random.SeedSequence([run.seed, row * (run.streams == "independent")]),
            run.processing,
        )
        for row in range(len(settings.capacity))
    ]


class _Tally:
    """The counts of the whole run, and only the objectives of each batch."""

    total: Counts

    def __init__(self, network: Network, objectives: list[Objective]) -> None:
        self._arrays = network.arrays
        self._objectives = [objective(network, "mean_blocking"), *objectives]
        self.batches: list[dict[str, Floats]] = []
        self.calls: list[np.ndarray] = []

    def add(self, counts: Counts, late: bool) -> None:
        """A queue counts as emptied only if that happens `late` in the run."""
        counts = counts._replace(emptied=counts.emptied & late)
        self.batches.append(self.measure(counts))
        self.calls.append(counts.offered[:, self._arrays.load > 0].sum(axis=1))
        first = len(self.batches) == 1
        self.total = counts if first else Counts(*map(np.add, self.total, counts))

    def _lost(self, counts: Counts) -> np.ndarray:
        first_routes = np.flatnonzero(self._arrays.route_number == 0)
        return counts.offered - np.add.reduceat(counts.admitted, first_routes, axis=1)

    def blocking(self, counts: Counts) -> Floats:
        return self._lost(counts) / np.where(counts.offered > 0, counts.offered, np.nan)

    def measure(self, counts: Counts) -> dict[str, Floats]:
        rate, lost, measured = self._arrays.rate, self._lost(counts), {}
        with np.errstate(invalid="ignore"):
            for own in self._objectives:
                members = rate > 0 if own.name == "mean_blocking" else None
                if own.share is not None and members is None:
                    members = own.share > 0
                if members is None or own.share is None or not rate[members].all():
                    used = np.ones(len(rate), bool) if members is None else members
                    measured[own.name] = own.measure(np.where(used, self.blocking(counts), 0))
                else:
                    # Lost calls over all calls, so that a rare demand need not have been seen.
                    worth = own.share[members] / rate[members] * rate[members].sum()
                    calls = counts.offered[:, members].sum(axis=1) + (not members.any())
                    measured[own.name] = (lost[:, members] * worth).sum(axis=1) / calls
            if counts.packets.size:
                measured["delay"] = counts.waited.sum(axis=1) / counts.packets.sum(axis=1)
        return measured
