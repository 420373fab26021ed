"""`adapt_thresholds`: the online controller, driven by a simulator, a formula or a log."""

from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netdesign import values
from netdesign.argument_types import ForEach, Table
from netdesign.blocking.evaluation import evaluate
from netdesign.blocking.link.formulas import erlang_b
from netdesign.blocking.methods import EXACT
from netdesign.design.core import Design, design_fields
from netdesign.design.online.call_log import log_reading, read_calls
from netdesign.design.online.controller import ThresholdController
from netdesign.errors import Enough, ModelError, require_choice, set_aside
from netdesign.network.network import Network
from netdesign.results import text
from netdesign.results.base import copy_of
from netdesign.results.charts import Chart, Kind
from netdesign.results.contents import Contents
from netdesign.simulation import frames
from netdesign.simulation.frames import Calls
from netdesign.simulation.holding import by_class

_LEAST_CALLS, _MOST_CALLS = 50_000, 500_000  # in a step of the default length
_HOLDINGS = 200  # that such a step lasts at least, as each change takes a few to settle
_LOST_CALLS = 100  # for each demand, that it aims to see
_CHUNK = 2**20
_RECENT = 0.2  # of a log, from which the loads are measured


class Adaptation(Design):
    """Where an online run ended. It also has the fields of a `Design`, but no bound.

    Its `evaluation` is Erlang's formula, without frames, at the last loads. For a log, those are
    measured from its last fifth.

    Attributes
    ----------
    thresholds : Series
        The last of each demand.
    history : DataFrame
        A row for each step from 0: every demand's threshold, the `calls` observed under them, and
        the `mean_blocking` seen.
    source : str
        What gave the slopes.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> nd.adapt_thresholds(network, steps=3, source="exact").thresholds.tolist()
    [4]
    """

    thresholds: pd.Series
    history: pd.DataFrame
    source: str

    table = copy_of("history", "The history.")

    def _contents(self) -> Contents:
        contents, history = super()._contents(), self.history
        shown = history.iloc[:, : len(self.thresholds)], history["mean_blocking"]
        run = Chart(Kind.ONLINE_RUN, *shown, f"Online run ({self.source})")
        contents.title, contents.plots = "Online thresholds", {"history": run, **contents.plots}
        contents.tables = {"History": contents.tables.pop("Design"), **contents.tables}
        return contents

    def __str__(self) -> str:
        first, last = self.history["mean_blocking"].iloc[[0, -1]]
        calls = int(self.history["calls"].sum())
        run = f"{len(self.history) - 1:,} steps on {f'{calls:,} calls from the ' * bool(calls)}"
        demands = pd.DataFrame(
            {
                "load": self.evaluation.demands["load"],
                "start": self.history.iloc[0, : len(self.thresholds)].to_numpy(np.int64),
                "threshold": self.thresholds,
                "blocking": self.evaluation.blocking,
            }
        )
        return self._summary(
            self._facts(
                ("Online run", run + self.source + " slopes" * (not calls)),
                ("Blocking seen", f"{text.percent(first)} at first, {text.percent(last)} at last"),
            ),
            text.top(demands, "blocking", "most blocked"),
        )


class _Seen(NamedTuple):
    calls: int
    mean_blocking: float
    network: Network


