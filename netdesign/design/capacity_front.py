"""Where a front over capacities starts: integer designs, and marginal-cost sweeps."""

from contextlib import suppress
from itertools import product

import numpy as np

from netdesign.design.archive import Archive
from netdesign.design.capacity import rough_design
from netdesign.design.capacity_decision import CapacityDecision
from netdesign.design.clock import Clock
from netdesign.design.costs import Ladders
from netdesign.design.implied_sweep import implied_sweep
from netdesign.design.marginal import sweep
from netdesign.design.objectives import objective
from netdesign.errors import ConvergenceError, InfeasibleError
from netdesign.network.arrays import Flags, Floats, Ints

_RUNGS = 4
_SWEEP_SHARE = 0.85  # of the evaluations
_OVERSHOOT = 1.3
_FINE = 1e-3  # the mean price of a step, as a fraction of the cheapest design
_MOST_STEPS = 100  # of one link, in a quick sweep
_FEWEST_POINTS = 50


class CapacityFront:
    """`span` is the range of blocking that the front must cover."""

    def __init__(
        self, archive: Archive, decision: CapacityDecision, span: tuple[float, float]
    ) -> None:
        self._archive, self._decision = archive, decision
        problem = archive.problem
        limits = [limit for name, limit in problem.ceilings.items() if name != "cost"]
        self._asked = span
        self._span = max(min(span[0], problem.targets.min(), *limits), 1e-250), span[1]
        self._weight = problem.network.arrays.share.sum() or 1
        self._ample = self._span[0] / max(self._weight, 1) / (2 * decision.slots.hops.max())
        self.ceiling = decision.uniform(self._ample / 30)
        self.work = decision.work(self.ceiling)
        self._varied = {objective.name for objective in problem.objectives}
        self._measures = sorted((self._varied | set(problem.ceilings)) - {"cost"})
        self._hops = float(problem.network.arrays.share @ decision.slots.hops) or 1
        self._smooth = not decision.slots.link_model.depth and (problem.targets == 1).all()

    def everything(self, most_designs: int) -> Ints | None:
        """Every design up to `ceiling`, or None if there are too many."""
        options, designs = [], 1
        for menu, top in zip(self._decision.menus, self.ceiling.tolist(), strict=True):
            options.append(menu.between(0, top))
            if (designs := designs * len(options[-1])) > most_designs:
                return None
        return np.array(list(product(*options)), np.int64)

    def swept(self, most_designs: int, clock: Clock) -> bool:
        """Fill the archive from one quick sweep, if its steps are too fine to leave much to find.

        Returns whether that made a front.
        """
        archive, decision = self._archive, self._decision
        menus = decision.menus
        if not (self._measures == ["mean_blocking"] and self._smooth and decision.bounded):
            return False
        low = decision.uniform(self._span[1] / self._hops)
        high = decision.uniform(self._span[0] / self._hops / 2)
        ladders = [m.ladder(m.least, int(top)) for m, top in zip(menus, self.ceiling, strict=True)]
        ends = zip(ladders, low, high, strict=True)
        steps = np.array([((a < ladder) & (ladder <= b)).sum() for ladder, a, b in ends])
        least, most = decision.cost(np.array([low, high]))
        if most - least >= _FINE * least * steps.sum():
            return False
        strides = steps // _MOST_STEPS + 1
        coarse = Ladders(menus, [own[::-n][::-1] for own, n in zip(ladders, strides, strict=True)])
        every = int((steps / strides).sum() // most_designs) + 1
        try:
            designs = implied_sweep(decision, coarse, high, self._span, every, clock)
        except ConvergenceError:
            return False
        archive.score_in_time(designs, clock)
        return len(archive.front()[0]) >= _FEWEST_POINTS

    def seed(self, evaluations: int, clock: Clock) -> Ints:
        """Fill the archive, and return designs to breed from even if none is feasible."""
        archive, decision = self._archive, self._decision
        problem, varied, measures = archive.problem, self._varied, self._measures
        rungs = np.geomspace(self._ample, self._span[1], 4 * _RUNGS)
        starts = np.array([decision.uniform(rung) for rung in rungs])
        archive.score(starts)

        for name in measures:
            self._sweep(name, starts, int(_SWEEP_SHARE * evaluations / len(measures)), clock)

        if (problem.targets < 1).any() or "worst_blocking" in problem.ceilings:
            self._add_design(problem.ceilings.get("worst_blocking", 1.0), None, clock)
        if "worst_blocking" in varied:
            for level in np.geomspace(*self._span, _RUNGS):
                self._add_design(level, None, clock)
        if "mean_blocking" in varied:
            for budget in np.unique(decision.cost(starts[3:-1:3])):
                self._add_design(1.0, float(budget), clock)
        return starts

    def _sweep(self, name: str, starts: Ints, evaluations: int, clock: Clock) -> None:
        problem, decision = self._archive.problem, self._decision
        harm = _soft_worst if name == "worst_blocking" else objective(problem.network, name).measure
        # Adding a unit may gain nothing where calls take several, or where only the worst demand
        # counts; removing never stalls like that. It is also the way to stay within targets.
        if name == "mean_blocking" and self._smooth:
            rough = decision.uniform(1.7 * self._span[1] / self._hops)
            first = self._add_design(1.0, float(decision.cost(rough[None])[0]), clock, steps=30)
            ends = rough if first is None else first, starts[0]
            last = self._span[0] / _OVERSHOOT
        else:
            ends, last = (starts[0], starts[-1]), self._span[1] * _OVERSHOOT
        sweep(self._archive, decision, harm, ends, last, evaluations, clock)

    def _add_design(
        self, worst: float, budget: float | None, clock: Clock, steps: int = 3
    ) -> Ints | None:
        problem = self._archive.problem
        if clock.expired or worst == 0:
            return None
        targets, method = np.minimum(problem.targets, worst), self._decision.method
        with suppress(InfeasibleError):
            design = rough_design(problem.network, targets, budget, method, clock, steps)
            self._archive.score(design[None])
            return design
        return None

    def searched(self, objectives: Floats) -> Flags:
        """The points in the span, and one past each end. Little effort was spent on the others."""
        names = [objective.name for objective in self._archive.problem.objectives]
        blocking = objectives[:, [name != "cost" for name in names]]
        least, most = blocking.min(axis=1), blocking.max(axis=1)
        low, high = most < self._asked[0], least > self._asked[1]
        if (low | high).all():
            return low | high
        kept = ~low & ~high
        if low.any():
            kept[np.argmax(np.where(low, most, -1))] = True
        if high.any():
            kept[np.argmin(np.where(high, least, np.inf))] = True
        return kept


def _soft_worst(blocking: Floats) -> Floats:
    """Near the worst blocking, but rising with every demand's, so that no removal looks free."""
    worst = np.maximum(blocking.max(axis=1), 1e-300)
    relative = blocking / worst[:, None]
    return worst * ((relative**12).mean(axis=1)) ** (1 / 12)
