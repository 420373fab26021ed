"""The search for the best capacities: good designs from below and above, until they meet."""

import math

import numpy as np
import pyomo.environ as pyo

from netdesign.design.capacity_decision import CapacityDecision
from netdesign.design.capacity_model import (
    capacity_in,
    integers_relaxed,
    nearest_allowed,
    solved_at,
    whole_cost,
)
from netdesign.design.choices import chosen_bound
from netdesign.design.clock import Clock
from netdesign.design.descent import rank
from netdesign.design.enumeration import rivals
from netdesign.design.exchange import Exchange
from netdesign.design.highs import Solver
from netdesign.design.lagrangian import Priced, priced_bound
from netdesign.design.link_bounds import LinkBounds
from netdesign.design.problem import Candidate, Problem, loss_of
from netdesign.design.relaxation import Relaxation
from netdesign.design.steps import Stepper
from netdesign.network.arrays import Floats, Ints

_LP_ROUNDS = 25
_MIP_ROUNDS = 12
_RULE_CHECKS = 300
_GLANCE, _PATIENCE = 25, 100  # evaluations without a gain, in an exchange
_SMALL = 12  # links


class CapacitySearch:
    """`best` is the best design seen and `bound` what is proven; infinite means infeasible.

    `model` is a working copy of the Pyomo model. If the user has extended it, every design must
    also pass the solver with its capacities fixed.
    """

    def __init__(
        self,
        problem: Problem,
        decision: CapacityDecision,
        model: pyo.ConcreteModel,
        relaxation: Relaxation | None,
        extended: bool,
        clock: Clock,
        gap: float,
        most_steps: int = 1000,
    ) -> None:
        self._problem, self._decision, self._clock, self._gap = problem, decision, clock, gap
        self._model, self._relaxation = model, relaxation
        self._least_cost = problem.objectives[0].name == "cost"
        self._route_prices: Floats | None = None
        self._priced: Priced | None = None
        self.best: Candidate | None = None
        self.bound = -math.inf
        self.rules: pyo.ConcreteModel | None = None
        if extended:
            self.rules = model.clone()
            self.rules.del_component("blocking")
        allowed = loss_of(problem.targets)
        watched = np.flatnonzero(np.isfinite(allowed))
        if relaxation:
            limited = np.intersect1d(watched, problem.network.arrays.member_demand)
            watched = np.union1d(relaxation.bounds.routes, limited)
        self._watched, reach = watched, 2
        if len(decision.names) <= _SMALL:
            reach = int(np.clip(decision.slots.widths.max(), 4, 16))
        self._stepper = Stepper(problem, clock, self.judge, watched, reach, most_steps, self.rules)
        self._solver = Solver(model, clock)

    def find(self, starts: list[Ints]) -> None:
        """Find a good design, by effort that does not depend on the time limit."""
        first = min(map(self.judge, starts), key=rank)
        if self._relaxation is not None:
            if self._least_cost and self.rules is None and len(first.design) > _SMALL:
                self._price(self._relaxation.bounds)
                if self._has_feasible:
                    return
            if (capacity := self._solve_linear()) is not None:
                self._search_near(capacity)
        # The relaxation's answer is the better start, unless nothing came of it.
        if (
            not self._least_cost
            or self._relaxation is None
            or self.best is first
            or not self._has_feasible
        ):
            self._improve(self._obeying(first))

    def prove(self) -> None:
        """Close in until the gap is reached, nothing more helps, or time is up."""
        self._enumerate()
        if self._priced is not None and self._has_feasible:
            self._close_in(self._priced)
        if self._relaxation is not None and (self._least_cost or not self._has_feasible):
            self._branch()

    @property
    def _has_feasible(self) -> bool:
        return self.best is not None and self.best.feasible

    def _done(self, part: float = 1) -> bool:
        return self._within(part * self._gap) or self._clock.expired

    def _within(self, gap: float) -> bool:
        if self.bound == math.inf:
            return True
        best = self.best
        return (
            best is not None and best.feasible and self.bound >= best.objective * (1 - gap - 1e-9)
        )

    def judge(self, design: Ints) -> Candidate:
        """Score a design, and keep it if it is the best."""
        cost = self._decision.cost(design[None])
        if self.rules is not None:
            model = solved_at(self.rules, design, self._clock)
            cost = np.array([math.inf if model is None else whole_cost(model)])
        scores = self._problem.judge(self._decision.blocking_alone(design), cost)
        candidate = Candidate.at(0, design[None], scores)
        if candidate.beats(self.best):
            self.best = candidate
        return candidate

    def _improve(self, start: Candidate | None) -> None:
        if start is not None and math.isfinite(start.violation):
            small = len(start.design) <= _SMALL
            self._stepper.improve(start, lambda: self._within(0 if small else self._gap))

    def _obeying(self, start: Candidate) -> Candidate | None:
        """The design nearest to `start` that the user's model allows."""
        if self.rules is None or math.isfinite(start.violation):
            return start
        design, possible = nearest_allowed(self.rules, start.design, self._clock)
        if not possible:
            self.bound = math.inf
        return None if design is None else self.judge(design)

    def _raise_bound(self, bound: float) -> None:
        if self._least_cost or bound == math.inf:
            self.bound = max(self.bound, bound / pyo.value(self._model.cost_scale))

    def _price(self, bounds: LinkBounds) -> None:
        """Bound the cost by prices, and search near what the links choose at those."""
        self._priced = priced = priced_bound(bounds, self._clock)
        self.bound, self._route_prices = priced.bound, priced.route_prices
        self._exchange = Exchange(bounds, self._watched, self.judge, priced.route_prices)
        self._exchange.search(priced.capacity, _GLANCE, lambda: self._done(part=0.25))

    def _close_in(self, priced: Priced) -> None:
        """Longer and longer ways to reach the gap, after `_price`."""
        relaxation = self._relaxation
        assert self.best is not None and relaxation is not None
        self._exchange.search(self.best.design, _PATIENCE, self._done)
        if self._done() or not relaxation.affordable:
            return
        # Ruling out only what would break the gap is far quicker than finding the best bound.
        aim, seconds = self.best.cost * (1 - 0.98 * self._gap), 0.7 * self._clock.left
        bound, capacity = chosen_bound(
            relaxation.bounds, priced, aim, self._gap / 4, self._clock, seconds
        )
        self.bound = max(self.bound, bound)
        if capacity is not None:
            self._exchange.search(capacity, _PATIENCE, self._done)
            # Stepping sees what exchanges cannot: that loss on one link relieves others.
            self._search_near(capacity)
        if not self._done():
            self._solve_linear()
        self._enumerate()

    def _solve_linear(self) -> Floats | None:
        """Solve the linear relaxation, adding planes as it asks for them, for its capacities."""
        relaxation, model = self._relaxation, self._model
        assert relaxation is not None
        least = [table.capacity[0] for table in relaxation.bounds.tables]
        floor = self._decision.cost(self._decision.rounded_up(np.array(least))[None])[0]
        self._raise_bound(floor * pyo.value(model.cost_scale))
        if self._clock.expired or not (relaxation.affordable or self.rules is not None):
            return None
        relaxation.build(model)
        capacity = None
        with integers_relaxed(model):
            for _ in range(_LP_ROUNDS):
                outcome = self._solver.solve()
                if outcome.finished:
                    self._raise_bound(outcome.bound)
                if outcome.objective is None or not outcome.finished:
                    break
                capacity = capacity_in(model)
                self._read_prices()
                if not relaxation.tighten(model, tolerance=3e-4):
                    break
        return capacity if self.bound < math.inf else None

    def _read_prices(self) -> None:
        assert self._relaxation is not None
        routes, allowed = self._relaxation.bounds.routes, self._relaxation.bounds.allowed
        duals = np.abs(self._solver.duals(list(self._model.blocking.route.values())))
        self._route_prices = np.zeros(len(allowed))
        self._route_prices[routes] = duals / allowed[routes] / pyo.value(self._model.cost_scale)

    def _search_near(self, capacity: Floats) -> None:
        assert self._relaxation is not None
        if self.rules is not None and (capacity == np.rint(capacity)).all():
            start = self.judge(capacity.astype(np.int64))
        else:
            # The solver may pile up capacity that costs nothing.
            ends = [table.capacity[-1] for table in self._relaxation.bounds.tables]
            needed = capacity if self.rules is not None else np.minimum(capacity, ends)
            start = self.judge(self._decision.rounded_up(needed))
        if self._least_cost or not self._has_feasible or self.best is start:
            self._improve(self._obeying(start))

    def _branch(self) -> None:
        """Solve the relaxation as an integer program, for its bound and for new starts."""
        relaxation, model = self._relaxation, self._model
        assert relaxation is not None
        small = len(self._decision.names) <= _SMALL
        gap = 0 if small else self._gap
        if self._within(gap) or self._clock.expired or model.component("blocking") is None:
            return
        if all(variable.value is not None for variable in model.capacity.values()):
            for offset in (-2, -1, 1, 2):
                relaxation.tighten(model, 0, offset)
        seen = set()
        for number in range(_MIP_ROUNDS):
            seconds = self._clock.left * (0.4 if number == 0 else 0.8)
            outcome = self._solver.solve(gap=gap / 4, seconds=seconds)
            self._raise_bound(outcome.bound)
            if outcome.objective is None:
                if outcome.finished or self._clock.expired:
                    return
                continue
            capacity = np.rint(capacity_in(model))
            added = relaxation.tighten(model, tolerance=1e-5)
            if capacity.tobytes() not in seen:
                seen.add(capacity.tobytes())
                before = self.best
                self._search_near(capacity)
                if self.best is not before:
                    self._enumerate()
            if self._within(gap) or self._clock.left < 0.2 or (outcome.finished and not added):
                return

    def _enumerate(self) -> None:
        """Evaluate every design that could still be better, if there are few. That is a proof."""
        if self._within(0) or self._clock.expired or len(self._decision.names) > 4 * _SMALL:
            return
        objective = self.best.objective if self.best and self.best.feasible else math.inf
        known = self._relaxation.bounds if self._relaxation and self._least_cost else None
        designs = rivals(
            self._problem, self._decision, objective, known, self._route_prices, self.rules is None
        )
        if designs is not None and self._try_all(designs):
            self.bound = self.best.objective if self.best and self.best.feasible else math.inf

    def _try_all(self, designs: Ints) -> bool:
        """Whether every design was evaluated."""
        designs = designs[np.argsort(self._decision.cost(designs), kind="stable")]
        checks = 0
        for chunk in np.split(designs, range(512, len(designs), 512)) if len(designs) else ():
            if self._clock.expired:
                return False
            scores = self._problem.score(chunk)
            if np.isnan(scores.blocking).any():
                return False
            for index in np.lexsort((scores.objectives[:, 0], scores.violation)):
                candidate = Candidate.at(index, chunk, scores)
                if not (candidate.feasible and candidate.beats(self.best)):
                    break
                if (checks := checks + (self.rules is not None)) > _RULE_CHECKS:
                    return False
                self.judge(candidate.design)
        return True
