"""Every design that the link bounds cannot rule out, if there are few enough to evaluate."""

import math
from typing import Any

import numpy as np

from netdesign.design.capacity_decision import CapacityDecision
from netdesign.design.link_bounds import LinkBounds
from netdesign.design.problem import ROUNDING, Problem
from netdesign.network.arrays import Floats, Ints

_MOST_CELLS = 2 * 10**7
_MOST_WORK = 5 * 10**7  # designs x the work of one


def rivals(
    problem: Problem,
    decision: CapacityDecision,
    objective: float,
    known: LinkBounds | None,
    route_prices: Floats | None,
    unruled: bool,
) -> Ints | None:
    """The designs (N, L) that may be no worse than `objective`, or None if there are too many.

    `unruled` says that no constraint of the user's could ask for capacity that is of no use.
    """
    if decision.method == "exact" and 0 < objective < 1e-12:
        return None
    targets, share = problem.targets, problem.network.arrays.share
    if problem.objectives[0].name == "cost":
        most_cost, most_blocking = objective, math.inf
    else:
        most_cost, most_blocking = problem.ceilings["cost"], objective
        # A better design cannot lose more of one demand than the best loses in all.
        targets = np.minimum(targets, np.minimum(objective, 1e9) / np.maximum(share, 1e-200))
        targets = np.maximum(targets, 1e-280)
    designs = _survivors(
        known or LinkBounds(decision, targets),
        decision.saturated(targets) if unruled and decision.saturates else decision.most,
        most_cost,
        most_blocking,
        route_prices if math.isfinite(most_cost) else None,
    )
    if designs is None or len(designs) * decision.work(designs.max(0, initial=0)) > _MOST_WORK:
        return None
    return designs


def _survivors(
    bounds: LinkBounds,
    ceiling: Ints,
    most_cost: float,
    most_blocking: float,
    route_prices: Floats | None,
) -> Ints | None:
    """The designs (N, L) up to `ceiling` that may meet the targets, cost and mean blocking.

    Links are fixed one at a time, and a partial design is dropped when it fails even with the
    best of every remaining link. `route_prices` (D,) are any non-negative Lagrange multipliers
    for the targets; good ones prune far more. Returns None if too many designs remain.
    """
    decision, slots = bounds.decision, bounds.slots
    demands, links = len(slots.load), slots.shape[1]
    if any(not table.capacity.size for table in bounds.tables):
        return np.empty((0, links), np.int64)
    menus = decision.menus
    cheapest = [
        menu.at_least(int(t.capacity[0])) for menu, t in zip(menus, bounds.tables, strict=True)
    ]
    least_cost = decision.link_costs(np.array([cheapest]))[0]
    spare = most_cost * (1 + ROUNDING) - least_cost.sum()
    limited = np.isfinite(bounds.allowed)
    prices = np.zeros(demands) if route_prices is None else route_prices * limited

    # Each option has a row of terms that add over links: route losses, cost, and the Lagrangian.
    options, terms = [], []
    for link, (menu, table) in enumerate(zip(menus, bounds.full_tables, strict=True)):
        top = min(menu.affordable(spare + least_cost[link]), ceiling[link])
        own = menu.between(int(bounds.tables[link].capacity[0]), max(top, cheapest[link]))
        if len(own) * demands * links > 5 * _MOST_CELLS:
            return None
        floor = table.floor[:, np.searchsorted(table.capacity, own, "right") - 1]
        loss = (slots.incidence[:, table.rows * links + link] @ floor).T
        cost = menu.price(own)
        options.append(own)
        terms.append(np.column_stack([loss, cost, cost + loss @ prices]))
    lagrangian = most_cost * (1 + 1e-9) + prices[limited] @ bounds.allowed[limited]
    limits = np.append(bounds.allowed, [most_cost * (1 + ROUNDING), lagrangian])
    share = decision.base.arrays.share

    def possible(totals: Floats) -> Any:
        kept = (totals <= limits).all(axis=-1)
        if np.isfinite(most_blocking):
            kept &= -np.expm1(-np.maximum(totals[..., :demands], 0)) @ share <= most_blocking
        return kept

    for _ in range(3):
        best = [own.min(axis=0) for own in terms]
        for link in range(links):
            kept = possible(np.sum(best, axis=0) - best[link] + terms[link])
            if not kept.any():
                return np.empty((0, links), np.int64)
            options[link], terms[link] = options[link][kept], terms[link][kept]

    designs = np.zeros((1, 0), np.int64)
    totals = np.sum([own.min(axis=0) for own in terms], axis=0)[None]
    for own, term in zip(options, terms, strict=True):
        if len(designs) * term.size > 10 * _MOST_CELLS:
            return None
        extra = term - term.min(axis=0)
        parents = [np.flatnonzero(possible(totals + row)) for row in extra]
        parent = np.concatenate(parents)
        if len(parent) * (demands + links) > _MOST_CELLS:
            return None
        choice = np.repeat(np.arange(len(own)), [len(rows) for rows in parents])
        designs = np.column_stack([designs[parent], own[choice]])
        totals = totals[parent] + extra[choice]
    return designs
