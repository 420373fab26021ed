"""The sizes of admission limits, as a decision."""

from dataclasses import replace
from itertools import combinations, combinations_with_replacement
from math import comb

import numpy as np

from netdesign.blocking.formulas import erlang_b_capacity
from netdesign.blocking.methods import prepare
from netdesign.design.box import Box
from netdesign.network.arrays import Floats, Ints, counting
from netdesign.network.network import Network
from netdesign.network.parts import Limit
from netdesign.network.requirements import require_capacity

_MOST_GROUPS = 60
_NEGLIGIBLE = 1e-16


def full_family(network: Network) -> list[Limit]:
    """A threshold on each demand, and a limit on each group of demands that share a link.

    These are the coordinate-convex policies of Wieselthier et al. Where the groups are too many,
    only the smaller are taken; on a large network, none.
    """
    arrays, names = network.arrays, network.demand_names
    sharing = []
    for link in range(len(network.links)):
        own = arrays.entry_link == link
        users = np.unique(arrays.entry_demand[own]).tolist()
        # With one bandwidth, the link itself already limits all its users together.
        sharing.append((users, len(users) - (len(set(arrays.entry_bandwidth[own])) == 1)))
    groups = dict.fromkeys((demand,) for demand in range(len(names)))
    for size in range(2, max(largest for _, largest in sharing) + 1):
        pools = [users for users, largest in sharing if size <= largest]
        if sum(comb(len(users), size) for users in pools) + len(groups) > _MOST_GROUPS:
            break
        groups |= dict.fromkeys(sorted(g for users in pools for g in combinations(users, size)))
    members = (tuple(names[demand] for demand in group) for group in groups)
    return [Limit(name=" + ".join(group), demands=group, calls=0) for group in members]


def most_calls(network: Network) -> Ints:
    """(K,) a count that the links keep each limit's group from passing."""
    arrays = network.arrays
    most = arrays.calls_that_fit(arrays.capacity)[arrays.member_demand]
    most = np.bincount(arrays.member_limit, most).astype(float)
    if not arrays.adaptive:
        entry_demand = arrays.entry_demand
        fits = arrays.capacity[arrays.entry_link] // arrays.entry_bandwidth
        for limit in np.flatnonzero(np.bincount(arrays.member_limit) > 1):
            members = arrays.member_demand[arrays.member_limit == limit]
            own = np.isin(entry_demand, members)
            links = arrays.entry_link[own]
            for link in np.flatnonzero(np.bincount(links) == len(members)):
                most[limit] = min(most[limit], fits[own][links == link].max())
    return most.astype(np.int64)


class LimitsDecision(Box):
    """A number of calls for each limit. A limit with probabilities keeps its length as the most."""

    def __init__(self, network: Network, method: str) -> None:
        require_capacity(network)
        self.base = base = network if network.limits else network.with_limits(full_family(network))
        self.names = tuple(limit.name for limit in base.limits)
        self.listed = np.array([limit.accept is not None for limit in base.limits])
        arrays = base.arrays
        self.most = np.where(self.listed, arrays.limit_size, most_calls(base))
        self.evaluator = prepare(self.network(self.most), method, repeated=True)
        if not self.evaluator.exact:
            # An approximation blocks at a limit even where a link would have blocked first, so
            # here a limit is off only when the traffic does not reach it.
            load = np.bincount(arrays.member_limit, arrays.load[arrays.member_demand])
            ample = np.maximum(erlang_b_capacity(load, _NEGLIGIBLE), 1)
            self.most = np.where(self.listed, arrays.limit_size, ample)
            self.evaluator = prepare(
                self.network(self.most), "reduced-load" if method == "auto" else method
            )
        self.method = self.evaluator.method

    def blocking(self, designs: Ints) -> Floats:
        return self.evaluator.batch(calls=designs)

    def network(self, design: Ints) -> Network:
        pairs = zip(self.base.limits, design.tolist(), strict=True)
        return self.base.with_limits(replace(k, calls=calls, accept=None) for k, calls in pairs)

    def everything(self, most_designs: float) -> Ints | None:
        """Every policy (N, K), or None if there are more than `most_designs`.

        Under the exact method, settings that admit the same states are one policy. The setting in
        which every limit can be reached stands for them, and in it no group's limit is below that
        of a part of it, or above those of two groups that cover it.
        """
        groups = [frozenset(limit.demands) for limit in self.base.limits]
        order = sorted(range(len(groups)), key=lambda k: len(groups[k]))
        designs = np.zeros((1, 0), np.int64)
        for position, limit in enumerate(order):
            group, low = groups[limit], np.zeros(len(designs), np.int64)
            high = low + self.most[limit]
            if self.evaluator.exact and len(group) > 1:
                earlier = [
                    (p, groups[k]) for p, k in enumerate(order[:position]) if groups[k] & group
                ]
                for (first, one), (second, other) in combinations_with_replacement(earlier, 2):
                    if one <= group:
                        low = np.maximum(low, designs[:, first])
                    if one | other >= group:
                        high = np.minimum(
                            high, designs[:, first] + designs[:, second] * (first != second)
                        )
            counts = np.maximum(high - low + 1, 0)
            if counts.sum() > most_designs:
                return None
            parent = np.repeat(np.arange(len(designs)), counts)
            value = low[parent] + counting(counts)
            designs = np.column_stack([designs[parent], value])
        return designs[:, np.argsort(order)]
