"""`design_routes`: the fixed routes that block least on given capacities."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import pandas as pd

from netdesign.argument_types import Executor, Targets
from netdesign.blocking.evaluation import Evaluation, evaluate
from netdesign.blocking.methods import AUTO, REDUCED_LOAD, usual_for
from netdesign.blocking.methods.choice import formula_named
from netdesign.design.core import (
    AS_NEEDED,
    Deadline,
    Design,
    Problem,
    Request,
    design_fields,
    designed,
)
from netdesign.design.routes import summary
from netdesign.design.routes.decision import RouteDecision, RouteJudge
from netdesign.design.routes.descent import least_blocking
from netdesign.errors import note
from netdesign.network.network import Network
from netdesign.network.requirements import require_capacity
from netdesign.network.targets import with_targets
from netdesign.results import text
from netdesign.results.base import copy_of
from netdesign.results.contents import Contents

if TYPE_CHECKING:
    from netdesign.design.core.simulation_judge import Effort


class RouteDesign(Design):
    """The routes that block least. It also has the fields of a `Design`.

    Attributes
    ----------
    routes : DataFrame
        A row for each demand: its `route` and its `given_route` as the names of their links, its
        `hops`, whether it has `moved`, and its `blocking` and `given_blocking`.
    search : str
        "exhaustive", which is a proof, "implied costs", or "simulation".
    given_routes : Evaluation
        Of the same network on the routes that it was given.

    Examples
    --------
    >>> import netdesign as nd
    >>> links = [{"name": "thin", "capacity": 1}, {"name": "wide", "capacity": 9}]
    >>> demands = [{"load": 2, "routes": [["thin"], ["wide"]]}]
    >>> design = nd.design_routes(nd.Network.from_dict({"links": links, "demands": demands}))
    >>> design.routes["moved"].tolist()
    [True]
    """

    routes: pd.DataFrame
    search: str
    given_routes: Evaluation

    table = copy_of("routes", "The routes.")

    def _contents(self) -> Contents:
        routes = self.routes
        both = {"Chosen routes": routes["blocking"], "Given routes": routes["given_blocking"]}
        return self._compared("Routes", both)

    def __str__(self) -> str:
        moved = self.routes[self.routes["moved"]]
        after = [("Search", self.search), self._beside("Given routes", self.given_routes)]
        facts = self._facts(("Routes", summary.moved(self.routes)), after=after)
        shown = moved[["blocking", "given_blocking", "route"]].rename_axis("moved demand")
        return self._summary(
            facts, text.top(shown, "blocking", "most blocked") if len(moved) else None
        )


def design_routes(
    network: Network,
    max_blocking: Targets | None = None,
    *,
    objective: str = "mean_blocking",
    time_limit: float | str | None = AS_NEEDED,
    method: str | None = None,
    verify: bool | int = False,
    seed: int = 0,
    precision: float | str | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
) -> RouteDesign:
    """Choose one fixed route for each demand, so that the given capacities block least.

    A demand takes one of the routes that it lists, or else any path within its hop limit. To choose
    the capacities too, use `design_capacity` with `choose_routes`. Up to 3,000 combinations of
    routes are all evaluated; with more, one demand is moved at a time.

    With a spectrum it is the order of each demand's routes that is chosen, by simulation, and the
    routing may be sequential.

    Parameters
    ----------
    network : Network
        With a capacity on every link, and fixed routing.
    max_blocking : number or mapping, optional
        Targets, as in `design_capacity`. A demand without one may be given up for the others.
    objective : str
        "mean_blocking", "worst_blocking", "carried_blocking" or "blocking:GROUP".
    time_limit : float, optional
        Seconds, after which the best routes so far are returned, as they are on Ctrl-C. "auto" is
        20 for a formula, and as long as it takes for simulation.
    method : str, optional
        A formula, as in `evaluate`. By default "reduced-load", or with a spectrum "simulation".
    verify, seed, precision, executor, progress
        Simulate the result, and report whether it meets its targets, as in `design_capacity`.

    Returns
    -------
    RouteDesign
        Each demand's route, and the blocking before and after.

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
    >>> sizes = {"AB": 20, "BC": 20, "AC": 1}
    >>> links = [{"ends": list(ends), "capacity": size} for ends, size in sizes.items()]
    >>> model = {"links": links, "demands": [{"ends": ["A", "C"], "load": 5}]}
    >>> nd.design_routes(nd.Network.from_dict(model)).network.routes
    {'A-C': [['A-B', 'B-C']]}
    """
    require_capacity(network)
    network, optical = with_targets(network, max_blocking), network.spectrum is not None
    method = usual_for(network, method or AUTO) if optical else method or REDUCED_LOAD.name
    request = Request(method, time_limit, verify, seed, precision, executor, progress)
    if optical:
        return designed(network, request, None, lambda e, _: _ordered(network, objective, e))
    formula_named(method)
    decision = RouteDecision(network)
    if decision.routes.every(1) is not None:
        note("There is nothing to choose: each demand has only one route that it may take.")

    def by_formula(deadline: Deadline) -> RouteDesign:
        problem = Problem(decision, RouteJudge(decision, method), [objective])
        best, proven = least_blocking(problem, decision, deadline)
        stopped_by = None if proven else deadline.stopped_by
        if not best.feasible:
            raise problem.unmet(best, "choice of routes", proven)
        name = problem.judge.method.name
        evaluation = evaluate(decision.network(best.design), method=name)
        given, reached = (
            evaluate(network, method=name),
            problem.measure(evaluation.blocking.to_numpy()),
        )
        routes = summary.route_table(decision.routes, decision.choice(best.design))
        return RouteDesign(
            **design_fields(evaluation, objective, reached, reached if proven else None),
            stopped_by=stopped_by,
            routes=routes.assign(blocking=evaluation.blocking, given_blocking=given.blocking),
            search="exhaustive" if proven else "implied costs",
            given_routes=given,
        )

    return designed(network, request, by_formula)


def _ordered(network: Network, objective: str, effort: "Effort") -> RouteDesign:
    from netdesign.design.core.acceptance import accepted, simulated
    from netdesign.design.core.simulation_judge import SimulationJudge
    from netdesign.design.optical import route_order

    decision = route_order.OrderDecision(network)
    problem = Problem(decision, SimulationJudge(decision, effort), [objective])
    ordered = route_order.in_order(network, route_order.best_prices(problem, effort))
    fields = accepted(ordered, problem, effort, "order of routes")
    chosen = given = fields["evaluation"]
    if ordered is not network:
        given = simulated(network, effort, fields["verification"].calls)
    routes = route_order.route_table(network, ordered)
    routes = routes.assign(blocking=chosen.blocking, given_blocking=given.blocking)
    return RouteDesign(**fields, routes=routes, search=chosen.method, given_routes=given)
