"""`design_limits`: the best admission limits."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from netdesign import values
from netdesign.argument_types import Executor, Targets
from netdesign.array_types import Flags, Floats
from netdesign.blocking.evaluation import Evaluation, evaluate
from netdesign.blocking.evaluator import Evaluator
from netdesign.blocking.methods import AUTO, REDUCED_LOAD, rough_twin
from netdesign.design.admission import probabilities
from netdesign.design.admission.limits_decision import (
    LimitsDecision,
    limits_judge,
    limits_layout,
    limits_resolved,
)
from netdesign.design.core import (
    AS_NEEDED,
    Candidate,
    Deadline,
    Design,
    Problem,
    Request,
    design_fields,
    designed,
    method_for,
)
from netdesign.design.search import MANY_VARIABLES, Incumbent, all_if_few, descend, exhaust
from netdesign.errors import note, set_aside
from netdesign.network.network import Network
from netdesign.network.requirements import require_traffic
from netdesign.network.targets import with_targets
from netdesign.results import text
from netdesign.results.contents import Contents

if TYPE_CHECKING:
    from netdesign.design.core.simulation_judge import Effort

_RESTARTS = 6  # descents from random settings, against local optima
_SOFTENING = 0.05  # behind a probability of 0, the others have no gradient


class LimitDesign(Design):
    """Limits on calls in progress. It also has the fields of a `Design`.

    Attributes
    ----------
    limits : Series
        Each limit's number of calls, or its list of acceptance probabilities.
    search : str
        "exhaustive", "descent", "gradient" or "simulation". Only the first is a proof.
    complete_sharing : Evaluation
        Of the same network without limits.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> nd.design_limits(network).limits.tolist()
    [4]
    """

    limits: pd.Series
    search: str
    complete_sharing: Evaluation

    @property
    def table(self) -> pd.DataFrame:
        """The limits."""
        return self.limits.to_frame()

    def _contents(self) -> Contents:
        shared = self.complete_sharing.blocking
        both = {"With limits": self.evaluation.blocking, "Complete sharing": shared}
        contents = self._compared("Admission limits", both)
        contents.tables["Demands"] = contents.tables["Demands"].assign(shared_blocking=shared)
        return contents

    def _tables(self) -> str:
        limits = self.limits if len(self.limits) <= text.ROWS + 2 else self.limits.head(text.ROWS)
        shown = limits.map(lambda v: text.runs(v) if isinstance(v, list) else v).to_frame()
        rest = f"the first {len(shown)} of {len(self.limits):,} limits"
        demands = self.evaluation.demands[["load", "blocking", "max_blocking"]]
        demands = demands.assign(shared_blocking=self.complete_sharing.blocking)
        worst = text.top(demands.dropna(axis=1, how="all"), "blocking", "most blocked")
        return text.paragraphs(
            text.table(shown, rest * (len(shown) < len(self.limits))) if len(shown) else None,
            None
            if self.verification and not self._simulated
            else worst,  # which lists the most blocked itself
        )

    def __str__(self) -> str:
        after = [("Search", self.search), self._beside("Complete sharing", self.complete_sharing)]
        return self._summary(self._facts(after=after), self._tables())


class Found(NamedTuple):
    network: Network
    best: Candidate
    search: str


def search_limits(
    problem: Problem, decision: LimitsDecision, probabilistic: bool, seed: int, deadline: Deadline
) -> Found:
    """Whole numbers first; then, from those and from the model's own, any probabilities."""
    whole = whole_limits(problem, decision, seed, deadline)
    soft = (decision.listed | probabilistic) & (decision.most > 0)
    return _soften(problem, decision, whole, soft, deadline) if soft.any() else whole


