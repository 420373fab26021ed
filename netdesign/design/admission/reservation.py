"""`design_reservation`: the best trunk reservation for each class."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netdesign.argument_types import Executor, GoodAndBad, Targets
from netdesign.array_types import Ints
from netdesign.blocking.evaluation import Evaluation, evaluate
from netdesign.blocking.methods import AUTO
from netdesign.design.admission.reservation_decision import ReservationDecision
from netdesign.design.core import (
    AS_NEEDED,
    Candidate,
    Deadline,
    Decision,
    Design,
    MethodJudge,
    Problem,
    Request,
    design_fields,
    designed,
    method_for,
    objectives,
)
from netdesign.design.search import Incumbent, all_if_few, descend, exhaust
from netdesign.design.search.trust_region import TrustRegion
from netdesign.errors import note, set_aside
from netdesign.network.network import Network
from netdesign.network.requirements import require_capacity
from netdesign.network.targets import with_targets
from netdesign.results import text
from netdesign.results.contents import Contents

if TYPE_CHECKING:
    from netdesign.design.core.simulation_judge import Effort

_REACH = 8  # units each way in one step, which is most of the usual range


class ReservationDesign(Design):
    """Trunk reservation. It also has the fields of a `Design`.

    Attributes
    ----------
    reservation : Series
        The units that each class must leave free.
    search : str
        "exhaustive", "integer programs" or "simulation". Only the first is a proof.
    max_units : int
        The most that was tried, which is as far as a proof goes.
    unreserved : Evaluation
        Of the same network with no units reserved by class.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> nd.design_reservation(network, max_units=1).reservation.to_dict()
    {'calls': 0}
    """

    reservation: pd.Series
    search: str
    max_units: int
    unreserved: Evaluation

    @property
    def table(self) -> pd.DataFrame:
        """Each class's units, and its blocking with and without them."""

        def by_class(evaluation: Evaluation) -> pd.Series:
            demands = evaluation.demands
            lost = (demands["load"] * demands["blocking"]).groupby(demands["class"]).sum()
            return lost / demands["load"].groupby(demands["class"]).sum()

        columns = {"blocking": self.evaluation, "unreserved_blocking": self.unreserved}
        return self.reservation.to_frame().assign(**{n: by_class(e) for n, e in columns.items()})

    def _contents(self) -> Contents:
        table = self.table
        both = {"With reservation": table["blocking"], "Without": table["unreserved_blocking"]}
        return self._compared("Trunk reservation", both)

    def __str__(self) -> str:
        routes = self.network.reservation.applies_to.removesuffix("s")
        search = f"{self.search}, of 0 to {self.max_units} units"
        after: list[text.Fact] = [("Search", search), ("Applies to", f"{routes} routes")]
        facts = self._facts(after=[*after, self._beside("No reservation", self.unreserved)])
        return self._summary(facts, text.top(self.table, "blocking", "most blocked"))


