"""Local search for least cost that trades capacity between links, at any size.

Between evaluations each link's load is held still, so that a move changes only that link's loss
and takes microseconds to judge. The search stays cheaper than the best design, and so misses some
targets. It adds where that mends most for the money, removes where that harms least, and gives more
weight to the targets that stay missed, until none is. The design is then evaluated.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from netdesign.array_types import Floats, Ints
from netdesign.design.capacity.bounds.link_bounds import LinkBounds
from netdesign.design.capacity.decision import CapacityDecision
from netdesign.design.core import Candidate, loss_of
from netdesign.design.search import Incumbent
from netdesign.network.pricing.menus import Ladders, Menu

_REACH = 3  # rungs to each side, between evaluations
_TURNS = 80  # between evaluations
_TABU = 2  # turns before a move may be undone
_MARGIN = 1e-6  # of a target, kept free so that rounding does not break it
_MISS = 0.1  # what missing a target at all counts for, as a fraction of the target
_LEAST_WEIGHT = 0.3  # of a target that has no price; a typical priced one has 1 more
_GROWTH = 0.04  # in a target's weight, for each turn in which it is missed
_MEMORY = 0.9  # the part of that growth which outlasts an evaluation
_LEAST_SAVING = 2e-5  # of the cost, asked for after a success; it doubles with each further one
_MODESTY = 4  # after this many evaluations without a gain, this many times less is asked for
_MOST_LOSS = 50.0  # stands in for the infinite loss of a closed link


class Exchange:
    """Offers its designs to an incumbent. The targets of the `watched` demands imply the others'.

    `prices` (D,) on the demands' losses say which targets are hard to meet.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        decision: CapacityDecision,
        bounds: LinkBounds,
        watched: Ints,
        prices: Floats,
    ) -> None:
        self._incumbent, self._decision = incumbent, decision
        self._tiers, self._watched = bounds.tiers, watched
        # The bounds may be a rougher method's, for targets that were eased to match.
        self._allowed = loss_of(incumbent.problem.targets[watched])
        self._usage = bounds.usage(watched)
        worth = prices[watched] * bounds.allowed[watched]
        self._weight = _LEAST_WEIGHT + worth * worth.sum() / (worth @ worth or 1)
        low, high = (decision.largest_of(own).tolist() for own in (bounds.floor, bounds.enough))
        self._ladders = Ladders(decision.menus, list(map(Menu.ladder, decision.menus, low, high)))

    def search(self, capacity: Floats | Ints, patience: int, done: Callable[[], bool]) -> None:
        """Start near `capacity` (L,), and give up after `patience` evaluations without a gain."""
        ladders, owner = self._ladders, self._decision.variable_of[self._tiers.link_of]
        rung = ladders.nearest(self._decision.largest_of(capacity))
        weight, loss = self._weight.copy(), np.zeros(self._tiers.shape)
        links, reach = np.arange(len(owner)), np.arange(-_REACH, _REACH + 1)
        best, saving, idle = np.inf, 0.0, 0
        while idle < patience and not done():
            centre = self._incumbent.judge(ladders.capacity[rung])
            if np.isnan(centre.blocking).any():
                return
            idle += 1
            if centre.feasible and centre.cost < best:
                saving = max(2 * saving, _LEAST_SAVING * centre.cost)
                best, idle = centre.cost, 0
            elif idle % _MODESTY == 0:
                saving /= _MODESTY
            window = ladders.window(rung, reach)
            losses = self._losses(centre, loss, ladders.capacity[window[owner]])
            used = np.minimum(loss_of(centre.blocking[self._watched]), _MOST_LOSS) / self._allowed
            trade = _Trade(self._usage, owner, used - 1 + _MARGIN, losses, ladders.cost[window])
            trade.run(weight, best * (1 - 1e-9) - saving - centre.cost)
            weight = self._weight + _MEMORY * (weight - self._weight)
            rung, loss = window[np.arange(len(rung)), trade.at], losses[:, links, trade.at[owner]]

    def _losses(self, centre: Candidate, loss: Floats, capacity: Ints) -> Floats:
        """(W, C, K) losses at `capacity` (C, K), if the links kept the loads of `centre`.

        `loss` (W, C) is roughly what the tiers lose there, which turns carried load into offered.
        """
        tiers = self._tiers
        carried = (tiers.load * (1 - centre.blocking)) @ tiers.incidence
        load = np.minimum(carried.reshape(tiers.shape) * np.exp(loss), tiers.offered)
        return np.minimum(tiers.losses(load, capacity), _MOST_LOSS)


