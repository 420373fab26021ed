"""The relaxation as a choice of one capacity for each link, among those that prices leave open.

Unlike planes in capacity, a choice follows every step of a price list, and so suits modules.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from netdesign.array_types import Flags, Floats, Ints
from netdesign.design.capacity.bounds.link_bounds import LinkBounds
from netdesign.design.capacity.bounds.prices import Priced
from netdesign.design.capacity.bounds.relaxation import tying_block, usable
from netdesign.design.capacity.space.purchasing import COST_SIZE
from netdesign.design.core import Deadline
from netdesign.design.core.highs import INTEGER_MARGIN, SMALLEST, Solver, linear
from netdesign.design.core.modelling import pyo

_MOST_OPEN = 12  # capacities of the average link; with more, HiGHS runs out of time
_LIKELY = 5  # capacities of each link, in a choice that need only be good


def chosen_bound(
    bounds: LinkBounds, priced: Priced, aim: float, gap: float, deadline: Deadline, seconds: float
) -> tuple[float, Floats | None]:
    """A bound on cost of up to `aim`, and any cheaper capacities that the relaxation allows."""
    still_open = [
        (priced.bound + regret <= aim) & (price <= aim)
        for regret, price in zip(priced.regret, bounds.prices, strict=True)
    ]
    if not all(kept.any() for kept in still_open):
        return aim, None
    if np.mean([kept.sum() for kept in still_open]) > _MOST_OPEN:
        return -np.inf, None
    return _best_choice(bounds, still_open, aim, gap, deadline, seconds)


def likely_choice(
    bounds: LinkBounds, priced: Priced, aim: float, gap: float, deadline: Deadline, seconds: float
) -> Floats | None:
    """Capacities below `aim` from each link's few options of least regret. This proves nothing."""
    likely = [regret.argsort(kind="stable").argsort() < _LIKELY for regret in priced.regret]
    likely = [kept & (price <= aim) for kept, price in zip(likely, bounds.prices, strict=True)]
    if not all(kept.any() for kept in likely):
        return None
    return _best_choice(bounds, likely, aim, gap, deadline, seconds)[1]


def _best_choice(
    bounds: LinkBounds,
    still_open: list[Flags],
    aim: float,
    gap: float,
    deadline: Deadline,
    seconds: float,
) -> tuple[float, Floats | None]:
    if bounds.narrowed:
        bounds, still_open = _above_floor(bounds, still_open, aim)
        if not all(kept.any() for kept in still_open):
            return aim, None
    model = pyo.ConcreteModel()
    model.blocking = block = tying_block(bounds)
    model.pick = pyo.VarList(domain=pyo.Binary)
    model.rows = rows = pyo.ConstraintList()
    options, costs = [], []
    for link, kept in enumerate(still_open):
        picks = [model.pick.add() for _ in range(kept.sum())]
        rows.add(sum(picks) == 1)
        options.append((bounds.options[link][kept], picks))
        price = bounds.prices[link][kept] * COST_SIZE / aim
        costs.append(linear(np.where(price > SMALLEST, price, 0), picks))
        for column in bounds.columns[link].tolist():
            for row in _loss_rows(bounds, block, column, bounds.entries(column)[kept], picks):
                rows.add(row)
    model.objective = pyo.Objective(expr=sum(costs))
    rows.add(model.objective.expr <= COST_SIZE)
    outcome = Solver(model, deadline).solve(gap=gap, seconds=seconds)
    bound = aim * min((outcome.bound - INTEGER_MARGIN) / COST_SIZE, 1)
    if outcome.objective is None:
        return bound, None
    return bound, np.array([sizes @ [pick.value for pick in picks] for sizes, picks in options])


def _above_floor(
    bounds: LinkBounds, still_open: list[Flags], aim: float
) -> tuple[LinkBounds, list[Flags]]:
    """The open options are a higher floor, above which fewer scenarios matter to each link."""
    floor = np.array([own[kept][0] for own, kept in zip(bounds.options, still_open, strict=True)])
    raised, overlapping = LinkBounds(bounds.links, bounds.targets, floor), []
    if not all(map(len, raised.options)):
        return raised, [np.zeros(0, bool)]
    for link, (before, kept) in enumerate(zip(bounds.options, still_open, strict=True)):
        # An option stands for the capacities up to the next, so it is open if any of those is.
        options, counted = raised.options[link], np.append(0, np.cumsum(kept))
        first = np.searchsorted(before, options, "right") - 1
        past = np.append(np.searchsorted(before, options[1:]), len(before))
        overlapping.append((counted[past] > counted[first]) & (raised.prices[link] <= aim))
    return raised, overlapping


def _loss_rows(
    bounds: LinkBounds, block: pyo.Block, column: int, entries: Ints, picks: list[Any]
) -> Iterator[Any]:
    """The rows that tie a column's losses to `picks`, each of which stands for one of `entries`."""
    table, tiers = bounds.tables[column].select(entries), bounds.tiers_of(column).tolist()
    positions = [block.position[tier] for tier in tiers]
    for row, tier in enumerate(tiers):
        if np.isinf(cap := bounds.cap.flat[tier]):
            continue
        # Every other tangent, or over a narrowed range the middle one. Several bandwidths have one
        # plane, and get only its floor: its tilt slows the solver more than it tightens the bound.
        tilts = table.slope[slice(3, 4) if bounds.narrowed else slice(1, None, 2), row]
        tilts = tilts.transpose(0, 2, 1).reshape(-1, len(tiers)) / cap
        for tilt in np.unique(np.vstack([usable(tilts), np.zeros(len(tiers))]), axis=0):
            height = table.intercepts(row, tilt * cap) / cap
            # HiGHS drops tiny entries, so they are rounded down first.
            height = np.where(np.abs(height) > SMALLEST, height, -SMALLEST * (height < 0))
            yield block.loss[tier] >= linear([*height, *tilt], picks + positions)
        if bounds.narrowed:
            ceiling = bounds.ceilings[column][row, entries] / cap
            yield block.loss[tier] <= linear(ceiling + 2 * SMALLEST, picks)