def adapt_thresholds(
    network: Network,
    start: ForEach[int] | None = None,
    steps: int = 60,
    *,
    seed: int = 0,
    source: str = "simulation",
    log: Table | None = None,
    calls: float | None = None,
    growth: float = 0,
    step_size: float | None = None,
    frame: float | None = None,
    phantom: str = "sampled",
    holding: str | Mapping[str, str] = "exponential",
    load_changes: Mapping[int, ForEach[float]] | None = None,
    progress: Callable[[float], None] | None = None,
    columns: Mapping[str, str | int] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    time_unit: str | None = None,
    duration_unit: str | None = None,
) -> Adaptation:
    """Tune a threshold for each demand as an operator would, from what happens under each.

    Parameters
    ----------
    network : Network
        A model with fixed routes.
    start, frame, step_size, phantom
        As for `ThresholdController`.
    steps : int
        How many times to update the thresholds.
    seed : int
        The same seed gives the same run.
    source : {"simulation", "exact"}
        Where the slopes come from, unless there is a `log`. Exact ones use Erlang's formula.
    log : path or table, optional
        Calls with a `time`, a `demand` and a `duration`, replayed as offered traffic.
    calls, growth : int, optional
        The first step observes `calls`, and each later one `growth` more. By default a simulated
        step is long enough to see some losses, and a log is cut evenly.
    holding : str or mapping
        As for `simulate`.
    load_changes : mapping, optional
        From a step to the loads from then on.
    progress : callable, optional
        Called with the fraction done.
    columns, sheet, decimal, encoding : optional
        How to read the log, as for `load`. The keys of `columns` are time, date, demand,
        duration, end and blocked.
    date_order : {"dmy", "mdy"}, optional
        Whether a date like 03/04/2025 in the log starts with the day or with the month.
    time_unit, duration_unit : {"ns", "us", "ms", "s", "min", "h", "days"}, optional
        The unit of the log's times or durations, where they are plain numbers.

    Returns
    -------
    Adaptation
        The last thresholds, and the history of every step.

    Raises
    ------
    ModelError
        If the model or an argument is wrong, or the method does not take the model.

    Examples
    --------
    >>> import netdesign as nd
    >>> network = nd.load("example:five_circuits")
    >>> len(nd.adapt_thresholds(network, steps=5, source="exact").history)
    6
    """
    reading = log_reading(
        log,
        columns=columns,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        date_order=date_order,
        time_unit=time_unit,
        duration_unit=duration_unit,
    )
    require_choice("source", source, ("simulation", "exact"))
    steps = values.argument("steps", steps, values.count)
    controller = ThresholdController(
        network, start, frame=frame, step_size=step_size, phantom=phantom, seed=seed
    )
    base = controller._partition.base
    given = {
        "log": log is not None,
        "calls": calls is not None,
        "growth": growth != 0,
        "frame": frame is not None,
        "phantom": phantom != "sampled",
        "holding": holding != "exponential",
        "load_changes": bool(load_changes),
    }
    source = "log" if given["log"] and source == "simulation" else source
    unusable = {"exact": list(given)[:-1], "log": ["holding", "load_changes"]}.get(source, [])
    if unused := [name for name in unusable if given[name]]:
        raise ModelError(f"{unused[0]} has no meaning with {source} slopes. Leave one of them out.")
    if source == "exact":
        set_aside("exact slopes draw no random numbers", seed=seed != 0)
    if given["growth"] and calls is None:
        raise ModelError("growth adds to calls. Give calls too.")
    lengths = None
    if calls is not None:
        more = values.argument("growth", growth, values.count) * np.arange(steps + 1)
        lengths = values.argument("calls", calls, values.positive_count) + more

    networks = _schedule(base, steps, load_changes or {})
    if source == "exact":
        observations = _exact(controller, networks)
    elif source == "log":
        observations = _logged(controller, read_calls(base, log, reading), steps, lengths)
    else:
        observations = _simulated(controller, networks, lengths, holding, seed)
    operated, seen, stopped_by = [], [], None
    for step in range(steps + 1):
        seen.append(next(observations))  # which first makes the update from the one before
        operated.append(controller.thresholds)
        try:
            if progress:
                progress((step + 1) / (steps + 1))
        except Enough:
            stopped_by = "interrupt"
            break

    designed = controller.network.with_load(seen[-1].network.arrays.load)
    evaluation = evaluate(designed, method=EXACT.name)
    measured = {name: [getattr(own, name) for own in seen] for name in ("calls", "mean_blocking")}
    history = pd.DataFrame(np.array(operated), columns=list(base.demand_names))
    history = history.rename(columns={name: f"{name} (threshold)" for name in measured})
    return Adaptation(
        **design_fields(evaluation, "mean_blocking", evaluation.mean_blocking, None),
        stopped_by=stopped_by,
        thresholds=controller.thresholds,
        history=history.assign(**measured).rename_axis("step"),
        source=source,
    )


