"""What an evaluation or a simulation says of an optical network, beside its blocking."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from netdesign.array_types import Floats
from netdesign.network.network import Network
from netdesign.results import text
from netdesign.results.base import plain
from netdesign.results.charts import Chart, Kind

if TYPE_CHECKING:
    from netdesign.simulation.spectrum.layout import SpectrumUse


@dataclass(frozen=True, eq=False)
class SpectrumFigures:
    """Blocking by bandwidth and by its cause, and how the slots are used.

    Attributes
    ----------
    bandwidth_blocking : float
        The share of the bandwidth asked for that is refused. Mean blocking counts requests.
    unaligned_blocking : float
        The part of the mean blocking in which some route had enough slots free on every link, but
        not the same adjacent ones. The rest is for lack of room, or down to a limit.
    in_use : DataFrame
        The share of the time that each slot is taken, with a row for each link. Where a link has
        several fibres, it is their mean.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> nd.simulate(network.with_spectrum(), 20_000).spectrum.in_use.shape
    (1, 4)
    """

    bandwidth_blocking: float
    unaligned_blocking: float
    in_use: pd.DataFrame

    @classmethod
    def _of(cls, network: Network, blocking: Floats, use: "SpectrumUse") -> "SpectrumFigures":
        arrays, blocking = network.arrays, np.nan_to_num(blocking)
        asked = arrays.rate * arrays.bandwidth[arrays.demand_class, 0]
        slots = pd.RangeIndex(1, use.in_use.shape[1] + 1, name="slot")
        return cls(
            float(asked @ blocking / (asked.sum() or 1)),
            float(arrays.share @ use.unaligned),
            pd.DataFrame(use.in_use, pd.Index(network.link_names, name="link"), slots),
        )

    def to_dict(self) -> dict[str, object]:
        """Every field as JSON types.

        Returns
        -------
        dict
            As in a result's `to_dict`.

        Examples
        --------
        >>> import netdesign as nd
        >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
        >>> network = nd.Network.from_dict({"links": links, "demands": demands})
        >>> nd.simulate(network.with_spectrum(), 20_000).spectrum.to_dict()["unaligned_blocking"]
        0.0
        """
        return {name: plain(own) for name, own in vars(self).items()}

    def _facts(self, mean: float) -> list[text.Fact]:
        aligned = min(self.unaligned_blocking / mean, 1) if mean else 0
        cause = f"{1 - aligned:.0%} for lack of room, {aligned:.0%} for lack of aligned room"
        return [
            ("By bandwidth", text.percent(self.bandwidth_blocking)),
            ("Refusals", cause if mean else None),
        ]

    def _chart(self) -> Chart:
        return Chart(Kind.SPECTRUM, self.in_use)
