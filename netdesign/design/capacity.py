"""`design_capacity`: the least cost for given targets, or the least blocking for a budget."""

import math
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from netdesign.blocking.evaluation import evaluate, link_index
from netdesign.design import infeasibility
from netdesign.design.capacity_decision import CapacityDecision
from netdesign.design.capacity_model import counts_in, purchasing_model
from netdesign.design.capacity_search import CapacitySearch
from netdesign.design.clock import TIME_LIMIT, Clock
from netdesign.design.link_bounds import LinkBounds
from netdesign.design.objectives import with_targets
from netdesign.design.problem import Candidate, Problem
from netdesign.design.relaxation import Relaxation
from netdesign.design.result import CapacityDesign, verdict
from netdesign.errors import ModelError
from netdesign.network import values
from netdesign.network.arrays import Ints
from netdesign.network.network import Network
from netdesign.network.requirements import require_traffic

GAP = 0.002


def design_capacity(
    network: Network,
    max_blocking: Any = None,
    budget: float | None = None,
    *,
    gap: float | str = GAP,
    time_limit: float | None = TIME_LIMIT,
    method: str = "reduced-load",
) -> CapacityDesign:
    """Choose every link's capacity.

    Without `budget`: the least cost at which each demand meets its target. With it: the least
    mean blocking at that cost or less, within any targets. `max_blocking` is the target of every
    demand without one of its own, or a mapping by demand or class.

    The search ends when the proven `gap` is reached, when nothing more helps, after `time_limit`
    seconds, or on Ctrl-C, and returns the best design so far. Small networks are solved to
    optimality. To add constraints of your own, use `CapacityProgram`.
    """
    clock = Clock(time_limit)
    with clock.catching_interrupt():
        program = CapacityProgram(network, max_blocking, budget, method=method)
        return program._solve(clock, gap, extended=False)


