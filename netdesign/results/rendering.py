"""How a result reaches the renderers, which lie above it and so cannot be imported here."""

from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from netdesign.results.base import Result
    from netdesign.results.charts import Chart


class Renderer(Protocol):
    """What results need of `report`."""

    def figure(self, chart: "Chart") -> "Figure":
        """Draw a chart."""

    def picture(self, figure: "Figure", extension: str) -> bytes:
        """A figure as a PNG or SVG file."""

    def document(self, result: "Result", extension: str) -> bytes:
        """A result as a CSV file, a workbook or an HTML page."""

    def cell(self, result: "Result") -> str:
        """A result as HTML for a notebook."""


renderer: Renderer  # set by `netdesign/__init__.py`, which runs before any other module
