"""The sizes of admission limits, as a decision."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, combinations
from math import comb

import numpy as np

from netdesign.array_types import Flags, Ints
from netdesign.blocking.link.inverses import erlang_b_capacity
from netdesign.blocking.methods import Variation
from netdesign.design.core import Decision, MethodJudge, Problem
from netdesign.network.callers import burst_reach
from netdesign.network.network import Network
from netdesign.network.parts import Limit
from netdesign.network.requirements import require_capacity

_MOST_GROUPS = 60  # of a generated family; descent slows with every further limit
_RESOLVED = 1e-6  # blocking far above what an approximation's largest limits still cause
_NEGLIGIBLE = 1e-16  # blocking that is lost in rounding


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


class LimitsDecision(Decision):
    """A number of calls for each limit. A limit with probabilities keeps its length as the most.

    The ranges depend on whether the judge is `exact`.
    """

    variation = Variation(repeated=True)

    def __init__(self, network: Network, exact: bool) -> None:
        require_capacity(network)
        self.base = base = network if network.limits else network.with_limits(full_family(network))
        self.names = tuple(limit.name for limit in base.limits)
        self.listed = np.array([limit.accept is not None for limit in base.limits])
        self._exact, self._groups = exact, [frozenset(limit.demands) for limit in base.limits]
        arrays = base.arrays
        if exact:
            unlimited = most_calls(base)
        else:
            # An approximation blocks at a limit even where a link would have blocked first, so
            # here a limit is off only when the traffic does not reach it.
            load = np.bincount(arrays.member_limit, arrays.load[arrays.member_demand])
            unlimited = np.maximum(erlang_b_capacity(load, _NEGLIGIBLE), 1)
            peakedness = np.ones(len(load))
            np.maximum.at(peakedness, arrays.member_limit, arrays.peakedness[arrays.member_demand])
            bursts = burst_reach(load.astype(float), peakedness, _NEGLIGIBLE)
            unlimited = np.maximum(unlimited, bursts)
        self.most = np.where(self.listed, arrays.limit_size, unlimited)
        self.least = np.zeros_like(self.most)

    def changes(self, designs: Ints) -> dict[str, Ints]:
        return {"calls": designs}

    def network(self, design: Ints) -> Network:
        pairs = zip(self.base.limits, design.tolist(), strict=True)
        return self.base.with_limits(replace(k, calls=calls, accept=None) for k, calls in pairs)

    def design_of(self, network: Network) -> Ints:
        """The sizes (V,) of a network's limits, with a list of probabilities as its sum."""
        sizes = [k.calls if k.accept is None else round(sum(k.accept)) for k in network.limits]
        return np.minimum(np.array(sizes, np.int64), self.most)

    def laid_out(self, scenario: Network) -> Network:
        return scenario.with_limits(self.network(self.most).limits)

    def allows(self, chosen: Ints, values: Ints) -> Flags:
        """To an exact judge, settings that admit the same states are one policy.

        The setting in which every limit can be reached stands for them. In it, no group's limit is
        below that of a part of it, or above the sum for one or two other groups that cover it.
        """
        allowed, last = super().allows(chosen, values), chosen.shape[1]
        calls = [*chosen.T[:, :, None], values]
        for whole, parts in self._covers(last) if self._exact else ():
            allowed &= calls[whole] <= sum(calls[part] for part in parts)
        return allowed

    def _covers(self, last: int) -> Iterator[tuple[int, tuple[int, ...]]]:
        """Each limit up to `last` with one or two others that cover it, where `last` is of them."""
        groups = self._groups
        near = [k for k in range(last + 1) if groups[k] & groups[last]]
        for whole in near:
            others = [k for k in range(last + 1) if k != whole and groups[k] & groups[whole]]
            for parts in chain(combinations(others, 1), combinations(others, 2)):
                covered = groups[whole] <= frozenset().union(*(groups[k] for k in parts))
                if covered and last in (whole, *parts):
                    yield whole, parts


def limits_layout(network: Network) -> tuple[Network, Variation]:
    """The network as a search for its limits varies it, for an exact method."""
    decision = LimitsDecision(network, exact=True)
    return decision.laid_out(decision.base), decision.variation


def limits_judge(network: Network, method: str) -> tuple[LimitsDecision, MethodJudge]:
    """The decision, and the judge that `method` comes to for it."""
    judge = MethodJudge(decision := LimitsDecision(network, exact=True), method)
    if not judge.method.exact:
        judge = MethodJudge(decision := LimitsDecision(decision.base, False), judge.method.name)
    return decision, judge


def limits_resolved(problem: Problem, reached: float = 1.0) -> bool:
    """Whether the limits' ranges hold every setting that matters to the targets, or to `reached`.

    An approximation's largest limits stop short of no limit, which shows only in tiny blocking.
    """
    least = min(reached, problem.targets.min(), *problem.constraints.values())
    return problem.judge.method.exact or bool(least >= _RESOLVED)