class CapacityProgram:
    """The problem of `design_capacity`, with its Pyomo `model` open to your own constraints.

    `model.capacity[link]` and `model.modules[link, position]` are the integer variables, and
    `model.cost` is their cost. Add linear constraints, and variables for them, then `solve`.
    """

    def __init__(
        self,
        network: Network,
        max_blocking: Any = None,
        budget: float | None = None,
        *,
        method: str = "reduced-load",
    ) -> None:
        require_traffic(network)
        network = with_targets(network, max_blocking)
        if budget is not None:
            budget = values.argument("budget", budget, values.amount)
        elif np.isnan(network.arrays.max_blocking).all():
            raise ModelError(
                "There is nothing to design for. Give max_blocking (--max-blocking 1%) or budget "
                '(--budget), or give demands a "max_blocking" in the model.'
            )
        self._decision = decision = CapacityDecision(network, method)
        if budget is None:
            self._problem = Problem(decision, ["cost"])
            self._start = decision.equal_shares(self._problem.targets)
        else:
            self._problem = Problem(decision, ["mean_blocking"], {"cost": budget})
            self._start = _affordable(decision, budget)
        targets = self._problem.targets
        typical = decision.cost(self._start[None])[0]
        self.model = purchasing_model(decision, typical, budget, decision.saturated(targets))
        self._cost = self.model.cost.expr
        self._relaxation = None
        if (targets < 1).any() and decision.bounded:
            bounds = LinkBounds(decision, targets)
            infeasibility.refuse_hopeless(self._problem, bounds)
            self._relaxation = Relaxation(bounds, self.model)

    def solve(
        self, *, gap: float | str = GAP, time_limit: float | None = TIME_LIMIT
    ) -> CapacityDesign:
        """Search as `design_capacity` does. The model's variables then hold the design."""
        objectives = list(self.model.component_data_objects(pyo.Objective, active=True))
        if objectives != [self.model.objective] or self.model.cost.expr is not self._cost:
            raise ModelError(
                "The model's objective or cost was changed. Add only variables and constraints; "
                "costs belong in the network."
            )
        for constraint in self.model.component_data_objects(pyo.Constraint, active=True):
            if constraint.body.polynomial_degree() not in (0, 1):
                raise ModelError(f'The constraint "{constraint.name}" is not linear. Rewrite it.')
        clock = Clock(time_limit)
        with clock.catching_interrupt():
            return self._solve(clock, gap, extended=True)

    def _solve(self, clock: Clock, gap: float | str, extended: bool) -> CapacityDesign:
        gap = values.argument("gap", gap, values.probability)
        problem, decision = self._problem, self._decision
        model = self.model.clone() if extended else self.model
        search = CapacitySearch(problem, decision, model, self._relaxation, extended, clock, gap)
        decision.evaluator.solve(
            capacity=np.minimum(self._start, decision.planned)
        )  # compiles the final check in good time
        search.find(self._start)
        search.prove()
        stopped_by, best = clock.stopped_by, search.best
        assert best is not None
        if not best.feasible:
            if search.bound == math.inf:
                raise infeasibility.explain(problem, decision, extended)
            raise problem.unmet(best, "design", proven=False)
        if extended and (solved := search.obeyed(best.design)) is not None:
            counts = counts_in(solved, decision)
            for variable in self.model.component_data_objects(pyo.Var):
                if (twin := solved.find_component(variable)) is not None:
                    variable.set_value(twin.value, skip_validation=True)
        else:
            counts = [
                m.counts(c) for m, c in zip(decision.menus, best.design.tolist(), strict=True)
            ]
        bound = 0.0 if best.objective == 0 else search.bound if search.bound > -math.inf else None
        return self._result(best, counts, bound, stopped_by)

    def _result(
        self, best: Candidate, counts: list[list[int]], bound: float | None, stopped_by: str | None
    ) -> CapacityDesign:
        decision, problem = self._decision, self._problem
        network = decision.network(best.design)
        evaluation = evaluate(network, method=decision.method)
        bought, costs = [], []
        for link, menu, own in zip(network.links, decision.menus, counts, strict=True):
            pairs = [(n, module) for n, module in zip(own, menu.modules, strict=True) if n]
            bought.append(" + ".join(f"{n} x {m.size}" for n, m in pairs) if link.modules else "")
            costs.append(sum(n * m.cost for n, m in pairs) + menu.setup_cost * bool(pairs))
        links = pd.DataFrame(
            {
                "capacity": best.design,
                "added": best.design - decision.least,
                "modules": bought,
                "cost": np.array(costs, float),
            },
            link_index(network),
        ).join(evaluation.links[["utilisation", "blocking"]])
        minimised = problem.objectives[0].name
        cost = math.fsum(costs)
        objective = cost if minimised == "cost" else evaluation.mean_blocking
        shares = problem.score(self._start[None])
        baseline = minimised == "cost" and shares.violation[0] == 0
        return CapacityDesign(
            network=network,
            criterion=minimised,
            **verdict(objective, bound),
            method=evaluation.method,
            evaluation=evaluation,
            stopped_by=stopped_by,
            capacity=links["capacity"].copy(),
            cost=cost,
            links=links,
            equal_shares_cost=float(shares.cost[0]) if baseline else None,
        )


def rough_design(
    network: Network, max_blocking: Any, budget: float | None, method: str, clock: Clock, steps: int
) -> Ints:
    """A good design from a few integer programs, to start a front. It may be infeasible."""
    program = CapacityProgram(network, max_blocking, budget, method=method)
    parts = program._problem, program._decision, program.model, program._relaxation
    search = CapacitySearch(*parts, extended=False, clock=clock, gap=0.006, most_steps=steps)
    search.find(program._start)
    return program._start if search.best is None else search.best.design


def _affordable(decision: CapacityDecision, budget: float) -> Ints:
    """The design with the least uniform link loss that the budget buys."""
    best, low, high = decision.least, math.log(1e-280), math.log(5)
    for _ in range(16):
        middle = (low + high) / 2 if high < -20 else max((low + high) / 2, high - 6)
        design = decision.uniform(math.exp(middle))
        if decision.cost(design[None])[0] <= budget:
            best, high = design, middle
        else:
            low = middle
    return best
