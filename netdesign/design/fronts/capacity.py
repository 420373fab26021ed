"""Where a front over capacities starts: integer designs, and marginal-cost sweeps."""

import math
from contextlib import suppress
from functools import partial
from typing import cast

import numpy as np

from netdesign.array_types import Flags, Floats, Ints
from netdesign.design.capacity.decision import CapacityDecision
from netdesign.design.capacity.program import Program
from netdesign.design.core import ROUNDING, Deadline, MethodJudge, Problem
from netdesign.design.core.objectives import worst_over
from netdesign.design.fronts.start import FrontStart
from netdesign.design.fronts.sweep import MOST_ROUND, ByEvaluation, by_gradient, sweep
from netdesign.design.search import chunk_size, every_design, exhaust
from netdesign.design.search.archive import Archive
from netdesign.design.search.enumeration import MOST_DESIGNS
from netdesign.errors import ConvergenceError, InfeasibleError
from netdesign.network.network import Network
from netdesign.network.pricing.menus import Ladders, Menu

_UNIFORM = 16  # designs in which all links lose alike
TARGET_STEPS = 3  # of the trust region for the cheapest design, which evolution goes on from
_FIRST_STEPS = 30  # for the design from which a sweep adds, since all its points inherit the faults
_FIRST_LOSS = 1.7  # times the top of the span, so that this design still lies past it
_SWEEP_SHARE = 0.85  # of the evaluations
_OVERRUN = 2  # times that share, after which a sweep stops checking that each step is the best
_OVERSHOOT = 1.3  # of the span's ends, so that evolution has neighbours on both sides of them
_HEADROOM = 30  # the largest capacities lose this many times less than the span needs
_LEAST_BLOCKING = 1e-250  # short of underflow
_SOFTNESS = 12  # the power of the mean that stands for the worst blocking
_FINE = 1e-3  # the mean price of a step over that of the cheapest design, for a sweep to suffice
_MOST_STEPS = 100  # of one link, in a sweep by gradient
_TRIED = 7  # links in a round of a sweep by evaluation; with the design itself, one batch
_SETTLING_WORK = 6e8  # designs x the work of one, for the proof of a front that was enumerated
_FEWEST_REFINED = 300  # evaluations, under a method that starts from another's front
_FEWEST_POINTS = 50  # that make a front from a sweep alone


