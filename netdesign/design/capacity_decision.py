"""Link capacities as a decision, and the designs that searches start from."""

import numpy as np

from netdesign.blocking.methods import prepare
from netdesign.design.clock import Clock
from netdesign.design.costs import Menu
from netdesign.design.problem import loss_of
from netdesign.design.slots import Slots
from netdesign.errors import ConvergenceError, TooLargeError, named
from netdesign.network.arrays import Floats, Ints
from netdesign.network.network import Network
from netdesign.network.requirements import breaks_product_form, require_traffic

_BISECTIONS = 11
_NEGLIGIBLE = 1e-14
_HEAVIEST = 5.0  # loss on a link, past which it might as well be closed


class CapacityDecision:
    """A capacity for each link. Whatever capacity the model gives is set aside."""

    def __init__(self, network: Network, method: str, reserving: bool = False) -> None:
        require_traffic(network)
        self.slots = slots = Slots(network.arrays)
        self.names = network.link_names
        ceiling = slots.link_model.most_capacity
        self.menus = [Menu(link, ceiling) for link in network.links]
        self.least = np.array([menu.least for menu in self.menus])
        self.most = np.array([menu.most for menu in self.menus])
        self._unit_price = np.array([menu.unit_price for menu in self.menus], float)
        needed = np.minimum(
            slots.widths @ slots.offered, [link.max_capacity or np.inf for link in network.links]
        )
        if large := [name for name, n in zip(self.names, needed, strict=True) if n > ceiling]:
            raise TooLargeError(
                f"The traffic on {named('link', large)} needs more than {ceiling:,} units, the "
                "limit. Scale the loads down (scale=, --scale), or use a larger unit."
            )
        self.base = network
        self.method = "reduced-load" if method == "auto" else method
        # Whether more capacity than a link's traffic can use changes nothing. Under adaptive
        # routing it still draws calls; `ample` is then only how far the search will go.
        self.saturates = not (breaks_product_form(network) or reserving)
        # Whether the bounds of `link_bounds` hold: they are about this one approximation.
        self.bounded = self.saturates and self.method == "reduced-load"
        self.ample = self.saturated(np.minimum(network.arrays.targets, 1e-8))
        if not self.saturates:
            self.ample = np.minimum(self.most, self.ample.max() + network.arrays.reservation.max())
        sized = network.with_capacity(self.least)
        self.evaluator = prepare(sized, self.method, self.ample, reserving=reserving)

    def planned(self, designs: Ints) -> Ints:
        """Past `ample` a link blocks under 1e-22 of calls, so the exact method stops there."""
        return np.minimum(designs, self.ample) if self.method == "exact" else designs

    def blocking(self, designs: Ints) -> Floats:
        return self.evaluator.batch(capacity=self.planned(designs))

    def blocking_alone(self, design: Ints) -> Floats:
        """(1, D) for one design, without compiling or filling a batch."""
        try:
            return self.evaluator.solve(capacity=self.planned(design)).blocking[None]
        except ConvergenceError:
            return np.full((1, len(self.slots.load)), np.nan)

    def link_costs(self, designs: Ints) -> Floats:
        """(N, L)"""
        costs = (designs - self.least) * self._unit_price
        for link in np.flatnonzero(np.isnan(self._unit_price)):
            costs[:, link] = self.menus[link].price(designs[:, link])
        return np.where((designs >= self.least) & (designs <= self.most), costs, np.inf)

    def cost(self, designs: Ints) -> Floats:
        return self.link_costs(designs).sum(axis=1)

    def shifted(self, index: int, value: int, by: int) -> int:
        menu = self.menus[index]
        return menu.at_least(value + by) if by > 0 else menu.at_most(value + by)

    def repaired(self, design: Ints, random: np.random.Generator) -> Ints:
        return design

    def network(self, design: Ints) -> Network:
        return self.base.with_capacity(design)

    def work(self, design: Ints) -> float:
        """The effort of one evaluation, in route entries."""
        steps = self.slots.used.size * design.max() / 5 if self.slots.link_model.depth else 0
        return self.evaluator.work + float(steps) * self.bounded

    def rounded_up(self, capacity: Floats | Ints) -> Ints:
        """The cheapest design with at least these capacities, or as near as can be had."""
        whole = np.ceil(np.asarray(capacity) - 1e-6).astype(np.int64).tolist()
        return np.array([menu.at_least(c) for menu, c in zip(self.menus, whole, strict=True)])

    def equal_shares(self, targets: Floats) -> Ints:
        """Split each target equally over its route, and size each link for its least share.

        Links are sized for their unthinned load, as planners do by hand.
        """
        share = self.slots.least(loss_of(targets) / self.slots.hops)
        return self.rounded_up(self.slots.capacity_for(self.slots.offered, share))

    def starts(self, targets: Floats, clock: Clock) -> list[Ints]:
        """Equal shares of the targets.

        Those can be far from what adaptive routing or reservation needs, in either direction. So
        there all links are then scaled together, by bisection, until the targets are just met.
        """
        first = self.equal_shares(targets)
        if self.saturates:
            return [first]
        dither = np.arange(len(first)) * 0.618 % 1  # so that equal links do not all move at once

        def scaled(factor: float) -> Ints:
            wanted = np.floor(first * factor + 12 * max(factor - 1, 0) + dither)
            return self.rounded_up(np.minimum(wanted, self.ample))

        low, high, met = 0.5, 2.5, False
        for factor in (1.0, *[None] * _BISECTIONS):
            factor = factor or (low + high) / 2
            if met and clock.expired:
                break
            try:
                enough = (self.evaluator.solve(capacity=scaled(factor)).blocking <= targets).all()
            except ConvergenceError:
                enough = False
            low, high, met = (low, factor, True) if enough else (factor, high, met)
        return [scaled(high), first]

    def uniform(self, loss: float) -> Ints:
        """The design in which every link has about the same loss."""
        losses = np.full(self.slots.shape, min(loss, _HEAVIEST))
        return self.rounded_up(self.slots.capacity_for(self.slots.reduced(losses), losses))

    def saturated(self, targets: Floats) -> Ints:
        """Capacities past which a link's blocking is lost in the rounding of `targets`."""
        negligible = np.full(self.slots.shape, _NEGLIGIBLE * min(targets.min(), 1))
        return self.rounded_up(self.slots.capacity_for(self.slots.offered, negligible))
