"""The traffic of each link by bandwidth, in NumPy, for sizing links one at a time."""

from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from netdesign.array_types import Flags, Floats, Ints
from netdesign.bisection import bisect
from netdesign.blocking.link.model import LinkModel
from netdesign.design.core import loss_of
from netdesign.network.arrays import Arrays
from netdesign.network.callers import burst_reach

_CHERNOFF_STEPS = 30  # of bisection for the best exponent; any exponent gives a bound
_MOST_EXPONENT = 30.0  # times the widest call, short of overflow


class Tiers:
    """A tier is the calls of one bandwidth on one link, in one of some versions of a network.

    Each demand counts on its first route; or if `overflowing`, on every link of any of its routes,
    which gives the most that a link can be offered. The D demands of the versions are end to end.

    There are W distinct bandwidths and C columns. A column is one link in one version, and
    `link_of` (C,) says which link; with one version, the columns are the L links. Values by tier
    have shape (W, C), or are flattened from it. An entry is one link of one demand's route.
    """

    def __init__(self, *versions: Arrays, overflowing: bool = False) -> None:
        every = [own.route_slots if own.optical else own.bandwidth.ravel() for own in versions]
        self.widths = np.unique(np.concatenate(every))
        self.links = links = len(versions[0].capacity)
        self.stacked = len(versions) > 1
        self.link_of = np.tile(np.arange(links), len(versions))
        self.shape = len(self.widths), len(self.link_of)
        self.link_model = LinkModel.of(self.widths, links)
        self.load = np.concatenate([own.load for own in versions])
        self.peakedness = np.concatenate([own.peakedness for own in versions])
        demands, tiers, earlier = [], [], 0
        for number, arrays in enumerate(versions):
            first = np.flatnonzero(arrays.route_number[arrays.entry_route] == 0)
            if overflowing:
                pairs = arrays.entry_demand * links + arrays.entry_link
                first = np.unique(pairs, return_index=True)[1]
            row = np.searchsorted(self.widths, arrays.entry_bandwidth[first])
            tiers.append(row * self.shape[1] + number * links + arrays.entry_link[first])
            demands.append(earlier + arrays.entry_demand[first])
            earlier += len(arrays.load)
        self._enter(np.concatenate(demands), np.concatenate(tiers))

    def _enter(self, demands: Ints, tiers: Ints) -> None:
        self.entry_demand, self.entry_tier = demands, tiers
        self.offered = self.total(self.load[demands])
        self.used = self.total(np.ones(len(tiers))) > 0
        self.hops = np.bincount(demands, minlength=len(self.load))

    def only(self, kept: Flags) -> "Tiers":
        """Those of the columns that are `kept` (C,). A demand may be left with no entry."""
        row, column = np.divmod(self.entry_tier, self.shape[1])
        tiers, entries = copy(self), kept[column]
        vars(tiers).pop("incidence", None)
        tiers.link_of, tiers.shape = self.link_of[kept], (self.shape[0], int(kept.sum()))
        renumbered = row * tiers.shape[1] + (np.cumsum(kept) - 1)[column]
        tiers._enter(self.entry_demand[entries], renumbered[entries])
        return tiers

    def largest(self, by_column: Any) -> Any:
        """(L,) the largest value (C,) among each link's columns; none is negative."""
        result = np.zeros(self.links, by_column.dtype)
        np.maximum.at(result, self.link_of, by_column)
        return result

    def leading(self, by_column: Any) -> Ints:
        """(L,) each link's column of the largest value (C,), and of equals the first."""
        order = np.lexsort((-by_column, self.link_of))
        return order[np.searchsorted(self.link_of[order], np.arange(self.links))]

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """(D, W C) 1 where a demand uses a tier."""
        starts = np.append(0, np.cumsum(self.hops))  # the entries are in the order of the demands
        ones = (
            np.ones(len(self.entry_tier)),
            self.entry_tier.astype(np.int32),
            starts.astype(np.int32),
        )
        matrix = sparse.csr_array(ones, shape=(len(self.load), self.used.size))
        matrix.sort_indices()
        return matrix

    def total(self, by_entry: Floats) -> Floats:
        """(W, C) the sum of a value of each entry."""
        size = self.shape[0] * self.shape[1]
        return np.bincount(self.entry_tier, by_entry, size).astype(float).reshape(self.shape)

    def least(self, by_demand: Floats) -> Floats:
        """The least value among the demands on each tier; infinite where there are none."""
        result = np.full(self.used.size, np.inf)
        np.minimum.at(result, self.entry_tier, by_demand[self.entry_demand])
        return result.reshape(self.shape)

    def along_routes(self, by_tier: Floats) -> Floats:
        """(D,) the sum of a value of each tier, over each demand's route."""
        by_entry = by_tier.ravel()[self.entry_tier]
        return np.bincount(self.entry_demand, by_entry, len(self.load)).astype(float)

    def reduced(self, loss: Floats) -> Floats:
        """The load offered to each tier if each had this finite `loss`."""
        others = self.along_routes(loss)[self.entry_demand] - loss.ravel()[self.entry_tier]
        return self.total(self.load[self.entry_demand] * np.exp(-others))

    def losses(self, load: Floats, capacity: Ints) -> Floats:
        """(W, C, K) each tier's loss under `load` (W, C), at K capacities (C, K) of its link."""
        load = np.repeat(load, capacity.shape[1], axis=1)
        link, _ = self.link_model.table(load, capacity.ravel().astype(float))
        return loss_of(link.blocking).reshape(-1, *capacity.shape)

    def most_loss(self, columns: Ints, capacity: Ints) -> Floats:
        """(W, N) proven ceilings on the losses of `columns` (N,), at `capacity` (N,) or any more.

        With one bandwidth, blocking rises with the load and falls with capacity. With several it
        does neither, but it is below the chance that an endless link would hold too much to admit
        the call, which does both. Chernoff's bound is above that.
        """
        load = self.offered[:, columns]
        if len(self.widths) == 1:
            return self.losses(load, capacity[:, None])[..., 0]
        units = self.widths[:, None, None]
        full = capacity - self.widths[:, None] + 1  # (W, N) the least occupancy that blocks
        low, high = np.zeros(full.shape), np.full(full.shape, _MOST_EXPONENT / self.widths.max())
        for _ in range(_CHERNOFF_STEPS):
            middle = (low + high) / 2
            past = (load[:, None] * units * np.exp(units * middle)).sum(axis=0) > full
            low, high = np.where(past, low, middle), np.where(past, middle, high)
        return loss_of(np.exp((load[:, None] * np.expm1(units * low)).sum(axis=0) - low * full))

    def capacity_for(self, load: Floats, loss: Floats) -> Ints:
        """A capacity (C,) at which each column, by itself, just keeps within `loss` on every tier.

        Found by bisection: with several bandwidths a smaller one may exist, so it proves nothing.
        """
        units = self.widths[:, None]
        mean, variance = (load * units).sum(axis=0), (load * units**2).sum(axis=0)
        limited = np.isfinite(loss) & self.used
        tail = -np.log(np.clip(np.where(limited, loss, 1), 1e-300, 1)).min(axis=0) + 5
        widest = (self.used * units).max(axis=0)
        # By Bernstein's inequality, this much is enough.
        high = np.ceil(mean + np.sqrt(2 * tail * variance) + (tail + 1) * widest)
        high = np.where(limited.any(axis=0), np.minimum(high, self.link_model.most_capacity), 0)

        def enough(capacity: Ints) -> Any:
            return (~limited | (self.losses(load, capacity[:, None])[..., 0] <= loss)).all(axis=0)

        return bisect(enough, np.zeros_like(high), high)[1]

    def capacity_for_bursts(self, load: Floats, loss: Floats) -> Ints:
        """The same, by Hayward's rule that bursts are like as many times fewer and wider calls."""
        units = self.widths**2 @ self.offered + 1e-300
        extra = self.total((self.load * (self.peakedness - 1))[self.entry_demand])
        peakedness = 1 + self.widths**2 @ extra / units
        return np.ceil(peakedness * self.capacity_for(load / peakedness, loss)).astype(np.int64)

    def burst_reach(self, loss: float) -> Ints:
        """(C,) capacities that allow for the tails of bursts, which outlast Hayward's rule."""
        peakedness = 1 / self.least(1 / self.peakedness).min(axis=0).clip(max=1)
        widest = (self.used * self.widths[:, None]).max(axis=0).clip(1)
        return widest * burst_reach(self.widths @ self.offered / widest, peakedness, loss)
