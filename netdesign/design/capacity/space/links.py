"""The links of a network that is to be sized: their prices, and simple ways to size them."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.blocking.methods import Method
from netdesign.design.capacity.space.tiers import Tiers
from netdesign.design.core import loss_of
from netdesign.errors import TooLargeError, named
from netdesign.network.features import (
    ANY_CALLERS,
    PRODUCT_FORM,
    RESERVATION,
    SEQUENTIAL,
    features_of,
)
from netdesign.network.network import Network
from netdesign.network.pricing.menus import Menu, rounded_up
from netdesign.network.spectrum import MOST_SLOTS

_NEGLIGIBLE = 1e-14  # of a target, which is lost in its rounding
_LEAST_TARGET = 1e-8  # that `ample` allows for, even if none is so strict
_STEP_WORK = 0.2  # of one step of Kaufman and Roberts' recursion
_SATURATING = PRODUCT_FORM | {SEQUENTIAL, RESERVATION}  # here only a link near full matters
_FEW_LINKS = 12  # for which long tables cost little
HEAVIEST = 5.0  # loss on a link, past which it might as well be closed


class Links:
    """The menus and traffic of L links. Whatever capacity the model gives is set aside.

    `ample` (L,) is as far as a search goes. If the network `saturates`, any more capacity changes
    nothing. That is never so where routes are chosen by their room. `plain` says that routes are
    fixed, nothing is reserved and traffic is Poisson, and `bounded` that the bounds on cost are
    proven for this method and model. If the method is `tabulated`, its tables end. `reserved` is
    the most units that a design will reserve, if it chooses that too.

    Prices are those of `network`. The traffic is that of `scenarios`, or else its own. Their D
    demands are end to end, and a link is sized for the scenario that needs most of it.
    """

    def __init__(
        self,
        network: Network,
        method: Method,
        reserved: int | None = None,
        scenarios: Sequence[Network] = (),
    ) -> None:
        self.network, self.method, reserving = network, method, reserved is not None
        self._take_traffic(scenarios or [network])
        tiers, versions = self.tiers, [own.arrays for own in self.scenarios]
        self._reserved = np.max([own.reservation.max(axis=0) for own in versions], axis=0)
        self._reserved = np.maximum(self._reserved, reserved or 0)
        self._reserved *= tiers.largest(self._overflowing.used.any(axis=0))
        self._reserved *= reserving or any(own.reserving for own in versions)
        self.names = network.link_names
        ceiling = tiers.link_model.most_capacity
        if network.spectrum and network.spectrum.slots is None:
            ceiling = MOST_SLOTS
        self.menus = [Menu(link, ceiling) for link in network.links]
        self.least = np.array([menu.least for menu in self.menus])
        self.most = np.array([menu.most for menu in self.menus])
        self._unit_price = np.array([menu.unit_price for menu in self.menus], float)
        needed = np.minimum(
            tiers.largest(tiers.widths @ tiers.offered),
            [link.max_capacity or np.inf for link in network.links],
        )
        if large := [name for name, n in zip(self.names, needed, strict=True) if n > ceiling]:
            raise TooLargeError(
                f"The traffic on {named('link', large)} needs more than {ceiling:,} units, the "
                "limit. Scale the loads down (scale=, --scale), or use a larger unit."
            )
        features = {name for own in self.scenarios for name in features_of(own, reserving)}
        self.plain = features <= PRODUCT_FORM
        self.saturates = features <= _SATURATING
        self.bounded = features <= method.bounds
        self.bounded_if_poisson = features - ANY_CALLERS <= method.bounds
        self.tabulated = any(map(method.tabulates, self.scenarios))
        strictest = np.minimum(self.targets, _LEAST_TARGET)
        self.ample = self.saturated(strictest)
        if not self.plain:
            # Tables have one length for all links. On a large network, no link is worth making as
            # large as all that could overflow to it, unless others are kept too small.
            direct = _sized(tiers, tiers.offered, _NEGLIGIBLE * strictest.min())
            top = rounded_up(self.menus, direct).max() + self._reserved.max()
            if (
                len(self.names) <= _FEW_LINKS
                or (self.most < self._direct_shares(self.targets)).any()
            ):
                top = max(top, self.ample.max())
            self.saturates &= bool(top >= self.ample.max())
            self.ample = np.minimum(self.most, top)

    def _take_traffic(self, scenarios: Sequence[Network]) -> None:
        self.scenarios, versions = scenarios, [own.arrays for own in scenarios]
        self.adaptive = any(own.adaptive for own in versions)
        self.tiers = Tiers(*versions)
        self._overflowing = Tiers(*versions, overflowing=True) if self.adaptive else self.tiers
        self.targets = np.concatenate([own.targets for own in versions])  # (D,)
        # (D,) the demands that some limit applies to
        self.limited = np.concatenate(
            [np.bincount(own.member_demand, minlength=len(own.load)) > 0 for own in versions]
        )

    def among(self, chosen: Sequence[int]) -> "Links":
        """With the traffic of only some scenarios, by position. Ranges stay as wide as they are."""
        links = copy(self)
        links._take_traffic([self.scenarios[k] for k in chosen])
        return links

    def link_costs(self, designs: Ints) -> Floats:
        """(N, L) each link's cost at capacities (N, L); infinite for one that cannot be had."""
        costs = (designs - self.least) * self._unit_price
        for link in np.flatnonzero(np.isnan(self._unit_price)):
            costs[:, link] = self.menus[link].price(designs[:, link])
        return np.where((designs >= self.least) & (designs <= self.most), costs, np.inf)

    def cost(self, designs: Ints) -> Floats:
        """(N,) for capacities (N, L)."""
        return self.link_costs(designs).sum(axis=1)

    def link_work(self, capacity: Ints) -> float:
        """What Kaufman and Roberts' recursion adds to a judge's work, which grows with capacity."""
        recursive = self.bounded and self.tiers.link_model.depth
        return float(self.tiers.used.size * capacity.max() * _STEP_WORK) if recursive else 0.0

    def equal_shares(self, targets: Floats) -> Ints:
        """Split each target equally over its route, and size each link for its least share.

        Links are sized for their unthinned load, as planners do by hand.
        """
        return rounded_up(self.menus, self._direct_shares(targets))

    def _direct_shares(self, targets: Floats) -> Ints:
        return _sized(self.tiers, self.tiers.offered, self._shares(targets))

    def _shares(self, targets: Floats) -> Floats:
        return self.tiers.least(loss_of(targets) / self.tiers.hops)

    def needs(self, targets: Floats) -> Ints:
        """(K, L) the units that each scenario would need of each link, by equal shares."""
        by_column = self.tiers.capacity_for(self.tiers.offered, self._shares(targets))
        return by_column.reshape(len(self.scenarios), -1)

    def uniform(self, loss: float) -> Ints:
        """The design in which every link has about the same loss."""
        losses = np.full(self.tiers.shape, min(loss, HEAVIEST))
        return rounded_up(self.menus, _sized(self.tiers, self.tiers.reduced(losses), losses))

    def roomy(self, loss: float) -> Ints:
        """Capacities at which no link has more loss than this, whatever overflows or is kept."""
        capacity = _sized(self._overflowing, self._overflowing.offered, loss)
        bursts = self._overflowing.largest(self._overflowing.burst_reach(loss))
        return rounded_up(self.menus, np.maximum(capacity, bursts) + self._reserved)

    def saturated(self, targets: Floats) -> Ints:
        """Capacities past which a link's blocking is lost in the rounding of `targets`."""
        return self.roomy(_NEGLIGIBLE * targets.min())


def _sized(tiers: Tiers, load: Floats, loss: Floats | float) -> Ints:
    """(L,) capacities at which each link keeps within `loss` under `load` (W, C) everywhere."""
    return tiers.largest(tiers.capacity_for_bursts(load, np.broadcast_to(loss, tiers.shape)))
