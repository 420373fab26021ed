"""What the cell-level results share."""

from dataclasses import dataclass

import pandas as pd

from netdesign.report.contents import Contents
from netdesign.report.result import Result

_ABOUT = {
    "max-entropy": "Cell loss and delay are approximated from three descriptors of the traffic, by "
    "the method of Ahn and Han. It can be very optimistic for bursts that overload the link.",
    "two-scale": "Cell loss and delay are the worse of two approximations: that of Ahn and Han, "
    "and a large-deviations estimate for bursts that overload the link. Neither is a bound.",
    "exact": "Cell loss and delay are those of the MMPP/D/1/K queue, with no approximation.",
    "simulation": "Cell loss and delay are measured by simulating each cell. A half-width is that "
    "of a 95% confidence interval, from independent replications.",
}


@dataclass(frozen=True, eq=False, repr=False)
class CellResult(Result):
    """A result whose methods are those of cells, not of calls."""

    @property
    def table(self) -> pd.DataFrame:
        """The numbers."""
        numbers = {k: v for k, v in vars(self).items() if isinstance(v, int | float)}
        return pd.Series(numbers, name="value", dtype=object).rename_axis("quantity").to_frame()

    def _contents(self) -> Contents:
        contents = super()._contents()
        if about := _ABOUT.get(contents.details["method"]):
            contents.sections["Method"] = about
        return contents


def in_words(method: str) -> str:
    return method if method == "exact" else f"{method} approximation"
