"""The relaxation as a choice of one capacity for each link, among those that prices leave open.

Unlike planes in capacity, a choice follows every step of a price list, and so suits modules.
"""

import numpy as np
import pyomo.environ as pyo

from netdesign.design.capacity_model import COST_SIZE
from netdesign.design.clock import Clock
from netdesign.design.highs import SMALLEST, Solver, linear
from netdesign.design.lagrangian import Priced
from netdesign.design.link_bounds import LinkBounds
from netdesign.design.relaxation import tying_block, usable
from netdesign.network.arrays import Floats

_MOST_OPEN = 12  # capacities of the average link


def chosen_bound(
    bounds: LinkBounds, priced: Priced, aim: float, gap: float, clock: Clock, seconds: float
) -> tuple[float, Floats | None]:
    """A bound on cost of up to `aim`, and any cheaper capacities that the relaxation allows."""
    still_open = [priced.bound + regret <= aim for regret in priced.regret]
    if np.mean([kept.sum() for kept in still_open]) > _MOST_OPEN:
        return -np.inf, None
    model = pyo.ConcreteModel()
    model.blocking = block = tying_block(bounds)
    model.pick = pyo.VarList(domain=pyo.Binary)
    model.rows = rows = pyo.ConstraintList()
    options, costs = [], []
    for link, kept in enumerate(still_open):
        table, slots = bounds.tables[link].select(kept), bounds.slots_of(link).tolist()
        picks = [model.pick.add() for _ in table.capacity]
        rows.add(sum(picks) == 1)
        options.append((table.capacity, picks))
        costs.append(linear(bounds.prices[link][kept] * COST_SIZE / aim, picks))
        positions = [block.position[slot] for slot in slots]
        for row, slot in enumerate(slots):
            if np.isinf(cap := bounds.cap.flat[slot]):
                continue
            # Every other tangent. Several bandwidths have one plane, and get only its floor: its
            # tilt slows the solver more than it tightens the bound.
            tilts = table.slope[1::2, row].transpose(0, 2, 1).reshape(-1, len(slots)) / cap
            for tilt in np.unique(np.vstack([usable(tilts), np.zeros(len(slots))]), axis=0):
                height = table.intercepts(row, tilt * cap) / cap
                # HiGHS drops tiny entries, so they are rounded down first.
                height = np.where(np.abs(height) > SMALLEST, height, -SMALLEST * (height < 0))
                rows.add(block.loss[slot] >= linear([*height, *tilt], picks + positions))
    model.objective = pyo.Objective(expr=sum(costs))
    rows.add(model.objective.expr <= COST_SIZE)
    outcome = Solver(model, clock).solve(gap=gap, seconds=seconds)
    bound = aim * min(outcome.bound / COST_SIZE, 1)
    if outcome.objective is None:
        return bound, None
    return bound, np.array([sizes @ [pick.value for pick in picks] for sizes, picks in options])
