"""Figures, made without pyplot so that no window opens and no global state changes."""

from itertools import combinations

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from netdesign.report import text
from netdesign.report.axes import COLOUR, OPPOSITE, literal, ticks, tidy

_BARS = 20


def _bar_axes(names: pd.Index, total: int, label: str, percent: bool) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(7.5, 1.5 + 0.27 * len(names)), layout="constrained")
    axes = figure.subplots()
    axes.set_yticks(range(len(names)), [literal(name) for name in names])
    axes.set_xlabel(label)
    axes.margins(y=0.02)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    if len(names) < total:
        axes.set_title(f"The {len(names)} largest of {total:,}", loc="left", fontsize=10)
    tidy(axes)
    axes.grid(False, axis="y")
    ticks(axes.xaxis, percent)
    return figure, axes


def ranking(
    values: pd.Series, label: str, *, percent: bool = False, errors: pd.Series | None = None
) -> Figure:
    """Bars for the values of largest magnitude."""
    shown = values.sort_values(key=abs, ascending=False, kind="stable").head(_BARS)[::-1]
    figure, axes = _bar_axes(shown.index, len(values), label, percent)
    mixed = shown.min() < 0 < shown.max()
    colours = [OPPOSITE if mixed and value < 0 else COLOUR for value in shown]
    axes.barh(
        range(len(shown)),
        shown,
        color=colours,
        xerr=None if errors is None else errors[shown.index],
    )
    return figure


def comparison(values: pd.DataFrame, label: str) -> Figure:
    """Two columns of probabilities side by side, for the rows where either is largest."""
    shown = values.loc[values.max(axis=1).nlargest(_BARS).index[::-1]]
    figure, axes = _bar_axes(shown.index, len(values), label, percent=True)
    for (name, column), offset, colour in zip(
        shown.items(), (0.2, -0.2), (COLOUR, OPPOSITE), strict=True
    ):
        axes.barh(
            [row + offset for row in range(len(shown))], column, 0.38, color=colour, label=name
        )
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return figure


def front(objectives: pd.DataFrame, title: str) -> Figure:
    """A panel for each pair of objectives. Probabilities that span a decade get a log scale."""
    pairs = list(combinations(objectives.columns, 2))
    across = min(len(pairs), 3)
    down = -(-len(pairs) // across)
    size = (7, 4.5) if len(pairs) == 1 else (4.2 * across, 3.6 * down)
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(literal(title))
    for position, (x, y) in enumerate(pairs, start=1):
        axes = figure.add_subplot(down, across, position)
        dot = 18 if len(objectives) < 2000 else 3
        axes.scatter(objectives[x], objectives[y], s=dot, color=COLOUR, linewidths=0)
        for name, axis, scale in (
            (x, axes.xaxis, axes.set_xscale),
            (y, axes.yaxis, axes.set_yscale),
        ):
            probability = text.is_probability(name)
            if probability and 0 < 100 * objectives[name].min() < objectives[name].max():
                scale("log")
                axis.set_major_locator(LogLocator(numticks=6))
            else:
                axis.set_major_locator(MaxNLocator(6 if len(pairs) == 1 else 4))
            axis.set_label_text(literal(name if ":" in name else name.replace("_", " ")))
            ticks(axis, probability)
        tidy(axes)
    return figure
