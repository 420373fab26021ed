"""A marginal-cost sweep that ranks its steps by a gradient, in place of evaluating each.

A step on a link changes that link's blocking by what Erlang's formula says. The gradient gives what
blocking there does to the mean, once every other link has adjusted. Both move slowly, so they serve
for a round of steps. Every call must take one unit.
"""

import numpy as np

from netdesign.design.capacity_decision import CapacityDecision
from netdesign.design.clock import Clock
from netdesign.design.costs import Ladders
from netdesign.network.arrays import Floats, Ints

_WINDOW = np.arange(1, -4, -1)  # rungs, from one up to three down
_LEAST_ROUND, _ROUND = 0.1, 0.3  # new steps in a round, for each link
_REGRET = 1.002  # a step is taken back once it is worth this times the going rate
_NEARBY = 6  # steps


def implied_sweep(
    decision: CapacityDecision,
    ladders: Ladders,
    start: Ints,
    span: tuple[float, float],
    every: int,
    clock: Clock,
) -> Ints:
    """Designs (N, L) across a `span` of mean blocking, from taking capacity away from `start`.

    There is one for `every` so many steps. If that is all of them, dear steps are halved too.
    """
    rung = ladders.nearest(start)
    path = [rung[None]]
    while not clock.expired:
        blocking, rate = _rates(decision, ladders, ladders.window(rung, _WINDOW))
        if blocking < span[0]:
            path = [rung[None]]
        if blocking > span[1] or np.isnan(rate[:, 1]).all():
            break
        regretted = rate[:, 0] > _REGRET * np.nanmin(rate[:, 1])
        rate = np.where(regretted[:, None], rate[:, :-1], rate[:, 1:])
        links = _best_steps(rate, int(regretted.sum()))
        rungs = rung + regretted - (links[:, None] == np.arange(len(rung))).cumsum(axis=0)
        new = ladders.cost[rungs].sum(axis=1) < ladders.cost[rung].sum()
        if every == 1 and new.sum() > 1:
            path.append(_halfway(ladders, rungs[new], links[new]))
        path.append(rungs[new][::-every])
        rung = rungs[-1]
    return ladders.capacity[np.vstack(path)]


def _rates(decision: CapacityDecision, ladders: Ladders, window: Ints) -> tuple[float, Floats]:
    """Mean blocking, and its rise for the money saved by each step of `window`; NaN for no step."""
    arrays, capacity = decision.base.arrays, ladders.capacity[window]
    gradient, solution = decision.evaluator.gradient(arrays.share, capacity=capacity[:, 1])
    load = arrays.units_on_links(solution.carried) / np.maximum(solution.link_acceptance[0], 1e-100)
    link, slopes = decision.slots.link_model.table(
        np.repeat(load, len(_WINDOW))[None], capacity.ravel().astype(float)
    )
    # Extra load on a link acts only through that link's blocking.
    slope = slopes.reshape(window.shape)[:, 1]
    worth = np.divide(gradient.probe[0], slope, out=np.zeros(len(slope)), where=slope > 0)
    saved = -np.diff(ladders.cost[window])
    rise = worth[:, None] * np.diff(link.blocking.reshape(window.shape))
    return float(arrays.share @ solution.blocking), rise / np.where(saved > 0, saved, np.nan)


def _best_steps(rate: Floats, owed: int) -> Ints:
    """The links of a round's steps in order, from their rates (L, K): more than `owed` of them."""
    rate = np.maximum.accumulate(rate, axis=1)  # a link's steps come in turn
    # Past a link's last known step, its next might be the best.
    known = (rate <= np.fmin.reduce(rate[:, -1], initial=np.inf)).sum()
    new = np.clip(known - owed, int(_LEAST_ROUND * len(rate)) + 1, int(_ROUND * len(rate)) + 1)
    count = min(owed + new, np.isfinite(rate).sum())
    return np.argsort(rate, axis=None, kind="stable")[:count] // rate.shape[1]


def _halfway(ladders: Ladders, rungs: Ints, links: Ints) -> Ints:
    """For each dear step, a design about halfway along it, from taking another out of turn."""
    steps = np.arange(len(links))
    price = ladders.cost[rungs[steps, links] + 1] - ladders.cost[rungs[steps, links]]
    dear = np.flatnonzero(price > price.mean())
    misfit = np.abs(price - price[dear, None] / 2)
    near = (np.abs(steps - dear[:, None]) <= _NEARBY) & (steps != dear[:, None])
    other = np.where(near, misfit, np.inf).argmin(axis=1)
    designs, rows, later = rungs[dear], np.arange(len(dear)), other > dear
    designs[rows, links[dear]] += later
    designs[rows, links[other]] += np.where(later, -1, 1)
    return designs