def _schedule(network: Network, steps: int, changes: Mapping[int, Any]) -> list[Network]:
    if not isinstance(changes, Mapping):
        raise ModelError('load_changes must map steps to loads, like {30: {"c1": 9}}.')
    loads = {values.argument("A step", step, values.count): own for step, own in changes.items()}
    if max(loads, default=0) > steps:
        raise ModelError(f"The load changes at step {max(loads)}, after the last. Run more steps.")
    networks = []
    for step in range(steps + 1):
        network = network.with_load(loads[step]) if step in loads else network
        if not network.arrays.load.any():
            raise ModelError("Every load is 0, so there is nothing to observe. Give some traffic.")
        networks.append(network)
    return networks


def _exact(controller: ThresholdController, networks: list[Network]) -> Iterator[_Seen]:
    for network in networks:
        arrays, thresholds = network.arrays, controller._surrogate.operated
        around = np.maximum(thresholds + np.arange(-1, 2)[:, None], 0)
        fewer, present, more = arrays.share * erlang_b(arrays.load, around)
        yield _Seen(0, float(present.sum()), network)
        controller._surrogate.step(fewer - present, present - more, np.zeros(len(present)))


def _seen(controller: ThresholdController, network: Network) -> _Seen:
    offered, lost = controller._counts[:2]
    return _Seen(int(offered.sum()), float(network.arrays.weight @ lost / offered.sum()), network)


def _simulated(
    controller: ThresholdController,
    networks: list[Network],
    lengths: np.ndarray | None,
    holding: Any,
    seed: int,
) -> Iterator[_Seen]:
    base, lost_share = networks[0], 1.0
    classes = base.arrays.demand_class
    holdings, means = by_class(base, holding), np.array([c.holding for c in base.classes])[classes]
    source = frames.CallSource([holdings[own] for own in classes], means, seed)
    for step, network in enumerate(networks):
        rate = network.arrays.rate
        wanted = max(_HOLDINGS * means.max() * rate.sum(), _LOST_CALLS * len(rate) / lost_share)
        length = int(
            np.clip(wanted, _LEAST_CALLS, _MOST_CALLS) if lengths is None else lengths[step]
        )
        sizes = (min(_CHUNK, length - done) for done in range(0, length, _CHUNK))
        controller._observe(source.draw(rate, size) for size in sizes)
        lost_share = max(controller._counts.lost.sum(), 1) / length
        yield _seen(controller, network)
        controller._step()


def _logged(
    controller: ThresholdController, log: Calls, steps: int, lengths: np.ndarray | None
) -> Iterator[_Seen]:
    log.outcome[:] = frames.UNDECIDED
    total = len(log.time)
    if (needed := steps + 1 if lengths is None else lengths.sum()) > total:
        raise ModelError(
            f"The log has {total:,} calls, and {steps:,} steps need {needed:,}. Ask for fewer "
            "steps or calls."
        )
    cuts = np.linspace(0, total, steps + 2) if lengths is None else np.cumsum([0, *lengths])
    cuts = cuts.astype(np.int64)
    network = _as_measured(controller._partition.base, log.subset(slice(cuts[-1])))
    for first, last in pairwise(cuts):
        controller._observe([log.subset(slice(first, last))])
        yield _seen(controller, network)
        controller._step()


def _as_measured(network: Network, log: Calls) -> Network:
    """With the loads that the end of the log offers."""
    demands, known = len(network.demands), ~np.isnan(log.duration)
    first = min(int((1 - _RECENT) * len(log.time)), len(log.time) - 2)
    if not known.any() or (span := log.time[-1] - log.time[first]) <= 0:
        raise ModelError("The log's last calls have no durations, or share one time. Give more.")
    timed = np.bincount(log.demand[known], minlength=demands)
    held = np.bincount(log.demand[known], log.duration[known], demands)
    mean = np.where(timed > 0, held / np.maximum(timed, 1), log.duration[known].mean())
    return network.with_load(np.bincount(log.demand[first + 1 :], minlength=demands) * mean / span)
