"""What a sweep returns."""

from dataclasses import field

import numpy as np
import pandas as pd

from netdesign.network.network import Network
from netdesign.network.scenarios import INTACT, Case
from netdesign.results import text
from netdesign.results.base import Plotted
from netdesign.results.charts import Chart, Kind, Layer
from netdesign.results.contents import Contents
from netdesign.sweeps.runs import RUNS, Record, Runner

_COLUMNS = {
    "status": object,
    "cost": float,
    "max_scale": float,
    "mean_blocking": float,
    "half_width": float,
    "bandwidth_blocking": float,
    "unaligned_blocking": float,
    "worst_blocking": float,
    "worst_demand": object,
    "targets_missed": float,
    "rerouted": float,
    "disconnected": float,
    "objective": float,
    "bound": float,
    "gap": float,
    "stopped_by": object,
    "method": object,
    "warning": object,
    "reason": object,
}
_ALWAYS = ("mean_blocking", "worst_blocking", "method", "warning", "reason")
_OF_DESIGNS = ("objective", "bound", "gap", "stopped_by")
_MEASURES = ("cost", "max_scale", "mean_blocking", "bandwidth_blocking", "worst_blocking")
_SHOWN = 20


class Sweep(Plotted):
    """The figures of every case of a sweep.

    Attributes
    ----------
    run : str
        What was done in each.
    axes : tuple of str
        The columns of `table` that name a case: some of traffic, scale, target_blocking,
        failed_link and variant.
    table : DataFrame
        A row for each case. Its `status` is "done" or that of a design; or else "infeasible" or
        "failed", with a `reason`. `mean_blocking`, `worst_blocking`, `worst_demand`, `method` and
        `warning` are the run's. A simulation adds the mean's `half_width`, and a spectrum
        `bandwidth_blocking` and `unaligned_blocking`. `targets_missed`, `rerouted` and
        `disconnected` count demands. A design adds `objective`, `bound`, `gap`, `stopped_by` and
        `cost`, or the `max_scale` that `design_load` finds on top of the case's scale.
    blocking : DataFrame
        The same rows, and a column for each demand.
    designs : DataFrame or None
        The same rows, and a column for each thing that a design chooses.
    resumed : int
        The cases that were read from the checkpoint.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> nd.sweep(network, scales=[0.5, 1]).table["mean_blocking"].round(4).tolist()
    [0.0154, 0.0952]
    """

    run: str
    axes: tuple[str, ...]
    table: pd.DataFrame = field()
    blocking: pd.DataFrame
    designs: pd.DataFrame | None
    resumed: int
    _network: Network = field(repr=False)
    _target: float | None = field(default=None, repr=False)  # if every demand has the same

    @property
    def _measures(self) -> list[str]:
        """The columns to plot. The first is what the run is about."""
        measures = [name for name in _MEASURES if name in self.table]
        if "cost" in measures and not self.table["cost"].equals(self.table["objective"]):
            measures.append(measures.pop(0))  # for a budget it hardly moves
        return measures

    def _contents(self) -> Contents:
        contents, table = super()._contents(), self.table
        contents.title = f"Sweep of {text.words(self.run)}"
        contents.about_inputs = "This is the model before each case changes it."
        contents.question, contents.answer = self._opening()
        cases = table.dropna(axis=1, how="all")
        if "objective" in cases and np.allclose(
            cases["objective"], table["mean_blocking"], equal_nan=True
        ):
            cases = cases.drop(columns="objective").rename(columns={"bound": "bound_on_blocking"})
        contents.tables = {"Cases": cases, "Blocking": self.blocking}
        if self.designs is not None:
            contents.tables["Designs"] = self.designs
        load = None if "traffic" in self.axes else float(self._network.arrays.load.sum())
        for name in self._measures:
            target = self._target if name in ("mean_blocking", "worst_blocking") else None
            contents.plots[name] = Chart(Kind.SWEEP, table, self.axes, name, INTACT, load, target)
        if "failed_link" in self.axes:
            main = self._measures[0]
            worst = table.groupby("failed_link")[main].agg("min" if main == "max_scale" else "max")
            label = f"{text.words(main).capitalize()} when the link fails"
            contents.maps["failures"] = Layer(
                label + ", at worst" * (len(self.axes) > 1),
                worst.reindex(list(self._network.link_names)),
                text.is_probability(main),
            )
        return contents

    def _opening(self) -> tuple[str, str]:
        """The question and the answer."""
        table, main = self.table, self._measures[0]
        axes = " and ".join(map(text.words, self.axes))
        question = f"How does {text.words(main)} change with {axes or 'the case'}?"
        if (figures := table[main].dropna()).empty:
            return question, "No case has a feasible design."
        ends = (
            f"{text.value(main, figures[case])} ({self._case(case) or 'the only case'})"
            for case in (figures.idxmin(), figures.idxmax())
        )
        answer = "It runs from {} to {}.".format(*ends)
        if "targets_missed" in table:
            missed = int((table["targets_missed"] > 0).sum())
            answer += f" Targets are missed in {missed:,} of {text.count(len(table), 'case')}."
        if unanswered := len(table) - len(figures):
            answer += f" There is no answer in {text.count(unanswered, 'case')}."
        return question, answer

    def _case(self, number: int) -> str:
        row = self.table.loc[number]
        return ", ".join(f"{text.words(a)} {text.value(a, row[a])}" for a in self.axes)

    def _first(self, column: str) -> str | None:
        if (given := self.table[column].dropna()).empty:
            return None
        others = f" and {len(given) - 1:,} more" * (len(given) > 1)
        return f"case {given.index[0]}{others}: {given.iloc[0]}"

    def _apart(self) -> str | None:
        """So that the worst case is not taken for the price of one design that meets them all."""
        if self.designs is None or not {"failed_link", "traffic"} & {*self.axes}:
            return None
        apart = "each case has its own, so none need hold in another case"
        if "cost" not in self.table:
            return apart
        flag = "--failures" if "failed_link" in self.axes else "--traffic"
        return f"{apart}. For one that holds in all, use netdesign design capacity {flag}"

    def __str__(self) -> str:
        table, main = self.table, self._measures[0]
        worst_first = table[main].sort_values(ascending=main == "max_scale", kind="stable")
        statuses = ", ".join(f"{n:,} {name}" for name, n in table["status"].value_counts().items())
        worst = None
        if worst_first.notna().any():
            number, figure = worst_first.index[0], text.value(main, worst_first.iloc[0])
            worst = f"{text.words(main)} {figure}, at {self._case(number)}"

        def cases_with(column: str, what: str) -> str | None:
            count = int(table[column].dropna().astype(bool).sum()) if column in table else 0
            return f"in {text.count(count, 'case')}{what}" if count else None

        figures = [main, "half_width", "worst_blocking", "targets_missed", "disconnected"]
        shown = table[[*self.axes, *(name for name in figures if name in table)]]
        if (table["status"] != "done").any():
            shown = shown.assign(status=table["status"])
        note = None
        if len(shown) > _SHOWN:
            shown = shown.loc[worst_first.index[: text.ROWS]]
            note = f"the {text.ROWS} worst of {len(table):,} cases"
        return text.paragraphs(
            text.facts(
                ("Worst", worst),
                ("Sweep", f"{text.count(len(table), 'case')} of {self.run}: {statuses}"),
                ("Designs", self._apart()),
                ("Targets missed", cases_with("targets_missed", "")),
                ("Disconnected", cases_with("disconnected", ", some demands lose every call")),
                ("Time limit", cases_with("stopped_by", ", which may differ from run to run")),
                ("Method", ", ".join(table["method"].dropna().unique()) or None),
                ("No answer", self._first("reason")),
                ("Warning", self._first("warning")),
            ),
            text.table(shown.rename(columns=_BRIEF), note),
        )


