"""The Pyomo model of what can be bought."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.design.capacity.space.links import Links
from netdesign.design.core import ROUNDING
from netdesign.design.core.highs import SMALLEST, linear
from netdesign.design.core.modelling import pyo, repn

COST_SIZE = 1000.0  # HiGHS's tolerances are absolute, so the objective is scaled to about this
FINE_COST_SIZE = 1e6  # and to this where optimality is to be proven, which is slower
_OWN_ROWS = ("purchase", "setup", "setup_blocks", "tied", "blocking")  # which are well scaled

_DEAREST = 100  # a price counts as no more than this many times a good design's cost
_BLOCK = 10**4  # units; with a larger multiplier, the integer tolerance would let units in free


def purchasing_model(
    links: Links, groups: Sequence[Sequence[int]], top: Ints, typical: float, budget: float | None
) -> pyo.ConcreteModel:
    """Variables `capacity[link]`, `modules[link, position]` and `expanded[link]`, and `cost`.

    Capacities go up to `top` (L,). The rows `tied` give the links of each of `groups` one capacity.
    The objective is scaled for a `typical` cost.
    """
    menus = dict(zip(links.names, links.menus, strict=True))
    room = dict(zip(links.names, (top - links.least).tolist(), strict=True))
    model = pyo.ConcreteModel(name=links.network.name or "capacity")
    model.links = pyo.Set(initialize=list(menus))
    model.capacity = pyo.Var(
        model.links,
        domain=pyo.Integers,
        bounds=lambda _, name: (menus[name].least, menus[name].least + room[name]),
    )
    model.modules = pyo.Var(
        [(name, k) for name, menu in menus.items() for k in range(len(menu.modules))],
        domain=pyo.NonNegativeIntegers,
        bounds=lambda _, name, k: (0, room[name] // menus[name].modules[k].size),
    )
    set_up = [name for name, menu in menus.items() if menu.setup_cost]
    model.expanded = pyo.Var(set_up, domain=pyo.Binary)
    model.opened_blocks = pyo.Var(
        [name for name in set_up if room[name] > _BLOCK],
        domain=pyo.NonNegativeIntegers,
        bounds=lambda _, name: (0, math.ceil(room[name] / _BLOCK)),
    )
    model.purchase = pyo.Constraint(model.links)
    model.setup = pyo.Constraint(model.links)
    model.setup_blocks = pyo.Constraint(model.links)
    model.tied = pyo.ConstraintList()
    for group in groups:
        for one, other in pairwise(links.names[link] for link in group):
            model.tied.add(model.capacity[one] == model.capacity[other])
    costs, variables = [], []
    for name, menu in menus.items():
        counts = [model.modules[name, k] for k in range(len(menu.modules))]
        bought = linear([module.size for module in menu.modules], counts)
        model.purchase[name] = model.capacity[name] == menu.least + bought
        costs += [module.cost for module in menu.modules]
        variables += counts
        if name in model.opened_blocks:
            blocks = model.opened_blocks[name]
            model.setup[name] = bought <= _BLOCK * blocks
            model.setup_blocks[name] = blocks <= blocks.ub * model.expanded[name]
        elif menu.setup_cost:
            model.setup[name] = bought <= room[name] * model.expanded[name]
        if menu.setup_cost:
            costs.append(menu.setup_cost)
            variables.append(model.expanded[name])
    model.cost = pyo.Expression(
        expr=pyo.quicksum(c * v for c, v in zip(costs, variables, strict=True))
    )
    model.cost_scale = pyo.Param(initialize=COST_SIZE / (typical or max(costs) or 1))
    model.objective = pyo.Objective(expr=model.cost_scale * model.cost)
    if budget is not None and any(costs):
        most = budget * (1 + ROUNDING)
        model.budget = pyo.Constraint(expr=model.cost_scale * model.cost <= model.cost_scale * most)
    return model


def scale_cost(model: pyo.ConcreteModel, typical: float, size: float = COST_SIZE) -> float:
    """Make the objective the cost, times the factor that brings a `typical` one to `size`.

    Prices that are then out of HiGHS's range are lowered into it or to 0, so a bound on the
    objective still bounds the cost. Returns the factor.
    """
    form = repn.generate_standard_repn(model.cost.expr)
    prices = np.array(form.linear_coefs, float)
    if not 0 < typical < math.inf:
        typical = min(prices[prices > 0], default=1)
    scaled = np.minimum(prices / typical, _DEAREST) * size
    model.objective.set_value(linear(np.where(scaled > SMALLEST, scaled, 0), form.linear_vars))
    return size / typical


def foreign_constraints(model: pyo.ConcreteModel) -> list[Any]:
    """The budget and the user's constraints, whose coefficients can have any size."""
    return [
        constraint
        for constraint in model.component_data_objects(pyo.Constraint, active=True)
        if re.split(r"[.\[]", constraint.name)[0] not in _OWN_ROWS
    ]


def capacity_in(model: pyo.ConcreteModel) -> Floats:
    """The capacities of the solution last loaded."""
    return np.array([variable.value for variable in model.capacity.values()], float)


def counts_in(model: pyo.ConcreteModel, links: Links) -> list[list[int]]:
    """The modules bought on each link in the solution last loaded."""
    return [
        [round(model.modules[name, k].value) for k in range(len(menu.modules))]
        for name, menu in zip(links.names, links.menus, strict=True)
    ]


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
