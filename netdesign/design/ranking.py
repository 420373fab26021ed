"""`rank`: order a table of policies."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from netdesign.blocking.methods import METHODS
from netdesign.blocking.packet_delay import md1_delay, packet_rates
from netdesign.design.objectives import objective as objective_named
from netdesign.design.policies import Policies
from netdesign.design.policy_measures import STREAMS, Measures, Run, by_clock, by_formula
from netdesign.design.policy_tally import BATCHES
from netdesign.design.ranking_result import RESIDUALS, Ranking
from netdesign.errors import ModelError, require_choice, sentences
from netdesign.network import values
from netdesign.network.arrays import Floats
from netdesign.network.network import Network
from netdesign.parallel.executor import workers_of
from netdesign.simulation.standard_clock import PROCESSING

EVENTS = 10**6

_DELAYS = ("delay", "md1_delay")


def rank(
    network: Network,
    policies: Any = None,
    events: float = EVENTS,
    *,
    seed: int = 0,
    objective: str = "mean_blocking",
    method: str = "standard-clock",
    processing: str = "direct",
    streams: str = "common",
    warm_up: float | None = None,
    executor: Any = None,
    progress: Callable[[float], None] | None = None,
) -> Ranking:
    """Simulate every policy on one stream of events, and order them by `objective`.

    `policies` is a table or a file with a row for each policy. A column named after a limit sets
    its calls; one named after a demand, link or class sets its threshold, capacity or reserved
    units. The default is every setting of the limits, or 4,096 of them. `events` counts ticks of
    the clock, fictitious ones too, after `warm_up` units of time.

    `objective` is a measure of blocking as in `pareto`, "delay" (of packets), or one of the cheap
    rankers "md1_delay", "bottleneck_residual_capacity" and "mean_residual_capacity". With a
    `method` of `evaluate`, nothing is simulated.

    `processing` of packets is "direct", or the rougher "improved" and "improved-every-event".
    `streams` other than "common" give each policy a clock of its own, for comparison:
    "independent" or "common-random-numbers". `progress` is called with the fraction done.
    `executor` shares out the policies, as in `sweep`, and does not change the result.
    """
    run = read_run(events, seed, streams, processing, warm_up, progress)
    table = Policies(network, policies)
    with workers_of(executor) as workers:
        return ranked(table, objective, method, run._replace(workers=workers))


def read_run(events: float, seed: int, streams: str, processing: str, *rest: Any) -> Run:
    require_choice("streams", streams, STREAMS)
    require_choice("processing", processing, PROCESSING)
    ticks = values.argument("events", events, values.positive_count)
    return Run(ticks, values.argument("seed", seed, values.count), streams, processing, *rest)


def require_rankable(network: Network, objective: str, method: str) -> None:
    require_choice("method", method, ("standard-clock", *METHODS))
    if objective in _DELAYS and not network.data.queues:
        raise ModelError(f'"{objective}" is that of packets. Give the model a "data" section.')
    if objective == "delay" and method != "standard-clock":
        raise ModelError('No formula gives "delay". Simulate it, or rank by "md1_delay".')
    if objective not in (*_DELAYS, *RESIDUALS):
        objective_named(network, objective, also=(*_DELAYS, *RESIDUALS))


def ranked(policies: Policies, objective: str, method: str, run: Run) -> Ranking:
    network, simulated = policies.base, method == "standard-clock"
    require_rankable(network, objective, method)
    names = dict.fromkeys(["mean_blocking", objective])
    of_blocking = [
        objective_named(network, name)
        for name in names
        if name not in (*_DELAYS, *RESIDUALS, "cost")
    ]
    measures = (
        by_clock(policies, of_blocking, run)
        if simulated
        else by_formula(policies, of_blocking, method, run)
    )
    columns = _columns(policies, measures, objective)
    # Saturated policies come last, in the order of how far behind their queues fell.
    measured = measures.values.get(objective, columns[objective])
    order = -measured if objective in RESIDUALS else measured
    keys = np.column_stack([np.isinf(columns[objective]), order])
    _, place, sharing = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    columns["rank"] = (np.cumsum(sharing) - sharing + 1)[place.ravel()]

    batches = (measures.batches or {}).get(objective)
    if batches is not None:
        best = int(np.argmin(columns["rank"]))
        columns["behind"], columns["behind_half_width"] = behind(columns[objective], batches, best)
    index, queues = policies.table.index, [queue.name for queue in network.data.queues]
    delays = None
    if queues and measures.delays is not None and measures.saturated is not None:
        delays = pd.DataFrame(np.where(measures.saturated, np.inf, measures.delays), index, queues)
    clashes = {name: f"{name} (policy)" for name in columns}
    return Ranking(
        table=policies.table.rename(columns=clashes).assign(**columns),
        policies=policies.table,
        blocking=pd.DataFrame(measures.blocking, index, list(network.demand_names)),
        delays=delays,
        criterion=objective,
        method=measures.method,
        events=run.events if simulated else None,
        calls=measures.arrivals,
        seed=run.seed if simulated else None,
        streams=run.streams if simulated else None,
        processing=run.processing if delays is not None else None,
        warning=_warning(network, run, measures),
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
    spread = np.std(batches - batches[:, [best]], axis=0, ddof=1) / np.sqrt(BATCHES)
    half_width = special.stdtrit(BATCHES - 1, 1 - 0.025 / comparisons) * spread
    lead = measured[best] if known.any() else np.nan
    return measured - lead, np.where(known, half_width, np.nan)


def _columns(policies: Policies, measures: Measures, objective: str) -> dict[str, Any]:
    network = policies.base
    columns: dict[str, Any] = {"mean_blocking": measures.values["mean_blocking"]}
    if measures.half_width is not None:
        columns["half_width"] = measures.half_width
    columns |= measures.values
    if policies.varies("capacity") or objective == "cost":
        columns["cost"] = policies.cost(policies.settings()[1].capacity)
    if (network.arrays.targets < 1).any():
        columns["targets_missed"] = (measures.blocking > network.arrays.targets).sum(axis=1)
    if network.data.queues:
        if measures.saturated is not None:
            columns["saturated"] = measures.saturated.any(axis=1)
            columns["delay"] = np.where(columns["saturated"], np.inf, columns["delay"])
        rates = packet_rates(network)
        columns["md1_delay"] = md1_delay(network, measures.residual) @ (rates / rates.sum())
    bottleneck, mean = RESIDUALS
    if objective == bottleneck or network.data.queues:
        columns[bottleneck] = measures.residual.min(axis=1)
    if objective == mean:
        columns[mean] = measures.residual.mean(axis=1)
    return columns


def _warning(network: Network, run: Run, measures: Measures) -> str | None:
    notes, simulated = [], measures.method == "standard-clock"
    if not simulated and network.arrays.adaptive:
        notes.append("Under adaptive routing a formula can understate blocking. Simulate the best.")
    if simulated and measures.batches is None:
        notes.append("The run is too short for intervals; it lasts under 100 holding times.")
    if simulated and network.data.queues and run.processing != "direct":
        notes.append("Improved processing orders delays well, but its values are rough.")
    return sentences(*notes, network.warning)
