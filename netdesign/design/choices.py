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
from netdesign.design.relaxation import tying_block
from netdesign.network.arrays import Floats

_MOST_OPEN = 12  # capacities of the average link


def chosen_bound(
    bounds: LinkBounds, priced: Priced, aim: float, gap: float, clock: Clock, seconds: float
) -> tuple[float, Floats | None]:
    """A bound on cost of up to `aim`, and any cheaper capacities that the relaxation allows."""
    still_open = [np.flatnonzero(priced.bound + regret <= aim) for regret in priced.regret]
    if np.mean([len(entries) for entries in still_open]) > _MOST_OPEN:
        return -np.inf, None
    model = pyo.ConcreteModel()
    model.blocking = block = tying_block(bounds)
    model.pick = pyo.VarList(domain=pyo.Binary)
    model.mix = pyo.VarList(bounds=(0, 1))
    model.rows = rows = pyo.ConstraintList()
    cap, options, costs = bounds.cap.ravel(), [], []
    for link, entries in enumerate(still_open):
        table, price = bounds.tables[link], bounds.prices[link]
        # The many corners of several bandwidths slow the solver more than they tighten the bound.
        corners = table.corners(bounds.slots_of(link), most_placed=0)
        picks = [model.pick.add() for _ in entries]
        rows.add(sum(picks) == 1)
        options.append((table.capacity[entries], picks))
        costs.append(linear(price[entries] * COST_SIZE / aim, picks))
        kept = np.isin(corners.entry, entries)
        mixes = np.array([model.mix.add() for _ in range(kept.sum())], object)
        for pick, own in zip(picks, np.split(mixes, len(picks)), strict=True):
            rows.add(sum(own) == pick)
        for slot, loss in zip(corners.slots.tolist(), corners.loss[kept].T, strict=True):
            if np.isfinite(cap[slot]):
                rows.add(block.loss[slot] >= linear(_rounded_down(loss / cap[slot]), mixes))
        for slot, position in zip(corners.placed.tolist(), corners.position[kept].T, strict=True):
            rows.add(block.position[slot] <= linear(-_rounded_down(-position), mixes))
    model.objective = pyo.Objective(expr=sum(costs))
    rows.add(model.objective.expr <= COST_SIZE)
    outcome = Solver(model, clock).solve(gap=gap, seconds=seconds)
    bound = aim * min(outcome.bound / COST_SIZE, 1)
    if outcome.objective is None:
        return bound, None
    return bound, np.array([sizes @ [pick.value for pick in picks] for sizes, picks in options])


def _rounded_down(values: Floats) -> Floats:
    """To values that HiGHS neither drops nor refuses."""
    return np.where(np.abs(values) > SMALLEST, values.clip(max=1e6), -2 * SMALLEST * (values < 0))
