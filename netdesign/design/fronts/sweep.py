"""The one marginal-cost sweep: keep making the changes that are the best value for money.

A step's *rate* is its change in harm for the money that it moves. Rates move slowly, so one
measurement of them serves for a round of steps. They come from a gradient where that is accurate,
and otherwise from evaluating each link's next step.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.blocking.evaluator import Evaluator
from netdesign.blocking.link.model import CLOSED
from netdesign.design.capacity.space.tiers import Tiers
from netdesign.design.core import Deadline
from netdesign.design.search.archive import Archive
from netdesign.network.pricing.menus import Ladders

MOST_ROUND = 0.3  # new steps in a round, for each link; after more, the rates are stale

_WINDOW = np.arange(1, -4, -1)  # rungs, from one step back to three ahead
_LEAST_ROUND = 0.1
_REGRET = 1.002  # a step is taken back once it is worth this times the going rate
_CAUTION, _LEAST_SPARE = 4, 3  # margins on the estimate of how far a rate may have moved
_NEARBY = 6  # steps, within which one may be taken out of turn

# From a window of rungs (L, 5) to the harm at its centre, and the rise in harm (L, 4) of each step
# through it; NaN where that is not known or the step is not allowed.
Rises = Callable[[Ints], tuple[float, Floats]]


def sweep(
    ladders: Ladders,
    rises: Rises,
    start: Ints,
    span: tuple[float, float],
    deadline: Deadline,
    every: int = 1,
    most_at_once: float = np.inf,
) -> Ints:
    """Designs (N, L) from `start`, while the harm goes from `span[0]` to `span[1]`.

    If it is to rise, capacity is taken away, and otherwise added. There is a design for `every` so
    many steps. If that is all of them, dear removals are halved too.
    """
    rung, sign = ladders.nearest(start), 1 if span[0] <= span[1] else -1
    path = [rung[None]]
    while not deadline.expired:
        harm, rise = rises(window := ladders.window(rung, sign * _WINDOW))
        money = np.abs(np.diff(ladders.cost[window]))
        rate = rise / np.where(money > 0, money, np.nan)
        if sign * harm < sign * span[0]:
            path = [rung[None]]
        if sign * harm > sign * span[1] or np.isnan(rate[:, 1]).all():
            break
        regretted = rate[:, 0] > _REGRET * np.nanmin(rate[:, 1])
        rate = np.where(regretted[:, None], rate[:, :-1], rate[:, 1:])
        links = _best_steps(rate, int(regretted.sum()), most_at_once)
        rungs = rung + sign * (regretted - (links[:, None] == np.arange(len(rung))).cumsum(axis=0))
        new = sign * ladders.cost[rungs].sum(axis=1) < sign * ladders.cost[rung].sum()
        if every == 1 and sign > 0 and new.sum() > 1:
            path.append(_halfway(ladders, rungs[new], links[new]))
        path.append(rungs[new][::-every])
        rung = rungs[-1]
    return ladders.capacity[np.vstack(path)]


def by_gradient(
    evaluator: Evaluator, tiers: Tiers, share: Floats, ladders: Ladders, window: Ints
) -> tuple[float, Floats]:
    """`Rises` in `share @ blocking`, where every call takes one unit on a fixed route.

    A step changes its link's blocking by what Erlang's formula says. The gradient gives what
    blocking there does to the harm, once every other link has adjusted.
    """
    arrays, capacity = evaluator.network.arrays, ladders.capacity[window]
    gradient, solution = evaluator.gradient(share, capacity=capacity[:, 1])
    load = arrays.units_on_links(solution.carried) / np.maximum(solution.link_acceptance[0], CLOSED)
    link, slopes = tiers.link_model.table(
        np.repeat(load, len(_WINDOW))[None], capacity.ravel().astype(float)
    )
    # Extra load on a link acts only through that link's blocking.
    slope = slopes.reshape(window.shape)[:, 1]
    worth = np.divide(gradient.probe[0], slope, out=np.zeros(len(slope)), where=slope > 0)
    rise = worth[:, None] * np.diff(link.blocking.reshape(window.shape))
    return float(share @ solution.blocking), rise


@dataclass
class ByEvaluation:
    """`Rises` in any `harm` of the blocking, from evaluating next steps. None may miss a target.

    After the first round, only the `tried` links with the best last rates are evaluated. While the
    archive has had no more than `thorough_until` evaluations, so is any that could now be the best.
    """

    archive: Archive
    harm: Callable[[Floats], Floats]
    ladders: Ladders
    tried: int
    thorough_until: int

    def __post_init__(self) -> None:
        self._arrays = arrays = self.archive.problem.scenarios[0].arrays
        self._offered = arrays.units_on_links(arrays.load[arrays.route_demand]) + 1e-200
        self._rate = np.full(len(self._offered), -np.inf)
        self._lost_then = np.zeros(len(self._offered))  # on each link, when its rate was measured

    def __call__(self, window: Ints) -> tuple[float, Floats]:
        centre, ahead = self.ladders.capacity[window[:, 1:3].T]
        rise, untried = np.full((len(centre), len(_WINDOW) - 1), np.nan), ahead != centre
        count = max(self.tried, np.isneginf(self._rate[untried]).sum())
        links = np.flatnonzero(untried)[np.argsort(self._rate[untried], kind="stable")[:count]]
        while True:
            moved = np.where(np.arange(len(centre)) == links[:, None], ahead, centre)
            scores = self.archive.score(np.vstack([centre, moved]))
            harms = self.harm(scores.blocking)
            missed = (scores.blocking > self.archive.problem.targets).sum(axis=1)
            rise[links, 1] = np.where(missed[1:] <= missed[0], harms[1:] - harms[0], np.nan)
            self._rate[links] = rise[links, 1] / np.abs(scores.cost[1:] - scores.cost[0])
            if self.archive.evaluations > self.thorough_until or not len(links):
                return float(harms[0]), rise
            untried[links] = False
            hope = self._hope(centre, scores.blocking[0], links)
            links = np.flatnonzero(
                untried & (hope < np.nanmin(self._rate[~untried & (ahead != centre)]))
            )
            if not len(links):
                return float(harms[0]), rise

    def _hope(self, capacity: Ints, blocking: Floats, measured: Ints) -> Floats:
        """(L,) the best that each rate could be by now. It moves with the traffic that is lost."""
        arrays = self._arrays
        lost = arrays.units_on_links((arrays.load * blocking)[arrays.route_demand])
        self._lost_then[measured] = lost[measured]
        # Blocking responds to a link's load about as strongly as the link has units to spare.
        spare = np.maximum(capacity - self._offered + lost, 0) + _LEAST_SPARE
        doubt = _CAUTION * spare * np.abs(lost - self._lost_then) / self._offered
        return self._rate - np.abs(np.nan_to_num(self._rate, neginf=0)) * doubt


def _best_steps(rate: Floats, owed: int, most_at_once: float) -> Ints:
    """The links of a round's steps in order, from their rates (L, K): more than `owed` of them."""
    rate = np.maximum.accumulate(rate, axis=1)  # a link's steps come in turn
    # Past a link's last known step, its next might be the best.
    known = (rate <= np.fmin.reduce(rate[:, -1], initial=np.inf)).sum()
    new = np.clip(known - owed, int(_LEAST_ROUND * len(rate)) + 1, int(MOST_ROUND * len(rate)) + 1)
    count = min(owed + int(min(new, most_at_once)), np.isfinite(rate).sum())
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
