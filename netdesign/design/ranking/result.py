"""What `rank` returns."""

from collections.abc import Hashable, Sequence
from dataclasses import field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from netdesign.array_types import Floats
from netdesign.blocking.result import MethodResult
from netdesign.design.ranking.policies import Policies
from netdesign.errors import InfeasibleError, ModelError, suggestion
from netdesign.network.network import Network
from netdesign.results import text
from netdesign.results.charts import Chart, Kind
from netdesign.results.contents import Contents

if TYPE_CHECKING:
    from netdesign.design.fronts.result import Front

RESIDUALS = ("bottleneck_residual_capacity", "mean_residual_capacity")  # more is better

_SHOWN_COLUMNS = 5


class Ranking(MethodResult):
    """Policies in the order given, each with its measures and its rank.

    Attributes
    ----------
    table : DataFrame
        A row for each policy. A `rank` of 1 is best, and ties share. `half_width` is that of a 95%
        interval for `mean_blocking`, from 20 batches; a run of under 100 holding times has none.
        `behind` is the objective less that of the first-ranked policy, and `behind_half_width` is
        from the paired runs. `targets_missed` counts demands as measured, and does not change the
        rank. If capacities vary, `cost` is of the cheapest purchase that gives them. `delay` is a
        packet's mean wait, and is infinite where a queue is `saturated`.
    policies : DataFrame
        Their settings.
    blocking, delays : DataFrame
        A column for each demand, and for each queue. Without packets, `delays` is None.
    criterion, method : str
        The objective, and what measured it.
    events, calls : int or None
        The ticks of the clock, and the arrivals among them. None for a formula.
    seed, streams, processing
        As given to `rank`, or None where they had no effect.
    warning : str or None
        Why the figures may mislead.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> nd.rank(network, nd.policy_grid({"L": [2, 6, 4]}), 10_000).table["rank"].tolist()
    [3, 1, 2]
    """

    table: pd.DataFrame = field()
    policies: pd.DataFrame
    blocking: pd.DataFrame
    delays: pd.DataFrame | None
    criterion: str
    method: str
    events: int | None
    calls: int | None
    seed: int | None
    streams: str | None
    processing: str | None
    warning: str | None
    _policies: Policies = field(repr=False)
    _batches: Floats | None = field(repr=False)

    @property
    def winner(self) -> Hashable:
        """The label of the first-ranked policy."""
        return self.table["rank"].idxmin()

    def network(self, policy: Hashable) -> Network:
        """The network under one policy.

        Parameters
        ----------
        policy : hashable
            A label from the index of `table`.

        Returns
        -------
        Network
            With the policy's settings.

        Raises
        ------
        ModelError
            If there is no such policy.

        Examples
        --------
        >>> import netdesign as nd
        >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
        >>> network = nd.Network.from_dict({"links": links, "demands": demands})
        >>> ranking = nd.rank(network, nd.policy_grid({"L": [2, 6]}), 10_000)
        >>> ranking.network(ranking.winner).links[0].capacity
        6
        """
        if policy not in self.policies.index:
            raise ModelError(f"There is no policy {policy!r}. Give a label from the table's index.")
        return self._policies.network(self.policies.loc[[policy]].to_numpy()[0])

    def front(self, objectives: Sequence[str] = ("mean_blocking", "delay")) -> "Front":
        """The policies that no other beats on all of some measures.

        Parameters
        ----------
        objectives : sequence of str
            Two or more columns of `table`: of blocking, delay or cost.

        Returns
        -------
        Front
            As measured, and without policies that are saturated or miss a target.

        Raises
        ------
        ModelError
            If the ranking lacks a measure.
        InfeasibleError
            If every policy is left out.

        Examples
        --------
        >>> import netdesign as nd
        >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
        >>> network = nd.Network.from_dict({"links": links, "demands": demands})
        >>> ranking = nd.rank(network, nd.policy_grid({"L": [6, 2]}), 10_000)
        >>> ranking.front(["cost", "mean_blocking"]).designs["L"].tolist()
        [2, 6]
        """
        from netdesign.design.fronts.result import Front

        measures = self.table.iloc[:, len(self.policies.columns) :]
        known = [n for n in measures if n.split(":")[0].endswith(("blocking", "delay", "cost"))]
        for name in objectives:
            if name not in known:
                raise ModelError(f'The ranking has no "{name}". {suggestion(name, known)}')
        if len(set(objectives)) < 2:
            raise ModelError("A front needs two or more different objectives.")
        points = self._undominated(list(objectives))
        if points.empty:
            raise InfeasibleError(
                "Every policy is saturated or misses a target. Rank others, or add capacity."
            )
        index = pd.RangeIndex(len(points), name="point")
        return Front(
            objectives=points.set_axis(index),
            designs=self.policies.loc[points.index].set_axis(index),
            vary="policies",
            method=self.method,
            search="exhaustive",
            evaluations=len(self.table),
            seed=self.seed or 0,
            stopped_by=None,
            chosen=None,
            warning=self.warning,
            _decision=self._policies,
        )

    def _undominated(self, names: list[str]) -> pd.DataFrame:
        import moocore

        allowed = np.isfinite(self.table[names]).all(axis=1)
        points = self.table.loc[allowed & (self.table.get("targets_missed", 0) == 0), names]
        if not points.empty:
            points = points[moocore.is_nondominated(points.to_numpy())]
        return points.sort_values(names)

    def _contents(self) -> Contents:
        contents, how = super()._contents(), self._how()
        contents.network = self._policies.base
        contents.about_inputs = (
            "Each policy changes this model, shown here at their largest values."
        )
        contents.plots["ranking"] = Chart(Kind.RANKED_POLICIES, self.table, self.criterion, how)
        if delay := next((name for name in ("delay", "md1_delay") if name in self.table), None):
            front = self._undominated(["mean_blocking", delay])
            contents.plots["front"] = Chart(Kind.POLICY_TRADE_OFF, self.table, front, how)
        return contents

    def _how(self) -> str:
        if self.events is None:
            return f"{self.method} formula"
        clock = "standard clock" if self.streams == "common" else f"{self.streams} clocks"
        packets = f", {self.processing} processing" if self.processing else ""
        return f"{clock}, {self.events:,} events ({self.calls:,} calls){packets}"

    def __str__(self) -> str:
        table = self.table.sort_values("rank", kind="stable")
        best, tied, saturated = self.policies.loc[[self.winner]].iloc[0], None, None
        if "behind" in table:
            close = int((table["behind"] <= table["behind_half_width"]).sum()) - 1
            tied = f"{close:,} more cannot be told from it" if close > 0 else None
        if "saturated" in table and table["saturated"].any():
            saturated = f"{table['saturated'].sum():,} policies, whose queues grow without end"

        return text.paragraphs(
            text.facts(
                ("Best", f"policy {self.winner}{settings_of(best)}"),
                ("Objective", describe(self.criterion, table[self.criterion].iloc[0])),
                ("Too close", tied),
                ("Saturated", saturated),
                ("Method", self._how()),
                ("Warning", self.warning),
            ),
            brief(table, self, text.ROWS),
        )


