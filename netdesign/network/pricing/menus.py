"""What capacities a link can have, and what each costs."""

import math
from collections.abc import Sequence

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.network.parts import Link, Module

_ROUNDING = 1e-12  # within which two prices are the same
_SOLVER_NOISE = 1e-6  # in a capacity from HiGHS, which must not round it up


def _least_onward(price: Floats) -> Floats:
    return np.minimum.accumulate(price[::-1])[::-1]


class Menu:
    """One link's price list.

    A capacity is the installed units plus whole modules, and a unit price is a module of size 1.
    Capacities run from `least` to `most`, and never past `ceiling`.
    """

    def __init__(self, link: Link, ceiling: int) -> None:
        self.modules = link.modules or (Module(1, 1.0 if link.cost is None else link.cost),)
        self.setup_cost = link.setup_cost
        self.least = link.installed
        self.step = math.gcd(*(module.size for module in self.modules))
        self._largest = max(module.size for module in self.modules)
        self._evenly_spaced = len(self.modules) == 1
        self._best = min(self.modules, key=lambda module: (module.cost / module.size, module.size))
        # Past this many units, some cheapest purchase includes the module of best value.
        self._periodic = self._best.size * self._largest // self.step
        self._table = np.zeros(1)
        self.unit_price = self._best.cost if self._largest == 1 and not self.setup_cost else None
        self.capped = link.max_capacity is not None and link.max_capacity <= ceiling
        self.most = ceiling if link.max_capacity is None else min(link.max_capacity, ceiling)
        self.most = int(self.between(self.most - self._largest, self.most).max(initial=self.least))

    def _horizon(self, capacity: int) -> int:
        """The cheapest capacity that is no smaller than this one is no larger than its horizon."""
        return capacity + self._largest

    def _extend(self, entries: int) -> None:
        """Tabulate the least cost of buying each of the first `entries` multiples of `step`."""
        table = np.full(entries, np.inf)
        table[0] = 0
        for module in self.modules:
            # Offer 1, 2, 4, ... of it in turn. Prices are only added, so none is lost in another.
            size, cost = module.size // self.step, module.cost
            while size < entries:
                table[size:] = np.minimum(table[size:], table[:-size] + cost)
                size, cost = 2 * size, 2 * cost
        self._table = table

    def _repeats(self, bought: Ints) -> Ints:
        """How many modules of best value can be set aside before the table is looked up."""
        return np.maximum(bought - self._periodic, 0) // self._best.size

    def _purchase(self, bought: Ints) -> Floats:
        repeats = self._repeats(bought)
        index = (bought - repeats * self._best.size) // self.step
        if (needed := int(index.max(initial=0))) >= len(self._table):
            self._extend(2 * needed + 1)
        cost = self._table[np.maximum(index, 0)] + repeats * self._best.cost
        return np.where((bought >= 0) & (bought % self.step == 0), cost, np.inf)

    def price(self, capacity: Ints) -> Floats:
        """The least cost of exactly each capacity; infinite where it cannot be had."""
        cost = self._purchase(capacity - self.least) + self.setup_cost * (capacity > self.least)
        return np.where(capacity <= self.most, cost, np.inf)

    def counts(self, capacity: int) -> list[int]:
        """How many of each module the cheapest purchase has."""
        counts = [0] * len(self.modules)
        sizes = np.array([module.size for module in self.modules])
        costs = np.array([module.cost for module in self.modules])
        left = capacity - self.least
        counts[self.modules.index(self._best)] = repeats = int(self._repeats(np.array(left)))
        left -= repeats * self._best.size
        while left:
            pick = int(np.argmin(self._purchase(left - sizes) + costs))
            counts[pick] += 1
            left -= sizes[pick]
        return counts

    def between(self, low: int, high: int) -> Ints:
        """Every capacity that can be had from `low` to `high`."""
        first = self.least + -(-max(low - self.least, 0) // self.step) * self.step
        capacity = np.arange(first, min(high, self.most) + 1, self.step)
        return capacity[np.isfinite(self.price(capacity))]

    def price_from(self, capacity: Ints) -> Floats:
        """The least cost of each ascending capacity, or of any that is larger."""
        options = self.between(int(capacity[0]), self._horizon(int(capacity[-1])))
        return _least_onward(self.price(options))[np.searchsorted(options, capacity)]

    def ladder(self, low: int, high: int) -> Ints:
        """The capacities from `low` to about `high` that cost less than every larger one."""
        options = self.between(low, self.at_least(max(low, high)))
        price = self.price(options)
        return options[np.append(price[:-1] < _least_onward(price)[1:] * (1 - _ROUNDING), True)]

    def at_least(self, capacity: int) -> int:
        """The cheapest capacity that is no smaller, or else the largest."""
        capacity = max(capacity, self.least)
        if self._evenly_spaced:
            return min(capacity + (self.least - capacity) % self.step, self.most)
        options = self.between(capacity, self._horizon(capacity))
        return int(options[np.argmin(self.price(options))]) if options.size else self.most

    def at_most(self, capacity: int) -> int:
        """The largest capacity that is no larger and is not undercut by a larger one."""
        capacity = min(max(capacity, self.least), self.most)
        if self._evenly_spaced:
            return capacity - (capacity - self.least) % self.step
        options = self.between(capacity - self._largest, self._horizon(capacity))
        price = self.price(options)
        sound = price <= _least_onward(price) * (1 + _ROUNDING)
        return int(options[sound & (options <= capacity)].max(initial=self.least))

    def affordable(self, money: float) -> int:
        """A capacity that `money` cannot exceed."""
        if self._best.cost == 0 or math.isinf(money):
            return self.most
        units = max(money - self.setup_cost, 0) * self._best.size / self._best.cost
        return min(self.most, self.least + int(units * (1 + 1e-9)))


class SharedMenu(Menu):
    """The capacities that all of several links can have, at the sum of their prices.

    `least` is past `most` if there is none.
    """

    def __init__(self, menus: Sequence[Menu]) -> None:
        self._menus, self._evenly_spaced = menus, False
        self._coarsest = max(menus, key=lambda menu: menu.step)
        self.step = self._coarsest.step
        # Past `_periodic`, adding `_largest` units to any capacity adds the same to its price.
        self._periodic = max(menu.least + menu._periodic for menu in menus)
        self._largest = math.lcm(*(menu._best.size for menu in menus))
        self.least, self.most = max(m.least for m in menus), min(m.most for m in menus)
        self.most = int(self.between(self.most - self._horizon(0), self.most).max(initial=-1))
        self.least = int(self.between(0, self._horizon(0)).min(initial=self.most + 1))

    def _horizon(self, capacity: int) -> int:
        return max(capacity, self._periodic) + self._largest

    def price(self, capacity: Ints) -> Floats:
        return np.sum([menu.price(capacity) for menu in self._menus], axis=0)

    def between(self, low: int, high: int) -> Ints:
        capacity = self._coarsest.between(max(low, self.least), min(high, self.most))
        return capacity[np.isfinite(self.price(capacity))]

    def affordable(self, money: float) -> int:
        return min(self.most, *(menu.affordable(money) for menu in self._menus))


def rounded_up(menus: Sequence[Menu], capacity: Floats | Ints) -> Ints:
    """From each menu, the cheapest capacity that is no smaller, or as near as can be had."""
    whole = np.ceil(np.asarray(capacity) - _SOLVER_NOISE).astype(np.int64).tolist()
    return np.array([menu.at_least(own) for menu, own in zip(menus, whole, strict=True)])


class Ladders:
    """A ladder of ascending capacities for each menu, all held end to end in one array.

    A rung is a position in that array, and so names both a menu and one of its capacities.
    """

    def __init__(self, menus: Sequence[Menu], ladders: Sequence[Ints]) -> None:
        self._ladders = ladders
        self.capacity = np.concatenate(ladders)
        self.cost = np.concatenate([m.price(own) for m, own in zip(menus, ladders, strict=True)])
        self._top = np.cumsum([len(ladder) for ladder in ladders]) - 1
        self._bottom = np.append(0, self._top[:-1] + 1)

    def nearest(self, capacity: Floats | Ints) -> Ints:
        """(V,) the rung of each ladder that is nearest to its capacity (V,)."""
        pairs = zip(self._ladders, capacity, strict=True)
        return self._bottom + [np.abs(ladder - near).argmin() for ladder, near in pairs]

    def window(self, rung: Ints, offsets: Ints) -> Ints:
        """(V, K) the rungs at K `offsets` from `rung` (V,), clipped to each ladder's ends."""
        return np.clip(rung[:, None] + offsets, self._bottom[:, None], self._top[:, None])
