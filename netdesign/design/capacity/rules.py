"""The constraints that a user added to the Pyomo model, which every design must also pass."""

from __future__ import annotations

import math

import numpy as np

from netdesign.array_types import Flags, Ints
from netdesign.design.capacity.space.links import Links
from netdesign.design.capacity.space.purchasing import (
    FINE_COST_SIZE,
    capacity_in,
    foreign_constraints,
    scale_cost,
)
from netdesign.design.core import Candidate, Deadline, Problem, Scores
from netdesign.design.core.highs import Solver
from netdesign.design.core.modelling import pyo
from netdesign.design.core.rows import condition, range_of, rows_of
from netdesign.design.search import Incumbent

_MOST_CHECKS = 300  # of designs from batches; each is an integer program, so this takes seconds
_CHECK_SECONDS = 2  # that a check gets even after the deadline
_RESCALE = 30  # a purchase this many times dearer than expected is solved again, at its own scale
_SHORTFALL_WEIGHT = 10  # less capacity than a good design has is much worse than more
_NEAR_ENOUGH = 0.01


class Rules:
    """A user's model, without the relaxation.

    `stepping` is a copy that HiGHS can take, and that allows no less. Every allowed design is from
    `least` to `most` (L,). `possible` is false if the constraints plainly contradict one another.
    `undecided` says that some design could be neither allowed nor ruled out.
    """

    def __init__(self, model: pyo.ConcreteModel, links: Links, deadline: Deadline) -> None:
        self._model, self._links, self._deadline = model.clone(), links, deadline
        self._model.del_component("blocking")
        self.undecided = False
        self.stepping = self._model.clone()
        self.possible = condition(self.stepping, foreign_constraints(self.stepping))
        ranges = np.array([range_of(own) for own in self.stepping.capacity.values()])
        self.least = np.ceil(np.maximum(ranges[:, 0], links.least)).astype(np.int64)
        self.most = np.floor(np.minimum(ranges[:, 1], links.most)).astype(np.int64)
        link_of = {id(own): link for link, own in enumerate(self._model.capacity.values())}
        self._on_capacities = [
            (row, [link_of[id(variable)] for variable in row.variables])
            for row in rows_of(foreign_constraints(self._model))
            if all(id(variable) in link_of for variable in row.variables)
        ]

    def may_allow(self, designs: Ints) -> Flags:
        """(N,) whether capacities (N, L) pass the constraints that have no other variables."""
        passed = ((designs >= self.least) & (designs <= self.most)).all(axis=1) & self.possible
        for row, links in self._on_capacities:
            passed &= row.holds_at(designs[:, links])
        return np.asarray(passed)

    def purchase(self, design: Ints) -> pyo.ConcreteModel | None:
        """A copy of the model at the cheapest allowed way to these capacities, if there is one."""
        if not self.may_allow(design[None])[0]:
            return None
        model = self._model.clone()
        constraints = foreign_constraints(model)
        rows = rows_of(constraints)
        for variable, capacity in zip(model.capacity.values(), design.tolist(), strict=True):
            variable.bounds = capacity, capacity
        typical = float(self._links.cost(design[None])[0])
        if math.isinf(typical) or not condition(model, constraints):
            return None
        while True:
            typical = FINE_COST_SIZE / scale_cost(model, typical, FINE_COST_SIZE)
            seconds = max(self._deadline.left, _CHECK_SECONDS)
            outcome = Solver(model, Deadline(None)).solve(seconds=seconds)
            self.undecided |= not outcome.finished
            if outcome.objective is None:
                return None
            _settle(model)
            if (cost := pyo.value(model.cost)) <= _RESCALE * typical:
                break
            typical = cost
        if all(row.holds() for row in rows):
            return model
        self.undecided = True
        return None

    def nearest(self, design: Ints) -> tuple[Ints | None, bool]:
        """The allowed capacities nearest to `design`, if found; and whether there may be any."""
        if not self.possible:
            return None, False
        model = self.stepping.clone()
        model.objective.deactivate()
        model.distance = distance = pyo.Var(model.links, bounds=(0, None))
        model.near = pyo.ConstraintList()
        for name, capacity in zip(model.links, design.tolist(), strict=True):
            model.near.add(distance[name] >= model.capacity[name] - capacity)
            model.near.add(distance[name] >= _SHORTFALL_WEIGHT * (capacity - model.capacity[name]))
        model.nearest = pyo.Objective(expr=sum(distance.values()))
        outcome = Solver(model, self._deadline).solve(gap=_NEAR_ENOUGH)
        found = None if outcome.objective is None else np.rint(capacity_in(model)).astype(np.int64)
        return found, outcome.bound < math.inf


def unfix(model: pyo.ConcreteModel) -> None:
    """Give each fixed variable a range of one value instead, so that only ranges need be read."""
    for variable in model.component_data_objects(pyo.Var):
        if variable.fixed:
            low, high = range_of(variable)
            variable.unfix()
            variable.bounds = max(low, variable.value), min(high, variable.value)


def _settle(model: pyo.ConcreteModel) -> None:
    """Take the solver's tolerance out of the values, and give one to any that it never saw."""
    for variable in model.component_data_objects(pyo.Var):
        value = float(np.clip(variable.value or 0, *range_of(variable)))
        variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)


class RuledIncumbent(Incumbent):
    """Keeps only what `rules` allow, at the cost of the purchase that they allow."""

    def __init__(self, problem: Problem, rules: Rules) -> None:
        super().__init__(problem)
        self._rules, self._checks = rules, 0

    def judge(self, design: Ints) -> Candidate:
        self._rules.undecided = False
        model = self._rules.purchase(design)
        self.overlooked |= self._rules.undecided
        cost = np.array([math.inf if model is None else pyo.value(model.cost)], float)
        scores = self.problem.scored(design[None], self.problem.judge(design[None]), cost)
        return self.offer(scores.candidate(0))

    def keep(self, scores: Scores) -> None:
        """The rules can only raise a design's cost, so only those that look better are checked."""
        order = scores.best_first()
        for candidate in map(scores.candidate, order[self._rules.may_allow(scores.designs[order])]):
            if not (candidate.feasible and candidate.beats(self.best)):
                return
            self._checks += 1
            if self._checks > _MOST_CHECKS:
                self.overlooked = True
                return
            self.judge(candidate.design)
