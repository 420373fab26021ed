"""What a plot or a map is to show, as data that `report` draws when it is asked for."""

from __future__ import annotations

from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple

from netdesign.deferred import pd
from netdesign.results import rendering

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Kind(Enum):
    """The kinds of chart, each with the data that it takes."""

    MAP = auto()  # network, layer
    BARS = auto()  # values, label; percent, errors, targets
    PAIRED_BARS = auto()  # two columns of probabilities, label; targets
    PREDICTED_AND_SIMULATED = auto()  # predicted, simulated, half-width, method; targets
    FRONT = auto()  # objectives, title, the chosen point
    RANKED_POLICIES = auto()  # table, objective, how it was measured
    POLICY_TRADE_OFF = auto()  # table, its front, how it was measured
    FINALISTS = auto()  # table, objective
    TWO_RANKINGS = auto()  # table, Spearman's coefficient
    ONLINE_RUN = auto()  # thresholds, blocking, title
    SWEEP = auto()  # table, axes, measure, the name of no failure
    HOURLY_LOADS = auto()  # loads by demand and hour, the table of hours, the busy hour
    SPECTRUM = auto()  # the share of the time that each link's slots are taken
    CELL_REGION = auto()  # calls, whether each point is optimistic, title


class Chart:
    """A kind of chart with its data. Making one draws nothing."""

    def __init__(self, kind: Kind, *data: Any, **options: Any) -> None:
        self.kind, self.data, self.options = kind, data, options

    def figure(self) -> Figure:
        return rendering.renderer.figure(self)


class Layer(NamedTuple):
    """A number for each link, by name, to colour a map with."""

    label: str
    values: pd.Series
    percent: bool = False

    @property
    def span(self) -> tuple[float, float]:
        """The ends of the colour scale: from 0, unless that would make all links look alike."""
        known = self.values[self.values.fillna(0) != 0]  # a map shows 0 in grey
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
        return low if high / 3 < low < 0.9 * high else min(low, 0.0), max(high, 0.0)
