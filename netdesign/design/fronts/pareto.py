"""`pareto`: the designs that trade one objective against others."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netdesign import values
from netdesign.argument_types import (
    Ceilings,
    Executor,
    Failures,
    GoodAndBad,
    Periods,
    Probability,
    Scales,
    Targets,
)
from netdesign.array_types import Floats, Ints
from netdesign.blocking.methods import (
    AUTO,
    EXACT,
    REDUCED_LOAD,
    SIMULATION,
    Method,
    Sampling,
    formula_named,
    method_named,
    rough_twin,
    usual_for,
)
from netdesign.blocking.sampling import sampling_for
from netdesign.design.admission.limits_decision import LimitsDecision, limits_judge, limits_resolved
from netdesign.design.admission.partition import Partition, PartitionJudge
from netdesign.design.admission.reservation_decision import ReservationDecision
from netdesign.design.capacity.decision import CapacityDecision
from netdesign.design.core import (
    ROUNDING,
    Deadline,
    Decision,
    Judge,
    MethodJudge,
    Problem,
    WorkerJudge,
)
from netdesign.design.core.objectives import FAILURE_BLOCKING, good_and_bad
from netdesign.design.fronts.admission import DescentFront, ThresholdFront
from netdesign.design.fronts.capacity import CapacityFront
from netdesign.design.fronts.limits import FEW_LIMITS, LimitsFront
from netdesign.design.fronts.result import Front, ceilings_of, require_objectives
from netdesign.design.fronts.scenarios import ScenariosFront
from netdesign.design.fronts.start import FrontStart
from netdesign.design.search import every_design, exhaust
from netdesign.design.search.archive import Archive
from netdesign.design.search.evolution import evolve, spread
from netdesign.errors import (
    ConvergenceError,
    InfeasibleError,
    ModelError,
    named,
    note,
    require_choice,
    sentences,
    set_aside,
)
from netdesign.network.cases import read_cases
from netdesign.network.cut_off import left_out
from netdesign.network.network import Network
from netdesign.network.requirements import require_capacity, warning_for_calls
from netdesign.parallel.executor import workers_of
from netdesign.parallel.workers import Workers

SPAN = (5e-5, 0.08)

_WORK, _MOST_EVALUATIONS = 1.2e8, 100_000  # by default: evaluations x the work of one, and the most
_LEEWAY = 1.1  # on what a short run measured of a design, so that a longer one may still accept it
_OVERSTATED = 1.4  # about the most by which a rough method's blocking exceeds a sharper one's
_ROUGH_TIME = 0.5  # of the time, at most, for that method's front
_EVOLVED_SHARE = 0.1  # of the evaluations, which evolution gets even if the seeds took them all


def _span(span: Sequence[Any]) -> tuple[float, float]:
    if isinstance(span, str) or not isinstance(span, Sequence) or len(span) != 2:
        raise ModelError("span must be two blocking levels, like (0.0001, 0.05).")
    low, high = sorted(values.fraction("An end of span", end, values.target) for end in span)
    return low, high


def pareto(
    network: Network,
    vary: str = "capacity",
    objectives: Sequence[str] = ("cost", "mean_blocking"),
    *,
    constraints: Ceilings | None = None,
    max_blocking: Targets | None = None,
    traffic: Periods | None = None,
    scales: Scales | None = None,
    failures: Failures | None = None,
    reroute: bool = True,
    failure_blocking: Targets | None = None,
    span: Sequence[Probability] = SPAN,
    max_units: int | None = None,
    compromise: GoodAndBad | None = None,
    points: int | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    method: str = "auto",
    executor: Executor | None = None,
    precision: float | str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Front:
    """The trade-off between two or more `objectives`.

    With cases, each objective is that of its worst case. With the method "simulation", each of the
    `points`, 8 by default, is a design of its own. A front of cost and blocking goes from loose
    levels to strict ones, and gives up once two have no design.

    Parameters
    ----------
    network : Network
        With a capacity on every link, unless that is what varies.
    vary : {"capacity", "thresholds", "limits", "reservation"}
        What a design chooses.
    objectives : sequence of str
        Of "cost", "mean_blocking", "worst_blocking" and "blocking:GROUP", where a group is a class,
        a demand, a pattern of demand names, or "not" one of those. With `failures` there is also
        "failure_blocking", the worst blocking of any demand that has a route while something is
        down; the usual targets then hold only while nothing is.
    constraints : mapping, optional
        Upper limits on any of those.
    max_blocking : float, str or mapping, optional
        The target of every demand without one of its own; or targets by demand, class or pattern.
    traffic : path, list or mapping, optional
        Periods in which each design must hold, as in `design_capacity`. This and the next four are
        for a front over capacity.
    scales : sequence of float, optional
        Factors on the loads.
    failures : str, list or mapping, optional
        As in `sweep`.
    reroute : bool
        Whether demands are routed round a failure.
    failure_blocking : float, str or mapping, optional
        The targets while something is down.
    span : pair of float
        The levels of blocking that a front over capacity covers, where the constraints allow.
    max_units : int, optional
        As in `design_reservation`.
    compromise : mapping, optional
        From objectives to their (good, bad) values, by which a point is `chosen`.
    points : int, optional
        Thin the front evenly to this many.
    evaluations : int, optional
        About how many designs to try. By default the search ends when the front has settled, or at
        a number that falls as the network grows.
    seed : int
        The same seed gives the same front, unless the search is cut short.
    time_limit : float, optional
        Seconds, after which the front so far is returned, as it is on Ctrl-C.
    method : str
        As in `evaluate`.
    executor : int, str or distributed.Client, optional
        Shares out batches of designs, as in `sweep`, and does not change the front.
    precision : float or str, optional
        For simulation, as in `design_capacity`.
    progress : callable, optional
        Called now and then with the fraction done.

    Returns
    -------
    Front
        The designs of which none beats another on every objective.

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
    >>> front = nd.pareto(network)
    >>> front.designs.loc[front.best("cost", within={"mean_blocking": "1%"})].to_dict()
    {'L': 7}
    """
    require_choice("vary", vary, ("capacity", "thresholds", "limits", "reservation"))
    names = [objectives] if isinstance(objectives, str) else list(objectives)
    if len(set(names)) < max(len(names), 2):
        raise ModelError(
            'A front needs two or more different objectives, like "cost", "mean_blocking".'
        )
    if max_units is not None and vary != "reservation":
        raise ModelError('max_units is for vary="reservation".')
    if compromise is not None:
        require_objectives(good_and_bad(compromise), names)
    seed = values.argument("seed", seed, values.count)
    if points is not None:
        points = values.argument("points", points, values.positive_count)
    constraints, span = ceilings_of(constraints), _span(span)
    if vary != "capacity" and span != SPAN:
        note(f"span has no effect: it is for fronts over capacity, and this is over {vary}.")
    if vary == "thresholds" and executor is not None:
        note("The workers are not used: thresholds are quicker to evaluate than to send.")
    if evaluations is not None:
        evaluations = values.argument("evaluations", evaluations, values.positive_count)
    if vary != "capacity" and any(own is not None for own in (traffic, scales, failures)):
        raise ModelError(
            'traffic, scales and failures are for vary="capacity". Drop them, or use sweep.'
        )
    if FAILURE_BLOCKING in (*names, *constraints) and failures is not None:
        failure_blocking = "100%" if failure_blocking is None else failure_blocking
    network, cases = read_cases(
        network, max_blocking, traffic, scales, failures, reroute, failure_blocking
    )
    settings = vary, names, constraints, span, max_units, points, evaluations, seed
    asked = _Asked(network, cases.scenarios if cases else [network], *settings)
    method = usual_for(network, method, vary == "reservation")
    if method_named(method) is SIMULATION:
        with (
            Deadline(time_limit) as deadline,
            sampling_for(network, method, seed, precision, executor, progress) as sampling,
        ):
            assert sampling is not None
            front = _by_simulation(asked, sampling, deadline)
    else:
        formula_named(method)
        set_aside(f'the method "{method}" does not sample', precision=precision)
        with Deadline(time_limit, progress) as deadline, workers_of(executor) as workers:
            front = _by_formula(asked, method, workers, deadline)
    if cases is not None:
        warning = sentences(left_out(cases), front.warning)
        front = replace(front, cases=len(cases.situations), warning=warning)
    return front if compromise is None else replace(front, chosen=front.compromise(compromise))


class _Asked(NamedTuple):
    network: Network
    scenarios: list[Network]
    vary: str
    names: list[str]
    constraints: dict[str, float]
    span: tuple[float, float]
    max_units: int | None
    points: int | None
    evaluations: int | None
    seed: int

    def front(self, archive: Archive, designs: Ints, scores: Floats, **fields: Any) -> Front:
        index, decision = pd.RangeIndex(len(designs), name="point"), archive.problem.decision
        return Front(
            objectives=pd.DataFrame(scores, index, self.names),
            designs=pd.DataFrame(designs, index, list(decision.names)),
            vary=self.vary,
            method=archive.problem.judge.method.name,
            evaluations=archive.evaluations,
            seed=self.seed,
            chosen=None,
            _decision=decision,
            **fields,
        )


def _by_formula(asked: _Asked, method: str, workers: Workers, deadline: Deadline) -> Front:
    network, vary = asked.network, asked.vary
    decision, judge = _setting(asked, method)
    shared = judge
    if isinstance(judge, MethodJudge) and not workers.local:
        shared = WorkerJudge(judge, workers)
    archive = Archive(problem := Problem(decision, shared, asked.names, asked.constraints))
    start: FrontStart
    if isinstance(decision, CapacityDecision) and isinstance(judge, MethodJudge):
        kind_of_start = CapacityFront if len(asked.scenarios) == 1 else ScenariosFront
        start = kind_of_start(problem, judge, asked.span)
    elif isinstance(decision, LimitsDecision) and len(decision.names) > FEW_LIMITS:
        start = LimitsFront(problem, asked.seed)
    else:
        start = (ThresholdFront if vary == "thresholds" else DescentFront)(problem)
    search, most_cost = _search(archive, start, asked, deadline)
    designs, scores = archive.front()
    if not len(designs):
        resolved = vary != "limits" or limits_resolved(problem)
        kind = f"reservation up to {decision.most[0]} units" if vary == "reservation" else "design"
        raise problem.unmet(archive.best, kind, search == "exhaustive" and resolved)
    inside = start.searched(scores)
    if search == "exhaustive":
        inside = decision.cost(designs) <= most_cost * (1 + ROUNDING)
    kept = np.flatnonzero(inside)[spread(scores[inside], asked.names, asked.points or len(designs))]
    doubt = judge.method.warning(network, np.zeros(len(network.demands)))
    return asked.front(
        archive,
        designs[kept],
        scores[kept],
        search=search,
        stopped_by=None if search == "exhaustive" else deadline.stopped_by,
        warning=sentences(doubt, warning_for_calls(network)),
    )


def _by_simulation(asked: _Asked, sampling: Sampling, deadline: Deadline) -> Front:
    from netdesign.design.core.simulation_judge import Effort, SimulationJudge
    from netdesign.design.fronts.simulated import POINTS, Level, fill, main_objective

    network, names, count = asked.network, asked.names, asked.points or POINTS
    others = [name for name in names if name != main_objective(names)]
    if asked.vary == "thresholds":
        require_choice("method for thresholds", SIMULATION.name, (AUTO, EXACT.name))
    rough = None
    if asked.vary == "capacity" and len(names) == 2 and "cost" in names:
        set_aside("each point is a search by simulation", evaluations=asked.evaluations)
    else:  # A formula's front says where the trade-offs lie, though not which targets are met.
        twins = (
            rough_twin(own, asked.vary == "reservation") for own in (network, *asked.scenarios)
        )
        bare, *scenarios = (own.with_max_blocking(None) for own in twins)
        untargeted = asked._replace(network=bare, scenarios=scenarios, points=count)
        rough = _by_formula(untargeted, REDUCED_LOAD.name, Workers(), deadline.for_a_start())
    decision: Decision
    if asked.vary == "capacity":
        decision = CapacityDecision(network, SIMULATION.name, scenarios=asked.scenarios)
    elif asked.vary == "limits":
        decision = LimitsDecision(network, exact=True)
    else:
        decision = ReservationDecision(network, asked.max_units)
    effort = Effort(sampling, deadline)
    judge = SimulationJudge(decision, effort, asked.scenarios if asked.vary == "capacity" else ())
    problem = Problem(decision, judge, names, asked.constraints)
    if rough is None:
        top = min(asked.span[1], problem.targets.max(), asked.constraints.get(others[0], 1))
        steps = np.unique(np.geomspace(min(asked.span[0], top), top, count))[::-1]
        levels = [Level({others[0]: float(level)}) for level in steps]
    else:
        starts = np.minimum(rough.designs.to_numpy(), decision.most)
        measured = pd.DataFrame(problem.score(starts).objectives * _LEEWAY, columns=names)
        measured = measured.clip(lower=asked.span[0])[others].to_dict("records")
        levels = list(map(Level, measured, starts))
    half_widths, failed = fill(archive := Archive(problem), levels)
    designs, scores = archive.front()
    if not len(designs):
        raise ConvergenceError(
            "No design passed its simulation, and none is proven impossible. Relax the "
            f"constraints{' or the span' if rough is None else ''}, or allow more time."
        )
    lacking = (
        f"No design passed its simulation at {failed} of {len(levels)} levels." if failed else None
    )
    widths = [half_widths[design.tobytes()] for design in designs]
    return asked.front(
        archive,
        designs,
        scores,
        search=SIMULATION.name,
        stopped_by=effort.stopped_by,
        warning=sentences(lacking, warning_for_calls(network)),
        half_width=pd.DataFrame(widths, pd.RangeIndex(len(designs), name="point"), names),
    )


def _setting(asked: _Asked, method: str) -> tuple[Decision, Judge]:
    network, vary, max_units = asked.network, asked.vary, asked.max_units
    if vary == "capacity":
        capacity = CapacityDecision(network, method, scenarios=asked.scenarios)
        return capacity, MethodJudge(capacity, capacity.links.method.name, asked.scenarios)
    if vary == "thresholds":
        require_choice("method for thresholds", method, (AUTO, EXACT.name))
        return (partition := Partition(network)), PartitionJudge(partition)
    if vary == "reservation":
        require_capacity(network)
        return (units := ReservationDecision(network, max_units)), MethodJudge(units, method)
    limits, judge = limits_judge(network, method)
    if limits.listed.any():
        soft = [name for name, listed in zip(limits.names, limits.listed, strict=True) if listed]
        raise ModelError(
            "A front varies whole numbers of calls, not the probabilities of "
            f'{named("limit", soft)}. Give "calls", or use design_limits.'
        )
    return limits, judge


def _search(
    archive: Archive, start: FrontStart, asked: _Asked, deadline: Deadline
) -> tuple[str, float]:
    """Fill the archive.

    Returns the name of the search that did, and the cost up to which it may have been exhaustive.
    """
    usual = int(np.clip(_WORK / start.work, start.fewest_evaluations, _MOST_EVALUATIONS))
    evaluations = asked.evaluations or usual
    archive.on_scored = lambda done: deadline.report(done / evaluations)
    designs = every_design(start.options(), archive.problem.decision.allows, evaluations)
    if designs is not None:
        evaluations = max(len(designs), 1)
        complete = exhaust(archive, designs, deadline)
        if archive.overlooked:
            raise ConvergenceError("Some designs have no answer. Scale the loads down.")
        complete, most_cost = start.settle(archive, deadline) if complete else (False, 0.0)
        return "exhaustive" if complete else "partly exhaustive", most_cost
    if asked.evaluations is None and start.swept(archive, evaluations, deadline):
        return "marginal-cost", 0.0
    rough = _rough_designs(asked, archive.problem.judge.method, deadline)
    if rough is not None and isinstance(start, CapacityFront):
        starts = start.seed_from(archive, rough, evaluations, deadline)
    else:
        starts = start.seed(archive, evaluations, deadline)
    evaluations = max(evaluations, archive.evaluations + int(_EVOLVED_SHARE * evaluations))
    evolve(
        archive,
        starts,
        start.ceiling,
        evaluations,
        asked.seed,
        deadline,
        start.varied,
        start.searched if asked.evaluations is None else None,
    )
    return "nsga-ii", 0.0


def _rough_designs(asked: _Asked, method: Method, deadline: Deadline) -> Ints | None:
    """The front over capacities of the method that this one corrects, if it has one."""
    if method.refines is None or asked.vary != "capacity":
        return None
    limits = asked.constraints.items()
    eased = asked._replace(
        constraints={name: own * (1 if name == "cost" else _OVERSTATED) for name, own in limits},
        span=(asked.span[0], min(asked.span[1] * _OVERSTATED, (1 + asked.span[1]) / 2)),
        points=None,
        evaluations=None,
    )
    with suppress(InfeasibleError, ConvergenceError), deadline.brought_forward(_ROUGH_TIME):
        return _by_formula(eased, method.refines.name, Workers(), deadline).designs.to_numpy()
    return None
