"""`rank`: order a table of policies."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, special

from netdesign import values
from netdesign.argument_types import Executor, Table
from netdesign.array_types import Flags, Floats
from netdesign.blocking.methods import FORMULAS, METHODS, STANDARD_CLOCK
from netdesign.design.core import Judge, MethodJudge, Problem, Scores, WorkerJudge
from netdesign.design.core.objectives import objective as objective_named
from netdesign.design.ranking.clock_judge import STREAMS, ClockJudge, Record, Run
from netdesign.design.ranking.policies import Policies
from netdesign.design.ranking.result import RESIDUALS, Ranking
from netdesign.errors import ConvergenceError, ModelError, require_choice, sentences, set_aside
from netdesign.network.features import outside
from netdesign.network.network import Network
from netdesign.network.packet_delay import md1_delay, overloaded, packet_rates
from netdesign.parallel.executor import workers_of
from netdesign.simulation.standard_clock import PROCESSING

EVENTS = 10**6

_DELAYS = ("delay", "md1_delay")
_PIECE = 256  # policies given to a formula at once, by any executor, so that rounding is the same


def rank(
    network: Network,
    policies: Table | None = None,
    events: float = EVENTS,
    *,
    seed: int = 0,
    objective: str = "mean_blocking",
    method: str = "standard-clock",
    processing: str = "direct",
    streams: str = "common",
    warm_up: float | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
) -> Ranking:
    """Simulate every policy on one stream of events, and order them by `objective`.

    Parameters
    ----------
    network : Network
        With a capacity on every link.
    policies : DataFrame or path, optional
        A row for each policy. A column named after a limit sets its calls; one named after a
        demand, link or class sets its threshold, capacity or reserved units. The default is every
        setting of the limits, or 4,096 of them.
    events : int
        Ticks of the clock after the warm-up, fictitious ones too.
    seed : int
        The same seed gives the same result.
    objective : str
        A measure of blocking as in `pareto`, "delay" (of packets), or one of the cheap rankers
        "md1_delay", "bottleneck_residual_capacity" and "mean_residual_capacity".
    method : str
        "standard-clock"; or a method of `evaluate`, with which nothing is simulated.
    processing : str
        Of packets. "direct" schedules the end of each. Under "improved", queues catch up on whole
        slots at each voice tick, and under "improved-every-event" at every tick.
    streams : str
        "common"; or for comparison "independent" or "common-random-numbers", which give each policy
        a clock of its own.
    warm_up : float, optional
        The time that a run discards first. By default it is enough to forget an empty start.
    executor : int, str or distributed.Client, optional
        Shares out the work, as in `sweep`.
    progress : callable, optional
        Called now and then with the fraction done.

    Returns
    -------
    Ranking
        Every policy's figures, in order, and the `winner`.

    Raises
    ------
    ModelError
        If the model or an argument is wrong, or the method does not take the model.
    TooLargeError
        If there are too many policies.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> policies = nd.policy_grid({"L": [2, 6, 4]})
    >>> int(policies.loc[nd.rank(network, policies, 10_000).winner, "L"])
    6
    """
    run = read_run(events, seed, streams, processing, warm_up, progress)
    table = Policies(network, policies)
    if method in FORMULAS:
        set_aside(
            f"the {method} method simulates nothing",
            events=run.events != EVENTS,
            seed=run.seed != 0,
            streams=streams != "common",
            processing=processing != "direct",
            warm_up=warm_up is not None,
        )
    elif not network.data.queues:
        set_aside("the model has no packets", processing=processing != "direct")
    with workers_of(executor) as workers:
        return ranked(table, objective, method, run._replace(workers=workers))


def read_run(events: float, seed: int, streams: str, processing: str, *rest: Any) -> Run:
    require_choice("streams", streams, STREAMS)
    require_choice("processing", processing, PROCESSING)
    ticks = values.argument("events", events, values.positive_count)
    return Run(ticks, values.argument("seed", seed, values.count), streams, processing, *rest)


def simulates(method: str) -> bool:
    """Whether a ranking by the method of this name runs the clock."""
    return method in METHODS and METHODS[method].sampling_error


def require_rankable(network: Network, objective: str, method: str) -> None:
    require_choice("method", method, (STANDARD_CLOCK.name, *FORMULAS))
    able = (own for own in METHODS.values() if own.layout or own is STANDARD_CLOCK)
    if all(outside(network, own.takes) for own in able):
        raise ModelError(
            f"A ranking does not take {outside(network, STANDARD_CLOCK.takes)}. Use design_limits, "
            "design_reservation or a sweep, which can simulate it."
        )
    if objective in _DELAYS and not network.data.queues:
        raise ModelError(f'"{objective}" is that of packets. Give the model a "data" section.')
    if objective == "delay" and not simulates(method):
        raise ModelError('No formula gives "delay". Simulate it, or rank by "md1_delay".')
    if objective not in (*_DELAYS, *RESIDUALS):
        objective_named(network, objective, also=(*_DELAYS, *RESIDUALS))


def _scores(policies: Policies, objective: str, method: str, run: Run) -> tuple[Problem, Scores]:
    """Score every policy for its mean blocking, and for `objective` if that is of blocking."""
    names = dict.fromkeys(["mean_blocking", objective])
    of_blocking = [name for name in names if name not in (*_DELAYS, *RESIDUALS, "cost")]
    objectives = [objective_named(policies.base, name) for name in of_blocking]
    judge: Judge
    if simulates(method):
        judge = ClockJudge(policies, objectives, run)
    else:
        formula = MethodJudge(policies, method, with_carried=True)
        judge = WorkerJudge(formula, run.workers, _PIECE, run.progress)
    problem = Problem(policies, judge, objectives)
    judgement = judge(policies.designs)
    judged = policies.designs[: len(judgement.blocking)]  # a formula that is stopped has the first
    scores = problem.scored(judged, judgement, policies.cost(judged))
    failed = policies.table.index[: len(judged)][np.isnan(scores.blocking).any(axis=1)]
    if failed.size and not judge.method.sampling_error:
        raise ConvergenceError(
            f"The {judge.method.name} method did not converge for policy {failed[0]}. Rank by "
            "simulation."
        )
    return problem, scores


def ranked(policies: Policies, objective: str, method: str, run: Run) -> Ranking:
    network = policies.base
    require_rankable(network, objective, method)
    problem, scores = _scores(policies, objective, method, run)
    record: Record | None = scores.judgement.record
    stopped = _stopped(len(scores.designs), len(policies.table), record)
    policies = policies.first(len(scores.designs))
    columns, saturated = _columns(policies, problem, scores, objective)
    # Saturated policies come last, in the order of how far behind their queues fell.
    measured = scores.judgement.estimates.get(objective, columns[objective])
    order = -measured if objective in RESIDUALS else measured
    keys = np.column_stack([np.isinf(columns[objective]), order])
    _, place, sharing = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    columns["rank"] = (np.cumsum(sharing) - sharing + 1)[place.ravel()]

    batches = record and record.batches.get(objective)
    if batches is not None:
        best = int(np.argmin(columns["rank"]))
        columns["behind"], columns["behind_half_width"] = behind(columns[objective], batches, best)
    index, queues = policies.table.index, [queue.name for queue in network.data.queues]
    delays = None
    if record and saturated is not None:
        delays = pd.DataFrame(np.where(saturated, np.inf, record.delays), index, queues)
    clashes = {name: f"{name} (policy)" for name in columns}
    return Ranking(
        table=policies.table.rename(columns=clashes).assign(**columns),
        policies=policies.table,
        blocking=pd.DataFrame(scores.blocking, index, list(network.demand_names)),
        delays=delays,
        criterion=objective,
        method=problem.judge.method.name,
        events=round(run.events * record.part_run) if record else None,
        calls=record and record.arrivals,
        seed=run.seed if record else None,
        streams=run.streams if record else None,
        processing=run.processing if delays is not None else None,
        warning=sentences(stopped, _warning(network, run, record)),
        _policies=policies,
        _batches=batches,
    )


def behind(
    measured: Floats, batches: Floats, best: int, comparisons: int = 1
) -> tuple[Floats, Floats]:
    """How far each policy is behind one of them, with half-widths from the paired batches.

    The intervals hold together with 95% confidence over that many `comparisons`.
    """
    known = np.isfinite(measured) & np.isfinite(measured[best])
    spread = np.std(batches - batches[:, [best]], axis=0, ddof=1) / np.sqrt(len(batches))
    half_width = special.stdtrit(len(batches) - 1, 1 - 0.025 / comparisons) * spread
    lead = measured[best] if known.any() else np.nan
    return measured - lead, np.where(known, half_width, np.nan)


def _columns(
    policies: Policies, problem: Problem, scores: Scores, objective: str
) -> tuple[dict[str, Any], Flags | None]:
    """The measures of a ranking's table; and if packets were simulated, the saturated queues."""
    network, judgement, saturated = policies.base, scores.judgement, None
    columns: dict[str, Any] = {"mean_blocking": None}
    if "mean_blocking" in judgement.half_widths:
        columns["half_width"] = judgement.half_widths["mean_blocking"]
    columns |= zip((own.name for own in problem.objectives), scores.objectives.T, strict=True)
    columns |= judgement.estimates
    if policies.varies("capacity") or objective == "cost":
        columns["cost"] = scores.cost
    if (problem.targets < 1).any():
        columns["targets_missed"] = (scores.blocking > problem.targets).sum(axis=1)
    bottleneck, mean = RESIDUALS
    if objective not in RESIDUALS and not network.data.queues:
        return columns, None
    residual = _residual(policies, judgement.carried)
    if network.data.queues:
        if judgement.record is not None:
            saturated = overloaded(network, residual) | ~judgement.record.emptied
            columns["saturated"] = saturated.any(axis=1)
            columns["delay"] = np.where(columns["saturated"], np.inf, columns["delay"])
        rates = packet_rates(network)
        columns["md1_delay"] = md1_delay(network, residual) @ (rates / rates.sum())
    if objective == bottleneck or network.data.queues:
        columns[bottleneck] = residual.min(axis=1)
    if objective == mean:
        columns[mean] = residual.mean(axis=1)
    return columns, saturated


