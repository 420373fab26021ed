"""What a design returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from netdesign.blocking.evaluation import Evaluation
from netdesign.network.network import Network
from netdesign.report import text
from netdesign.report.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PROVEN = 1e-9  # a smaller relative gap is rounding


def verdict(objective: float, bound: float | None) -> dict[str, Any]:
    """The fields `objective`, `bound`, `gap` and `status` of a design."""
    if bound is None or bound > objective * (1 + 1e-6):  # a design disproves a bound above it
        return {"objective": objective, "bound": None, "gap": None, "status": "feasible"}
    if bound >= objective * (1 - _PROVEN):
        return {"objective": objective, "bound": objective, "gap": 0.0, "status": "optimal"}
    gap = 1 - bound / objective
    return {"objective": objective, "bound": bound, "gap": gap, "status": "bounded"}


@dataclass(frozen=True, eq=False, repr=False)
class Design(Result):
    """A designed network, and what is proven about it.

    `objective` is the value of `criterion`. No design has an objective below `bound`, when blocking
    is computed by `method`. `gap` is 1 - bound / objective. `status` is "optimal", "bounded", or
    "feasible" when there is no bound. `evaluation` is computed afresh from `network`. `stopped_by`
    is "time limit" or "interrupt" if the search was cut short.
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

    @classmethod
    def extensions(cls) -> tuple[str, ...]:
        return (".yaml", ".yml", *super().extensions())

    def _write(self, path: Path) -> None:
        if path.suffix.lower() in (".yaml", ".yml"):
            self.network.save(path)
        else:
            super()._write(path)

    def _beside(self, label: str, other: Evaluation) -> text.Fact:
        better = other.mean_blocking < self.evaluation.mean_blocking * (1 - _PROVEN)
        mean = text.percent(other.mean_blocking)
        return label, f"mean blocking {mean} ({other.method}){', which is better' * better}"

    def _facts(self, *own: text.Fact, after: Sequence[text.Fact] = ()) -> str:
        proof = f"optimal, proven for the {self.method} method"
        if self.status == "feasible":
            proof = f"feasible by the {self.method} method; no bound is proven"
        elif self.status == "bounded":
            proof = (
                f"within {100 * (self.gap or 0):.3g}% of optimal: no {self.method} design is below "
                + text.value(self.criterion, self.bound)
            )
        evaluation = self.evaluation
        worst = f"{text.percent(evaluation.worst_blocking)} ({evaluation.blocking.idxmax()})"
        return text.facts(
            *own,
            ("Mean blocking", text.percent(evaluation.mean_blocking)),
            ("Worst blocking", worst),
            ("Status", proof),
            evaluation.tipping(),
            ("Stopped by", self.stopped_by),
            *after,
        )


@dataclass(frozen=True, eq=False, repr=False)
class CapacityDesign(Design):
    """`links` has each link's capacity, the units added, the modules bought and their cost.

    `equal_shares_cost` is the cost of splitting each target equally over its route's links, or
    None where that does not meet the targets.
    """

    capacity: pd.Series
    cost: float
    links: pd.DataFrame
    equal_shares_cost: float | None

    def table(self) -> pd.DataFrame:
        """The links."""
        return self.links.copy()

    def plot(self) -> "Figure":
        """The links with the most capacity."""
        from netdesign.report import plots

        return plots.ranking(self.capacity, "Capacity (units)")

    def __str__(self) -> str:
        saving = None
        if self.equal_shares_cost and self.equal_shares_cost >= self.cost:
            saving = (
                f"{100 * (1 - self.cost / self.equal_shares_cost):.3g}% against equal shares of "
                f"the target on each link ({text.number(self.equal_shares_cost)})"
            )
        links = self.links
        if links["added"].equals(links["capacity"]):
            links = links.drop(columns="added")
        if not any(links["modules"]):
            links = links.drop(columns="modules")
        return text.paragraphs(
            self._facts(("Cost", text.number(self.cost)), ("Saving", saving)),
            text.top(links, "cost", "dearest"),
        )
