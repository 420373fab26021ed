"""Figures of cell-level results."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from netdesign.report.axes import COLOUR, OPPOSITE, literal, ticks, tidy


def region(calls: pd.DataFrame, optimistic: pd.Series, title: str) -> Figure:
    """The last column of `calls` against the first, beside the straight line between its ends."""
    across, up = calls.iloc[:, 0], calls.iloc[:, -1]
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.set_title(f"Admissible region: {title}")
    axes.fill_between(across, up, color=COLOUR, alpha=0.12, linewidth=0)
    axes.plot(across, up, "o-", color=COLOUR, markersize=4, label="Most calls", clip_on=False)
    axes.plot([0, across.max()], [up.max(), 0], "--", color="0.4", label="Effective bandwidths")
    if optimistic.any():
        axes.plot(across[optimistic], up[optimistic], "o", color=OPPOSITE, label="Optimistic")
    for counts, axis in ((across, axes.xaxis), (up, axes.yaxis)):
        axis.set_label_text(f"Calls of {literal(counts.name)}")
        axis.set_major_locator(MaxNLocator(6, integer=True))
        ticks(axis, percent=False)
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.legend(frameon=False)
    tidy(axes)
    return figure
