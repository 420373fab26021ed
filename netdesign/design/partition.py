"""Thresholds that partition the links, as a decision (problem P1 of Gokbayrak and Cassandras)."""

import heapq

import numpy as np
from scipy import sparse

from netdesign.blocking.formulas import erlang_b, erlang_b_capacity
from netdesign.errors import InfeasibleError, ModelError, named
from netdesign.network.arrays import Floats, Ints
from netdesign.network.network import Network
from netdesign.network.parts import Limit
from netdesign.network.requirements import breaks_product_form, require_capacity


class Partition:
    """A threshold for each demand, such that all can be at their thresholds at once.

    No call then ever finds a link full, so each demand is an Erlang system by itself. Thresholds
    that the model already has are set aside; its limits on groups are kept, as further rows.
    """

    method = "exact"

    def __init__(self, network: Network) -> None:
        require_capacity(network)
        if part := breaks_product_form(network):
            raise ModelError(
                "A partition into thresholds needs fixed routes and no reservation, but the model "
                f"has {part}. Use design_limits."
            )
        if soft := [limit.name for limit in network.limits if limit.accept is not None]:
            raise ModelError(
                "A partition into thresholds cannot keep the probabilities of "
                f"{named('limit', soft)}. "
                'Give "calls" instead, or use design_limits.'
            )
        self._own = {k.demands[0]: k.name for k in network.limits if len(k.demands) == 1}
        self.base = base = network.with_limits(k for k in network.limits if len(k.demands) > 1)
        self.names, self.load = base.demand_names, base.arrays.load
        arrays, links = base.arrays, len(base.links)
        units = np.append(arrays.entry_bandwidth, np.ones(len(arrays.member_limit), np.int64))
        rows = np.append(arrays.entry_link, links + arrays.member_limit)
        columns = np.append(arrays.entry_demand, arrays.member_demand)
        self.room = np.append(arrays.capacity, arrays.limit_size).astype(np.int64)
        self.takes = sparse.csc_array((units, (rows, columns)), (len(self.room), len(self.load)))
        targets = arrays.targets
        self.least = np.maximum(erlang_b_capacity(self.load, targets), targets < 1)
        self._refuse_overbooked()
        self.most = self.least + self.headroom(self.least)

    def _refuse_overbooked(self) -> None:
        needed = self.takes @ self.least
        if (short := np.flatnonzero(needed > self.room)).size:
            short = short[np.argsort((self.room - needed)[short], kind="stable")]
            rows = (*self.base.link_names, *(limit.name for limit in self.base.limits))
            users = np.flatnonzero((self.takes[short].sum(axis=0) > 0) & (self.least > 0))
            demands, links = [self.names[d] for d in users], [rows[j] for j in short]
            kind = "link" if short.max() < len(self.base.links) else "link or limit"
            raise InfeasibleError(
                f"The thresholds that meet the target of {named('demand', demands)} do not fit in "
                f'{named(kind, links)}: "{links[0]}" needs {needed[short[0]]:,} and has '
                f"{self.room[short[0]]:,}. Add capacity, relax the targets, or let the demands "
                "share (design_limits).",
                demands,
                links,
            )

    def headroom(self, design: Ints) -> Ints:
        """(D,) how far each threshold could rise if the others stayed."""
        fits = (self.room - self.takes @ design)[self.takes.indices] // self.takes.data
        return np.minimum.reduceat(fits, self.takes.indptr[:-1])

    def blocking(self, designs: Ints) -> Floats:
        return erlang_b(self.load, designs)

    def cost(self, designs: Ints) -> Floats:
        """Nothing for a partition; infinite for thresholds that are not one."""
        return np.where((designs @ self.takes.T <= self.room).all(axis=1), 0, np.inf)

    def shifted(self, index: int, value: int, by: int) -> int:
        return int(np.clip(value + by, self.least[index], self.most[index]))

    def repaired(self, design: Ints, random: np.random.Generator) -> Ints:
        """Lower thresholds at random until they fit, then raise some into what is left."""
        design = design.copy()
        while (over := (self.takes @ design > self.room)).any():
            users = np.flatnonzero((over @ self.takes > 0) & (design > self.least))
            design[random.choice(users, len(users) // 8 + 1, replace=False)] -= 1
        for _ in range(8):
            if not (free := np.flatnonzero((room := self.headroom(design)) > 0)).size:
                break
            chosen = random.choice(free)
            design[chosen] += random.integers(1, room[chosen] + 1)
        return design

    def proportional(self) -> Ints:
        """Raise all thresholds in step with their loads, each until one of its links is full."""
        design, rate = self.least.astype(float), self.load / (self.load.max() or 1)
        while (use := self.takes @ rate).max() > 1e-200:
            until_full = np.where(use > 1e-200, self.room - self.takes @ design, np.inf) / use.clip(
                1e-200
            )
            design += max(until_full.min(), 0) * rate
            rate = np.where((until_full <= until_full.min() + 1e-9) @ self.takes > 0, 0, rate)
        return np.maximum(np.floor(design - 1e-6).astype(np.int64), self.least)

    def filled(self, design: Ints, share: Floats) -> Ints:
        """Give out the free units greedily, to whichever demand gains most for the units taken."""
        design, free = design.copy(), self.room - self.takes @ design
        takes, size = self.takes, self.takes.sum(axis=0)
        for stride in 2 ** np.arange(int(self.most.max()).bit_length())[::-1]:
            for _ in range(64):
                gain = (
                    share
                    * -np.diff(self.blocking(design + stride * np.arange(2)[:, None]), axis=0)[0]
                )
                able = np.flatnonzero(
                    (gain > 0) & (self.headroom(design) >= stride * (1 + (stride > 1)))
                )
                if not able.size:
                    break
                value = gain[able] / size[able]
                best = heapq.nlargest(len(able) // 3 + 1, zip(value, able, strict=True))
                for _, demand in best:
                    own = slice(takes.indptr[demand], takes.indptr[demand + 1])
                    if (free[takes.indices[own]] >= stride * takes.data[own]).all():
                        free[takes.indices[own]] -= stride * takes.data[own]
                        design[demand] += stride
        return design

    def network(self, design: Ints) -> Network:
        taken = {limit.name for limit in self.base.limits} | set(self._own.values())
        thresholds = [
            Limit(
                name=self._own.get(name, f"{name} threshold" if name in taken else name),
                demands=(name,),
                calls=calls,
            )
            for name, calls in zip(self.names, design.tolist(), strict=True)
        ]
        return self.base.with_limits([*thresholds, *self.base.limits])