def whole_limits(
    problem: Problem, decision: LimitsDecision, seed: int, deadline: Deadline
) -> Found:
    """The best whole numbers of calls: of all if they are few, or else by descents."""
    incumbent = Incumbent(problem)
    if (policies := all_if_few(problem)) is not None:
        complete = exhaust(incumbent, policies[::-1], deadline)  # of equals, the loosest
        search = "exhaustive" if complete else "partly exhaustive"
    else:
        random, most, search = np.random.default_rng(seed), decision.most, "descent"
        own = np.minimum(decision.base.arrays.limit_size, most)
        starts = [most, *([own] if own.any() else [])]
        if len(own) <= MANY_VARIABLES:
            starts += [random.integers(most // 3, most + 1) for _ in range(_RESTARTS)]
        for start in starts:
            incumbent.offer(descend(problem, start, deadline))
            if deadline.expired:
                break

    return Found(decision.network(incumbent.best.design), incumbent.best, search)


def _soften(
    problem: Problem, decision: LimitsDecision, whole: Found, soft: Flags, deadline: Deadline
) -> Found:
    """Tune the `soft` limits' probabilities, from the best whole numbers and the model's own."""

    def with_lists(table: Floats) -> Network:
        limits = list(whole.network.limits)
        for limit, row in zip(np.flatnonzero(soft), table, strict=True):
            listed = tuple(row[: decision.most[limit]].tolist())
            limits[limit] = replace(limits[limit], calls=None, accept=listed)
        return decision.base.with_limits(limits)

    steps = 1.0 * (np.arange(decision.most[soft].max() + 1) < whole.best.design[soft, None])
    evaluator = Evaluator(with_lists(steps), problem.judge.method.name)
    free = evaluator.network.arrays.listed
    starts = [free * steps.clip(_SOFTENING, 1)]
    if (own := decision.listed[soft]).any():
        starts.append(steps.copy())
        for row, limit in zip(np.flatnonzero(own), np.flatnonzero(soft)[own], strict=True):
            starts[-1][row, : decision.most[limit]] = decision.base.limits[limit].accept
    incumbent = Incumbent(problem)
    incumbent.offer(whole.best._replace(design=steps))
    for start in starts:
        probabilities.tune(incumbent, evaluator, start, free, deadline)
    best = incumbent.best
    reached = np.cumprod(best.design > 0, axis=1)  # nothing after a 0 matters
    return Found(with_lists(best.design * reached), best, "gradient")


def limit_fields(evaluation: Evaluation, shared: Evaluation | None = None) -> dict[str, Any]:
    """The fields of a `LimitDesign` that follow from its network. `shared` is it without limits."""
    network, method = evaluation._network, AUTO if evaluation.exact else evaluation.method
    settings = [k.calls if k.accept is None else list(k.accept) for k in network.limits]
    names = pd.Index([limit.name for limit in network.limits], name="limit")
    limits = pd.Series(settings, names, name="admits", dtype=None if settings else object)
    shared = shared or evaluate(network.with_limits([]), method=method)
    return {"limits": limits, "complete_sharing": shared}


def design_limits(
    network: Network,
    max_blocking: Targets | None = None,
    *,
    objective: str = "mean_blocking",
    probabilistic: bool = False,
    seed: int = 0,
    time_limit: float | str | None = AS_NEEDED,
    method: str | None = None,
    verify: bool | int = False,
    precision: float | str | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
) -> LimitDesign:
    """Tune the model's limits for the least `objective`, within the demands' targets.

    A model without limits gets a threshold on each demand and a limit on each group that shares a
    link. Limits with `calls` are searched exhaustively if the policies are few, and by descent
    otherwise. Those with `accept`, or all if `probabilistic`, are then tuned by gradient.

    Parameters
    ----------
    network : Network
        With a capacity on every link.
    max_blocking : float, str or mapping, optional
        The target of every demand without one of its own; or targets by demand, class or pattern.
    objective : str
        What to make least: "mean_blocking", "worst_blocking", "carried_blocking" or
        "blocking:GROUP".
    probabilistic : bool
        Tune a probability of acceptance for each count of calls, and not only whole numbers.
    seed : int
        The same seed gives the same result.
    time_limit : float or str, optional
        Seconds, after which the best so far is returned, as it is on Ctrl-C. "auto" is 20 for a
        formula, and as long as it takes for simulation. None is no limit.
    method : str, optional
        As in `evaluate`, and "auto" by default. But where routes adapt and there are targets, it is
        "exact" if that is cheap, and otherwise "simulation".
    verify : bool or int
        Simulate a formula's design, with at least this many calls, and correct it if it misses a
        target.
    precision : float or str, optional
        For simulation, as in `design_capacity`.
    executor : int, str or distributed.Client, optional
        Shares out the work, as in `sweep`.
    progress : callable, optional
        Called now and then with the fraction done.

    Returns
    -------
    LimitDesign
        The limits, and the blocking with and without them.

    Raises
    ------
    ModelError
        If the model or an argument is wrong, or the method does not take the model.
    InfeasibleError
        If it is proven that no design meets the targets.
    ConvergenceError
        If none was found, and none is proven impossible.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> nd.design_limits(network).status
    'optimal'
    """
    require_traffic(network)
    seed = values.argument("seed", seed, values.count)

    network = with_targets(network, max_blocking)
    chosen = method_for(network, method, AUTO, lambda: limits_layout(network))

    def by_formula(deadline: Deadline) -> LimitDesign:
        decision, judge = limits_judge(network, chosen)
        problem = Problem(decision, judge, [objective])
        found = search_limits(problem, decision, probabilistic, seed, deadline)
        stopped_by = None if (proven := found.search == "exhaustive") else deadline.stopped_by
        if proven and not verify:
            set_aside("every setting of the limits was tried", seed=seed != 0)
        if not found.best.feasible:
            raise problem.unmet(
                found.best, "setting of the limits", proven and limits_resolved(problem)
            )
        evaluation = evaluate(found.network, method=judge.method.name)
        reached = problem.measure(evaluation.blocking.to_numpy())
        proven = proven and limits_resolved(problem, reached)
        return LimitDesign(
            **design_fields(evaluation, objective, reached, reached if proven else None),
            **limit_fields(evaluation),
            stopped_by=stopped_by,
            search=found.search,
        )

    def by_simulation(effort: "Effort", start: LimitDesign | None) -> LimitDesign:
        from netdesign.design.admission.simulated import compared, search_admission

        if start is None:
            rough, judge = limits_judge(rough_twin(network), REDUCED_LOAD.name)
            problem = Problem(rough, judge, [objective])
            first = whole_limits(problem, rough, seed, effort.deadline.for_a_start()).network
        decision = simulated_limits(network, probabilistic)
        starts = np.array([decision.design_of(start.network if start else first), decision.most])
        _, fields = search_admission(decision, objective, starts, effort)
        shared = compared(network.with_limits([]), effort, fields)
        return LimitDesign(**fields, **limit_fields(fields["evaluation"], shared))

    request = Request(chosen, time_limit, verify, seed, precision, executor, progress)
    return designed(network, request, by_formula, by_simulation, seeded=True)


def simulated_limits(network: Network, probabilistic: bool) -> LimitsDecision:
    """The decision for a search by simulation, which has no gradient to tune probabilities by."""
    decision = LimitsDecision(network, exact=True)
    if probabilistic or decision.listed.any():
        note(
            "By simulation, limits are whole numbers of calls and never probabilistic. To tune "
            'probabilities, use the method "exact" or "reduced-load".'
        )
    return decision
