"""`measure_traffic`: what call records say about load, and the result that shows it."""

from collections.abc import Callable, Collection, Mapping

import pandas as pd

from netdesign.argument_types import Table
from netdesign.errors import sentences
from netdesign.formats.common.vocabulary import RECORD
from netdesign.formats.tables.units import DAY, HOUR
from netdesign.network.inputs import options
from netdesign.network.measuring import coverage, profile
from netdesign.results import text
from netdesign.results.base import Plotted
from netdesign.results.charts import Chart, Kind
from netdesign.results.contents import Contents

_MOST_COLUMNS = 3  # demands whose hours are printed


class MeasuredTraffic(Plotted):
    """The loads that call records show, in erlangs. Hours are named by their start, like "09:00".

    Attributes
    ----------
    busy_hour : str
        The hour of the day whose load, averaged over the days, is greatest (ITU-T E.500).
    busy_hour_load : float
        That load, of all demands together.
    calls, refused : int
        The records of the whole log, and those of them that found no circuit free.
    mean_holding : float
        Seconds that a carried call lasts.
    first, last : str
        The start and the end of the time that the log is taken to cover.
    demands : DataFrame
        For each demand: its `load` in the busy hour; its own `busy_hour` and its `peak_load` then;
        its `calls`, `refused` and mean `holding` in seconds; and its `peakedness`, with the 95%
        half-width `peakedness_error`. The last two are NaN where there are too few calls. A pair
        is named like "A-B", and has a `source` and a `target`.
    hours : DataFrame
        For each hour: the `load` of all demands, the `lowest` and `highest` on any day, and on
        how many `days` it is covered. Hours that are not covered are left out.
    days : DataFrame
        The load of all demands on each day, in each hour; NaN where the log shows too little.
    loads : DataFrame
        The load of each demand, in each hour.
    table : DataFrame
        The same as a list, which `load_traffic` and `--traffic` read back as periods.
    warning : str or None
        Why a design for these loads may block more than its target.
    notes : tuple of str
        What was assumed or left out.

    Examples
    --------
    >>> import netdesign as nd, pandas as pd
    >>> calls = pd.DataFrame({"time": ["2025-03-04 09:45"], "Duration (min)": [45]})
    >>> nd.measure_traffic(calls).busy_hour
    '10:00'
    """

    busy_hour: str
    busy_hour_load: float
    calls: int
    refused: int
    mean_holding: float
    first: str
    last: str
    demands: pd.DataFrame
    hours: pd.DataFrame
    days: pd.DataFrame
    loads: pd.DataFrame
    warning: str | None
    notes: tuple[str, ...]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each demand, or pair of ends, in each hour that has any load."""
        loads = self.loads.loc[:, self.loads.any()]
        if "source" in self.demands:
            loads = loads.set_axis(pd.MultiIndex.from_frame(self.demands[["source", "target"]]))
        rows = pd.concat({hour: own.rename("load") for hour, own in loads.items()}, names=["hour"])
        return rows.reset_index().set_index("hour")

    def __str__(self) -> str:
        share = f" ({text.percent(self.refused / self.calls)})" if self.refused else ""
        shown = self.demands[["load", "busy_hour", "peak_load", "calls"]].assign(
            holding=self.demands["holding"].map(_duration),
            peakedness=[
                "-" if pd.isna(own) else f"{own:.2f} +/- {error:.2f}"
                for own, error in self.demands[["peakedness", "peakedness_error"]].to_numpy()
            ],
        )
        return text.paragraphs(
            text.facts(
                ("Load", f"{text.number(self.busy_hour_load)} erlangs in the busy hour"),
                ("Busy hour", f"from {self.busy_hour}"),
                ("Mean holding", _duration(self.mean_holding)),
                ("Calls", f"{self.calls:,} in all, and {self.refused or 'none'} refused{share}"),
                ("Covers", f"{self.first} to {self.last}, on {text.count(len(self.days), 'day')}"),
                ("Warning", self.warning),
            ),
            text.top(shown, "load", "busiest"),
            self._by_hour(),
        )

    def _by_hour(self) -> str:
        """The hours from the first to the last that has any load."""
        is_used = self.hours["load"] > 0
        within = is_used.cummax() & is_used[::-1].cummax()[::-1]
        headers = {"load": "all demands", "lowest": "lowest day", "highest": "highest day"}
        shown = self.hours[within].rename(columns=headers)
        if len(self.days) == 1:
            shown = shown[["all demands", "days"]]
        if 1 < len(self.loads) <= _MOST_COLUMNS:
            shown = pd.concat([shown.iloc[:, :1], self.loads.T[within], shown.iloc[:, 1:]], axis=1)
        return text.table(shown.round(3))

    def _about_method(self) -> str:
        return (
            "A load is the time that calls spend in an hour of the day, over the time for which "
            "the log covers that hour. Peakedness is the variance of the calls in progress over "
            "their mean: at one time on different days, or in a log of one day, within each hour."
        )

    def _contents(self) -> Contents:
        contents = super()._contents()
        contents.tables = {
            "Demands": self.demands,
            "Hours": self.hours,
            "Loads": self.table,
            "Days": self.days,
        }
        del contents.details["notes"]
        contents.sections["Notes"] = text.paragraphs(*self.notes)
        contents.plots = {
            "hours": Chart(Kind.HOURLY_LOADS, self.loads, self.hours, self.busy_hour),
            "demands": Chart(
                Kind.BARS, self.demands["load"], f"Erlangs in the busy hour, from {self.busy_hour}"
            ),
        }
        return contents


def _duration(seconds: float) -> str:
    for size, unit in ((DAY, "days"), (HOUR, "h")):
        if seconds >= 2 * size:
            return f"{text.number(seconds / size)} {unit}"
    return f"{text.number(seconds)} s"


def measure_traffic(
    source: Table,
    *,
    days: str | Collection[str] | None = None,
    columns: Mapping[str, str | int] | None = None,
    date_order: str | None = None,
    time_unit: str | None = None,
    duration_unit: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> MeasuredTraffic:
    """Measure load by demand and hour of the day, the busy hour and peakedness from call records.

    A call counts in each hour for the part that it spends there. A refused attempt counts as a
    call of its demand's mean length. What had to be assumed is in the result's `notes`, and is
    logged as a warning by the `netdesign` logger.

    Parameters
    ----------
    source : path or DataFrame
        A row for each call, with its time and its duration or end. It may also have a demand or
        two ends, and an outcome. Asterisk's records need no header.
    days : str or list of str, optional
        The days of the week to average over, like "mon-fri" or "sat,sun". By default, all.
    columns : mapping, optional
        The header or the number, from 1, of the column that holds `time`, `date`, `duration`,
        `end`, `demand`, `source`, `target`, `outcome` or `blocked`.
    date_order : {"dmy", "mdy"}, optional
        For dates like 03/04/2025.
    time_unit, duration_unit : {"ns", "us", "ms", "s", "min", "h", "days"}, optional
        For plain numbers.
    sheet, decimal, encoding : optional
        As for `load`.
    progress : callable, optional
        Called now and then with the fraction of a long file that has been read.

    Returns
    -------
    MeasuredTraffic
        The load of each demand in each hour, and the busy hour.

    Raises
    ------
    ModelError
        If the file cannot be read as it is. The message names the line, and the fix.
    TooLargeError
        If it is past a size limit.

    Examples
    --------
    >>> import netdesign as nd
    >>> import pandas as pd
    >>> calls = pd.DataFrame({"time": ["2025-03-04 09:45"], "Duration (min)": [45]})
    >>> nd.measure_traffic(calls).hours["load"].to_dict()
    {'09:00': 0.25, '10:00': 0.5}
    """
    weekdays = None if days is None else coverage.weekdays(days)
    reading = options.reading_with(
        tuple(RECORD),
        columns=columns,
        date_order=date_order,
        time_unit=time_unit,
        duration_unit=duration_unit,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        progress=progress,
    )
    found = profile.measure(source, reading, weekdays=weekdays)
    loads, total = found.loads, found.loads.sum()
    busy_hour = str(total.idxmax())
    own = {
        "load": loads[busy_hour],
        "busy_hour": loads.idxmax(axis=1),
        "peak_load": loads.max(axis=1),
    }
    demands = pd.concat([pd.DataFrame(own), found.demands], axis=1)
    if isinstance(demands.index, pd.MultiIndex):
        demands = demands.reset_index().set_axis(_pair_names(demands.index))
    carried = demands["calls"] - demands["refused"]
    by_day = {"lowest": found.days.min(), "highest": found.days.max(), "days": found.covered}
    return MeasuredTraffic(
        busy_hour=busy_hour,
        busy_hour_load=float(total[busy_hour]),
        calls=int(demands["calls"].sum()),
        refused=int(demands["refused"].sum()),
        mean_holding=float(demands["holding"] @ carried / carried.sum()),
        first=found.span[0],
        last=found.span[1],
        demands=demands,
        hours=pd.DataFrame({"load": total, **by_day}),
        days=found.days,
        loads=loads.set_axis(demands.index),
        warning=sentences(*reading.unread, found.warning),
        notes=options.finish(reading),
    )


def _pair_names(pairs: pd.MultiIndex) -> pd.Index:
    """Hyphens in the names of nodes may make two pairs alike, and the second is then numbered."""
    names = pd.Series(["-".join(pair) for pair in pairs])
    repeats = names.groupby(names).cumcount()
    return pd.Index(
        names.where(repeats == 0, names + " (" + (repeats + 1).astype(str) + ")"), name="demand"
    )
