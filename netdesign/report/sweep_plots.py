"""The figure of a sweep."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from netdesign.report import plots
from netdesign.report.axes import literal, ticks, titled
from netdesign.results import text

_NUMERIC = {"scale": "Load scale", "target_blocking": "Target blocking"}
_NAMED = 7  # lines; the others are grey
_WIDE = 50  # a ratio of values from which an axis is logarithmic


def sweep(
    table: pd.DataFrame,
    swept: Sequence[str],
    measure: str,
    intact: str,
    load: float | None,
    target: float | None,
) -> Figure:
    """`measure` against the numeric axis with the most values, or as bars if there is none.

    `load` is the network's at a scale of 1, if all cases have the same traffic. `target` is
    that of every demand, to be drawn as a line.
    """
    title = text.words(measure).capitalize()
    if methods := ", ".join(table["method"].dropna().unique()):
        title += f" ({methods})"
    if missing := int(table[measure].isna().sum()):
        title += f"; {text.count(missing, 'case')} without an answer"
    numeric = [name for name in swept if name in _NUMERIC and table[name].nunique() > 1]
    across = max(numeric, key=lambda name: table[name].nunique(), default=None)
    others = [name for name in swept if name != across and table[name].nunique() > 1]
    labels = pd.Series("", table.index)
    if others or not across:
        labels = table[others or list(swept)].apply(_label, axis=1, intact=intact)
    if across is None and missing < len(table):
        known = table.set_axis(labels).dropna(subset=measure)
        percent, errors = text.is_probability(measure), _errors(known, measure)
        line = None if target is None else pd.Series(target, known.index)
        return plots.ranking(known[measure], title, percent=percent, errors=errors, targets=line)

    figure, axes = titled(title, (8.5, 4.8))
    if across and missing < len(table):
        if target is not None:
            label = f"Each demand's target ({text.percent(target)})"
            axes.axhline(target, color="0.15", linewidth=1.2, label=label)
        _lines(axes, table.sort_values(across), labels, across, measure, intact)
        if across == "scale" and load:
            both = partial(np.multiply, load), partial(np.multiply, 1 / load)
            top = axes.secondary_xaxis("top", both)
            top.set_xlabel("Offered load (erlangs)")
            ticks(top.xaxis, percent=False)
        if axes.get_legend_handles_labels()[0]:
            figure.legend(loc="outside right center", frameon=False, fontsize=9)
    return figure


def _label(case: pd.Series, intact: str) -> str:
    forms = {"failed_link": "{} down", "scale": "scale {}", "target_blocking": "target {}"}
    return ", ".join(
        "intact"
        if (name, value) == ("failed_link", intact)
        else forms.get(name, "{}").format(text.value(name, value))
        for name, value in case.items()
    )


def _errors(table: pd.DataFrame, measure: str) -> pd.Series | None:
    return table.get("half_width") if measure == "mean_blocking" else None


def _lines(
    axes: Axes, table: pd.DataFrame, labels: pd.Series, across: str, measure: str, intact: str
) -> None:
    """The lines that get a name are the intact network's and the worst."""
    lines = dict(iter(table.groupby(labels, sort=False)))
    named = list(labels.unique())
    if len(named) > _NAMED + 1:
        order = table[measure].groupby(labels).mean().sort_values(ascending=measure == "max_scale")
        whole = labels[table["failed_link"] == intact] if "failed_link" in table else []
        named = list(dict.fromkeys([*list(whole)[:1], *order.index]))[:_NAMED]
    against_load = across == "scale" and text.is_probability(measure) and table[measure].max() > 0
    colours = [colour for colour in map(colormaps["tab10"], range(10)) if len(set(colour[:3])) > 1]
    unseen = False
    for name, shown, colour in zip(named, text.shortened(named, 32), colours, strict=False):
        line = lines.pop(name)
        label = literal(shown).replace("_", "\u200b_", shown.startswith("_"))
        errors, seen = _errors(line, measure), (line[measure] != 0) | (not against_load)
        points = line[across], line[measure].where(seen), errors
        axes.errorbar(*points, fmt="o-", markersize=4, capsize=2, color=colour, label=label)
        if errors is not None and (limits := errors[~seen & (errors > 0)]).size:
            axes.plot(line[across][limits.index], limits, "v", color=colour, fillstyle="none")
            unseen = True
    if unseen:
        axes.plot([], [], "v", color="0.3", fillstyle="none", label="none lost: upper limit")
    for number, line in enumerate(lines.values()):
        rest = None if number else f"{len(lines):,} others"
        axes.plot(line[across], line[measure], color="0.8", linewidth=0.8, zorder=1, label=rest)
    for name, axis, scale in ((across, axes.xaxis, "xscale"), (measure, axes.yaxis, "yscale")):
        wide = table[name].max() >= _WIDE * table[name].min() > 0
        if wide or (against_load and name == measure):
            axes.set(**{scale: "log"})
            low, high = axis.get_view_interval()
            if high < _WIDE * low:  # so that more than the powers of ten are marked
                axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 5 * low else "all"))
        ticks(axis, text.is_probability(name))
    axes.set_xlabel(_NUMERIC[across])