class _Trade:
    """The moves between two evaluations, within a window of K rungs on each of V variables.

    `owner` (C,) is each column's variable. `usage` turns the tiers' `losses` (W, C, K) into parts
    of each route's target, and `excess` is how far each route is over it. `cost` is (V, K).
    """

    def __init__(
        self, usage: sparse.csr_array, owner: Ints, excess: Floats, losses: Floats, cost: Floats
    ) -> None:
        links = len(owner)
        self.at = np.full(len(cost), _REACH)
        self._spent = 0.0
        # Step k leads up to rung k. Those that leave the window, or the ladder, have no price.
        self._fall = -np.diff(losses, axis=2, prepend=losses[..., :1], append=losses[..., -1:])
        price = np.diff(cost, axis=1, prepend=np.nan, append=np.nan)
        self._price = np.where(price > 0, price, np.nan)
        self._near = np.flatnonzero(excess + usage @ self._fall[..., _REACH].ravel() > 0)
        self._excess = excess[self._near]
        entries = usage[self._near].tocoo()
        order = np.argsort(owner[entries.col % links], kind="stable")
        self._row, self._scale = entries.row[order].astype(np.intp), entries.data[order]
        self._width, self._link = np.divmod(entries.col[order].astype(np.intp), links)
        self._owner = owner[self._link]
        self._starts = np.searchsorted(self._owner, np.arange(len(cost) + 1))
        self._down, self._up = (
            self._fall[self._width, self._link, k] * self._scale for k in (_REACH, _REACH + 1)
        )
        self._refund, self._outlay = self._price[:, _REACH : _REACH + 2].T.copy()

    def run(self, weights: Floats, most_spent: float) -> None:
        """Look for moves that meet every target. The `weights` of missed targets grow in place."""
        weight = weights[self._near]
        added, removed = np.full((2, len(self.at)), -_TABU - 1)
        for turn in range(_TURNS):
            while self._spent > most_spent:
                harm = self._harm(weight) + 1e100 * (added >= turn - _TABU)
                if np.isnan(harm[variable := int(np.fmin(harm, np.inf).argmin())]):
                    break
                self._move(variable, -1)
                removed[variable] = turn
            missed = self._excess > 0
            weight[missed] += _GROWTH
            gain = self._gain(weight, missed) * np.where(removed > turn - _TABU, 1e-9, 1)
            if not gain[variable := int(np.fmax(gain, 0).argmax())] > 0:
                break
            self._move(variable, 1)
            added[variable] = turn
        weights[self._near] = weight

    def _harm(self, weight: Floats) -> Floats:
        """(V,) the harm of a step down on each variable, for the money that it saves."""
        before = self._excess[self._row]
        harm = np.maximum(np.minimum(before, 0) + self._down, 0)
        harm += _MISS * ((harm > 0) & (before <= 0))
        return np.bincount(self._owner, harm * weight[self._row], len(self.at)) / self._refund

    def _gain(self, weight: Floats, missed: np.ndarray) -> Floats:
        """(V,) the gain from a step up on each variable, for the money that it costs."""
        own = np.flatnonzero(missed[self._row])
        row, up = self._row[own], self._up[own]
        gain = np.where(up >= self._excess[row], self._excess[row] + _MISS, up)
        return np.bincount(self._owner[own], gain * weight[row], len(self.at)) / self._outlay

    def _move(self, variable: int, by: int) -> None:
        own = slice(self._starts[variable], self._starts[variable + 1])
        np.add.at(self._excess, self._row[own], -self._up[own] if by > 0 else self._down[own])
        self._spent += self._outlay[variable] if by > 0 else -self._refund[variable]
        at = self.at[variable] = self.at[variable] + by
        fall = self._fall[self._width[own], self._link[own], at : at + 2]
        self._down[own], self._up[own] = fall.T * self._scale[own]
        self._refund[variable], self._outlay[variable] = self._price[variable, at : at + 2]
