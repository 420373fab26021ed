"""What the cell-level results share."""

import pandas as pd

from netdesign.cell_queue.methods import CELL_METHODS
from netdesign.results.base import Result
from netdesign.results.contents import Contents


class CellResult(Result):
    """A result whose methods are those of cells, not of calls."""

    @property
    def table(self) -> pd.DataFrame:
        """The numbers."""
        numbers = {k: v for k, v in vars(self).items() if isinstance(v, int | float)}
        return pd.Series(numbers, name="value", dtype=object).rename_axis("quantity").to_frame()

    def _contents(self) -> Contents:
        contents = super()._contents()
        contents.title = f"ATM cells: {contents.title.lower()}"
        return contents

    def _about_method(self) -> str | None:
        method = CELL_METHODS.get(vars(self)["method"])
        return method and method.about


def in_words(method: str) -> str:
    return method if CELL_METHODS[method].exact else f"{method} approximation"
