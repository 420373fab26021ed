"""What a design returns."""

from collections.abc import Sequence
from dataclasses import field
from pathlib import Path
from typing import Any

import pandas as pd

from netdesign.blocking.evaluation import Evaluation
from netdesign.blocking.result import MethodResult
from netdesign.network.network import Network
from netdesign.results import questions, text
from netdesign.results.base import copy_of
from netdesign.results.charts import Chart, Kind
from netdesign.results.contents import Contents

TOLERANCE = 1.1  # times a target, within which the upper end of a simulated interval must lie

_SHOWN = ("cost", "mean_blocking", "worst_blocking", "scale")
_PROVEN = 1e-9  # a smaller relative gap is rounding
_DISPROVEN = 1e-6  # a bound that is further above a design than a solver's tolerance is wrong


def verdict(objective: float, bound: float | None) -> dict[str, Any]:
    """The fields `objective`, `bound`, `gap` and `status` of a design."""
    if bound is None or bound > objective + _DISPROVEN * abs(objective):
        return {"objective": objective, "bound": None, "gap": None, "status": "feasible"}
    if bound >= objective - _PROVEN * abs(objective):
        return {"objective": objective, "bound": objective, "gap": 0.0, "status": "optimal"}
    gap = (objective - bound) / (abs(objective) or 1)
    return {"objective": objective, "bound": bound, "gap": gap, "status": "bounded"}


def shown_to_hold(blocking: Any, half_width: Any, targets: Any) -> Any:
    """The rule of acceptance: the estimate is within the target, and its interval nearly so."""
    return (blocking <= targets) & ((blocking + half_width <= TOLERANCE * targets) | (targets >= 1))


def design_fields(
    evaluation: Evaluation, criterion: str, objective: float, bound: float | None
) -> dict[str, Any]:
    """The fields that every design has, from a fresh evaluation of its network."""
    fields = {"network": evaluation._network, "method": evaluation.method, "criterion": criterion}
    return {**fields, "evaluation": evaluation, **verdict(objective, bound)}


class Verification(MethodResult):
    """A design's last simulation.

    Attributes
    ----------
    demands : DataFrame
        The simulated blocking, the half-width of its 95% interval, the target, and what `method`
        predicted if that is a formula. For a design with cases, each row is of the `case` in which
        the demand does worst. The column `corrected_target` is empty.
    mean_blocking, mean_half_width : float
        The simulated mean, and the half-width of its 95% interval.
    missed : int
        The demands whose whole interval is above their target.
    load_margin : float
        Always 0.
    calls : int
        In that run.
    rounds : int
        The designs that were simulated.
    method : str
        That of the design.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> nd.design_capacity(network, "1%", verify=True).verification.missed
    0
    """

    demands: pd.DataFrame
    mean_blocking: float
    mean_half_width: float
    missed: int
    load_margin: float
    calls: int
    rounds: int
    method: str
    _network: Network = field(repr=False)

    table = copy_of("demands", "The demands.")

    def _contents(self) -> Contents:
        contents, demands = super()._contents(), self.demands
        columns = demands["predicted"], demands["simulated"], demands["half_width"]
        chart = Chart(Kind.PREDICTED_AND_SIMULATED, *columns, self.method, demands["max_blocking"])
        if demands["predicted"].isna().all():
            label = "Simulated blocking, with 95% intervals"
            chart = Chart(
                Kind.BARS,
                columns[1],
                label,
                percent=True,
                errors=columns[2],
                targets=demands["max_blocking"],
            )
        contents.plots["verification"] = chart
        return contents

    def __str__(self) -> str:
        return self._summary(text.ROWS)

    def _verdict(self) -> str | None:
        own = self.demands.dropna(subset="max_blocking")
        met = int(shown_to_hold(own["simulated"], own["half_width"], own["max_blocking"]).sum())
        unclear = len(own) - met - self.missed
        return f"{met:,} met, {unclear:,} undecided, {self.missed:,} missed" if len(own) else None

    def _table(self) -> pd.DataFrame:
        return self.demands.dropna(axis=1, how="all")

    def _summary(self, rows: int) -> str:
        mean = text.interval(self.mean_blocking, self.mean_half_width)
        return text.paragraphs(
            text.facts(
                ("Simulated", f"mean blocking {mean}, over {self.calls:,} calls"),
                ("Targets", self._verdict()),
            ),
            text.top(self._table(), "simulated", "most blocked", rows),
        )


