"""The `Renderer` that results are given. Its imports wait, because Matplotlib is slow to load."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from netdesign.network.network import Network
    from netdesign.results.base import Result
    from netdesign.results.charts import Chart


def figure(chart: "Chart") -> "Figure":
    from netdesign.report.figures import draw

    return draw(chart)


def picture(figure: "Figure", extension: str) -> bytes:
    from netdesign.report.pictures import encode

    return encode(figure, extension)


def document(result: "Result", extension: str) -> bytes:
    from netdesign.report import spreadsheets

    if extension == ".csv":
        return spreadsheets.csv(result.table)
    if extension == ".xlsx":
        return spreadsheets.workbook(result._contents())
    from netdesign.report import page

    return page.html(result._contents()).encode(errors="backslashreplace")


def cell(result: "Result") -> str:
    from netdesign.report import notebook

    return notebook.of_result(result)


def network_cell(network: "Network") -> str:
    from netdesign.report import notebook

    return notebook.of_network(network)
