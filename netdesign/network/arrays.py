"""A model as arrays, in model order: D demands, L links, S classes, R routes, E route entries,
K limits of which J are probabilistic.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import chain
from typing import Any

import numpy as np

from netdesign.array_types import Flags, Floats, Ints, counting
from netdesign.network import spectrum
from netdesign.network.callers import Callers
from netdesign.network.parts import Model
from netdesign.network.routing.routes import Route

_HEAVY_RETRY = 0.5  # up to which redials at most double the attempts
_QUICK_RETRY = 0.15  # the part of refusals that are redialled into the same busy spell, on one line


@dataclass(frozen=True, eq=False)
class Arrays:
    """Only the routes that the routing policy can use are here: one a demand when it is fixed."""

    load: Floats  # (D,) erlangs
    rate: Floats  # (D,) calls per unit of time
    retry: Floats  # (D,)
    retry_delay: Floats  # (D,) infinite where it is long, or there are no redials
    sources: Floats  # (D,) infinite where they are not counted
    peakedness: Floats  # (D,)
    weight: Floats  # (D,)
    max_blocking: Floats  # (D,) NaN where there is no target
    demand_class: Ints  # (D,)
    capacity: Floats  # (L,) NaN where it is left to be designed
    bandwidth: Ints  # (S, L)
    reservation: Ints  # (S, L)
    route_demand: Ints  # (R,) ascending
    reserves: Flags  # (R,) whether a call on the route must leave the reserved units free
    entry_route: Ints  # (E,) ascending
    entry_link: Ints  # (E,)
    # These are empty without a spectrum:
    route_slots: Ints  # (R,) that a call takes on each link
    route_path: Ints  # (R,) the same for routes over the same links
    entry_joint: Ints  # (E,) the node that the route reaches the link by; -1 for none
    converts: Flags  # for each node
    limit_size: Ints  # (K,) the count from which a limit admits nothing
    member_limit: Ints  # for each demand of each limit
    member_demand: Ints
    soft_limit: Ints  # (J,) the limits that have a list of probabilities
    accept: Floats  # (J, M) those lists, with zeros after them in at least one column
    queue_link: Ints  # (Q,) for each data queue
    queue_receiver: Ints  # (Q,) its own link again where receivers are assumed

    def __post_init__(self) -> None:
        for field in fields(self):
            getattr(self, field.name).flags.writeable = False

    @property
    def adaptive(self) -> bool:
        """Whether any call has a choice of routes."""
        return len(self.route_demand) > len(self.load)

    @property
    def optical(self) -> bool:
        """Whether the model has a spectrum, and any traffic to use it."""
        return bool(len(self.route_slots))

    @property
    def reserving(self) -> bool:
        """Whether any call must leave units free."""
        return bool(self.reservation.any() and (self.entry_needed > self.entry_bandwidth).any())

    @property
    def holding_times(self) -> Floats:
        """(D,) the means, with 0 for a demand without traffic."""
        return np.divide(self.load, self.rate, np.zeros(len(self.load)), where=self.rate > 0)

    @property
    def callers(self) -> Callers:
        return Callers.of(self.retry, self.sources, self.peakedness)

    @property
    def varied(self) -> Flags:
        """(D,) the demands whose arrivals vary with their calls in progress."""
        return np.isfinite(self.sources) | (self.peakedness > 1)

    @property
    def poisson(self) -> bool:
        """Whether every demand is a Poisson stream without redials."""
        return not (self.retry.any() or self.varied.any())

    @property
    def quick_redials(self) -> bool:
        """Whether many redials come while the calls that refused them are still in progress."""
        longest = self.holding_times.max(initial=0)
        return bool((self.retry * longest / (longest + self.retry_delay) > _QUICK_RETRY).any())

    @property
    def redials_may_tip(self) -> bool:
        """Whether redials could hold the network in a second stable state, whatever its routing.

        That takes calls of which some can crowd out more than their number of others.
        """
        if self.retry.max() <= _HEAVY_RETRY:
            return False
        alike = np.ptp(self.entry_needed) == 0 and np.ptp(np.bincount(self.entry_route)) == 0
        return bool(not alike or len(self.limit_size))

    @property
    def listed(self) -> Flags:
        """(J, M) the entries of `accept` that are in the lists."""
        return np.arange(self.accept.shape[1]) < self.limit_size[self.soft_limit, None]

    @property
    def entry_demand(self) -> Ints:
        """(E,)"""
        return self.route_demand[self.entry_route] if self.adaptive else self.entry_route

    @property
    def entry_class(self) -> Ints:
        """(E,)"""
        return self.demand_class[self.entry_demand]

    @property
    def entry_bandwidth(self) -> Ints:
        """(E,) units that a call takes on the entry's link."""
        if self.optical:
            return self.route_slots[self.entry_route]
        return self.bandwidth[self.entry_class, self.entry_link]

    @property
    def entry_needed(self) -> Ints:
        """(E,) units that must be free on the entry's link: the call's, and any reserved."""
        reserved = self.reservation[self.entry_class, self.entry_link]
        return self.entry_bandwidth + reserved * self.reserves[self.entry_route]

    @property
    def route_units(self) -> Floats:
        """(R,) units that a call takes along the whole route."""
        return np.bincount(self.entry_route, self.entry_bandwidth).astype(float)

    @property
    def route_number(self) -> Ints:
        """(R,) 0 for each demand's first route, 1 for its second, and so on."""
        return counting(np.bincount(self.route_demand))

    @property
    def targets(self) -> Floats:
        """(D,) `max_blocking`, with 1 where there is none."""
        return np.nan_to_num(self.max_blocking, nan=1.0)

    @property
    def share(self) -> Floats:
        """(D,) such that `share @ blocking` is the mean blocking; 0 with no traffic at all."""
        return self.weight * self.rate / (self.rate.sum() or 1.0)

    def calls_that_fit(self, capacity: Floats | Ints) -> Floats:
        """(D,) no fewer than each demand could hold alone: its routes' tightest links, added up."""
        fits = capacity[self.entry_link] // self.entry_bandwidth
        by_route = np.minimum.reduceat(fits, np.flatnonzero(np.diff(self.entry_route, prepend=-1)))
        return np.bincount(self.route_demand, by_route).astype(float)

    def units_on_links(self, calls: Floats) -> Floats:
        """The units (L,) that `calls` on each route (R,) take."""
        units = calls[self.entry_route] * self.entry_bandwidth
        return np.bincount(self.entry_link, units, len(self.capacity)).astype(float)


