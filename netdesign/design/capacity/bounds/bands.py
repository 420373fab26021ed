"""The capacities and loads that a link may still have under a budget, and what it loses at them."""

from typing import NamedTuple

import numpy as np

from netdesign.array_types import Flags, Floats, Ints
from netdesign.design.capacity.bounds.ranges import SAFETY
from netdesign.design.capacity.space.links import Links
from netdesign.network.pricing.menus import Menu

# The parts t at which t (1 - (1 - B)^(1/t)) is tabulated. It is concave in t, so chords lie below.
PARTS = np.append(0, np.geomspace(0.02, 1, 9))
_BANDS = 12_000  # of the capacities of all links together
# Where tangents touch, in parts of the most thinning: closest at little, which is likeliest.
_THINNING = np.linspace(1, 0, 18) ** 1.5
_NEGLIGIBLE = 1e-3  # of the mean blocking: links are tabulated until they block this little


class Bands(NamedTuple):
    """K bands of capacities in the order of their links, and the G corners of each one's loss.

    Whatever is priced is concave between two corners, so one of them is at least as cheap.
    """

    link: Ints  # (K,)
    starts: Ints  # (L,) each link's first band
    size: int  # how many of a link's open capacities a band holds
    cost: Floats  # (K,) the least of any capacity in the band
    most_blocking: Floats  # (K,)
    load: Floats  # (K, G)
    # (K, N + 2, G) the term for each of the N `PARTS`; the erlangs not carried; and the least by
    # which B is below its most, times what is offered.
    amounts: Floats


class OpenChoices:
    """Those of any design with a mean blocking of at most `objective`, in one scenario."""

    def __init__(self, links: Links, objective: float) -> None:
        tiers, self._links = links.tiers, links
        self._offered, share = tiers.offered[0], links.scenarios[0].arrays.share
        # All that a link does not carry counts in the mean, and it carries no more than it holds.
        with np.errstate(divide="ignore", invalid="ignore"):
            weight = tiers.least(np.where(tiers.load > 0, share / tiers.load, np.inf))[0]
            self._low = np.maximum(self._offered - (1 + SAFETY) * objective / weight, 0)
        least = np.full(tiers.shape, max(_NEGLIGIBLE * objective, 1e-280))
        enough = tiers.capacity_for(tiers.offered, least).tolist()
        self._options = [
            menu.between(min(int(low), menu.most), menu.at_least(max(int(low), end)))
            for menu, low, end in zip(links.menus, self._low, enough, strict=True)
        ]
        # The last option stands for all that are larger, and so loses nothing, unless none is.
        self._ends = np.array([own[-1] for own in self._options])
        self._ends[self._ends >= links.most] += 1

    def keep(self, bands: Bands, corners: Flags) -> None:
        """Rule out the capacities and low loads that lie beside none of these `corners`."""
        kept = np.split(corners.any(axis=1), bands.starts[1:])
        self._options = [
            own[np.repeat(flags, bands.size)[: len(own)]]
            for own, flags in zip(self._options, kept, strict=True)
        ]
        before = np.column_stack([bands.load[:, 0], bands.load[:, :-1]])
        self._low = np.minimum.reduceat(np.where(corners, before, np.inf).min(axis=1), bands.starts)

    def bands(self) -> Bands:
        """Those of the capacities and loads that are still open."""
        table, options = self._links.tiers.link_model.table, self._options
        size = -(-sum(map(len, options)) // _BANDS)
        firsts = [own[::size] for own in options]
        last = np.concatenate([np.append(own[:-1][size - 1 :: size], own[-1]) for own in options])
        link = np.repeat(np.arange(len(options)), list(map(len, firsts)))
        cost = np.concatenate(list(map(Menu.price_from, self._links.menus, firsts)))
        offered = self._offered[link, None]
        most = table(offered.T, np.concatenate(firsts).astype(float))[0].blocking[0] * (1 + SAFETY)
        at = offered - (offered - self._low[link, None]) * _THINNING
        at_loads, slope = table(at.reshape(1, -1), np.repeat(last, len(_THINNING)).astype(float))
        blocking, slope = (
            own.reshape(at.shape) * (last < self._ends[link])[:, None]
            for own in (at_loads.blocking, slope)
        )
        load, lost = _corners(at, at * blocking, blocking + at * slope)
        least = np.where(load > 0, lost / np.maximum(load, 1e-300), blocking[:, :1])
        passing = np.log1p(-np.clip(least, 0, 1) * (1 - SAFETY))
        counted = [-part * np.expm1(passing / (part or 1)) for part in PARTS]
        amounts = np.stack([*counted, offered - load + lost, load * most[:, None] - lost], axis=1)
        starts = np.searchsorted(link, np.arange(len(options)))
        return Bands(link, starts, size, cost, most, load, amounts)


def _corners(at: Floats, lost: Floats, rise: Floats) -> tuple[Floats, Floats]:
    """The loads and losses at the ends, and where the tangents `at` neighbouring loads cross."""
    crossing = np.diff(at * rise - lost) / np.maximum(np.diff(rise), 1e-200)
    crossing = np.clip(crossing, at[..., :-1], at[..., 1:])
    # The lower of two tangents, so that it is a bound wherever rounding puts the crossing.
    lower = np.minimum(
        *(lost[..., p] + rise[..., p] * (crossing - at[..., p]) for p in np.s_[:-1, 1:])
    )
    load = np.concatenate([at[..., :1], crossing, at[..., -1:]], axis=-1)
    lost = np.concatenate([lost[..., :1], lower, lost[..., -1:]], axis=-1)
    return load, np.maximum(lost, 0) * (1 - SAFETY)
