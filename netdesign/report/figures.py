"""Which function draws each kind of chart."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from netdesign.report import (
    cell_plots,
    maps,
    pictures,
    plots,
    policy_plots,
    spectrum_plots,
    sweep_plots,
    traffic_plots,
)
from netdesign.results.charts import Chart, Kind

_DRAW: dict[Kind, Callable[..., Figure]] = {
    Kind.MAP: maps.draw,
    Kind.BARS: plots.ranking,
    Kind.PAIRED_BARS: plots.comparison,
    Kind.PREDICTED_AND_SIMULATED: plots.agreement,
    Kind.FRONT: plots.front,
    Kind.RANKED_POLICIES: policy_plots.ranked,
    Kind.POLICY_TRADE_OFF: policy_plots.trade_off,
    Kind.FINALISTS: policy_plots.finalists,
    Kind.TWO_RANKINGS: policy_plots.agreement,
    Kind.ONLINE_RUN: policy_plots.online,
    Kind.SWEEP: sweep_plots.sweep,
    Kind.HOURLY_LOADS: traffic_plots.hourly,
    Kind.SPECTRUM: spectrum_plots.in_use,
    Kind.CELL_REGION: cell_plots.region,
}


def draw(chart: Chart) -> Figure:
    figure = _DRAW[chart.kind](*chart.data, **chart.options)
    # A notebook shows a figure by itself only once pyplot has been set up, unless it has this.
    vars(figure)["_repr_png_"] = partial(pictures.encode, figure, ".png")
    return figure