class CapacityFront(FrontStart):
    """`span` is the range of blocking that the front must cover."""

    fewest_evaluations = 4000

    def __init__(self, problem: Problem, judge: MethodJudge, span: tuple[float, float]) -> None:
        super().__init__(problem)
        decision = cast(CapacityDecision, problem.decision)
        self._links, self._evaluator = decision.links, judge.evaluators[0]
        links, share = decision.links, problem.scenarios[0].arrays.share
        ceilings = [ceiling for name, ceiling in problem.constraints.items() if name != "cost"]
        self._asked = span
        self._span = max(min(span[0], problem.targets.min(), *ceilings), _LEAST_BLOCKING), span[1]
        self._least_loss = self._span[0] / max(share.sum(), 1) / (2 * links.tiers.hops.max())
        self.ceiling = links.uniform(self._least_loss / _HEADROOM)
        if not links.plain:
            self.ceiling = np.minimum(links.roomy(self._least_loss / _HEADROOM), links.ample)
        self.work = judge.work + links.link_work(self.ceiling)
        self._varied = [objective.name for objective in problem.objectives]
        self._measures = sorted({*self._varied, *problem.constraints} - {"cost"})
        if links.method.refines:  # the rougher front is dense already, and evaluations are dear
            self.fewest_evaluations = _FEWEST_REFINED
        self._hops = float(share @ links.tiers.hops[: len(share)]) or 1
        # The gradient is accurate for reduced load with one bandwidth, and knows of no targets.
        one_bandwidth = not links.tiers.link_model.depth
        self._smooth = links.bounded and one_bandwidth and (problem.targets == 1).all()
        self._smooth &= len(problem.scenarios) == 1

    def options(self) -> list[Ints]:
        pairs = zip(self._links.menus, self.ceiling.tolist(), strict=True)
        return [menu.between(0, top) for menu, top in pairs]

    def settle(self, archive: Archive, deadline: Deadline) -> tuple[bool, float]:
        """Evaluate every design past the ceiling that costs no more than the front's dearest."""
        problem, links = archive.problem, self._links
        designs, objectives = archive.front()
        money = problem.constraints.get("cost", math.inf)
        if all(m.most <= top for m, top in zip(links.menus, self.ceiling.tolist(), strict=True)):
            return True, money
        if "cost" in self._varied and len(designs):
            money = float(links.cost(designs[self.searched(objectives)]).max())
        spend = money * (1 + ROUNDING)
        top = np.array([menu.affordable(spend) for menu in links.menus])
        if links.saturates:
            top = np.minimum(top, links.saturated(np.array([self._span[0]])))
        elif (top > links.ample).any() and links.tabulated:
            return False, money
        options = [
            menu.between(0, end) for menu, end in zip(links.menus, top.tolist(), strict=True)
        ]

        def affordable(chosen: Ints, values: Ints) -> Flags:
            prices = map(Menu.price, links.menus, chosen.T)
            spent = sum(prices, np.zeros(len(chosen)))
            return spent[:, None] + links.menus[chosen.shape[1]].price(values) <= spend

        most = min(_SETTLING_WORK / self.work, MOST_DESIGNS)
        if (rivals := every_design(options, affordable, most)) is None:
            return False, money
        return exhaust(archive, rivals[(rivals > self.ceiling).any(axis=1)], deadline), money

    def swept(self, archive: Archive, evaluations: int, deadline: Deadline) -> bool:
        """One sweep by gradient is enough if its steps are too fine to leave much to find."""
        if not (self._smooth and self._measures == ["mean_blocking"]):
            return False
        ends = self._ends()
        least, most = self._links.cost(np.array(ends))
        if most - least >= _FINE * least * self._steps(*ends).sum():
            return False
        self._sweep_by_gradient(
            archive, self._evaluator.network.arrays.share, evaluations, deadline
        )
        return len(archive.front()[0]) >= _FEWEST_POINTS

    def seed(self, archive: Archive, evaluations: int, deadline: Deadline) -> Ints:
        links = self._links
        losses = np.geomspace(self._least_loss, self._span[1], _UNIFORM)
        archive.score(starts := np.array([links.uniform(loss) for loss in losses]))

        each = max(int(_SWEEP_SHARE * evaluations / len(self._measures)), 1)
        for name in self._measures:
            self._sweep(archive, name, starts, each, deadline)
        self._add_cheapest(archive, deadline)
        return starts

    def seed_from(
        self, archive: Archive, designs: Ints, evaluations: int, deadline: Deadline
    ) -> Ints:
        """As `seed`, from the front of a rougher method, which takes the place of the sweeps."""
        self._add_cheapest(archive, deadline)
        count = min(max(int(_SWEEP_SHARE * evaluations), 2), len(designs))
        chosen = designs[np.linspace(0, len(designs) - 1, count).round().astype(int)]
        _score_evenly(archive, chosen, deadline)
        return designs[[0, -1]]

    def _add_cheapest(self, archive: Archive, deadline: Deadline) -> None:
        problem = archive.problem
        if (problem.targets < 1).any() or "worst_blocking" in problem.constraints:
            worst = problem.constraints.get("worst_blocking", 1.0)
            self._add_design(archive, deadline, worst, None, TARGET_STEPS)

    def _ends(self) -> tuple[Ints, Ints]:
        """Designs whose mean blocking is near the top of the span, and below its bottom."""
        low, high = np.array(self._span) / self._hops
        return self._links.uniform(high), self._links.uniform(low / 2)

    def _ladders(self) -> list[Ints]:
        pairs = zip(self._links.menus, self.ceiling.tolist(), strict=True)
        return [menu.ladder(menu.least, top) for menu, top in pairs]

    def _steps(self, low: Ints, high: Ints) -> Ints:
        """(L,) how many rungs lie between two designs."""
        ends = zip(self._ladders(), low, high, strict=True)
        return np.array([((a < ladder) & (ladder <= b)).sum() for ladder, a, b in ends])

    def _sweep_by_gradient(
        self, archive: Archive, share: Floats, evaluations: int, deadline: Deadline
    ) -> None:
        ends = self._ends()
        steps = self._steps(*ends)
        ladders = self._coarse(strides := steps // _MOST_STEPS + 1)
        rises = partial(by_gradient, self._evaluator, self._links.tiers, share, ladders)
        every = int((steps / strides).sum() // evaluations) + 1
        with suppress(ConvergenceError):
            designs = sweep(ladders, rises, ends[1], self._span, deadline, every)
            _score_evenly(archive, designs, deadline)

    def _sweep(
        self, archive: Archive, name: str, starts: Ints, evaluations: int, deadline: Deadline
    ) -> None:
        """Sweep between the ends of `starts`, as carefully as `evaluations` allow."""
        measure, steps = (
            worst_over(archive.problem.scenarios, name),
            self._steps(starts[-1], starts[0]),
        )
        # A sum's rates change slowly, so only its best links are tried. Other rates can jump.
        summed = (measure.share is not None or bool(measure.by_scenario)) and (
            archive.problem.targets == 1
        ).all()
        tried = min(_TRIED, len(steps)) if summed else len(steps)
        at_once = max(math.ceil((tried + 1) * steps.sum() / evaluations), 1)
        if self._smooth and measure.share is not None and at_once > 1:
            return self._sweep_by_gradient(archive, measure.share, evaluations, deadline)
        start, span = starts[0], (self._span[0] / _OVERSHOOT, self._span[1] * _OVERSHOOT)
        # Adding a unit may gain nothing where calls take several, or where only the worst demand
        # counts. Removing never stalls like that, and it is the way to stay within targets.
        if adding := self._smooth and name == "mean_blocking":
            start = self._links.uniform(_FIRST_LOSS * self._span[1] / self._hops)
            budget = float(self._links.cost(start[None])[0])
            better = self._add_design(archive, deadline, 1.0, budget, _FIRST_STEPS)
            start, span = start if better is None else better, (np.inf, span[0])
        most, strides = int(MOST_ROUND * tried) + 1, np.ones_like(steps)
        if at_once > most:
            strides = np.ceil(at_once / most * steps / steps.mean()).clip(1).astype(np.int64)
        harm = _soft_worst if name == "worst_blocking" else measure.measure
        thorough_until = adding * (archive.evaluations + _OVERRUN * evaluations)
        rises = ByEvaluation(archive, harm, ladders := self._coarse(strides), tried, thorough_until)
        designs = sweep(ladders, rises, start, span, deadline, 1, min(at_once, most))
        _score_evenly(archive, designs, deadline)

    def _coarse(self, strides: Ints) -> Ladders:
        pairs = zip(self._ladders(), strides, strict=True)
        return Ladders(self._links.menus, [ladder[::-stride][::-1] for ladder, stride in pairs])

    def _add_design(
        self,
        archive: Archive,
        deadline: Deadline,
        worst: Floats | float,
        budget: float | None,
        steps: int,
    ) -> Ints | None:
        """The least cost for a `worst` blocking (D,), or the least mean blocking for a `budget`."""
        if deadline.expired or np.min(worst) == 0:
            return None
        problem = archive.problem
        targets = np.split(np.minimum(problem.targets, worst), problem.starts[1:])
        scenarios = list(map(Network.with_max_blocking, problem.scenarios, targets))
        with suppress(InfeasibleError):
            method = self._links.method.name
            decision = CapacityDecision(self._decision.base, method, scenarios=scenarios)
            return archive.judge(Program(decision, budget).rough_design(deadline, steps)).design
        return None

    def searched(self, objectives: Floats) -> Flags:
        """The points in the span, and one past each end. Little effort was spent on the others."""
        blocking = objectives[:, [name != "cost" for name in self._varied]]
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


def _score_evenly(archive: Archive, designs: Ints, deadline: Deadline) -> None:
    """Score the new designs of a sweep, in chunks that each sample all of it."""
    designs = designs[[not archive.has(design) for design in designs]]
    chunks = len(designs) // chunk_size(archive.problem) + 1
    exhaust(archive, np.vstack([designs[first::chunks] for first in range(chunks)]), deadline)


def _soft_worst(blocking: Floats) -> Floats:
    """Near the worst blocking, but rising with every demand's, so that no removal looks free."""
    worst = np.maximum(blocking.max(axis=1), 1e-300)
    return worst * ((blocking / worst[:, None]) ** _SOFTNESS).mean(axis=1) ** (1 / _SOFTNESS)
