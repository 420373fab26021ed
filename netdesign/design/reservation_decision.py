"""Each class's reserved units, as a decision."""

from itertools import product

import numpy as np

from netdesign.blocking.methods import prepare
from netdesign.design.box import Box
from netdesign.errors import ModelError
from netdesign.network import values
from netdesign.network.arrays import Floats, Ints
from netdesign.network.network import Network

_LEAST_DEFAULT = 5


class ReservedUnits:
    """From units by class to units by class and link. Links with their own value keep it."""

    def __init__(self, network: Network, max_units: int | None) -> None:
        some = network.with_reservation(1).arrays
        self._own = network.with_reservation(0).arrays.reservation
        self._follows = some.reservation - self._own
        if not self._follows[some.entry_class, some.entry_link] @ some.reserves[some.entry_route]:
            raise ModelError(
                "Reservation would change nothing here: it applies only to alternates and no "
                "demand "
                'has one, or every link has its own. Set applies_to to "all", or give more routes.'
            )
        if max_units is None:
            max_units = max(_LEAST_DEFAULT, 2 * int(some.bandwidth.max()))
        self.most = np.full(
            len(network.classes), values.argument("max_units", max_units, values.units)
        )

    def table(self, units: Ints) -> Ints:
        """(N, S, L) from (N, S)."""
        return self._own + self._follows * units[..., None]


class ReservationDecision(Box):
    def __init__(self, network: Network, max_units: int | None, method: str) -> None:
        self.base, self.names = network, network.class_names
        self._units = ReservedUnits(network, max_units)
        self.most = self._units.most
        self.evaluator = prepare(network, method, reserving=True)
        self.method = self.evaluator.method

    def blocking(self, designs: Ints) -> Floats:
        return self.evaluator.batch(reservation=self._units.table(designs))

    def network(self, design: Ints) -> Network:
        return self.base.with_reservation(dict(zip(self.names, design.tolist(), strict=True)))

    def everything(self, most_designs: float) -> Ints | None:
        """Every design, those that reserve least first; None if there are too many."""
        if np.prod(self.most + 1.0) > most_designs:
            return None
        return np.array(sorted(product(*(range(most + 1) for most in self.most)), key=sum))