def design_reservation(
    network: Network,
    max_blocking: Targets | None = None,
    *,
    max_units: int | None = None,
    applies_to: str | None = None,
    objective: str = "mean_blocking",
    compromise: GoodAndBad | None = None,
    time_limit: float | str | None = AS_NEEDED,
    method: str | None = None,
    verify: bool | int = False,
    seed: int = 0,
    precision: float | str | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
) -> ReservationDesign:
    """Choose each class's reserved units, from 0 to `max_units`, within the demands' targets.

    Parameters
    ----------
    network : Network
        With a capacity on every link.
    max_blocking : float, str or mapping, optional
        The target of every demand without one of its own; or targets by demand, class or pattern.
    max_units : int, optional
        By default 5, or twice the widest bandwidth if that is more.
    applies_to : {"all", "alternates"}, optional
        The routes that reserve, in place of the model's.
    objective : str
        What to make least: "mean_blocking", "worst_blocking", "carried_blocking" or
        "blocking:GROUP".
    compromise : mapping, optional
        From objectives to their (good, bad) values. It takes the place of `objective`: the largest
        (value - good) / (bad - good) is made least.
    time_limit : float or str, optional
        Seconds, after which the best so far is returned, as it is on Ctrl-C. "auto" is 20 for a
        formula, and as long as it takes for simulation. None is no limit.
    method : str, optional
        As in `evaluate`, and "auto" by default. But where routes adapt and there are targets, it is
        "exact" if that is cheap, and otherwise "simulation".
    verify : bool or int
        Simulate a formula's design, with at least this many calls, and correct it if it misses a
        target.
    seed : int
        The same seed gives the same result.
    precision : float or str, optional
        For simulation, as in `design_capacity`.
    executor : int, str or distributed.Client, optional
        Shares out the work, as in `sweep`.
    progress : callable, optional
        Called now and then with the fraction done.

    Returns
    -------
    ReservationDesign
        The units that each class leaves free, and the blocking with and without them.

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
    >>> nd.design_reservation(network, max_units=2).reservation.to_dict()
    {'calls': 0}
    """
    require_capacity(network)
    network = network.with_reservation(network.reservation.units, applies_to=applies_to)
    aim = objectives.compromise(network, compromise) if compromise is not None else objective

    if compromise is not None:
        set_aside("compromise takes its place", objective=objective != "mean_blocking")

    network = with_targets(network, max_blocking)
    decision = ReservationDecision(network, max_units)
    chosen = method_for(network, method, AUTO, lambda: (network, decision.variation), True)

    def result(design: Ints, **fields: Any) -> ReservationDesign:
        if max_units is None and (design == decision.most).any():
            note(
                f"The best reservation is at {decision.most[0]} units, the most that is tried by "
                "default. More may be better: give a larger max_units."
            )
        reservation = pd.Series(design, pd.Index(decision.names, name="class"), name="reserved")
        return ReservationDesign(**fields, reservation=reservation, max_units=int(decision.most[0]))

    def by_formula(deadline: Deadline) -> ReservationDesign:
        problem = Problem(decision, MethodJudge(decision, chosen), [aim])
        best, how = _search(problem, deadline)
        stopped_by = None if (proven := how == "exhaustive") else deadline.stopped_by
        if not best.feasible:
            raise problem.unmet(best, f"reservation up to {decision.most[0]} units", proven)
        evaluation = evaluate(decision.network(best.design), method=problem.judge.method.name)
        name, reached = problem.objectives[0].name, problem.measure(evaluation.blocking.to_numpy())
        return result(
            best.design,
            **design_fields(evaluation, name, reached, reached if proven else None),
            stopped_by=stopped_by,
            search=how,
            unreserved=evaluate(decision.network(decision.least), method=evaluation.method),
        )

    def by_simulation(effort: "Effort", start: ReservationDesign | None) -> ReservationDesign:
        from netdesign.design.admission.simulated import compared, search_admission

        starts = np.vstack(
            [_starts(decision), decision.design_of(start.network if start else network)]
        )
        design, fields = search_admission(decision, aim, starts, effort)
        unreserved = compared(decision.network(decision.least), effort, fields)
        return result(design, **fields, unreserved=unreserved)

    request = Request(chosen, time_limit, verify, seed, precision, executor, progress)
    return designed(network, request, by_formula, by_simulation)


def _starts(decision: Decision) -> Ints:
    """Equal reservation favours narrow calls; topping up to the widest treats all classes alike."""
    widths = np.array([call_class.bandwidth for call_class in decision.base.classes])
    starts = np.minimum([0 * widths, widths, 2 * widths, widths.max() - widths], decision.most)
    return np.unique(starts, axis=0)


def _search(problem: Problem, deadline: Deadline) -> tuple[Candidate, str]:
    incumbent, decision = Incumbent(problem), problem.decision
    if (designs := all_if_few(problem)) is not None:
        least_first = designs[np.argsort(designs.sum(axis=1), kind="stable")]
        complete = exhaust(incumbent, least_first, deadline)
        return incumbent.best, "exhaustive" if complete else "partly exhaustive"
    region = TrustRegion(incumbent, deadline, _REACH)
    for start in sorted(map(incumbent.judge, _starts(decision)), key=Candidate.order):
        region.improve(start)
    return descend(problem, incumbent.best.design, deadline), "integer programs"
