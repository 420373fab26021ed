"""The standard clock as a judge, with sampling error."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from netdesign import values
from netdesign.array_types import Flags, Floats, Ints
from netdesign.blocking.methods import STANDARD_CLOCK, require_taken
from netdesign.design.core import Judge, Judgement
from netdesign.design.core.objectives import Objective
from netdesign.design.ranking.policies import Policies
from netdesign.design.ranking.tally import (
    BATCHES,
    Part,
    Plan,
    Tally,
    blocking_of,
    measure,
    tally,
)
from netdesign.errors import ModelError, named
from netdesign.parallel.workers import Workers
from netdesign.simulation.intervals import estimate
from netdesign.simulation.standard_clock import Settings, clock_rates

STREAMS = ("common", "independent", "common-random-numbers")

_WARM_HOLDINGS = 20  # mean holding times, after which the empty start is forgotten
_BATCH_HOLDINGS = 5  # shorter batches are too alike to give an interval
_FEWEST_BATCHES = 5  # for a run that was stopped to have intervals
_MOST_WARM = 10**9  # ticks


class Run(NamedTuple):
    """How the clock is to be run."""

    events: int
    seed: int
    streams: str = "common"
    processing: str = "direct"
    warm_up: float | None = None
    progress: Callable[[float], None] | None = None
    workers: Workers = Workers()


class Record(NamedTuple):
    """What the clock saw of P policies besides their blocking."""

    batches: dict[str, Floats]  # (BATCHES, P) by objective; none if they would be too short
    delays: Floats  # (P, Q) as measured, even where a queue is saturated
    emptied: Flags  # (P, Q) whether each queue emptied late in the run
    arrivals: int
    part_run: float  # of the events; below 1 if the run was stopped


class ClockJudge(Judge):
    """Simulates policies together. It estimates `objectives`, of which one is the mean blocking."""

    def __init__(self, policies: Policies, objectives: list[Objective], run: Run) -> None:
        self._policies, self._objectives, self._run = policies, objectives, run
        self.method, self.scenarios, self.work = STANDARD_CLOCK, [policies.base], run.events
        require_taken(self.method, policies.base, policies.varies("reservation"))

    def __call__(self, designs: Ints) -> Judgement:
        run, settings = self._run, self._policies.settings(designs)
        network, count = self._policies.laid_out(self._policies.base), len(designs)
        arrays, rates = network.arrays, clock_rates(network, settings)
        rate = rates.by_kind.sum()
        longest = max((network.classes[c].holding for c in set(arrays.demand_class)), default=0)
        warm_up = _WARM_HOLDINGS * longest if run.warm_up is None else run.warm_up
        if values.argument("warm_up", warm_up, values.amount) * rate > max(_MOST_WARM, run.events):
            raise ModelError(
                f"Warming up for {warm_up:g} units of time takes {warm_up * rate:.1e} ticks of the "
                "clock. Scale the loads down, or give a shorter warm_up."
            )
        how = run.seed, run.streams, run.processing
        plan = Plan(network, self._objectives, rates, *how, float(warm_up), run.events / rate)
        total, batches, calls = self._tally(plan, settings)
        estimates = measure(plan, total)
        for name, own in estimates.items():
            if np.isnan(own).any():
                unseen = np.array(network.demand_names)[(total.offered == 0).any(axis=0)]
                what = "packet" if name == "delay" else f"call of {named('demand', list(unseen))}"
                raise ModelError(f"No {what} came in {run.events:,} events. Run more events.")
        half_width = np.full(count, math.nan)
        part_run = len(calls) / BATCHES
        long_enough = plan.duration >= BATCHES * _BATCH_HOLDINGS * longest
        if sound := long_enough and len(calls) >= _FEWEST_BATCHES:
            heaviest = arrays.weight.max() or 1
            lost = np.nan_to_num(batches["mean_blocking"]) * calls / heaviest
            half_width = heaviest * estimate(lost, calls, arrays.load.sum(keepdims=True))[1]
        shares = total.admitted / np.maximum(total.offered, 1)[:, arrays.route_demand]
        delays = total.waited / np.where(total.packets > 0, total.packets, np.nan)
        return Judgement(
            blocking_of(network, total),
            shares * arrays.load[arrays.route_demand],
            estimates,
            {"mean_blocking": half_width},
            Record(
                batches if sound else {},
                delays,
                total.emptied,
                int(calls.sum(axis=0).mean()),
                part_run,
            ),
        )

    def _tally(self, plan: Plan, settings: Settings) -> Tally:
        """Run the policies in one part for each worker."""
        run, count = self._run, len(settings.capacity)
        cuts = np.linspace(0, count, min(run.workers.count, count) + 1).astype(int).tolist()
        parts = [Part(start, settings.subset(slice(start, stop))) for start, stop in pairwise(cuts)]
        return tally(plan, parts, run.workers, run.progress)