class Design(MethodResult):
    """A designed network, and what is proven about it. Every kind of design has these fields.

    Attributes
    ----------
    network : Network
        With the design in it.
    criterion : str
        The name of what was optimised.
    objective : float
        Its value.
    bound : float or None
        No design has a better objective, when blocking is computed by `method`.
    gap : float or None
        1 - bound / objective.
    status : str
        "optimal", "bounded", or "feasible" when there is no bound.
    method : str
        What gave the blocking.
    evaluation : Evaluation
        Of `network`, computed afresh.
    stopped_by : str or None
        "time limit" or "interrupt", if the search was cut short.
    verification : Verification or None
        Its last simulation, if it had one.
    unverified : str or None
        If a simulation was to check it and did not, the reason.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> design = nd.design_capacity(network, "1%")
    >>> design.criterion, design.objective, design.status
    ('cost', 7.0, 'optimal')
    """

    network: Network
    criterion: str
    objective: float
    bound: float | None
    gap: float | None
    status: str
    method: str
    evaluation: Evaluation
    stopped_by: str | None
    verification: Verification | None = field(default=None, kw_only=True)
    unverified: str | None = field(default=None, kw_only=True)

    @property
    def warning(self) -> str | None:
        """The evaluation's, without the doubts about its method if a simulation answered them."""
        return self.evaluation._caveats if self.verification else self.evaluation.warning

    @property
    def _simulated(self) -> bool:
        """Whether its own figures are simulated ones."""
        return self.evaluation.half_width is not None

    def _in_cases(self) -> list[Network]:
        """The designed network in each of its cases, named after that; none if it has no cases."""
        return []

    @classmethod
    def extensions(cls) -> tuple[str, ...]:
        """The kinds of file that `save` writes. For a design, .yaml is its model.

        Returns
        -------
        tuple of str
            Each starts with a point.

        Examples
        --------
        >>> import netdesign as nd
        >>> nd.CapacityDesign.extensions()[0]
        '.yaml'
        """
        return (".yaml", ".yml", *super().extensions())

    def _write(self, path: Path) -> None:
        if path.suffix.lower() in (".yaml", ".yml"):
            self.network.save(path)
        else:
            super()._write(path)

    def _summary(self, *blocks: str | None) -> str:
        simulated = None
        if self.verification and not self._simulated:
            simulated = self.verification._summary(rows=3)
        caution = self.unverified and text.facts(("NOT VERIFIED", self.unverified))
        return text.paragraphs(caution, *blocks, simulated)

    def _contents(self) -> Contents:
        contents, evaluated = super()._contents(), self.evaluation._contents()
        contents.question, contents.answer = self._question(), self._answer()
        contents.about_inputs = "This is the model with the design applied."
        contents.tables = {"Design": self.table, **evaluated.tables}
        contents.plots, contents.maps = evaluated.plots, evaluated.maps
        contents.sections = {"Proof": self._proof(), **contents.sections}
        if self.verification:
            contents.tables["Simulated"] = self.verification._table()
            contents.plots |= self.verification._contents().plots
        return contents

    @property
    def _targets(self) -> pd.Series:
        """Each demand's, with NaN for none."""
        return self.evaluation.demands["max_blocking"]

    def _question(self) -> str:
        aim = f"the least {text.words(self.criterion)}"
        aim = "the largest load" if self.criterion == "scale" else aim
        asked = questions.targets_asked(self._targets)
        return f"Which design gives {aim}{f', such that {asked}' if asked else ''}?"

    def _answer(self) -> str:
        return " ".join(filter(None, [self._outcome(), self._held(), self._standing()]))

    def _outcome(self) -> str:
        if self.criterion == "scale":
            return f"This one carries {text.number(vars(self)['scale'])} times the given load."
        reached = text.value(self.criterion, self.objective)
        return f"This one has a {text.words(self.criterion)} of {reached}."

    def _missed(self) -> int:
        return questions.targets_missed(self.evaluation.blocking, self._targets)

    def _held(self) -> str | None:
        """Whether the targets are met, and by what measure."""
        if self._targets.isna().all():
            return None
        if self.unverified:
            return "It has not been shown by simulation to meet its targets."
        if self.verification and self.verification.missed:
            return (
                f"{questions.targets_met(self.verification.missed, self._targets)} in simulation."
            )
        how = "in simulation" if self._simulated else f"by the {self.method} method"
        checked = " A simulation found no miss." * bool(self.verification and not self._simulated)
        return f"{questions.targets_met(self._missed(), self._targets)}, {how}.{checked}"

    def _standing(self) -> str:
        if self.status == "feasible":
            return "A better one may exist."
        margin = f"more than {text.gap(self.gap or 0)} " if self.status == "bounded" else ""
        # A proof holds for one method. With targets, the sentence before has named it.
        how = f", by the {self.method} method" if self._targets.isna().all() else ""
        return f"No design is {margin}better{how}."

    def _compared(self, title: str, blocking: dict[str, pd.Series]) -> Contents:
        """The contents of an admission design, whose main plot is blocking with and without it."""
        contents = Design._contents(self)
        both = Chart(
            Kind.PAIRED_BARS,
            pd.DataFrame(blocking).dropna(),
            f"Blocking ({self.method})",
            targets=self._targets,
        )
        contents.title, contents.plots = title, {"comparison": both, **contents.plots}
        return contents

    def _shown_bound(self, bound: float | None) -> str:
        """One that the design itself attains is shown as the design's figure is."""
        if bound is not None and bound < self.objective:
            bound = text.rounded_down(bound)
        return text.value(self.criterion, bound)

    def _proof(self) -> str:
        criterion = text.words(self.criterion)
        meaning = {
            "optimal": "It is proven that no design within the constraints has a lower "
            f"{criterion}.",
            "bounded": "It is proven that no design within the constraints is below the bound. The "
            "best lies between the bound and this design, and may be this design.",
            "feasible": "This design meets the constraints. No bound is proven, so a better one "
            "may exist.",
        }[self.status]
        if self._simulated:
            meaning = (
                "Simulation proves nothing, so a better design may exist. A design is accepted by "
                "a run that the search never saw, in which every demand's blocking is within its "
                f"target, and the upper end of its 95% interval is within {TOLERANCE} times that."
            )
        elif not self.evaluation.exact:
            meaning += f" That holds for blocking as the {self.method} method approximates it."
        bound = None if self.bound is None else self._shown_bound(self.bound)
        figures = text.facts(
            ("This design", f"{criterion} {text.value(self.criterion, self.objective)}"),
            ("Lower bound", bound),
            ("Gap", None if self.gap is None else text.gap(self.gap)),
        )
        return text.paragraphs(figures, meaning)

    def _beside(self, label: str, other: Evaluation) -> text.Fact:
        noise = (other.mean_half_width or 0) + (self.evaluation.mean_half_width or 0)
        better = other.mean_blocking + noise < self.evaluation.mean_blocking * (1 - _PROVEN)
        mean = text.interval(other.mean_blocking, other.mean_half_width)
        misses = (other.blocking > other.demands["max_blocking"] * (1 + _PROVEN)).any()
        verdict = ", but misses a target" if misses else ", which is better"
        return label, f"mean blocking {mean} ({other.method}){verdict * better}"

    def _blocking(self) -> list[text.Fact]:
        return [self.evaluation._mean(), self.evaluation._worst()]

    def _status(self) -> str:
        proof = f"optimal, proven for the {self.method} method"
        if self.status == "feasible":
            proof = f"feasible by the {self.method} method; no bound is proven"
        elif self.status == "bounded":
            proof = (
                f"within {text.gap(self.gap or 0)} of optimal: no {self.method} design is below "
                + self._shown_bound(self.bound)
            )
        return proof

    def _facts(self, *own: text.Fact, after: Sequence[text.Fact] = ()) -> str:
        proof, evaluation, targets = self._status(), self.evaluation, None
        if self._simulated and self.verification:
            targets = self.verification._verdict()
            proof = f"by a fresh simulation of {evaluation._effort}; no bound is proven"
            proof = f"{'measured' if self.unverified or not targets else 'accepted'} {proof}"
        reached = f"{self.criterion} {text.value(self.criterion, self.objective)}"
        return text.facts(
            *own,
            ("Objective", None if self.criterion in _SHOWN else reached),
            *self._blocking(),
            ("Targets", targets),
            ("Status", proof),
            evaluation._data(),
            ("Warning", self.warning),
            ("Stopped by", self.stopped_by),
            *after,
        )
