"""The state of a search for capacities: the best design from above, and the bound from below."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.design.capacity.bounds.prices import UPDATES, Priced
from netdesign.design.capacity.bounds.relaxation import Relaxation
from netdesign.design.capacity.decision import CapacityDecision
from netdesign.design.capacity.exchange import Exchange
from netdesign.design.capacity.rules import RuledIncumbent, Rules
from netdesign.design.capacity.space.purchasing import (
    COST_SIZE,
    FINE_COST_SIZE,
    foreign_constraints,
    scale_cost,
)
from netdesign.design.core import Candidate, Deadline, Problem
from netdesign.design.core.highs import Solver
from netdesign.design.core.modelling import pyo
from netdesign.design.core.rows import condition
from netdesign.design.search import Incumbent
from netdesign.design.search.trust_region import MOST_STEPS, TrustRegion

LazyModel = Callable[[], "pyo.ConcreteModel"]

SMALL = 12  # variables, up to which a search goes on to the optimum whatever gap is asked for

_GAP_ROUNDING = 1e-9
_RESCALE = 1.5  # the objective is scaled again once the best cost has moved by this factor
_REACH = 2  # strides each way in a step on a large network, where moves are dear to evaluate
_SMALL_REACH = 4, 16  # on a small one: the widest call, since less may gain nothing, within these


@dataclass
class CapacitySearch:
    """What the stages share. `bound` is what is proven so far; infinite means infeasible.

    `model` is a working copy of the Pyomo model. If it is `ruled` by the user, every design must
    pass `rules`.
    """

    problem: Problem
    decision: CapacityDecision
    make_model: LazyModel
    relaxation: Relaxation | None
    ruled: bool
    deadline: Deadline
    gap: float
    most_steps: int = MOST_STEPS  # of the trust region
    updates: int = UPDATES  # of the prices
    known: Ints | None = None  # a design to start from
    also_watched: Ints | None = None  # demands that a relaxation may be wrong to leave out
    # Makes a search of the same problem that another method's relaxation leads, from a design.
    guide: Callable[[Candidate], CapacitySearch | None] | None = None
    # What a stage leaves for later ones:
    guided: CapacitySearch | None = None  # its bound proves nothing
    bound: float = -math.inf
    first: Candidate | None = None
    priced: Priced | None = None
    exchange: Exchange | None = None
    route_prices: Floats | None = None

    def __post_init__(self) -> None:
        problem, decision, deadline = self.problem, self.decision, self.deadline
        self._scaled: tuple[float, float] | None = None  # the typical cost, and the factor
        self.least_cost = problem.objectives[0].name == "cost"
        self.small = len(decision.names) <= SMALL
        self.asked_gap, self.gap = self.gap, 0.0 if self.small else self.gap
        self.rules = Rules(self.model, decision.links, deadline) if self.ruled else None
        self.incumbent = RuledIncumbent(problem, self.rules) if self.rules else Incumbent(problem)
        foreign = self.ruled or problem.constraints
        if foreign and not condition(self.model, foreign_constraints(self.model)):
            self.bound = math.inf

        self.watched = np.flatnonzero(problem.targets < 1)  # their targets imply the others'
        if self.relaxation:
            limited = self.watched[decision.links.limited[self.watched]]
            self.watched = np.union1d(self.relaxation.bounds.routes, limited)
        if self.also_watched is not None:
            self.watched = np.union1d(self.watched, self.also_watched)
        widest = decision.links.tiers.widths.max()
        reach = int(np.clip(widest, *_SMALL_REACH)) if self.small else _REACH
        stepping = self.rules.stepping if self.rules else None
        self._region = TrustRegion(self.incumbent, deadline, reach, self.watched, stepping)

    @cached_property
    def model(self) -> pyo.ConcreteModel:
        return self.make_model()

    @cached_property
    def solver(self) -> Solver:
        return Solver(self.model, self.deadline)

    @property
    def objective(self) -> float:
        """That of the best feasible design; infinite until there is one."""
        return self.incumbent.best.objective if self.incumbent.feasible else math.inf

    def within(self, gap: float) -> bool:
        """Whether the best design is proven this near to optimal, or the problem infeasible."""
        return self.bound >= self.objective * (1 - min(gap + _GAP_ROUNDING, 1 - _GAP_ROUNDING))

    def done(self) -> bool:
        return self.within(self.gap) or self.deadline.expired

    def raise_bound(self, cost: float) -> None:
        """Take a proven bound on cost. Under a budget it says something only if it is infinite."""
        if self.least_cost or cost == math.inf:
            self.bound = max(self.bound, cost)

    def scale_objective(self) -> float:
        """Scale the model's objective to the best design so far. Returns the factor on cost."""
        typical = self.problem.constraints.get("cost", self.incumbent.best.cost)
        if self._scaled is None or not 1 / _RESCALE < (typical or 1) / self._scaled[0] < _RESCALE:
            factor = scale_cost(self.model, typical, COST_SIZE if self.gap else FINE_COST_SIZE)
            self._scaled = (typical if 0 < typical < math.inf else 1), factor
            # A new solver, because HiGHS prints a line when it is given another objective.
            self.solver = Solver(self.model, self.deadline)
        return self._scaled[1]

    def step_from(self, start: Candidate) -> None:
        """Improve by the trust region, from the nearest design to `start` that the rules allow."""
        if self.rules is not None and math.isinf(start.violation):
            design, possible = self.rules.nearest(start.design)
            if not possible:
                self.bound = math.inf
            if design is None:
                return
            start = self.incumbent.judge(design)
        if math.isfinite(start.violation):
            self._region.improve(start, lambda: self.within(self.gap), self.most_steps)

    def step_near(self, capacity: Floats) -> None:
        """Improve from the link capacities (L,) that solve a relaxation."""
        assert self.relaxation is not None
        if self.rules is None:
            # The solver may pile up capacity that costs nothing.
            ends = [options[-1] for options in self.relaxation.bounds.options]
            design = self.decision.covering(np.minimum(capacity, ends))
        elif (capacity == np.rint(capacity)).all():
            design = capacity.astype(np.int64)
        else:
            design = self.decision.covering(capacity)
        start = self.incumbent.judge(design)
        improved = np.array_equal(self.incumbent.best.design, design)
        if self.least_cost or improved or not self.incumbent.feasible:
            self.step_from(start)
