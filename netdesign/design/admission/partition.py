"""Thresholds that partition the links, as a decision (problem P1 of Gokbayrak and Cassandras)."""

import numpy as np
from scipy import sparse

from netdesign.array_types import Flags, Floats, Ints
from netdesign.blocking.link.formulas import erlang_b
from netdesign.blocking.link.inverses import erlang_b_capacity
from netdesign.blocking.methods import EXACT
from netdesign.design.core import Decision, Judge, Judgement
from netdesign.errors import InfeasibleError, named
from netdesign.network import features
from netdesign.network.network import Network
from netdesign.network.parts import Limit
from netdesign.network.requirements import require_capacity

_TAKES = features.PRODUCT_FORM - {features.PROBABILITIES}
_NEEDS_FIXED_ROUTES = (
    "A partition into thresholds is for Poisson calls on fixed routes, with no reservation or "
    "spectrum, but the model has {}. Use design_limits."
)
_NEEDS_CALLS = (
    'A partition into thresholds cannot keep {}. Give "calls" instead, or use design_limits.'
)
_ERLANG_WORK = 10.0  # of one formula, in the unit of `Kernel.work`
_FILLS = 8  # thresholds that a repair raises
_REPAIR_SHARE = 8  # a repair lowers an eighth of the thresholds at fault at a time


class Partition(Decision):
    """A threshold for each demand, such that all can be at their thresholds at once.

    No call then ever finds a link full, so each demand is an Erlang system by itself. Thresholds
    that the model already has are set aside; its limits on groups are kept. `takes` (rows, D) and
    `room` (rows,) have a row for each link and then for each such limit.
    """

    def __init__(self, network: Network) -> None:
        require_capacity(network)
        features.require_only(network, features.PRODUCT_FORM, _NEEDS_FIXED_ROUTES)
        features.require_only(network, _TAKES, _NEEDS_CALLS)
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

    def changes(self, designs: Ints) -> dict[str, Ints]:
        kept = np.tile(self.base.arrays.limit_size, (len(designs), 1))
        return {"calls": np.hstack([designs, kept])}

    def allows(self, chosen: Ints, values: Ints) -> Flags:
        """The thresholds so far must leave room for the least of the others."""
        demand = chosen.shape[1]
        column = self.takes[:, [demand]]
        takes = self.takes[column.indices]
        free = self.room[column.indices] - takes[:, demand + 1 :] @ self.least[demand + 1 :]
        fits = (free - chosen @ takes[:, :demand].T) // column.data
        return values <= fits.min(axis=1, keepdims=True)

    def cost(self, designs: Ints) -> Floats:
        """Nothing for a partition; infinite for thresholds that are not one."""
        return np.where((designs @ self.takes.T <= self.room).all(axis=1), 0, np.inf)

    def repaired(self, design: Ints, random: np.random.Generator) -> Ints:
        """Lower thresholds at random until they fit, then raise some into what is left."""
        design = design.copy()
        while (over := (self.takes @ design > self.room)).any():
            users = np.flatnonzero((over @ self.takes > 0) & (design > self.least))
            design[random.choice(users, len(users) // _REPAIR_SHARE + 1, replace=False)] -= 1
        for _ in range(_FILLS):
            if not (free := np.flatnonzero((room := self.headroom(design)) > 0)).size:
                break
            chosen = random.choice(free)
            design[chosen] += random.integers(1, room[chosen] + 1)
        return design

    def proportional(self) -> Ints:
        """Raise all thresholds in step with their loads, each until one of its links is full."""
        design, rate = self.least.astype(float), self.load / (self.load.max() or 1)
        while (use := self.takes @ rate).max() > 1e-200:
            free = np.where(use > 1e-200, self.room - self.takes @ design, np.inf)
            until_full = free / use.clip(1e-200)
            design += max(until_full.min(), 0) * rate
            rate = np.where((until_full <= until_full.min() + 1e-9) @ self.takes > 0, 0, rate)
        return np.maximum(np.floor(design - 1e-6).astype(np.int64), self.least)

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


class PartitionJudge(Judge):
    """Erlang B for each demand by itself, which is exact for a partition."""

    def __init__(self, partition: Partition) -> None:
        self.method, self.scenarios = EXACT, [partition.base]
        self._load, self.work = partition.load, _ERLANG_WORK * len(partition.load)

    def __call__(self, designs: Ints) -> Judgement:
        return Judgement(np.asarray(erlang_b(self._load, designs)))
