"""Where a front over capacities starts: integer designs, and marginal-cost sweeps."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from netdesign.design.archive import Archive
from netdesign.design.capacity import CapacityProgram
from netdesign.design.capacity_decision import CapacityDecision
from netdesign.design.clock import Clock
from netdesign.design.marginal import sweep
from netdesign.design.objectives import objective
from netdesign.errors import InfeasibleError
from netdesign.network.arrays import Floats, Ints

_RUNGS = 4
_ROUGH_GAP = 0.006
_SWEEP_SHARE = 0.85  # of the evaluations


class CapacityFront:
    """`span` is the range of blocking that the front must cover."""

    def __init__(
        self, archive: Archive, decision: CapacityDecision, span: tuple[float, float]
    ) -> None:
        self._archive, self._decision = archive, decision
        problem = archive.problem
        self._limits = [c for name, c in problem.ceilings.items() if name != "cost"]
        weight = problem.network.arrays.share.sum() or 1
        lowest = min(span[0], *problem.targets, *self._limits)
        self._span = max(lowest, 1e-250), span[1]
        ample = self._span[0] / max(weight, 1) / (4 * decision.slots.hops.max())
        self.ceiling = decision.uniform(ample)

    def options(self, most: int) -> list[Ints] | None:
        """Every value of each variable up to `ceiling`, or None if they make over `most` designs."""
        options, designs = [], 1
        for menu, top in zip(self._decision.menus, self.ceiling.tolist(), strict=True):
            options.append(menu.between(0, top))
            if (designs := designs * len(options[-1])) > most:
                return None
        return options

    def seed(self, evaluations: int, clock: Clock) -> Ints:
        """Fill the archive, and return designs to breed from even if none is feasible."""
        archive, decision = self._archive, self._decision
        problem = archive.problem
        names = {objective.name for objective in problem.objectives} | set(problem.ceilings)
        rungs = np.geomspace(*self._span, 4 * _RUNGS)
        starts = np.array([self.ceiling, *(decision.uniform(rung) for rung in rungs)])
        archive.score(starts)

        harms: list[Callable[[Floats], Floats]] = []
        for name in sorted(names - {"cost", "worst_blocking"}):
            measure = objective(problem.network, name).measure
            harms.append(lambda blocking, measure=measure: measure(blocking, blocking))  # type: ignore[misc]
        if "worst_blocking" in names:
            harms.append(_soft_worst)
        ends = self.ceiling, decision.uniform(self._span[1] / 2)
        for harm in harms:
            share = int(_SWEEP_SHARE * evaluations / len(harms))
            sweep(archive, harm, ends, 1.3 * self._span[1], share, clock)

        levels: list[float | None] = [None] if (problem.targets < 1).any() else []
        if "worst_blocking" in problem.ceilings:
            levels = [problem.ceilings["worst_blocking"]]
        if any(objective.name == "worst_blocking" for objective in problem.objectives):
            levels += np.geomspace(*self._span, _RUNGS).tolist()
        for level in levels:
            self._add_design(level, None, clock)
        if "mean_blocking" in names:
            for budget in np.unique(decision.cost(starts[1::4])):
                self._add_design(None, float(budget), clock)
        return starts

    def _add_design(self, level: float | None, budget: float | None, clock: Clock) -> None:
        problem = self._archive.problem
        if clock.expired or level == 0:
            return
        targets = None if level is None else np.minimum(problem.targets, level)
        with suppress(InfeasibleError):
            program = CapacityProgram(
                problem.network, targets, budget, method=self._decision.evaluator.method
            )
            self._archive.score(program._rough_design(clock, _ROUGH_GAP)[None])


def _soft_worst(blocking: Floats) -> Floats:
    """Near the worst blocking, but rising with every demand's, so that no removal looks free."""
    worst = np.maximum(blocking.max(axis=1), 1e-300)
    relative = blocking / worst[:, None]
    return worst * ((relative**12).mean(axis=1)) ** (1 / 12)
