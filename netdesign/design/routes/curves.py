"""One link at a time: what it costs, or what it loses, as a function of the units offered to it.

These are estimates that guide a search. No result and no bound rests on them.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.blocking.link.model import LinkModel
from netdesign.network.parts import Module

_MOST_RUNGS = 128  # of modules that are followed one by one
_SAMPLED_RUNGS = 40  # that stand for a longer ladder
_LISTED_UNITS = 10**5  # past which a ladder is too long even to list
_COARSE = 0.5  # standard deviations of a link's load; a smaller step is made up by other links
_JUMP = 1e-9  # of the most load, over which a step rises
_OVERFLOW = 30  # a unit past max_capacity costs this many units on each link of a long detour

_NEWTON_STEPS, _NEWTON_TOLERANCE, _LONGEST_STEP = 12, 1e-3, 2.0  # in the logarithm of a load
_TINY = 1e-300
_LOADS = np.append(0, np.geomspace(0.01, 10, 120))  # times a capacity, at which loss is tabulated
_DEVIATIONS = np.linspace(-8, 4, 49)  # and more points near it, where a large link's loss turns


class PriceList(Protocol):
    """What can be bought for one link, as `network.pricing.menus.Menu` gives it."""

    least: int
    most: int
    step: int
    setup_cost: float

    @property
    def modules(self) -> Sequence[Module]: ...
    def price(self, capacity: Ints) -> Floats: ...
    def price_from(self, capacity: Ints) -> Floats: ...
    def at_least(self, capacity: int) -> int: ...
    def ladder(self, low: int, high: int) -> Ints: ...


class Curves:
    """A piecewise linear function of load for each of L links, all looked up in one call."""

    def __init__(self, points: Sequence[tuple[Floats, Floats]], most: float) -> None:
        """`points` has each link's ascending loads from 0, and its values. Loads reach `most`."""
        span = 2 * max(most, *(loads[-1] for loads, _ in points))
        self._starts = span * np.arange(1, len(points) + 1)
        # A flat start takes up the rounding that is left when a link's last demand is lifted.
        loads = [np.append(-span / 4, own) for own, _ in points]
        self._loads = np.concatenate([s + own for s, own in zip(self._starts, loads, strict=True)])
        self._values = np.concatenate([np.append(values[0], values) for _, values in points])

    def __call__(self, load: Floats) -> Floats:
        """Values (..., L) at loads (..., L)."""
        return np.interp(load + self._starts, self._loads, self._values)


class Rungs(NamedTuple):
    """One link's ascending capacities, by the load that each takes and its price."""

    load: Floats
    price: Floats
    coarse: Floats  # 1 if the step up to this rung must be bought whole, else 0


class Prices:
    """The capacities that are worth buying on each of L links, up to `top` units.

    `unit` (L,) is the price of a unit in the long run.
    """

    def __init__(self, menus: Sequence[PriceList], top: int) -> None:
        self._menus = menus
        self._capacity = [_ladder(menu, top) for menu in menus]
        self._price = [m.price(own) for m, own in zip(menus, self._capacity, strict=True)]
        self._sizes = np.array([len(own) for own in self._capacity])
        self.unit = np.array(
            [
                max(price[-1] - menu.setup_cost, 0) / max(capacity[-1] - menu.least, 1)
                for menu, capacity, price in zip(menus, self._capacity, self._price, strict=True)
            ]
        )
        first_units = (price[min(1, len(price) - 1)] for price in self._price)
        self.overflow = _OVERFLOW * (max(first_units) or 1)
        self._takes = np.concatenate(self._capacity) / 2

    def rungs(self, widths: Ints, mix: Floats, blocking: Floats) -> list[Rungs]:
        """For calls in the `mix` (W, L), of whose units each link may lose a share `blocking`."""
        link = np.repeat(np.arange(len(self._sizes)), self._sizes)
        capacity = np.concatenate(self._capacity)
        self._takes = _load_at(widths, mix[:, link], capacity, blocking[link], self._takes)
        spread = np.sqrt(capacity * (widths**2 @ mix)[link])
        found = []
        parts = (np.split(own, np.cumsum(self._sizes)[:-1]) for own in (self._takes, spread))
        for own, price, takes, deviation in zip(self._capacity, self._price, *parts, strict=True):
            is_coarse = np.diff(own, prepend=own[0]) > np.maximum(_COARSE * deviation, 1)
            is_listed = len(own) != _SAMPLED_RUNGS
            found.append(Rungs(np.maximum.accumulate(takes), price, 1.0 * is_coarse * is_listed))
        return found

    def is_full(self, rungs: Sequence[Rungs], load: Floats) -> Floats:
        """(L,) 1 where `load` is more than the link's greatest capacity takes."""
        ends = zip(self._menus, self._capacity, rungs, load, strict=True)
        return np.array([own[-1] >= m.most and at > r.load[-1] for m, own, r, at in ends], float)

    def curves(self, rungs: Sequence[Rungs], sharpness: float, most: float) -> Curves:
        """Cost by load. With a `sharpness` of 1 modules are steps, and with 0 they are slopes."""
        points = []
        for link, (menu, own) in enumerate(zip(self._menus, rungs, strict=True)):
            rise = np.diff(own.price)
            jump = rise * sharpness * own.coarse[1:]
            if len(rise) and own.price[0] == 0:
                jump[0] = max(jump[0], min(menu.setup_cost, rise[0]))
            corners = own.load + _JUMP * most * (2 * np.arange(len(own.load)) + 1)
            loads = np.column_stack([corners, corners + _JUMP * most]).ravel()
            prices = np.column_stack([own.price, own.price + np.append(jump, 0)]).ravel()
            is_capped = self._capacity[link][-1] >= menu.most
            beyond = (self.overflow if is_capped else self.unit[link]) * most
            points.append(
                (np.r_[0, loads, loads[-1] + most], np.r_[prices[0], prices, prices[-1] + beyond])
            )
        return Curves(points, most)


