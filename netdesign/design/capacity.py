"""`design_capacity`: the least cost for given targets, or the least blocking for a budget."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from netdesign.design import infeasibility
from netdesign.design.capacity_decision import CapacityDecision
from netdesign.design.capacity_model import counts_in, purchasing_model, solved_at
from netdesign.design.capacity_result import CapacityDesign, at_loads, capacity_design
from netdesign.design.capacity_search import CapacitySearch
from netdesign.design.clock import TIME_LIMIT, Clock
from netdesign.design.joint import Groups, JointDecision, search_jointly
from netdesign.design.link_bounds import LinkBounds
from netdesign.design.objectives import with_targets
from netdesign.design.problem import Problem
from netdesign.design.relaxation import Relaxation
from netdesign.design.verification import verified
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
    groups: Groups | None = None,
    max_units: int | None = None,
    gap: float | str = GAP,
    time_limit: float | None = TIME_LIMIT,
    method: str = "reduced-load",
    verify: bool | int = False,
) -> CapacityDesign:
    """Choose every link's capacity.

    Without `budget`: the least cost at which each demand meets its target. With it: the least
    mean blocking at that cost or less, within any targets. `max_blocking` is the target of every
    demand without one of its own, or a mapping by demand or class.

    The links of each of `groups` get one capacity. With `max_units`, each class's reservation is
    chosen too, up to that. With `verify`, or a number of calls for it, the design is simulated, and
    made again until no target is missed.

    The search ends when the proven `gap` is reached, when nothing more helps, after `time_limit`
    seconds, or on Ctrl-C, and returns the best design so far. Small networks are solved to
    optimality. To add constraints of your own, use `CapacityProgram`.
    """
    require_traffic(network)

    def design(network: Network) -> CapacityDesign:
        clock = Clock(time_limit)
        with clock.catching_interrupt():
            if groups or max_units is not None:
                return _design_jointly(network, budget, groups or (), max_units, method, clock)
            return CapacityProgram(network, None, budget, method=method)._solve(clock, gap, False)

    return verified(
        design, with_targets(network, max_blocking), verify, at_loads if budget is None else None
    )


def _aim(network: Network, budget: float | None) -> tuple[list[str], dict[str, float]]:
    """The objective and the ceilings."""
    if budget is not None:
        return ["mean_blocking"], {"cost": values.argument("budget", budget, values.amount)}
    if np.isnan(network.arrays.max_blocking).all():
        raise ModelError(
            "There is nothing to design for. Give max_blocking (--max-blocking 1%) or budget "
            '(--budget), or give demands a "max_blocking" in the model.'
        )
    return ["cost"], {}


def _starts(problem: Problem, decision: CapacityDecision, clock: Clock) -> list[Ints]:
    if (budget := problem.ceilings.get("cost")) is None:
        return decision.starts(problem.targets, clock)
    return [_affordable(decision, budget)]


def _design_jointly(
    network: Network,
    budget: float | None,
    groups: Groups,
    max_units: int | None,
    method: str,
    clock: Clock,
) -> CapacityDesign:
    aim = _aim(network, budget)
    links = CapacityDecision(network, method, reserving=max_units is not None)
    decision = JointDecision(links, groups, max_units)
    problem = Problem(decision, *aim)
    starts = _starts(problem, links, clock)
    if budget is not None:  # tying links raises the cost of a start
        starts += [(starts[0] * part).astype(np.int64) for part in (0.9, 0.7, 0.4, 0)]
    best, proven = search_jointly(problem, decision, starts, links.work(links.ample), clock)
    if not best.feasible:
        raise problem.unmet(best, "design", proven)
    designed, bound = decision.network(best.design), best.objective if proven else None
    stopped_by = None if proven else clock.stopped_by
    return capacity_design(
        problem, links, designed, bound, stopped_by, with_reservation=max_units is not None
    )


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
        aim = _aim(network, budget)
        self._decision = decision = CapacityDecision(network, method)
        self._problem = Problem(decision, *aim)
        targets = self._problem.targets
        typical = aim[1].get("cost") or decision.cost(decision.equal_shares(targets)[None])[0]
        self._model = purchasing_model(decision, typical, aim[1].get("cost"), decision.ample)
        self._cost = self._model.cost.expr
        self._relaxation = None
        if (targets < 1).any() and decision.bounded:
            bounds = LinkBounds(decision, targets)
            infeasibility.refuse_hopeless(self._problem, bounds)
            self._relaxation = Relaxation(bounds)

    @property
    def model(self) -> pyo.ConcreteModel:
        """The Pyomo model."""
        if self._relaxation is not None:
            self._relaxation.build(self._model)
        return self._model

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
        model = self.model.clone() if extended else self._model
        search = CapacitySearch(problem, decision, model, self._relaxation, extended, clock, gap)
        search.find(_starts(problem, decision, clock))
        search.prove()
        stopped_by, best = clock.stopped_by, search.best
        assert best is not None
        if not best.feasible:
            if search.bound == math.inf:
                raise infeasibility.explain(problem, decision, extended)
            raise problem.unmet(best, "design", proven=False)
        counts = None
        rules = search.rules
        if rules is not None and (solved := solved_at(rules, best.design, clock)) is not None:
            counts = counts_in(solved, decision)
            for variable in self.model.component_data_objects(pyo.Var):
                if (twin := solved.find_component(variable)) is not None:
                    variable.set_value(twin.value, skip_validation=True)
        bound = search.bound if search.bound > -math.inf else None
        return capacity_design(
            problem, decision, decision.network(best.design), bound, stopped_by, counts
        )


def rough_design(
    network: Network, max_blocking: Any, budget: float | None, method: str, clock: Clock, steps: int
) -> Ints:
    """A good design from a few integer programs, to start a front. It may be infeasible."""
    program = CapacityProgram(network, max_blocking, budget, method=method)
    parts = program._problem, program._decision, program._model, program._relaxation
    search = CapacitySearch(*parts, extended=False, clock=clock, gap=0.006, most_steps=steps)
    search.find(_starts(program._problem, program._decision, clock))
    assert search.best is not None
    return search.best.design


def _affordable(decision: CapacityDecision, budget: float) -> Ints:
    """The design with the least uniform link loss that the budget buys."""
    best, low, high = decision.least, math.log(1e-280), math.log(5)
    for _ in range(16):
        middle = (low + high) / 2 if high < -20 else max((low + high) / 2, high - 6)
        design = decision.uniform(math.exp(middle))
        if not decision.saturates:
            design = np.minimum(design, decision.rounded_up(decision.ample))
        if decision.cost(design[None])[0] <= budget:
            best, high = design, middle
        else:
            low = middle
    return best
