"""What a map is coloured by."""

from typing import NamedTuple

import pandas as pd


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
