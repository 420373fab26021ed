"""A bound on the mean blocking that a budget can buy, where every call takes one unit.

A link is `offered` some erlangs, of which a load r is left once the other links have thinned it.
It blocks B = E(r, capacity), and loses r B. Every design satisfies the following.

1. A call is lost at least when just one link refuses it. So the mean blocking is at least the sum
   of r B over the links, each times the least weight of an erlang on it.
2. A load is thinned by no more than the sum of the other links' B, each times the load they share.
3. r B is convex in r, and B = (r B + (offered - r) B) / offered.

With a price on money and on each thinning, every link chooses its capacity and load alone, and the
sum of those choices is a bound. Capacities that would lift it above the best design are then ruled
out. That leaves less room for thinning, and so the next bound is higher.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from netdesign.array_types import Floats, Ints
from netdesign.design.capacity.bounds.ranges import SAFETY
from netdesign.design.capacity.space.links import Links
from netdesign.design.core import ROUNDING, Deadline
from netdesign.network.pricing.menus import Menu

_BANDS, _TANGENTS = 80, 10  # of each link's capacities, and of its loads
_NEGLIGIBLE = 1e-3  # of the mean blocking: links are tabulated until they block this little
_PASSES, _LEAST_GAIN = 12, 1e-3  # of the best design's blocking, for another pass to be worth it
_LOWER_AIMS, _NEAR = 5, 0.95  # at most so many, until the bound is this near to what is in doubt
_UPDATES, _FIRST_STEP, _LAST_STEP = 100, 0.2, 0.005  # of the prices, in their logarithms
_HALVINGS, _MONEY_RANGE = 30, 12.0  # of the logarithm of the price of money, to each side
_REGRET_PRICES = np.geomspace(1e-3, 1, 7)  # of a link's load, for all the room above the bound
_MOST_SHARED = 200_000  # pairs of links that share calls; with more, a pass takes many seconds


class _Bands(NamedTuple):
    """For each of L links, K bands of capacities, and for each band the G corners of its loss."""

    first: Ints  # (L, K)
    last: Ints  # (L, K)
    cost: Floats  # (L, K) the least of any capacity in the band
    most_blocking: Floats  # (L, K)
    load: Floats  # (L, K, G)
    lost: Floats  # (L, K, G) a mixture of corners has the true load, and no more than it loses


def budget_bound(
    links: Links, budget: float, capacity: Ints, objective: float, deadline: Deadline
) -> float:
    """No design within `budget` has less mean blocking; 0 if nothing is proven.

    `links` has one scenario. The best design so far has this `capacity` (L,) and `objective`.
    """
    tiers = links.tiers
    if not links.bounded or links.limited.any() or tiers.link_model.depth or objective <= 0:
        return 0.0
    budget *= 1 + ROUNDING
    proven = _bound_below(links, budget, capacity, objective, deadline)
    # Where much is lost, loads have too wide a range for that. Less blocking is easier to rule out.
    doubtful = objective
    for _ in range(_LOWER_AIMS):
        if proven is None or proven > _NEAR * doubtful or deadline.expired:
            break
        aim = (proven + doubtful) / 2
        proven = max(proven, _bound_below(links, budget, capacity, aim, deadline) or 0)
        doubtful = doubtful if proven >= aim else aim
    return proven or 0.0


def _bound_below(
    links: Links, budget: float, capacity: Ints, aim: float, deadline: Deadline
) -> float | None:
    """A bound of up to `aim`, or None if the network is too large."""
    problem = _Problem(links, budget, aim)
    if problem.shared.nnz > _MOST_SHARED:
        return None
    options, low, best = problem.options(), problem.first_lows(), 0.0
    prices = problem.first_prices(capacity)
    for number in range(_PASSES):
        bands = problem.bands(options, low)
        bound, prices, regret = problem.priced(bands, low, prices, deadline)
        gain, best = bound - best, max(best, bound)
        if best >= 1 or deadline.expired or (number and gain < _LEAST_GAIN):
            break
        for link, kept in enumerate(regret <= 1 - bound):
            own, least, most = options[link], bands.first[link, kept][0], bands.last[link, kept][-1]
            options[link] = own[(own >= least) & (own <= most)]
        low = np.maximum(low, problem.lows(bands, regret / (1 - bound)))
    return aim * min(best, 1)


class _Problem:
    """Blocking is counted in parts of the `objective` aimed at. Only designs below 1 matter."""

    def __init__(self, links: Links, budget: float, objective: float) -> None:
        tiers, self._links, self._budget, self._objective = links.tiers, links, budget, objective
        self._offered = tiers.offered[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            each = np.where(tiers.load > 0, links.scenarios[0].arrays.share / tiers.load, np.inf)
        self._weight = np.nan_to_num(tiers.least(each)[0] / objective, posinf=0)
        shared = tiers.incidence.T @ sparse.diags_array(tiers.load) @ tiers.incidence
        self.shared = sparse.csr_array(shared - sparse.diags_array(shared.diagonal()))
        self.shared.eliminate_zeros()
        self._ends = np.zeros(len(links.menus), np.int64)  # past which a link loses nothing

    def options(self) -> list[Ints]:
        """Each link's capacities. The last stands for all that are larger."""
        links, tiers = self._links, self._links.tiers
        least = np.full(tiers.shape, max(_NEGLIGIBLE * self._objective, 1e-280))
        ends = zip(links.menus, tiers.capacity_for(tiers.offered, least).tolist(), strict=True)
        fewest = self.first_lows().astype(np.int64).tolist()  # it cannot carry more than it holds
        options = [
            menu.between(min(low, menu.most), menu.at_least(max(low, end)))
            for (menu, end), low in zip(ends, fewest, strict=True)
        ]
        self._ends = np.array([own[-1] for own in options])
        self._ends[self._ends >= links.most] += 1  # there is nothing larger
        return options

    def first_lows(self) -> Floats:
        """(L,) all that is thinned from a link is lost, and so counts in the mean."""
        return np.maximum(self._offered - (1 + SAFETY) / np.maximum(self._weight, 1e-300), 0)

    def first_prices(self, capacity: Ints) -> Floats:
        """(L,) what an erlang more would lose on each link of a good design."""
        link, slope = self._links.tiers.link_model.table(
            self._offered[None], capacity.astype(float)
        )
        return self._weight * (link.blocking[0] + self._offered * slope[0, 0])

    def bands(self, options: list[Ints], low: Floats) -> _Bands:
        """Those of each link's `options`, for loads from `low` (L,) to all that is offered."""
        table, offered = self._links.tiers.link_model.table, self._offered
        count = min(max(map(len, options)), _BANDS)
        edges = [np.linspace(0, len(own), count + 1).astype(np.int64) for own in options]
        first = np.array([own[at[:-1]] for own, at in zip(options, edges, strict=True)])
        last = np.array(
            [own[np.maximum(at[1:] - 1, at[:-1])] for own, at in zip(options, edges, strict=True)]
        )
        cost = np.array(list(map(Menu.price_from, self._links.menus, first)))
        most, _ = table(np.repeat(offered, count)[None], first.ravel() * 1.0)
        at = np.linspace(low, offered, _TANGENTS, axis=1)[:, None] * np.ones((count, 1))
        link, slope = table(at.reshape(1, -1), np.repeat(last.ravel(), _TANGENTS) * 1.0)
        blocking, slope = (
            own.reshape(at.shape) * (last < self._ends[:, None])[..., None]
            for own in (link.blocking, slope)
        )
        lost, rise = at * blocking, blocking + at * slope
        crossing = np.diff(at * rise - lost) / np.maximum(np.diff(rise), 1e-200)
        crossing = np.clip(crossing, at[..., :-1], at[..., 1:])
        # The lower of two tangents, so that it is a bound wherever rounding puts the crossing.
        lower = np.minimum(
            *(lost[..., p] + rise[..., p] * (crossing - at[..., p]) for p in np.s_[:-1, 1:])
        )
        load = np.concatenate([at[..., :1], crossing, at[..., -1:]], axis=-1)
        lost = np.concatenate([lost[..., :1], lower, lost[..., -1:]], axis=-1)
        most_blocking = most.blocking.reshape(first.shape) * (1 + SAFETY)
        return _Bands(first, last, cost, most_blocking, load, lost - SAFETY * np.abs(lost))

    def priced(
        self, bands: _Bands, low: Floats, prices: Floats, deadline: Deadline
    ) -> tuple[float, Floats, Floats]:
        """The best bound that prices reach, those prices (L,), and each band's regret (L, K)."""
        offered, links = self._offered, np.arange(len(low))
        thinned, safe = offered[:, None, None] - bands.load, np.maximum(offered, 1e-300)
        spilt = thinned * bands.most_blocking[..., None]
        best = -np.inf, prices, 0 * bands.cost
        for step in np.geomspace(_FIRST_STEP, _LAST_STEP, _UPDATES):
            relief = self.shared @ prices  # (L,) what a link's blocking is worth to the others
            # By point 3 as far as a loss still costs something, and past that by its most blocking.
            part = np.minimum(relief / safe, self._weight)
            by_corner = (self._weight - part)[:, None, None] * bands.lost
            by_corner += prices[:, None, None] * thinned - part[:, None, None] * spilt
            value = by_corner.min(axis=2) - (relief - part * offered)[:, None] * bands.most_blocking
            money = self._money_price(value, bands.cost)
            value += money * bands.cost
            lowest, band = value.min(axis=1), value.argmin(axis=1)
            parts = np.append(lowest, -money * self._budget)
            if (bound := parts.sum() - SAFETY * np.abs(parts).sum()) > best[0]:
                best = bound, prices, value - lowest[:, None]
            if deadline.expired:
                break
            chosen = links, band, by_corner[links, band].argmin(axis=1)
            blocking = (bands.lost[chosen] + spilt[chosen]) / safe
            excess = (thinned[chosen] - self.shared @ blocking) / np.maximum(offered - low, 1e-300)
            prices = prices * np.exp(step * np.clip(2 * excess, -1, 1))
        return best

    def _money_price(self, value: Floats, cost: Floats) -> float:
        """About the price at which the links together just spend the budget."""
        middle, reach, links = -np.log(self._budget or 1), _MONEY_RANGE, np.arange(len(cost))
        for _ in range(_HALVINGS):
            spent = cost[links, (value + np.exp(middle) * cost).argmin(axis=1)].sum()
            middle += (reach := reach / 2) * (1 if spent > self._budget else -1)
        return float(np.exp(middle))

    def lows(self, bands: _Bands, regret: Floats) -> Floats:
        """(L,) the least loads, given that the links' `regret` (L, K) adds up to at most 1."""
        shared, thinning = self.shared.tocoo(), self._offered
        blocking = np.where(regret <= 1, bands.most_blocking, 0)[shared.col] * shared.data[:, None]
        for share in (0, *_REGRET_PRICES):
            price = share * self._offered
            most = (blocking - price[shared.row, None] * regret[shared.col]).max(axis=1)
            thinning = np.minimum(thinning, price + np.bincount(shared.row, most, len(price)))
        return np.maximum(self._offered - thinning * (1 + SAFETY), 0)
