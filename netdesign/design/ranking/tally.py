"""Run part of a table of policies on the standard clock, and add up what it saw.

A policy's figures do not depend on which others are in its part, down to the last bit.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.design.core.objectives import Objective
from netdesign.errors import Enough
from netdesign.network.network import Network
from netdesign.parallel.workers import Workers
from netdesign.simulation.calls import cores
from netdesign.simulation.events import Rates
from netdesign.simulation.standard_clock import ClockRun, Counts, Settings

BATCHES = 20


class Plan(NamedTuple):
    """What all the parts share. `rates` are those of the whole table's clock."""

    network: Network
    objectives: list[Objective]
    rates: Rates
    seed: int
    streams: str
    processing: str
    warm_up: float
    duration: float


class Part(NamedTuple):
    start: int  # the row of its first policy
    settings: Settings


class Tally(NamedTuple):
    """The counts of the whole run, and only the objectives of each batch."""

    total: Counts
    batches: dict[str, Floats]  # (BATCHES, P)
    calls: Ints  # (BATCHES, P or 1) offered


class PartRun:
    """A part on its clocks, run a stage at a time: first the warm-up, and then each batch."""

    def __init__(self, plan: Plan, part: Part, threads: int = 1) -> None:
        self._clocks, self._threads = _clocks(plan, part, threads), threads
        spans = np.diff(np.linspace(0, plan.duration, BATCHES + 1))
        rates = np.array([clock.clock.rates.by_kind.sum() for clock in self._clocks])
        # Clocks of their own tick at other rates, so they are given the same time.
        marks = np.rint(np.outer(np.cumsum([0, *spans]), rates)).astype(np.int64)
        warm = np.ceil(plan.warm_up * rates).astype(np.int64)
        self._stages = np.vstack([warm, np.diff(marks, axis=0)])  # (1 + BATCHES, clocks) ticks
        self._ticks = 0
        self._total: Counts | None = None  # its `emptied` is the last batch in which that was so
        self._batches: list[dict[str, Floats]] = []
        self._calls: list[Ints] = []

    @property
    def done(self) -> float:
        return float(self._ticks / max(self._stages.sum(), 1))

    @property
    def has_counted(self) -> bool:
        return bool(self._batches)

    def advance(self, plan: Plan, progress: Callable[[float], None] | None = None) -> None:
        """Run the next stage. If `progress` raises, `tally` is still that of the earlier ones."""

        def ticked(ticks: int) -> None:
            self._ticks += ticks
            if progress:
                progress(self.done)

        stage = 0 if self._total is None else len(self._batches) + 1
        ticks = zip(self._clocks, self._stages[stage].tolist(), strict=True)
        with ThreadPoolExecutor(self._threads) as pool:
            seen = [clock.advance(own, pool, ticked) for clock, own in ticks]
        counts = Counts(*map(np.vstack, zip(*seen, strict=True)))
        if self._total is None:
            self._total = Counts._make(map(np.zeros_like, counts))
            return
        emptied = np.where(counts.emptied, stage, self._total.emptied)
        self._total = Counts(*map(np.add, self._total, counts))._replace(emptied=emptied)
        self._batches.append(measure(plan, counts))
        self._calls.append(counts.offered[:, plan.network.arrays.load > 0].sum(axis=1))

    def tally(self) -> Tally:
        assert self._total is not None
        batches = self._batches
        # A queue counts as emptied only if that happens in the second half of the run.
        total = self._total._replace(emptied=self._total.emptied > len(batches) // 2)
        by_name = {name: np.array([batch[name] for batch in batches]) for name in batches[0]}
        return Tally(total, by_name, np.array(self._calls))


def tally(
    plan: Plan, parts: list[Part], workers: Workers, progress: Callable[[float], None] | None
) -> Tally:
    """Run every part to the end; or after `Enough`, keep the batches that all have finished."""
    runs = [PartRun(plan, parts[0], cores())] if workers.local else []
    job = partial(_advanced, plan)
    try:
        for _ in range(1 + BATCHES):
            if workers.local:
                runs[0].advance(plan, progress)
                continue
            runs = workers.map(job, runs or parts)
            if progress:
                progress(runs[0].done)
    except Enough:
        if not (runs and runs[0].has_counted):
            raise
    return _joined([run.tally() for run in runs], common=plan.streams == "common")


def _advanced(plan: Plan, own: Part | PartRun) -> PartRun:
    run = own if isinstance(own, PartRun) else PartRun(plan, own)
    run.advance(plan)
    return run


def _joined(tallies: list[Tally], common: bool) -> Tally:
    """The tally of the whole table. On a `common` clock every part was offered the same."""
    totals, batches, calls = zip(*tallies, strict=True)
    total = Counts(*(np.ascontiguousarray(np.vstack(own)) for own in zip(*totals, strict=True)))
    by_name = {name: np.hstack([own[name] for own in batches]) for name in batches[0]}
    if not common:
        return Tally(total, by_name, np.hstack(calls))
    total = total._replace(offered=totals[0].offered, packets=totals[0].packets)
    return Tally(total, by_name, calls[0])


def _clocks(plan: Plan, part: Part, threads: int) -> list[ClockRun]:
    if plan.streams == "common":
        seed = np.random.SeedSequence(plan.seed)
        return [ClockRun(plan.network, part.settings, seed, plan.processing, plan.rates, threads)]
    independent = plan.streams == "independent"
    clocks = []
    for row in range(len(part.settings.capacity)):
        seed = np.random.SeedSequence([plan.seed, (part.start + row) * independent])
        own = part.settings.subset(slice(row, row + 1))
        clocks.append(ClockRun(plan.network, own, seed, plan.processing))
    return clocks


def _lost(network: Network, counts: Counts) -> Ints:
    first_routes = np.flatnonzero(network.arrays.route_number == 0)
    return counts.offered - np.add.reduceat(counts.admitted, first_routes, axis=1)


def blocking_of(network: Network, counts: Counts) -> Floats:
    return _lost(network, counts) / np.where(counts.offered > 0, counts.offered, np.nan)


def _row_sums(table: Floats) -> Floats:
    """In another layout, or as a product of matrices, rounding depends on the number of rows."""
    return np.ascontiguousarray(table).sum(axis=1)


def measure(plan: Plan, counts: Counts) -> dict[str, Floats]:
    """Each objective (P,), and the delay if there are packets."""
    network, measured = plan.network, {}
    rate, lost = network.arrays.rate, _lost(network, counts)
    with np.errstate(invalid="ignore"):
        for own in plan.objectives:
            if own.share is None:
                measured[own.name] = own.measure(np.ascontiguousarray(blocking_of(network, counts)))
                continue
            members = rate > 0 if own.name == "mean_blocking" else own.share > 0
            if rate[members].all():
                # Lost calls over all calls, so that a rare demand need not have been seen.
                worth = own.share[members] / rate[members] * rate[members].sum()
                calls = counts.offered[:, members].sum(axis=1) + (not members.any())
                measured[own.name] = _row_sums(lost[:, members] * worth) / calls
            else:
                weighted = blocking_of(network, counts) * own.share
                measured[own.name] = _row_sums(weighted[:, members])
        if counts.packets.size:
            measured["delay"] = _row_sums(counts.waited) / counts.packets.sum(axis=1)
    return measured