_BRIEF = {"targets_missed": "missed", "disconnected": "cut off"}


def gathered(network: Network, runner: Runner, records: list[Record], resumed: int) -> Sweep:
    cases = runner.cases
    index = pd.RangeIndex(len(cases), name="case")
    axes = pd.DataFrame(cases, index, Case._fields).dropna(axis=1, how="all")
    rows = pd.DataFrame([record["row"] for record in records], index, list(_COLUMNS))
    designed = RUNS[runner.run].chosen is not None
    always = (*_ALWAYS, *(_OF_DESIGNS if designed else ()))
    rows = rows.astype(_COLUMNS).loc[:, rows.notna().any() | rows.columns.isin(always)]

    networks = runner.axes.networks
    demands = pd.Index(dict.fromkeys(d for own in networks.values() for d in own.demand_names))
    places = {name: demands.get_indexer(list(own.demand_names)) for name, own in networks.items()}
    blocking = np.full((len(cases), len(demands)), np.nan)
    for row, case, record in zip(blocking, cases, records, strict=True):
        row[places[case.traffic]] = record.get("blocking", np.nan)
    designs = [{k: _frozen(v) for k, v in r.get("design", {}).items()} for r in records]
    return Sweep(
        run=runner.run,
        axes=tuple(axes.columns),
        table=axes.join(rows),
        blocking=pd.DataFrame(blocking, index, demands),
        designs=pd.DataFrame(designs, index) if designed else None,
        resumed=resumed,
        _network=network,
        _target=runner.common_target(),
    )


def _frozen(setting: object) -> object:
    """Acceptance probabilities come back from a checkpoint as a list."""
    return tuple(setting) if isinstance(setting, list) else setting