def settings_of(policy: pd.Series) -> str:
    shown = ", ".join(f"{name} = {value}" for name, value in policy.head(12).items())
    more = f" and {len(policy) - 12:,} more" if len(policy) > 12 else ""
    return f": {shown}{more}" if shown else ""


def describe(objective: str, value: float) -> str:
    shown = text.value(objective, value) if np.isfinite(value) else "without end (saturated)"
    return f"{objective} {shown}"


def brief(whole: pd.DataFrame, ranking: Ranking, rows: int) -> str:
    """The first rows, in the columns that fit a screen."""
    table = whole.head(rows)
    settings = list(table.columns[: len(ranking.policies.columns)])
    wanted = ["mean_blocking", ranking.criterion, "delay", "cost", "targets_missed"]
    measures = [name for name in dict.fromkeys(wanted) if name in table]
    shown = table[["rank", *(settings if len(settings) <= _SHOWN_COLUMNS else []), *measures]]
    for name in {"delay", "md1_delay"} & set(measures):
        delays = [text.number(d) if np.isfinite(d) else "saturated" for d in shown[name]]
        shown = shown.assign(**{name: delays})
    if "behind" in table:
        show = text.percent if text.is_probability(ranking.criterion) else text.number
        gaps = [
            f"{show(float(f'{gap:.3g}'))} +/- {show(float(f'{width:.2g}'))}" if width > 0 else "-"
            for gap, width in zip(table["behind"], table["behind_half_width"], strict=True)
        ]
        shown = shown.assign(behind=gaps)
    note = f"the {rows} best of {len(whole):,} policies" if len(whole) > rows else None
    return text.table(shown, note)