def _residual(policies: Policies, carried: Floats | None) -> Floats:
    """(P, L) mean free units, from the calls (P, R) that each route carries."""
    arrays = policies.base.arrays
    shape = len(arrays.route_demand), len(arrays.capacity)
    entries = arrays.entry_route, arrays.entry_link
    takes = sparse.csr_array((arrays.entry_bandwidth, entries), shape)
    return np.maximum(policies.settings(policies.designs).capacity - carried @ takes, 0)


def _stopped(judged: int, policies: int, record: Record | None) -> str | None:
    if judged < policies:
        return f"It was stopped after the first {judged:,} of {policies:,} policies."
    if record and record.part_run < 1:
        rest = "" if record.batches else ", and has no intervals"
        return f"It was stopped after {record.part_run:.0%} of the events{rest}."
    return None


def _warning(network: Network, run: Run, record: Record | None) -> str | None:
    notes = []
    if not record and network.arrays.adaptive:
        notes.append("Under adaptive routing a formula can understate blocking. Simulate the best.")
    if record and not record.batches and record.part_run == 1:
        notes.append("The run is too short for intervals; it lasts under 100 holding times.")
    if record and network.data.queues and run.processing != "direct":
        notes.append("Improved processing orders delays well, but its values are rough.")
    return sentences(*notes, network.warning)
