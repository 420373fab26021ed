"""The Pyomo model of what can be bought."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyomo.environ as pyo

from netdesign.design.capacity_decision import CapacityDecision
from netdesign.design.clock import Clock
from netdesign.design.highs import Solver, linear
from netdesign.network.arrays import Floats, Ints

COST_SIZE = 1000.0  # HiGHS's tolerances are absolute, so the objective is scaled to about this


def purchasing_model(
    decision: CapacityDecision, typical_cost: float, budget: float | None, ample: Ints
) -> pyo.ConcreteModel:
    """Variables `capacity[link]`, `modules[link, position]` and `expanded[link]`, and `cost`.

    `ample` is a capacity for each link that no design has use for.
    """
    menus = dict(zip(decision.names, decision.menus, strict=True))
    model = pyo.ConcreteModel(name=decision.base.name or "capacity")
    model.links = pyo.Set(initialize=list(menus))
    model.capacity = pyo.Var(
        model.links, domain=pyo.Integers, bounds=lambda _, n: (menus[n].least, menus[n].most)
    )
    offers = [(name, k) for name, menu in menus.items() for k in range(len(menu.modules))]
    model.modules = pyo.Var(offers, domain=pyo.NonNegativeIntegers)
    model.expanded = pyo.Var([n for n, menu in menus.items() if menu.setup_cost], domain=pyo.Binary)
    model.purchase = pyo.Constraint(model.links)
    model.setup = pyo.Constraint(model.links)
    costs, variables = [], []
    for (name, menu), plenty in zip(menus.items(), ample.tolist(), strict=True):
        counts = [model.modules[name, k] for k in range(len(menu.modules))]
        bought = linear([module.size for module in menu.modules], counts)
        model.purchase[name] = model.capacity[name] == menu.least + bought
        costs += [module.cost for module in menu.modules]
        variables += counts
        if menu.setup_cost:
            # With a larger multiplier, the integer tolerance would let units in without set-up.
            room = min(menu.most - menu.least, max(10 * plenty, 10**4))
            model.setup[name] = bought <= room * model.expanded[name]
            costs.append(menu.setup_cost)
            variables.append(model.expanded[name])
    model.cost = pyo.Expression(
        expr=pyo.quicksum(c * v for c, v in zip(costs, variables, strict=True))
    )
    model.cost_scale = pyo.Param(initialize=COST_SIZE / (typical_cost or max(costs) or 1))
    model.objective = pyo.Objective(expr=model.cost_scale * model.cost)
    if budget is not None and any(costs):
        model.budget = pyo.Constraint(
            expr=model.cost_scale * model.cost <= model.cost_scale * budget
        )
    return model


def capacity_in(model: pyo.ConcreteModel) -> Floats:
    """The capacities of the solution last loaded."""
    return np.array([variable.value for variable in model.capacity.values()], float)


def counts_in(model: pyo.ConcreteModel, decision: CapacityDecision) -> list[list[int]]:
    """The modules bought on each link in the solution last loaded."""
    return [
        [round(model.modules[name, k].value) for k in range(len(menu.modules))]
        for name, menu in zip(decision.names, decision.menus, strict=True)
    ]


def whole_cost(model: pyo.ConcreteModel) -> float:
    """The cost of the solution last loaded, without the solver's rounding."""
    for variable in (*model.modules.values(), *model.expanded.values()):
        variable.set_value(round(variable.value or 0))
    return pyo.value(model.cost)


@contextmanager
def integers_relaxed(model: pyo.ConcreteModel) -> Iterator[None]:
    variables = model.component_data_objects(pyo.Var)
    whole = [(v, v.domain, v.bounds) for v in variables if v.is_integer()]
    for variable, _, bounds in whole:
        variable.domain, variable.bounds = pyo.Reals, bounds
    try:
        yield
    finally:
        for variable, domain, _ in whole:
            variable.domain = domain


def solved_at(rules: pyo.ConcreteModel, design: Ints, clock: Clock) -> pyo.ConcreteModel | None:
    """A copy of the model solved at these capacities, or None if it rules them out."""
    model = rules.clone()
    model.chosen = pyo.Constraint(model.links)
    for name, capacity in zip(model.links, design.tolist(), strict=True):
        model.chosen[name] = model.capacity[name] == capacity
    outcome = Solver(model, Clock(None)).solve(seconds=max(clock.left, 2))
    return None if outcome.objective is None else model


def nearest_allowed(
    rules: pyo.ConcreteModel, design: Ints, clock: Clock
) -> tuple[Ints | None, bool]:
    """The allowed capacities nearest to `design`, if found; and whether there may be any."""
    model = rules.clone()
    model.objective.deactivate()
    model.distance = pyo.Var(model.links, bounds=(0, None))
    model.near = pyo.ConstraintList()
    for name, capacity in zip(model.links, design.tolist(), strict=True):
        model.near.add(model.distance[name] >= model.capacity[name] - capacity)
        model.near.add(model.distance[name] >= 10 * (capacity - model.capacity[name]))
    model.nearest = pyo.Objective(expr=sum(model.distance.values()))
    outcome = Solver(model, clock).solve(gap=0.01)
    found = None if outcome.objective is None else np.rint(capacity_in(model)).astype(np.int64)
    return found, outcome.bound < math.inf
