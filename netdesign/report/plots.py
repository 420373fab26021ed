"""Figures, made without pyplot so that no window opens and no global state changes."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from netdesign.report.axes import COLOUR, OPPOSITE, literal, round_ticks, ticks, tidy, titled
from netdesign.results import text

_BARS = 20
_AGREEMENT = "Predicted against simulated blocking"
_MOST_SHAPES = 2000  # more points are drawn small, and as one image in an SVG file


def _bar_axes(
    names: pd.Index, total: int, label: str, percent: bool, pitch: float = 0.25
) -> tuple[Figure, Axes]:
    figure, axes = titled(label, (8.5, 1.1 + pitch * len(names)))
    axes.set_yticks(range(len(names)), map(literal, text.shortened(names, 44)), size=9)
    axes.set_ylim(-0.6, len(names) - 0.4)
    axes.margins(x=0.2)  # for the values
    axes.xaxis.set_major_locator(round_ticks(5))
    if len(names) < total:
        axes.set_xlabel(f"The {len(names)} largest of {total:,}", color="0.4")
    axes.grid(False, axis="y")
    ticks(axes.xaxis, percent)
    return figure, axes


def _bars(axes: Axes, rows: np.ndarray, values: pd.Series, percent: bool, **style: Any) -> None:
    bars = axes.barh(rows, values, ecolor="0.2", error_kw={"linewidth": 1}, **style)
    show = text.percent if percent else text.number
    axes.bar_label(bars, [show(value) for value in values], padding=3, size=8, color="0.25")


def _targets(axes: Axes, names: pd.Index, targets: pd.Series | None) -> None:
    """A line across the bars, which steps where their targets differ."""
    if targets is None or (own := targets.reindex(names).where(lambda t: t < 1)).isna().all():
        return
    rows, alike = np.arange(len(names)), own.nunique() == 1
    label = f"Target ({text.percent(own.max())})" if alike else "Target"
    lines = axes.vlines(own, rows - 0.5, rows + 0.5, colors="0.15", linewidths=1.2, zorder=3)
    axes.legend(
        [lines], [label], loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0
    )
    for written in axes.texts:  # so that a value stays readable where the line crosses it
        written.set(zorder=4, bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5})


def ranking(
    values: pd.Series,
    label: str,
    *,
    percent: bool = False,
    errors: pd.Series | None = None,
    targets: pd.Series | None = None,
) -> Figure:
    """Bars for the values of largest magnitude."""
    shown = values.sort_values(key=abs, ascending=False, kind="stable").head(_BARS)[::-1]
    figure, axes = _bar_axes(shown.index, len(values), label, percent)
    mixed = shown.min() < 0 < shown.max()
    colours = [OPPOSITE if mixed and value < 0 else COLOUR for value in shown]
    widths = None if errors is None else errors[shown.index]
    _bars(axes, np.arange(len(shown)), shown, percent, color=colours, xerr=widths)
    _targets(axes, shown.index, targets)
    if not (shown < 0).any():
        axes.set_xlim(0, None if shown.any() or errors is not None else 1)
    elif not mixed:
        axes.set_xlim(right=-0.12 * shown.min() * (shown == 0).any())  # room to write a 0
    return figure


def comparison(
    values: pd.DataFrame,
    label: str,
    errors: pd.Series | None = None,
    targets: pd.Series | None = None,
) -> Figure:
    """Two columns of probabilities side by side, for the rows where either is largest.

    `errors` are the half-widths of the second column.
    """
    shown = values.loc[values.max(axis=1).nlargest(_BARS).index[::-1]]
    figure, axes = _bar_axes(shown.index, len(values), label, percent=True, pitch=0.36)
    widths = None if errors is None else errors[shown.index]
    for (name, column), offset, colour, xerr in zip(
        shown.items(), (0.2, -0.2), (COLOUR, OPPOSITE), (None, widths), strict=True
    ):
        rows = np.arange(len(shown)) + offset
        _bars(axes, rows, column, True, height=0.38, color=colour, label=name, xerr=xerr)
    _targets(axes, shown.index, targets)
    axes.set_xlim(0, None if shown.any(axis=None) or errors is not None else 1)
    figure.legend(loc="outside lower right", ncols=2, frameon=False)
    figure.set_figheight(figure.get_figheight() + 0.3)
    return figure


def agreement(
    predicted: pd.Series,
    simulated: pd.Series,
    half_width: pd.Series,
    method: str,
    targets: pd.Series | None = None,
) -> Figure:
    """Predicted against simulated blocking: bars for a few demands, and for many a point each."""
    label = f"Predicted ({method})"
    if len(predicted) <= _BARS:
        both = pd.DataFrame({label: predicted, "Simulated, with 95% interval": simulated})
        return comparison(both, _AGREEMENT, half_width, targets)
    figure, axes = titled(_AGREEMENT, (8.5, 5.5))
    dense = len(predicted) > _MOST_SHAPES
    above = simulated - half_width > predicted
    for chosen, colour, words in (
        (~above, COLOUR, "Interval at or below the prediction"),
        (above, OPPOSITE, "Interval above the prediction"),
    ):
        axes.errorbar(
            predicted[chosen],
            simulated[chosen],
            half_width[chosen],
            fmt="o",
            markersize=2 if dense else 3.5,
            color=colour,
            ecolor=(colour, np.clip(40 / len(predicted), 0.02, 0.4)),
            elinewidth=0.8,
            label=f"{words} ({chosen.sum():,})",
            rasterized=dense,
        )
    reach = 1.1 * max(predicted.max(), simulated.max()) or 1
    axes.axline((0, 0), slope=1, color="0.3", linewidth=0.8, zorder=3, label="Equal")
    if targets is not None and targets.nunique() == 1 and (target := targets.max()) < 1:
        axes.axhline(target, color="0.15", linestyle="--", label=f"Target ({text.percent(target)})")
        reach = max(reach, 1.1 * target)
    axes.set(xlim=(0, 1.1 * predicted.max() or reach), ylim=(0, reach))
    axes.set_xlabel(f"Predicted blocking ({method})")
    axes.set_ylabel("Simulated blocking, with 95% interval")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(round_ticks(6))
        ticks(axis, percent=True)
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def logarithmic(values: pd.Series) -> bool:
    """Whether an objective needs a log scale: a probability that spans two decades."""
    return text.is_probability(values.name) and bool(0 < 100 * values.min() < values.max())


def front(objectives: pd.DataFrame, title: str, chosen: int | None = None) -> Figure:
    """A panel for each pair of objectives. The point `chosen` is ringed."""
    pairs = list(combinations(objectives.columns, 2))
    across = min(len(pairs), 3)
    down = -(-len(pairs) // across)
    inches = (7, 4.5) if len(pairs) == 1 else (4.2 * across, 3.6 * down)
    figure = Figure(figsize=inches, layout="constrained")
    figure.suptitle(literal(title), x=0.01, ha="left")
    for position, (x, y) in enumerate(pairs, start=1):
        axes = figure.add_subplot(down, across, position)
        dense = len(objectives) > _MOST_SHAPES
        size = 3 if dense else 18
        axes.scatter(objectives[x], objectives[y], size, COLOUR, linewidths=0, rasterized=dense)
        if chosen is not None:
            left, up = objectives.loc[chosen, [x, y]]
            ring = axes.scatter(left, up, s=110, c="none", edgecolors=OPPOSITE, lw=2)
            if position == 1:
                label = f"Compromise: point {chosen}"
                figure.legend([ring], [label], loc="outside lower right", frameon=False)
        for name, axis, scale in ((x, axes.xaxis, "xscale"), (y, axes.yaxis, "yscale")):
            if logarithmic(objectives[name]):
                axes.set(**{scale: "log"})
                roomy = len(pairs) == 1 or name == y
                axis.set_major_locator(LogLocator(numticks=6 if roomy else 4))
            else:
                axis.set_major_locator(round_ticks(6 if len(pairs) == 1 else 4))
            axis.set_label_text(literal(text.short(text.words(name))))
            ticks(axis, text.is_probability(name))
        tidy(axes)
    return figure
