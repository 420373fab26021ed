"""What `pareto` returns."""

from collections.abc import Iterable, Mapping
from dataclasses import field
from typing import Any

import numpy as np
import pandas as pd

from netdesign.argument_types import Ceilings, GoodAndBad
from netdesign.blocking.result import MethodResult
from netdesign.design.core import Decision
from netdesign.design.core.objectives import good_and_bad, level
from netdesign.design.search.evolution import spread
from netdesign.errors import InfeasibleError, ModelError, suggestion
from netdesign.network.network import Network
from netdesign.results import text
from netdesign.results.charts import Chart, Kind
from netdesign.results.contents import Choices, Contents

_SHOWN = 12
_VARIED = {
    "capacity": ("link", "capacity"),
    "thresholds": ("demand", "threshold"),
    "limits": ("limit", "calls"),
    "reservation": ("class", "reserved"),
    "policies": ("setting", "value"),
}


class Front(MethodResult):
    """Designs of which none beats another on every objective, ordered by the first.

    Attributes
    ----------
    objectives, designs : DataFrame
        A row for each point.
    vary, method : str
        What a design sets, and what gave its blocking.
    search : str
        "exhaustive" if it is proven that no design beats any point. "partly exhaustive" if time ran
        out, or if capacities outside the range that was searched could not be ruled out. That,
        "marginal-cost", "nsga-ii" and "simulation" prove nothing.
    evaluations, seed : int
        How many designs were tried, and the seed of the search.
    stopped_by : str or None
        "time limit" or "interrupt", if the search was cut short.
    chosen : int or None
        The point of the compromise, if one was asked for.
    warning : str or None
        Why the figures may mislead.
    half_width : DataFrame or None
        By simulation, that of each objective's 95% interval.
    cases : int or None
        How many there are, if several. Each objective is then that of its worst.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> nd.pareto(network).search
    'exhaustive'
    """

    objectives: pd.DataFrame
    designs: pd.DataFrame
    vary: str
    method: str
    search: str
    evaluations: int
    seed: int
    stopped_by: str | None
    chosen: int | None
    warning: str | None
    _decision: Decision = field(repr=False)
    half_width: pd.DataFrame | None = None
    cases: int | None = None

    def network(self, point: int) -> Network:
        """The network of one point.

        Parameters
        ----------
        point : int
            A label from the index of `designs`.

        Returns
        -------
        Network
            With that design in it.

        Raises
        ------
        ModelError
            If there is no such point.

        Examples
        --------
        >>> import netdesign as nd
        >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
        >>> network = nd.Network.from_dict({"links": links, "demands": demands})
        >>> front = nd.pareto(network)
        >>> front.network(front.best("cost", {"mean_blocking": "1%"})).links[0].capacity
        7
        """
        if point not in self.designs.index:
            raise ModelError(
                f"There is no point {point}: they run from 0 to {len(self.designs) - 1}."
            )
        return self._decision.network(self.designs.loc[point].to_numpy())

    def best(self, objective: str, within: Ceilings | None = None) -> int:
        """The point that is least in one objective.

        Parameters
        ----------
        objective : str
            One of the front's.
        within : mapping, optional
            The most that other objectives may be, by name.

        Returns
        -------
        int
            The point's label.

        Raises
        ------
        ModelError
            If the front lacks an objective.
        InfeasibleError
            If no point is within the limits.

        Examples
        --------
        >>> import netdesign as nd
        >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
        >>> network = nd.Network.from_dict({"links": links, "demands": demands})
        >>> front = nd.pareto(network)
        >>> int(front.designs.loc[front.best("mean_blocking", within={"cost": 8}), "L"])
        8
        """
        allowed = self.objectives
        limits = ceilings_of(within)
        require_objectives((objective, *limits), list(allowed))
        for name, limit in limits.items():
            allowed = allowed[allowed[name] <= limit]
        if allowed.empty:
            raise InfeasibleError("No point of the front is within those limits. Relax them.")
        return int(allowed[objective].idxmin())

    def compromise(self, scales: GoodAndBad) -> int:
        """The point whose worst objective is best, on scales of 0 at good and 1 at bad.

        Parameters
        ----------
        scales : mapping
            From an objective to a good value and a bad one.

        Returns
        -------
        int
            The point's label.

        Raises
        ------
        ModelError
            If the front lacks an objective, or a good value is not below the bad.

        Examples
        --------
        >>> import netdesign as nd
        >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
        >>> network = nd.Network.from_dict({"links": links, "demands": demands})
        >>> front = nd.pareto(network)
        >>> point = front.compromise({"cost": (5, 10), "mean_blocking": (0, "1%")})
        >>> int(front.designs.loc[point, "L"])
        7
        """
        scales = good_and_bad(scales)
        require_objectives(scales, list(self.objectives))
        scaled = [
            (self.objectives[name] - good) / (bad - good) for name, (good, bad) in scales.items()
        ]
        return int(np.argmin(np.max(scaled, axis=0)))

    @property
    def table(self) -> pd.DataFrame:
        """The objectives, then the design, of each point."""
        clashes = {name: f"{name} ({self.vary})" for name in self.objectives}
        return self.objectives.join(self.designs.rename(columns=clashes))

    def _shown(self, name: str, point: int) -> str:
        figure = self.objectives.loc[point, name]
        if name == "cost":
            return text.money(figure, self._decision.base._origin.currency)
        return text.value(name, figure)

    def _finding(self) -> str:
        """What it takes to go from the end that is best in the first objective to the second's."""
        first, second = self.objectives.columns[:2]
        start, end = self.objectives[first].idxmin(), self.objectives[second].idxmin()
        if start == end:
            both = (f"{text.words(name)} ({self._shown(name, start)})" for name in (first, second))
            return "One design has both the least {} and the least {}.".format(*both)
        moves = (
            f"{text.words(name)} from {self._shown(name, start)} to {self._shown(name, end)}"
            for name in (second, first)
        )
        return "Lowering {} raises {}.".format(*moves)

    def _contents(self) -> Contents:
        contents = super()._contents()
        part, setting = _VARIED[self.vary]
        contents.title, contents.network = f"Front over {self.vary}", self._decision.base
        names = list(map(text.words, self.objectives))
        contents.question = f"How does {names[0]} trade against {' and '.join(names[1:])}?"
        contents.answer = self._finding()
        contents.about_inputs = f"Each design sets the {self.vary} in place of the model's own."
        ranges = (
            (text.words(name), f"{text.value(name, own.min())} to {text.value(name, own.max())}")
            for name, own in self.objectives.items()
        )
        contents.summary = text.paragraphs(text.facts(*ranges), text.facts(*self._facts()))
        contents.tables = {"Points": self.table}
        if self.half_width is not None:
            contents.tables["Half-widths of 95% intervals"] = self.half_width
        title = f"{text.short(contents.heading, 56)} ({self.method})"
        contents.plots["front"] = Chart(Kind.FRONT, self.objectives, title, self.chosen)
        first = len(self.designs) // 2 if self.chosen is None else self.chosen
        contents.choices = Choices(self.objectives, self.designs, part, setting, first)
        search = "The search proves nothing: designs that beat these may exist."
        if self.search == "exhaustive":
            search = "Every design that could beat one of these was evaluated, and none does."
        contents.sections["Method"] = text.paragraphs(
            contents.sections.get("Method"),
            f"No design shown beats another on every objective. {search}",
        )
        return contents

    def _facts(self) -> list[text.Fact]:
        return [
            ("Front", f"{text.count(len(self.objectives), 'design')} of {self.vary}"),
            ("Cases", f"{self.cases:,}, of which the worst counts" if self.cases else None),
            ("Method", f"{self.method}, {self.search} search of {self.evaluations:,} designs"),
            ("Compromise", None if self.chosen is None else f"point {self.chosen}"),
            ("Warning", self.warning),
            ("Stopped by", self.stopped_by),
        ]

    def __str__(self) -> str:
        shown = spread(self.objectives.to_numpy(), list(self.objectives), _SHOWN)
        shown = shown if self.chosen is None else np.union1d(shown, self.chosen)
        table = self.table if len(self.designs.columns) <= 4 else self.objectives
        rest = f"{len(shown)} of {len(table):,} points" * (len(shown) < len(table))
        if table is self.objectives:
            rest = f"the objectives of {rest or text.count(len(table), 'point')}"
        if self.half_width is not None:
            widths = self.half_width.drop(columns="cost", errors="ignore")
            table = table.join(widths.add_prefix("half_width:"))
        return text.paragraphs(
            text.facts(("Finding", self._finding()), *self._facts()),
            text.table(table.iloc[shown], rest),
        )


def require_objectives(wanted: Iterable[str], names: list[str]) -> None:
    for name in wanted:
        if name not in names:
            raise ModelError(f'The front has no "{name}". {suggestion(name, names)}')


def ceilings_of(constraints: Mapping[str, Any] | None) -> dict[str, float]:
    if constraints is not None and not isinstance(constraints, Mapping):
        raise ModelError('constraints must map objectives to limits, like {"cost": 500}.')
    return {name: level(name, limit) for name, limit in (constraints or {}).items()}
