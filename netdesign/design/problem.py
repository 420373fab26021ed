"""One design problem: a decision, objectives and constraints, for every kind of search."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from netdesign.design.objectives import Objective, objective
from netdesign.errors import ConvergenceError, InfeasibleError, ModelError, named
from netdesign.network.arrays import Floats, Ints
from netdesign.network.network import Network
from netdesign.report import text

# A value that equals its limit in exact arithmetic may round to just above it.
ROUNDING = 1e-12


class Applicable(Protocol):
    base: Network  # to which a design is applied

    def network(self, design: Ints) -> Network:
        """The network with the design applied."""


class Decision(Applicable, Protocol):
    """V whole numbers to be chosen."""

    method: str
    names: tuple[str, ...]

    def blocking(self, designs: Ints) -> Floats:
        """(N, D) for designs (N, V); NaN where there is no answer."""

    def cost(self, designs: Ints) -> Floats:
        """(N,)"""

    def shifted(self, index: int, value: int, by: int) -> int:
        """The nearest sensible value of one variable that is `by` or further from `value`."""

    def repaired(self, design: Ints, random: np.random.Generator) -> Ints:
        """A valid design near one whose variables were changed independently."""


class Scores(NamedTuple):
    blocking: Floats  # (N, D)
    cost: Floats  # (N,)
    objectives: Floats  # (N, K)
    violation: Floats  # (N,) 0 when feasible; infinite where blocking is unknown


def loss_of(blocking: Floats) -> Floats:
    """-log(1 - blocking), infinite at 1."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(blocking, 1))


class Problem:
    """Minimise `objectives`, within the demands' targets and `ceilings` on other measures."""

    def __init__(
        self,
        decision: Decision,
        objectives: Sequence[str | Objective],
        ceilings: Mapping[str, float] | None = None,
        *,
        priced: bool = True,
        with_targets: bool = True,
    ) -> None:
        self.decision = decision
        self.network = network = decision.base
        self.objectives = [
            o if isinstance(o, Objective) else objective(network, o) for o in objectives
        ]
        self.ceilings = dict(ceilings or {})
        self._limited = [objective(network, name) for name in self.ceilings]
        self.targets = network.arrays.targets if with_targets else np.ones(len(network.demands))
        if not priced and any(o.name == "cost" for o in (*self.objectives, *self._limited)):
            group = (network.class_names if len(network.classes) > 1 else network.demand_names)[0]
            raise ModelError(
                f'Only capacity has a cost. Use measures of blocking, like "blocking:{group}" '
                f'and "blocking:not {group}".'
            )

    def score(self, designs: Ints, cost: Floats | None = None) -> Scores:
        """Evaluate designs (N, V). `cost` replaces the decision's own."""
        blocking = self.decision.blocking(designs)
        return self.judge(blocking, self.decision.cost(designs) if cost is None else cost)

    def judge(self, blocking: Floats, cost: Floats) -> Scores:
        """Score designs whose blocking and cost are known."""
        violation = np.maximum(blocking / self.targets - 1 - ROUNDING, 0).sum(axis=1)
        for limited, ceiling in zip(self._limited, self.ceilings.values(), strict=True):
            excess = limited.measure(blocking, cost) - ceiling * (1 + ROUNDING)
            violation += np.maximum(excess, 0) / (ceiling or 1)
        objectives = np.column_stack([o.measure(blocking, cost) for o in self.objectives])
        known = ~np.isnan(violation) & np.isfinite(cost)
        return Scores(blocking, cost, objectives, np.where(known, violation, np.inf))

    def measure(self, blocking: Floats) -> float:
        """The first objective, for one design's blocking (D,)."""
        return float(self.objectives[0].measure(blocking))

    def unmet(self, nearest: "Candidate", kind: str, proven: bool) -> Exception:
        """The error for a search among designs of some `kind` that found none feasible."""
        if np.isnan(nearest.blocking).any():
            return ConvergenceError(f"The {self.decision.method} method converged for no {kind}.")
        missed = np.flatnonzero(nearest.blocking > self.targets * (1 + ROUNDING))
        demands = [self.network.demand_names[demand] for demand in missed]
        faults = [f"the target of {named('demand', demands)}"] if demands else []
        for limited, ceiling in zip(self._limited, self.ceilings.values(), strict=True):
            reached = limited.measure(nearest.blocking, np.array(nearest.cost))
            if reached > ceiling:
                shown = (text.value(limited.name, float(n)) for n in (reached, ceiling))
                faults.append("the limit on {} ({} against {})".format(limited.name, *shown))
        nearly = f" The nearest breaks {' and '.join(faults)}." if faults else ""
        if not proven:
            return ConvergenceError(
                f"No feasible {kind} was found, and none is proven impossible.{nearly} Relax the "
                "constraints, or allow more time."
            )
        arrays = self.network.arrays
        used = np.unique(arrays.entry_link[np.isin(arrays.entry_demand, missed)])
        links = [self.network.link_names[link] for link in used]
        fix = f", or add capacity to {named('link', links)}" if links else ""
        return InfeasibleError(f"No {kind} is feasible.{nearly} Relax that{fix}.", demands, links)


class Candidate(NamedTuple):
    """One scored design of a problem with one objective."""

    design: Any  # (V,), or a table of probabilities
    blocking: Floats
    cost: float
    objective: float
    violation: float

    @classmethod
    def at(cls, index: int, designs: np.ndarray, scores: Scores) -> "Candidate":
        blocking, cost, objectives, violation = (part[index] for part in scores)
        return cls(designs[index], blocking, float(cost), float(objectives[0]), float(violation))

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    def beats(self, other: "Candidate | None") -> bool:
        """Nearer to feasible, or as near and better by more than rounding."""
        if other is None or self.violation != other.violation:
            return other is None or self.violation < other.violation
        return self.objective < other.objective - ROUNDING * abs(other.objective)
