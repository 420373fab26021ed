"""What every result can do: print, become plain data, and be saved."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, dataclass_transform

import numpy as np

from netdesign.deferred import pd
from netdesign.errors import require_choice
from netdesign.formats.common.files import check_destination, write_atomically
from netdesign.results import rendering

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from netdesign.results.contents import Contents

FORMAT = 1

_PICTURES = (".png", ".svg")


def plain(value: Any) -> Any:
    """`value` as JSON types. A table becomes a mapping from row to column to value."""
    if value is None or type(value) in (str, int, bool):
        return value
    if type(value) is float:  # these first, so that a result of numbers never imports pandas
        return value if math.isfinite(value) else None
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("index"))
    if isinstance(value, Mapping | pd.Series):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.to_dict() if hasattr(value, "to_dict") else value


def copy_of(name: str, about: str) -> Any:
    """A property that gives a copy of a field, for a result whose main table that field is."""
    return property(lambda result: getattr(result, name).copy(), doc=about)


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Base of the results, each of which is a frozen dataclass. Its main `table` is what a CSV file
    holds.

    A subclass with `__str__` and `table` gets a page and a workbook from its tables, its `Network`
    field and any `plot()`. For more, extend `_contents()`.
    """

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False, repr=False)(cls)

    def to_dict(self) -> dict[str, Any]:
        """Every field as JSON types.

        Returns
        -------
        dict
            A table is a mapping from row to column to value, and a missing number is None. `format`
            is the version of this layout.

        Examples
        --------
        >>> import netdesign as nd
        >>> nd.solve_erlang_b(load=55, blocking="2%").to_dict()["capacity"]
        66
        """
        content = {f.name: plain(getattr(self, f.name)) for f in fields(self) if f.repr}
        return {"format": FORMAT, "result": type(self).__name__, **content}

    def to_json(self) -> str:
        """`to_dict()` as text.

        Returns
        -------
        str
            One JSON object.

        Examples
        --------
        >>> import json, netdesign as nd
        >>> json.loads(nd.solve_erlang_b(load=55, blocking="2%").to_json())["capacity"]
        66
        """
        return json.dumps(self.to_dict(), allow_nan=False)

    if TYPE_CHECKING:  # a field of some results, and a property of the others

        @property
        def table(self) -> pd.DataFrame: ...

    @classmethod
    def extensions(cls) -> tuple[str, ...]:
        """The kinds of file that `save` writes.

        Returns
        -------
        tuple of str
            Each starts with a point.

        Examples
        --------
        >>> import netdesign as nd
        >>> nd.ErlangLink.extensions()
        ('.html', '.xlsx', '.csv', '.json')
        """
        return (".html", ".xlsx", ".csv", ".json", *(_PICTURES if hasattr(cls, "plot") else ()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result. A failed write leaves any old file as it was.

        Parameters
        ----------
        path : path
            Its extension, one of `extensions()`, says what is written.

        Raises
        ------
        ModelError
            If the extension is another, or the file cannot be written.

        Examples
        --------
        >>> import netdesign as nd
        >>> nd.solve_erlang_b(load=55, blocking="2%").save("trunks.csv")
        """
        self._write(check_destination(path, self.extensions()))

    def _about_method(self) -> str | None:
        """How the figures were made, in a sentence or two for a report."""
        return None

    def _contents(self) -> Contents:
        """What the page and the workbook hold. Extend this to add to what the fields give."""
        from netdesign.results.contents import gather  # which imports the whole model

        return gather(self)

    def _write(self, path: Path) -> None:
        write_atomically(path, self._as_file(path.suffix.lower()))

    def _as_file(self, extension: str) -> str | bytes:
        if extension == ".json":
            return self.to_json() + "\n"
        if extension in _PICTURES:
            return rendering.renderer.picture(self.plot(), extension)  # type: ignore[attr-defined]
        return rendering.renderer.document(self, extension)

    def _repr_html_(self) -> str:
        return rendering.renderer.cell(self)

    def __repr__(self) -> str:
        return str(self)


class Plotted(Result):
    """A result with several plots: the `plots` and `maps` of its contents."""

    def plot(self, kind: str | None = None) -> Figure:
        """Draw the result.

        Parameters
        ----------
        kind : str, optional
            One of `plot_kinds()`; by default the first.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which pyplot does not hold.

        Raises
        ------
        ModelError
            If the result has no such plot.

        Examples
        --------
        >>> import netdesign as nd
        >>> network = nd.load("example:triangle")
        >>> nd.evaluate(network).plot("demands").savefig("demands.pdf")
        """
        plots = self._contents().every_plot()
        if kind is not None:
            require_choice("kind", kind, tuple(plots))
        return plots[kind or next(iter(plots))].figure()

    def plot_kinds(self) -> tuple[str, ...]:
        """The plots that this result has.

        Returns
        -------
        tuple of str
            Their names, the main one first.

        Examples
        --------
        >>> import netdesign as nd
        >>> network = nd.load("example:triangle")
        >>> nd.evaluate(network).plot_kinds()[0]
        'blocking'
        """
        return tuple(self._contents().every_plot())

    def save(self, path: str | os.PathLike[str], *, plot: str | None = None) -> None:
        """Write the result. A failed write leaves any old file as it was.

        Parameters
        ----------
        path : path
            Its extension, one of `extensions()`, says what is written.
        plot : str, optional
            Which of `plot_kinds()` a .png or .svg shows.

        Raises
        ------
        ModelError
            If the extension or the plot is another, or the file cannot be written.

        Examples
        --------
        >>> import netdesign as nd
        >>> network = nd.load("example:triangle")
        >>> nd.evaluate(network).save("load.png", plot="load")
        """
        if plot is None:
            return super().save(path)
        path = check_destination(path, _PICTURES)
        write_atomically(path, rendering.renderer.picture(self.plot(plot), path.suffix.lower()))
