"""Capacities as a decision: one for each link or group of links, and perhaps reservation too."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.blocking.methods import Variation, method_named
from netdesign.design.admission.reservation_decision import ReservationDecision
from netdesign.design.capacity.space.links import Links
from netdesign.design.core import Decision
from netdesign.errors import InfeasibleError, ModelError, named
from netdesign.network.failures import in_service
from netdesign.network.network import Network, by_name
from netdesign.network.parts import Link
from netdesign.network.pricing.menus import Menu, SharedMenu, rounded_up

Groups = Sequence[Sequence[str]]

_USUAL_TARGET = 0.01  # for the size of a design that has none


def _partition(names: tuple[str, ...], groups: Groups) -> list[list[int]]:
    """The groups as positions, then every other link by itself."""
    if isinstance(groups, str) or any(isinstance(group, str) or not group for group in groups):
        raise ModelError('groups must be lists of link names, like [["AB", "BC"], ["AC", "CD"]].')
    listed = [str(name) for group in groups for name in group]
    by_name("link", "A group", names, dict.fromkeys(listed))
    if repeated := sorted({name for name in listed if listed.count(name) > 1}):
        raise ModelError(
            f"groups has {named('link', repeated)} more than once. Merge those groups."
        )
    alone = [[name] for name in names if name not in listed]
    position = {name: index for index, name in enumerate(names)}
    return [[position[str(name)] for name in group] for group in (*groups, *alone)]


class CapacityDecision(Decision):
    """A capacity for each of `groups`, where a link that is not tied is a group of one.

    With `max_units`, the units that each class reserves follow as further variables, which cost
    nothing. Each variable has one of `menus`, and `variable_of` (L,) says which sets each link.
    Ranges and starts allow for the traffic of `scenarios`, or else for that of `network`.
    """

    priced = True

    def __init__(
        self,
        network: Network,
        method: str,
        groups: Groups = (),
        max_units: int | None = None,
        scenarios: Sequence[Network] = (),
    ) -> None:
        self.base, reserving = network, max_units is not None
        self.reservation = ReservationDecision(network, max_units) if reserving else None
        reserved = None if self.reservation is None else int(self.reservation.most[0])
        if reserving and any(own.class_names != network.class_names for own in scenarios):
            raise ModelError("max_units needs the same classes in every period. List them alike.")
        self.links = links = Links(network, method_named(method), reserved, scenarios)
        self.groups = _partition(links.names, groups)
        self.tied = len(self.groups) < len(links.names)
        self.variable_of = np.zeros(len(links.names), np.int64)
        for variable, group in enumerate(self.groups):
            self.variable_of[group] = variable
        self.names = tuple(links.names[group[0]] for group in self.groups)
        self.menus = [self._menu(group) for group in self.groups]
        if self.reservation is not None:
            self.names += self.reservation.names
            self.menus += [Menu(Link(cost=0), int(most)) for most in self.reservation.most]
        self.least = np.array([menu.least for menu in self.menus])
        self.most = np.array([menu.most for menu in self.menus])
        tied_end = self.capacity(self.covering(links.ample))
        self._table_end = links.ample if links.saturates else tied_end
        typical = links.roomy(min(links.targets.min(), _USUAL_TARGET))
        self.variation = Variation(self._table_end, reservation=reserving, typical=typical)

    def for_network(
        self,
        network: Network,
        scenarios: Sequence[Network] | None = None,
        method: str | None = None,
    ) -> "CapacityDecision":
        """The same decision, about a network with other prices, or other routes and `scenarios`."""
        groups = [[self.links.names[link] for link in group] for group in self.groups]
        max_units = int(self.reservation.most[0]) if self.reservation else None
        scenarios = self.links.scenarios if scenarios is None else scenarios
        return CapacityDecision(
            network, method or self.links.method.name, groups, max_units, scenarios
        )

    def among(self, chosen: Sequence[int]) -> "CapacityDecision":
        """The same decision, for the traffic of only some of its scenarios, by position."""
        decision = copy(self)
        decision.links = self.links.among(chosen)
        return decision

    def _menu(self, group: list[int]) -> Menu:
        if len(group) == 1:
            return self.links.menus[group[0]]
        shared = SharedMenu([self.links.menus[link] for link in group])
        if shared.least > shared.most:
            names = [self.links.names[link] for link in group]
            raise InfeasibleError(
                f"No one capacity can be had on {named('link', names)}. Check their modules, "
                "installed and max_capacity, or split the group.",
                links=names,
            )
        return shared

    def capacity(self, designs: Ints) -> Ints:
        """Each link's capacity (..., L), from designs (..., V)."""
        return designs[..., self.variable_of]

    def largest_of(self, by_link: Floats | Ints) -> np.ndarray:
        """(V,) the largest value among each variable's links; 0 for reservation."""
        largest = np.zeros(len(self.menus), by_link.dtype)
        np.maximum.at(largest, self.variable_of, by_link)
        return largest

    def covering(self, capacity: Floats | Ints) -> Ints:
        """The cheapest design with at least these link capacities (L,), and nothing reserved."""
        return rounded_up(self.menus, self.largest_of(capacity))

    def saturated(self, targets: Floats) -> Ints:
        """(V,) values past which nothing is gained, if the links saturate."""
        design = self.covering(self.links.saturated(targets))
        return np.append(design[: len(self.groups)], self.most[len(self.groups) :])

    def capacity_slopes(self, by_link: Floats) -> Floats:
        return by_link @ (self.variable_of[:, None] == np.arange(len(self.groups)))

    def design_of(self, network: Network) -> Ints:
        """The design (V,) that a sized network has."""
        design = self.largest_of(network.arrays.capacity.astype(np.int64))
        if self.reservation is not None:
            design[len(self.groups) :] = self.reservation.design_of(network)
        return design

    def laid_out(self, scenario: Network) -> Network:
        return scenario.with_capacity(self.links.least)

    def changes(self, designs: Ints) -> dict[str, Ints]:
        capacity, links = self.capacity(designs), self.links
        if links.saturates and links.tabulated:
            # Past its table's end a link blocks under 1e-22 of calls, so more changes nothing.
            capacity = np.minimum(capacity, self._table_end)
        if self.reservation is None:
            return {"capacity": capacity}
        return {"capacity": capacity, **self.reservation.changes(designs[:, len(self.groups) :])}

    def cost(self, designs: Ints) -> Floats:
        return self.links.cost(self.capacity(designs))

    def shifted(self, index: int, value: int, by: int) -> int:
        menu = self.menus[index]
        return menu.at_least(value + by) if by > 0 else menu.at_most(value + by)

    def network(self, design: Ints) -> Network:
        return self.applied(design, self.base)

    def applied(self, design: Ints, scenario: Network) -> Network:
        """A scenario with one design (V,), in which a failed link has no capacity."""
        if self.reservation is not None:
            units = design[len(self.groups) :].tolist()
            scenario = scenario.with_reservation(
                dict(zip(scenario.class_names, units, strict=True))
            )
        return scenario.with_capacity(self.capacity(design) * in_service(scenario))
