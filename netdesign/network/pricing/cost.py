"""The cost of a network whose capacities are given."""

import math
from collections.abc import Sequence

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.network.parts import Link
from netdesign.network.pricing.menus import Menu
from netdesign.values import MAX_CAPACITY


def least_prices(link: Link, capacities: Ints) -> Floats:
    """(N,) the least that buys a link each capacity (N,), beyond what is installed.

    Modules may give more than is needed. It is infinite where the link cannot be so large.
    """
    menu = Menu(link, MAX_CAPACITY)
    bought = np.array([menu.at_least(units) for units in capacities.tolist()])
    return np.where(bought >= capacities, menu.price(bought), np.inf)


def cost_of(links: Sequence[Link]) -> float | None:
    """The sum of those at the links' own capacities; None if it is infinite, or none is priced."""
    if all(link.cost is None and not (link.modules or link.setup_cost) for link in links):
        return None
    total = math.fsum(least_prices(link, np.array([link.capacity or 0]))[0] for link in links)
    return total if math.isfinite(total) else None
