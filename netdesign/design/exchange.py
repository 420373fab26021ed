"""Local search for least cost that trades capacity between links, at any size.

Between evaluations each link's load is held still, so that a move changes only that link's loss
and takes microseconds to judge. The search stays cheaper than the best design, and so misses some
targets. It adds where that mends most for the money, removes where that harms least, and gives more
weight to the targets that stay missed, until none is. The design is then evaluated.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from netdesign.design.costs import Ladders
from netdesign.design.link_bounds import LinkBounds
from netdesign.design.problem import Candidate, loss_of
from netdesign.network.arrays import Floats, Ints

_REACH = 3  # rungs to each side, between evaluations
_TURNS = 80  # between evaluations
_TABU = 2  # turns before a move may be undone
_MARGIN = 1e-6  # of a target
_MISS = 0.1  # what missing a target at all counts for, as a fraction of the target
_LEAST_WEIGHT, _GROWTH, _MEMORY = 0.3, 0.04, 0.9
_LEAST_SAVING = 2e-5  # of the cost, asked for after a success
_MOST_LOSS = 50.0


class Exchange:
    """`judge` evaluates a design and keeps the best. `watched` demands imply the others' targets.

    `prices` (D,) on the demands' losses say which targets are hard to meet.
    """

    def __init__(
        self, bounds: LinkBounds, watched: Ints, judge: Callable[[Ints], Candidate], prices: Floats
    ) -> None:
        self._slots, self._judge, self._watched = bounds.slots, judge, watched
        self._allowed = bounds.allowed[watched]
        self._usage = bounds.usage(watched)
        worth = prices[watched] * self._allowed
        self._weight = _LEAST_WEIGHT + worth * worth.sum() / (worth @ worth or 1)
        menus = bounds.decision.menus
        ladders = [
            menu.ladder(int(table.capacity[0]), int(enough))
            for menu, table, enough in zip(menus, bounds.tables, bounds.enough, strict=True)
        ]
        self._ladders = Ladders(menus, ladders)

    def search(self, capacity: Floats | Ints, patience: int, done: Callable[[], bool]) -> None:
        """Start near `capacity`, and give up after `patience` evaluations without a gain."""
        ladders = self._ladders
        rung = ladders.nearest(capacity)
        weight, loss = self._weight.copy(), np.zeros(self._slots.shape)
        links, reach = np.arange(len(rung)), np.arange(-_REACH, _REACH + 1)
        best, saving, idle = np.inf, 0.0, 0
        while idle < patience and not done():
            centre = self._judge(ladders.capacity[rung])
            if np.isnan(centre.blocking).any():
                return
            idle += 1
            if centre.feasible and centre.cost < best:
                saving = max(2 * saving, _LEAST_SAVING * centre.cost)
                best, idle = centre.cost, 0
            elif idle % 4 == 0:
                saving /= 4
            window = ladders.window(rung, reach)
            losses = self._losses(centre, loss, ladders.capacity[window])
            used = np.minimum(loss_of(centre.blocking[self._watched]), _MOST_LOSS) / self._allowed
            trade = _Trade(self._usage, used - 1 + _MARGIN, losses, ladders.cost[window])
            trade.run(weight, best * (1 - 1e-9) - saving - centre.cost)
            weight = self._weight + _MEMORY * (weight - self._weight)
            rung, loss = window[links, trade.at], losses[:, links, trade.at]

    def _losses(self, centre: Candidate, loss: Floats, capacity: Ints) -> Floats:
        """(W, L, K) at `capacity` (L, K), under the centre's loads. `loss` is roughly its own."""
        slots = self._slots
        carried = (slots.load * (1 - centre.blocking)) @ slots.incidence
        load = np.minimum(carried.reshape(slots.shape) * np.exp(loss), slots.offered)
        return np.minimum(slots.losses(load, capacity), _MOST_LOSS)


class _Trade:
    """Moves within a window of K rungs on each link. `excess` is each route's, over its target."""

    def __init__(
        self, usage: sparse.csr_array, excess: Floats, losses: Floats, cost: Floats
    ) -> None:
        links = len(cost)
        self.at = np.full(links, _REACH)
        self._spent = 0.0
        # Step k leads up to rung k. Those that leave the window, or the ladder, have no price.
        self._fall = -np.diff(losses, axis=2, prepend=losses[..., :1], append=losses[..., -1:])
        price = np.diff(cost, axis=1, prepend=np.nan, append=np.nan)
        self._price = np.where(price > 0, price, np.nan)
        self._near = np.flatnonzero(excess + usage @ self._fall[..., _REACH].ravel() > 0)
        self._excess = excess[self._near]
        entries = usage[self._near].tocoo()
        order = np.argsort(entries.col % links, kind="stable")
        self._row, self._scale = entries.row[order].astype(np.intp), entries.data[order]
        self._width, self._link = np.divmod(entries.col[order].astype(np.intp), links)
        self._starts = np.searchsorted(self._link, np.arange(links + 1))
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
                if np.isnan(harm[link := int(np.fmin(harm, np.inf).argmin())]):
                    break
                self._move(link, -1)
                removed[link] = turn
            missed = self._excess > 0
            weight[missed] += _GROWTH
            gain = self._gain(weight, missed) * np.where(removed > turn - _TABU, 1e-9, 1)
            if not gain[link := int(np.fmax(gain, 0).argmax())] > 0:
                break
            self._move(link, 1)
            added[link] = turn
        weights[self._near] = weight

    def _harm(self, weight: Floats) -> Floats:
        """(L,) of a step down, for the money."""
        before = self._excess[self._row]
        harm = np.maximum(np.minimum(before, 0) + self._down, 0)
        harm += _MISS * ((harm > 0) & (before <= 0))
        return np.bincount(self._link, harm * weight[self._row], len(self.at)) / self._refund

    def _gain(self, weight: Floats, missed: np.ndarray) -> Floats:
        """(L,) from a step up, for the money."""
        own = np.flatnonzero(missed[self._row])
        row, up = self._row[own], self._up[own]
        gain = np.where(up >= self._excess[row], self._excess[row] + _MISS, up)
        return np.bincount(self._link[own], gain * weight[row], len(self.at)) / self._outlay

    def _move(self, link: int, by: int) -> None:
        own = slice(self._starts[link], self._starts[link + 1])
        self._excess[self._row[own]] += -self._up[own] if by > 0 else self._down[own]
        self._spent += self._outlay[link] if by > 0 else -self._refund[link]
        at = self.at[link] = self.at[link] + by
        fall = self._fall[self._width[own], link, at : at + 2]
        self._down[own], self._up[own] = fall.T * self._scale[own]
        self._refund[link], self._outlay[link] = self._price[link, at : at + 2]