def _ladder(menu: PriceList, top: int) -> Ints:
    top = menu.at_least(max(top, menu.least + 1))
    if (top - menu.least) // menu.step <= _LISTED_UNITS:
        whole = menu.ladder(menu.least, top)
        if len(whole) <= (_MOST_RUNGS if np.diff(whole).max(initial=1) > 1 else _SAMPLED_RUNGS):
            return whole
    # Capacity grows with the square root of a small load, so the samples are closer there.
    count = np.arange(_SAMPLED_RUNGS)
    added = count + (top - menu.least - count[-1]) * (count / count[-1]) ** 3
    return np.unique([menu.at_least(menu.least + int(own)) for own in added])


def _lost(widths: Ints, mix: Floats, load: Floats, capacity: Floats) -> tuple[Floats, Floats]:
    """The share of the units offered that N links lose, and its derivative in log `load`."""
    calls = mix * load
    model = LinkModel.of(widths, 1)
    link, slopes = model.table(calls, np.minimum(capacity, model.most_capacity))
    units = widths[:, None] * mix
    return (units * link.blocking).sum(axis=0), np.einsum("sn,stn,tn->n", units, slopes, calls)


def _load_at(widths: Ints, mix: Floats, capacity: Ints, blocking: Floats, start: Floats) -> Floats:
    """(N,) the units that links can be offered at this `blocking`, by Newton's method."""
    load, left = start.copy(), np.flatnonzero(capacity)
    for _ in range(_NEWTON_STEPS):
        if not left.size:
            break
        lost, slope = _lost(widths, mix[:, left], load[left], capacity[left].astype(float))
        lost = np.maximum(lost, _TINY)
        # Far below its capacity a large link's loss underflows, and so does the slope.
        elasticity = np.where(lost > _TINY, np.maximum(slope / lost, _TINY), capacity[left] / 2)
        step = np.clip(np.log(blocking[left] / lost) / elasticity, -_LONGEST_STEP, _LONGEST_STEP)
        load[left] = np.maximum(load[left] * np.exp(step), _JUMP)
        left = left[np.abs(step) > _NEWTON_TOLERANCE]
    return load


def loss_curves(widths: Ints, mix: Floats, capacity: Floats, most: float) -> Curves:
    """The units that each link of this `capacity` (L,) loses, if it is offered the `mix` (W, L)."""
    size = np.maximum(capacity, 1)[:, None]
    near = np.maximum(size + _DEVIATIONS * np.sqrt(size * (widths**2 @ mix)[:, None]), 0)
    loads = np.sort(np.hstack([size * _LOADS, near]), axis=1)
    link = np.repeat(np.arange(len(size)), loads.shape[1])
    share, _ = _lost(widths, mix[:, link], loads.ravel(), capacity[link])
    lost = loads * share.reshape(loads.shape)
    pairs = zip(loads, lost, strict=True)
    return Curves([(np.r_[x, x[-1] + most], np.r_[y, y[-1] + most]) for x, y in pairs], most)