def _by_class(value: int | Mapping[str, int] | None, defaults: dict[str, int]) -> list[int]:
    if isinstance(value, int):
        return [value] * len(defaults)
    return list({**defaults, **(value or {})}.values())


def to_arrays(
    model: Model, routes: Sequence[Sequence[Route]], entries: tuple[Ints, Ints] | None = None
) -> Arrays:
    """Lay out a checked model. `entries` are its `entry_route` and `entry_link`, if known."""
    if model.routing.policy == "fixed":
        routes = [own[:1] for own in routes]
    flat = list(chain.from_iterable(routes))
    entries = entries or (_owners(flat), np.fromiter(chain.from_iterable(flat), np.int64))
    position = {call_class.name: index for index, call_class in enumerate(model.classes)}
    demand_class = np.array([position.get(d.call_class or "", 0) for d in model.demands], np.int64)
    load = np.array([demand.load for demand in model.demands], float)
    bandwidths = {call_class.name: call_class.bandwidth for call_class in model.classes}
    reserved = _by_class(model.reservation.units, dict.fromkeys(position, 0))
    reservations = dict(zip(position, reserved, strict=True))
    index = {d.name: i for i, d in enumerate(model.demands)} if model.limits else {}
    lists = {k: limit.accept for k, limit in enumerate(model.limits) if limit.accept is not None}
    accept = np.zeros((len(lists), max(map(len, lists.values()), default=0) + 1))
    for row, probabilities in zip(accept, lists.values(), strict=True):
        row[: len(probabilities)] = probabilities
    route_demand = _owners(routes)
    queues, verified = model.data.queues, model.data.receivers == "verified"
    link_at = {link.name: number for number, link in enumerate(model.links)}
    receivers = [(verified and queue.receiver) or queue.link for queue in queues]
    return Arrays(
        load=load,
        rate=load / np.array([call_class.holding for call_class in model.classes])[demand_class],
        retry=np.array([demand.retry for demand in model.demands], float),
        retry_delay=np.array([(d.retry and d.retry_delay) or np.inf for d in model.demands], float),
        sources=np.array([demand.sources or np.inf for demand in model.demands], float),
        peakedness=np.array([demand.peakedness for demand in model.demands], float),
        weight=np.array([demand.weight for demand in model.demands], float),
        max_blocking=np.array([demand.max_blocking for demand in model.demands], float),
        demand_class=demand_class,
        capacity=np.array([link.capacity for link in model.links], float),
        bandwidth=np.array([_by_class(link.bandwidth, bandwidths) for link in model.links]).T,
        reservation=np.array([_by_class(link.reservation, reservations) for link in model.links]).T,
        route_demand=route_demand,
        reserves=(np.diff(route_demand, prepend=-1) == 0) | (model.reservation.applies_to == "all"),
        entry_route=entries[0],
        entry_link=entries[1],
        **_spectrum_arrays(model, flat, demand_class[route_demand]),
        limit_size=np.array([k.calls or len(k.accept or ()) for k in model.limits], np.int64),
        member_limit=_owners([limit.demands for limit in model.limits]),
        member_demand=np.array([index[d] for k in model.limits for d in k.demands], np.int64),
        soft_limit=np.array(list(lists), np.int64),
        accept=accept,
        queue_link=np.array([link_at[queue.link] for queue in queues], np.int64),
        queue_receiver=np.array([link_at[name] for name in receivers], np.int64),
    )


def _spectrum_arrays(model: Model, routes: list[Route], route_class: Ints) -> dict[str, Any]:
    routes = routes if model.spectrum else []
    paths: dict[Route, int] = {}
    path = [paths.setdefault(route, len(paths)) for route in routes]
    links = [[model.links[link] for link in route] for route in paths]
    ends = (node for link in model.links for node in link.ends or ())
    nodes = {name: number for number, name in enumerate(dict.fromkeys(ends if routes else ()))}
    joints = [
        [-1, *(nodes.get(joint or "", -1) for joint in spectrum.joints(own))] for own in links
    ]
    widths = [
        [spectrum.slots(model.spectrum, own.bandwidth, length) for own in model.classes]
        for length in (sum(link.length for link in own) for own in links)
    ]
    return {
        "route_slots": np.array(
            [widths[p][s] for p, s in zip(path, route_class, strict=False)], int
        ),
        "route_path": np.array(path, np.int64),
        "entry_joint": np.fromiter(chain.from_iterable(joints[own] for own in path), np.int64),
        "converts": np.isin(list(nodes), model.spectrum.converters if model.spectrum else []),
    }


def _owners(groups: Sequence[Sequence[object]]) -> Ints:
    return np.repeat(np.arange(len(groups)), np.fromiter(map(len, groups), np.int64))
