"""A bound on the mean blocking that a budget can buy, where every call takes one unit.

A link is `offered` some erlangs, of which a load r is left once the other links have thinned it.
It blocks B = E(r, capacity), and loses r B. Every design satisfies the following.

1. What a link does not carry, offered - r + r B, is what its demands lose on their whole routes.
2. A demand's blocking is at most the sum of its links' B. It is at least the sum of
   t (1 - (1 - B)^(1/t)), for any parts t of its links that add up to 1. That is the inequality of
   the arithmetic and geometric means.
3. r B is convex in r, and so lies above its tangents.

With a price on money and on each link's balance in point 1, every link chooses its capacity and
load alone, and the sum of those choices is a bound. Prices and parts are tuned to raise it. Choices
that would lift it above the best design are then ruled out, and the rest are tabulated more finely.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from netdesign.array_types import Floats, Ints
from netdesign.design.capacity.bounds.bands import PARTS, Bands, OpenChoices
from netdesign.design.capacity.bounds.ranges import SAFETY
from netdesign.design.capacity.space.links import Links
from netdesign.design.core import ROUNDING, Deadline

_PASSES, _LEAST_GAIN = 12, 0.01  # of the gap, for another pass to be worth it
_FIRST_BLUR, _SHARPENING = 0.2, 4.0  # of the links' choices, so that the bound has a slope
_NEAR = 20  # blurs: a choice with more regret adds nothing to the slope
_UPDATES, _REACH = 150, 10.0  # in one pass, and how far they may take a logarithm
_MONEY_SCALE, _CLAIM_SCALE = 0.1, 5.0  # of their logarithms, beside those of the links' prices
_MOST_ENTRIES = 2_000_000  # of all routes; with more, one pass takes minutes


class _Priced(NamedTuple):
    bound: float
    regret: Floats  # (K, G) how much each choice would add to it
    blurred: float  # a smooth function just below the bound
    slope: Floats  # of that, in the logarithms of the terms


def budget_bound(
    links: Links, budget: float, capacity: Ints, objective: float, deadline: Deadline
) -> float:
    """No design within `budget` has less mean blocking; 0 if nothing is proven.

    `links` has one scenario. The best design so far has this `capacity` (L,) and `objective`.
    """
    tiers = links.tiers
    if not links.bounded or links.limited.any() or tiers.link_model.depth or objective <= 0:
        return 0.0
    if len(tiers.entry_demand) > _MOST_ENTRIES:
        return 0.0
    dual, choices = _Dual(links, budget * (1 + ROUNDING), objective), OpenChoices(links, objective)
    terms, best = dual.first_terms(capacity), 0.0
    for number in range(_PASSES):
        bands, blur = choices.bands(), _FIRST_BLUR / _SHARPENING**number
        priced, terms = dual.tuned(bands, terms, blur / len(capacity), deadline)
        gain, best = priced.bound - best, max(best, priced.bound)
        if best >= 1 or deadline.expired or max(gain, blur) < _LEAST_GAIN * max(1 - best, 0.01):
            break
        choices.keep(bands, priced.regret <= 1 - priced.bound)
    return objective * min(best, 1)


class _Dual:
    """Blocking is counted in parts of the `objective` aimed at. Only designs below 1 matter.

    The terms (1 + 2 L,) are the price of money, each link's price of an erlang, and each link's
    claim. The links of a route take their parts in proportion to their claims.
    """

    def __init__(self, links: Links, budget: float, objective: float) -> None:
        tiers, self._links, self._budget = links.tiers, links, budget
        self._offered, self._share = tiers.offered[0], links.scenarios[0].arrays.share / objective

    def first_terms(self, capacity: Ints) -> Floats:
        """Their logarithms, from what an erlang more would lose on each link of a good design."""
        tiers, offered = self._links.tiers, self._offered
        link, slope = tiers.link_model.table(offered[None], capacity.astype(float))
        rise, uses = link.blocking[0] + offered * slope[0, 0], tiers.incidence
        worth = uses.T @ self._share / np.maximum(offered, 1e-300)
        # A lost call makes room on its other links, so an erlang is cheaper beside crowded ones.
        crowding = uses.T @ (tiers.load * (uses @ rise)) / np.maximum(offered, 1e-300) - rise
        prices = worth * rise / (1 + np.maximum(crowding, 0))
        prices = np.maximum(prices + 1e-3 * prices.mean(), 1e-100)
        money = max(prices @ offered, 1e-100) / (self._budget or 1)
        return np.log(np.concatenate([[money], prices, np.ones(len(prices))]))

    def tuned(
        self, bands: Bands, terms: Floats, blur: float, deadline: Deadline
    ) -> tuple[_Priced, Floats]:
        """The best bound that a search from `terms` meets, and the terms at which it ends."""
        count, best = len(bands.starts), self.priced(bands, terms, blur)
        scale = np.repeat([_MONEY_SCALE, 1, _CLAIM_SCALE], [1, count, count])
        # The bound bends most in the terms of large, dear links, so those take shorter steps.
        bend = np.exp(terms[1 : 1 + count]) * np.sqrt(self._offered)
        scale[1:] /= np.tile(np.sqrt(bend / (bend.mean() or 1) + 0.05), 2)

        def descent(step: Floats) -> tuple[float, Floats]:
            nonlocal best
            priced = self.priced(bands, terms + scale * step, blur)
            best = priced if priced.bound > best.bound else best
            return -priced.blurred, -scale * priced.slope

        def stop_in_time(_: Floats) -> None:
            if deadline.expired:
                raise StopIteration

        found = minimize(
            descent,
            np.zeros(len(terms)),
            jac=True,
            method="L-BFGS-B",
            bounds=np.outer(_REACH / scale, [-1, 1]),
            callback=stop_in_time,
            options={"maxfun": _UPDATES, "maxcor": 20, "ftol": 1e-7, "gtol": 1e-9},
        )
        return best, terms + scale * found.x

    def priced(self, bands: Bands, terms: Floats, blur: float) -> _Priced:
        """The bound that the logarithms `terms` give."""
        tiers, count = self._links.tiers, len(bands.starts)
        demand, link, uses = tiers.entry_demand, tiers.entry_tier, tiers.incidence
        (money,), prices, claims = np.split(np.exp(terms), [1, 1 + count])
        part = claims[link] / (uses @ claims)[demand]
        level = np.clip(np.searchsorted(PARTS, part) - 1, 0, len(PARTS) - 2)
        slot, width = link * len(PARTS) + level, np.diff(PARTS)[level]
        above = (part - PARTS[level]) / width

        # A demand whose calls are worth less than their links' prices is better lost.
        net = self._share - tiers.load * (uses @ prices)
        gain, relief = np.maximum(net, 0)[demand], uses.T @ np.maximum(-net, 0)
        worth = np.bincount(slot, gain * (1 - above), count * len(PARTS))
        worth += np.bincount(slot + 1, gain * above, len(worth))
        # Up to the price only, or else a loss above the tangents could be cheaper than on them.
        offered = np.maximum(self._offered, 1e-300)
        spared, capped = np.minimum(relief / offered, prices), relief > prices * offered
        rates = np.column_stack([worth.reshape(count, -1), prices, spared])[bands.link]
        values = np.einsum("kn,kng->kg", rates, bands.amounts)
        values += (money * bands.cost - relief[bands.link] * bands.most_blocking)[:, None]
        lowest = np.minimum.reduceat(values.ravel(), bands.starts * values.shape[1])
        size = np.abs(lowest).sum() + money * self._budget + relief.sum()
        bound = lowest.sum() - money * self._budget - SAFETY * size
        regret = values - lowest[bands.link, None]

        near, corner = np.nonzero(regret < _NEAR * blur)
        chance = np.exp(-regret[near, corner] / blur)
        total = np.bincount(bands.link[near], chance)
        chance /= total[bands.link[near]]
        chosen = np.column_stack([bands.amounts[near, :, corner], bands.most_blocking[near]])
        mean = sparse.csr_array((chance, (bands.link[near], np.arange(len(near))))) @ chosen
        counted, (uncarried, spare, most) = mean[:, :-3].ravel(), mean[:, -3:].T
        rise = counted[slot + 1] - counted[slot]
        least = np.bincount(demand, counted[slot] + above * rise, len(net))
        most = most - ~capped * spare / offered
        lost = tiers.load * np.where(net > 0, least, uses @ most)
        by_part = gain * part * rise / width
        by_part -= part * np.bincount(demand, by_part, len(net))[demand]
        slope = (
            [money * (chance @ bands.cost[near] - self._budget)],
            prices * (uncarried + capped * spare - uses.T @ lost),
            np.bincount(link, by_part, count),
        )
        return _Priced(bound, regret, bound - blur * np.log(total).sum(), np.concatenate(slope))
