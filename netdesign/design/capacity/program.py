"""The capacity problem with its Pyomo model, set up once and then searched."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from netdesign import values
from netdesign.array_types import Ints
from netdesign.blocking.evaluation import Evaluation, evaluate_each
from netdesign.design.capacity import infeasibility, stages
from netdesign.design.capacity.bounds.relaxation import Relaxation
from netdesign.design.capacity.cases.causes import Causes, causes_of
from netdesign.design.capacity.cases.findings import Seen, findings
from netdesign.design.capacity.decision import CapacityDecision
from netdesign.design.capacity.result import CapacityDesign, capacity_design
from netdesign.design.capacity.rules import Rules, unfix
from netdesign.design.capacity.searches import Aims, Searches
from netdesign.design.capacity.space.purchasing import counts_in, purchasing_model
from netdesign.design.core import Deadline, Problem, design_fields
from netdesign.design.core.modelling import pyo
from netdesign.errors import ModelError
from netdesign.network.cases import Cases

if TYPE_CHECKING:
    from netdesign.design.core.simulation_judge import Effort

_ROUGH_GAP = 0.006  # a front needs many designs, and improves on each
_SEARCH_TIME = 0.6  # of the time, with cases; the rest is for finding what each of them costs


class Program:
    """The least cost within the targets, or with a `budget` the least mean blocking for that.

    If it is `ruled`, a user adds constraints to `model`, whose variables then hold the design.
    With `cases`, the decision must have their scenarios. The targets then hold in each, and the
    mean blocking is that of the worst. A user's `model` may be shared by several programs.
    """

    time_factor = 1.0  # on the default time limit

    def __init__(
        self,
        decision: CapacityDecision,
        budget: float | None,
        ruled: bool = False,
        cases: Cases | None = None,
        model: pyo.ConcreteModel | None = None,
    ) -> None:
        self._decision, links, self._ruled, self._cases = decision, decision.links, ruled, cases
        if budget is not None:
            budget = values.argument("budget", budget, values.amount)
        elif all(np.isnan(own.arrays.max_blocking).all() for own in links.scenarios):
            raise ModelError(
                "There is nothing to design for. Give max_blocking (--max-blocking 1%) or budget "
                '(--budget), or give demands a "max_blocking" in the model.'
            )
        self._aims: Aims = (["cost"], {})
        if budget is not None:
            self._aims = ["mean_blocking"], {"cost": budget}
        self._shared_model = model
        self.relaxation = self._relax()

    @cached_property
    def model(self) -> pyo.ConcreteModel:
        """Built when it is first needed, which for a small network may be never."""
        if self._shared_model is not None:
            return self._shared_model
        decision, budget = self._decision, self._aims[1].get("cost")
        links, targets = decision.links, decision.links.targets
        typical = budget or links.cost(links.equal_shares(targets)[None])[0]
        # Without the user's constraints, capacity that no call can use is never worth buying.
        top = links.most if self._ruled else decision.capacity(decision.saturated(targets))
        return purchasing_model(links, decision.groups, top, typical, budget)

    def _relax(self) -> Relaxation | None:
        links = self._decision.links
        return self.searches.relaxation if (links.targets < 1).any() and links.bounded else None

    @cached_property
    def searches(self) -> Searches:
        """Made only when it is needed, since a design by simulation has no formula to lay out."""
        return Searches(self._decision, self._aims, lambda: self.model, self._ruled)

    def solve(
        self, deadline: Deadline, gap: float, overtime: float = 0, known: Ints | None = None
    ) -> CapacityDesign:
        """Search from any `known` design until `gap` is proven, nothing helps, or the deadline.

        What each case costs is found in `overtime` seconds after the search, or else shares its
        deadline.
        """
        problem, decision, cases = self.searches.problem, self._decision, self._cases
        sharing = cases is not None and not (overtime or self._aims[1])
        with deadline.brought_forward(_SEARCH_TIME if sharing else 1):
            search = self.searches.run((stages.FINDING, stages.PROVING), deadline, gap, known=known)
            stopped_by, best = deadline.stopped_by, search.incumbent.best
        if not best.feasible:
            if search.bound == math.inf:
                raise infeasibility.explain(problem, decision, self._ruled)
            raise problem.unmet(best, "design", proven=False)
        causes = Causes()
        if cases is not None:
            deadline.allow(max(overtime, deadline.left))
            causes = causes_of(self.searches, cases, search, deadline)
            best = search.incumbent.best
        networks = [decision.applied(best.design, scenario) for scenario in problem.scenarios]
        evaluations = evaluate_each(networks, problem.judge.method.name)
        evaluation, priced = next(evaluations), search.least_cost and cases is None

        def fields(criterion: str, objective: float) -> dict[str, Any]:
            bound = 0.0 if objective == 0 else search.bound if search.bound > -math.inf else None
            own = {"stopped_by": stopped_by, "_prices": search.route_prices if priced else None}
            return design_fields(evaluation, criterion, objective, bound) | own

        baseline = found = None
        if search.least_cost and not (decision.tied or decision.reservation):
            shares = problem.score(
                decision.covering(decision.links.equal_shares(problem.targets))[None]
            )
            baseline = float(shares.cost[0]) if shares.violation[0] == 0 else None
        if cases is not None:
            seen = list(map(Seen.of, chain([evaluation], evaluations)))
            found = findings(
                cases, decision, evaluation.method, seen, causes, not search.least_cost
            )
        return self._result(best.design, search.rules, evaluation, fields, baseline, found)

    def simulate(self, effort: Effort, start: CapacityDesign | None = None) -> CapacityDesign:
        """Search by simulation, from a formula's design if there is one."""
        from netdesign.design.capacity.cases.simulated import search_scenarios
        from netdesign.design.capacity.simulated import scaled_shares_cost, search_capacities
        from netdesign.design.core.simulation_judge import SimulationJudge

        decision, cases, budgeted = self._decision, self._cases, bool(self._aims[1])
        rules = baseline = found = None
        evaluations: list[Evaluation] = []
        if self._ruled:
            unfix(model := self.model.clone())
            rules = Rules(model, decision.links, effort.deadline)
        first = None if start is None else decision.design_of(start.network)
        if cases is None:
            problem = Problem(decision, SimulationJudge(decision, effort), *self._aims)
            outcome = search_capacities(problem, decision, rules, first)
            evaluation = outcome.run.evaluation(decision.network(outcome.run.design))
        else:
            outcome, evaluations = search_scenarios(decision, self._aims, effort, rules, first)
            evaluation, seen = evaluations[0], list(map(Seen.of, evaluations))
            found = findings(cases, decision, evaluation.method, seen, Causes(), budgeted)
        fields = partial(
            outcome.fields, evaluation, stopped_by=effort.stopped_by, cases=evaluations
        )
        if cases is None and not budgeted:
            baseline = scaled_shares_cost(problem, decision, outcome)
        return self._result(outcome.run.design, rules, evaluation, fields, baseline, found)

    def finished(self, design: CapacityDesign) -> CapacityDesign:
        """The design as the user gets it, once nothing more is to be simulated."""
        return design

    def _result(self, design: Ints, rules: Rules | None, *figures: Any) -> CapacityDesign:
        counts = self._keep_purchase(rules, design)
        result = capacity_design(self._aims[0][0], self._decision, design, counts, *figures)
        return replace(result, _budget=self._aims[1].get("cost"))

    def _keep_purchase(self, rules: Rules | None, design: Ints) -> list[list[int]] | None:
        """Put a design in the variables of a user's model, and give its modules."""
        if rules is None or (solved := rules.purchase(design)) is None:
            return None
        for variable in self.model.component_data_objects(pyo.Var):
            if (twin := solved.find_component(variable)) is not None:
                variable.set_value(twin.value, skip_validation=True)
        return counts_in(solved, self._decision.links)

    def rough_design(self, deadline: Deadline, steps: int) -> Ints:
        """A good design from a few integer programs, to start a front. It may be infeasible."""
        search = self.searches.run([stages.FINDING], deadline, _ROUGH_GAP, most_steps=steps)
        return search.incumbent.best.design
