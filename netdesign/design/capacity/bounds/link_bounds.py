"""All that is proven of each link, in every design that meets the targets in every scenario.

Each column (a link in one scenario) has a table of bounds on its loss, and a link takes one
capacity for all its columns. So the scenario that needs most of a link puts a floor under it, and
that floor puts a ceiling on the link's loss in the others. Most columns then lose too little to
matter, and are left out.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from netdesign.array_types import Floats, Ints
from netdesign.design.capacity.bounds.ceilings import ceilings
from netdesign.design.capacity.bounds.implied import not_implied
from netdesign.design.capacity.bounds.ranges import SAFETY, Ranges, ranges_for
from netdesign.design.capacity.bounds.tables import LinkTable, tabulate
from netdesign.design.capacity.space.links import Links

_LEAST_SPAN = 1e-5  # below it the load is as good as known
_NARROWINGS = 2  # a floor leaves less thinning, which raises the floor; a third time gains nothing
_NEGLIGIBLE = 2e-3  # of the allowed loss: a column that cannot lose more is left out


class LinkBounds:
    """Given each demand's `targets` (1 for none), and perhaps a `floor` (L,) on the capacities.

    `tiers` has the C columns that matter, and the arrays by tier are as in `Ranges`. `full_tables`
    has a table for each column, and `tables` only its entries that are within the targets. A link
    has `options`, which are the capacities at which an entry of any of its tables starts. It has
    none if no capacity will do.
    """

    def __init__(self, links: Links, targets: Floats, floor: Ints | None = None) -> None:
        self.links, self.targets = links, targets
        self.narrowed = links.tiers.stacked and links.bounded
        ranges = _narrowed(links, targets, floor) if self.narrowed else ranges_for(links, targets)
        self.tiers, self.allowed, self.cap, self.low, self.span, self._held, self.fewest = ranges
        self._ranges = ranges
        self.full_tables, enough = tabulate(links, ranges)
        self.enough = self.tiers.largest(enough)
        self.tables = _within_caps(self.full_tables, self.cap)
        link_of = self.tiers.link_of
        self.columns = [np.flatnonzero(link_of == link) for link in range(len(links.names))]
        self.options = [_options([self.tables[c].capacity for c in own]) for own in self.columns]

    @property
    def floor(self) -> Ints:
        """(L,) the least capacities, if every link has `options`."""
        return np.array([own[0] for own in self.options])

    @cached_property
    def routes(self) -> Ints:
        """The demands whose targets imply the others'."""
        return self._binding(across_widths=self._ceilings[1])

    @cached_property
    def routes_of_each_width(self) -> Ints:
        """The same for each bandwidth apart. Without close ceilings, only these limit thinning."""
        return self._binding(across_widths=False) if len(self.tiers.widths) > 1 else self.routes

    def _binding(self, across_widths: bool) -> Ints:
        at_risk = np.isfinite(self.allowed)
        if self.narrowed:
            at_risk &= self.tiers.along_routes(self.cap) >= self.allowed
        return not_implied(self.tiers, self.allowed, np.flatnonzero(at_risk), across_widths)

    @cached_property
    def prices(self) -> list[Floats]:
        """The least cost of each of each link's options."""
        pairs = zip(self.links.menus, self.options, strict=True)
        return [menu.price_from(own) for menu, own in pairs]

    @cached_property
    def _ceilings(self) -> tuple[list[Floats], bool]:
        return ceilings(self._ranges, self.tables)

    @property
    def ceilings(self) -> list[Floats]:
        """The most loss (R, N) at each entry of each column's table; 0 for a tier without a cap."""
        return self._ceilings[0]

    def entries(self, column: int) -> Ints:
        """The entry of a column's table that holds at each of its link's options."""
        options = self.options[self.tiers.link_of[column]]
        return np.searchsorted(self.tables[column].capacity, options, "right") - 1

    def usage(self, demands: Ints) -> sparse.csr_array:
        """From the tiers' losses to the fraction of each demand's target that they use."""
        return sparse.diags_array(1 / self.allowed[demands]) @ self.tiers.incidence[demands]

    def tiers_of(self, column: int) -> Ints:
        return self.tables[column].rows * self.tiers.shape[1] + column

    @cached_property
    def thinning(self) -> tuple[Ints, sparse.csr_array, Floats]:
        """Jensen's inequality, as position[tiers] + matrix @ loss >= least."""
        incidence = self.tiers.incidence
        overlap = sparse.csr_array(incidence.T @ sparse.diags_array(self._held) @ incidence)
        held, low, span = overlap.diagonal(), self.low.ravel(), self.span.ravel()
        tiers = np.flatnonzero((span > _LEAST_SPAN) & (held > 0))
        others = sparse.csr_array(overlap - sparse.diags_array(held))[tiers]
        matrix = sparse.csr_array(sparse.diags_array(1 / (held * span)[tiers]) @ others)
        matrix.eliminate_zeros()
        return tiers, matrix, np.log(held[tiers] / low[tiers]) / span[tiers] - 10 * SAFETY


def _within_caps(tables: list[LinkTable], cap: Floats) -> list[LinkTable]:
    return [
        table.select((table.floor <= cap[table.rows, column, None]).all(axis=0))
        for column, table in enumerate(tables)
    ]


def _options(capacities: list[Ints]) -> Ints:
    every = np.unique(np.concatenate(capacities))
    return every[every >= max(own[0] if len(own) else np.inf for own in capacities)]


def _narrowed(links: Links, targets: Floats, floor: Ints | None) -> Ranges:
    """The ranges of the columns that matter, once each link has a floor from its neediest one."""
    tiers, ranges = links.tiers, ranges_for(links, targets, floor)
    allowed = tiers.least(ranges.allowed)
    neediest = np.zeros(tiers.shape[1], bool)
    neediest[tiers.leading(tiers.capacity_for(tiers.offered, allowed))] = True
    for _ in range(_NARROWINGS):
        own = ranges.only(neediest)
        floor = np.minimum(own.fewest, links.most)
        tables = _within_caps(tabulate(links, own)[0], own.cap)
        for link, table in zip(own.tiers.link_of, tables, strict=True):
            floor[link] = table.capacity[0] if len(table.capacity) else floor[link]
        ranges = ranges_for(links, targets, floor)
    # A column without a target may still thin the calls that it shares with others.
    scale = np.where(np.isinf(allowed), ranges.allowed.min(initial=1), allowed)
    return ranges.only(neediest | (tiers.used & (ranges.cap > _NEGLIGIBLE * scale)).any(axis=0))
