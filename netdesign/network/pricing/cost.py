"""The cost of a network whose capacities are given."""

import math
from collections.abc import Sequence

import numpy as np

from netdesign.network.parts import Link
from netdesign.network.pricing.menus import Menu
from netdesign.values import MAX_CAPACITY


def cost_of(links: Sequence[Link]) -> float | None:
    """The least that buys each link its capacity, beyond what is installed.

    Modules may give more than is needed. None if no link has a price, or one cannot be so large.
    """
    if all(link.cost is None and not (link.modules or link.setup_cost) for link in links):
        return None
    costs = []
    for link in links:
        menu, wanted = Menu(link, MAX_CAPACITY), link.capacity or 0
        if (bought := menu.at_least(wanted)) < wanted:
            return None
        costs.append(float(menu.price(np.array([bought]))[0]))
    return math.fsum(costs)
