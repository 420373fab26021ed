"""Figures, made without pyplot so that no window opens and no global state changes."""

from itertools import combinations

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from netdesign.report import text

_BARS = 20
_COLOUR = "#1f6fb2"
_OPPOSITE = "#c8552b"


def _literal(name: object) -> str:
    """Dollar signs in a user's names must not start mathematics."""
    return str(name).replace("$", r"\$")


def _tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    axes.grid(color="0.9")


def _ticks(axis: Axis, percent: bool) -> None:
    show = text.percent if percent else text.number
    axis.set_major_formatter(FuncFormatter(lambda value, _: show(value)))
    axis.set_minor_formatter(NullFormatter())


def ranking(values: pd.Series, label: str, *, percent: bool = False) -> Figure:
    """Bars for the values of largest magnitude."""
    shown = values.sort_values(key=abs, ascending=False, kind="stable").head(_BARS)[::-1]
    figure = Figure(figsize=(7.5, 1.4 + 0.25 * len(shown)), layout="constrained")
    axes = figure.subplots()
    mixed = shown.min() < 0 < shown.max()
    colours = [_OPPOSITE if mixed and value < 0 else _COLOUR for value in shown]
    axes.barh(range(len(shown)), shown, color=colours)
    axes.set_yticks(range(len(shown)), [_literal(name) for name in shown.index])
    axes.set_xlabel(label)
    axes.margins(y=0.02)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    if len(shown) < len(values):
        axes.set_title(f"The {len(shown)} largest of {len(values):,}", loc="left", fontsize=10)
    _tidy(axes)
    axes.grid(False, axis="y")
    _ticks(axes.xaxis, percent)
    return figure


def front(objectives: pd.DataFrame, title: str) -> Figure:
    """A panel for each pair of objectives. Probabilities that span a decade get a log scale."""
    pairs = list(combinations(objectives.columns, 2))
    across = min(len(pairs), 3)
    down = -(-len(pairs) // across)
    size = (7, 4.5) if len(pairs) == 1 else (4.2 * across, 3.6 * down)
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(_literal(title))
    for position, (x, y) in enumerate(pairs, start=1):
        axes = figure.add_subplot(down, across, position)
        dot = 18 if len(objectives) < 200 else 3
        axes.scatter(objectives[x], objectives[y], s=dot, color=_COLOUR, linewidths=0)
        for name, axis, scale in (
            (x, axes.xaxis, axes.set_xscale),
            (y, axes.yaxis, axes.set_yscale),
        ):
            probability = text.is_probability(name)
            if probability and 0 < 20 * objectives[name].min() < objectives[name].max():
                scale("log")
                axis.set_major_locator(LogLocator(numticks=6))
            else:
                axis.set_major_locator(MaxNLocator(6 if len(pairs) == 1 else 4))
            axis.set_label_text(_literal(name if ":" in name else name.replace("_", " ")))
            _ticks(axis, probability)
        _tidy(axes)
    return figure
