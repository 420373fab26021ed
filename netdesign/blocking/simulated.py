"""`simulate`: blocking measured call by call."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import field
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from netdesign import values
from netdesign.argument_types import Executor
from netdesign.array_types import Floats, Ints
from netdesign.blocking.evaluation import Evaluation
from netdesign.blocking.methods import SIMULATION, require_taken
from netdesign.blocking.result import MethodResult
from netdesign.blocking.spectrum_result import SpectrumFigures
from netdesign.errors import Enough, ModelError, sentences
from netdesign.network.arrays import Arrays
from netdesign.network.network import Network
from netdesign.network.requirements import require_capacity, warning_for_calls
from netdesign.parallel.executor import workers_of
from netdesign.parallel.workers import Workers
from netdesign.results import text
from netdesign.results.base import copy_of
from netdesign.results.charts import Chart, Kind
from netdesign.results.contents import Contents
from netdesign.simulation import holding as holding_times
from netdesign.simulation.calls import Replication, cores, rules_of
from netdesign.simulation.event_run import EventRun, counting_runs, redial_time, spectrum_use
from netdesign.simulation.intervals import estimate, estimate_mean

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Run = Replication | EventRun

CALLS = 10**6
_MOST_CALLS = 10**9  # when only a precision is asked for
_MOST_RUNS = 10_000
_CHUNK = 2**17  # calls between reports of progress
_CHUNKS_SENT = 64  # to a worker at once, which take it about a second
_WARM_HOLDINGS = 20  # mean holding times, after which the empty start is forgotten
_WARM_SHARE = 0.2  # of a long run, so that a network with two stable states can settle
_AIM_PAST, _GROWTH = 1.3, (1.5, 10)  # on the calls that a precision needs, and the range of a rise


class Simulation(MethodResult):
    """Blocking as it was measured, call by call.

    Attributes
    ----------
    blocking, half_width : Series
        Of each demand, with the half-width of a 95% interval for it by itself. A demand that was
        offered no call has NaN and 1.
    mean_blocking, mean_half_width : float
        The same for the mean.
    demands : DataFrame
        Those, and each demand's `calls` and how many were `lost`.
    calls, replications, seed : int
        The calls that were counted in all, in how many runs, and from what seed.
    warm_up : float
        The time that each run discarded first.
    precise : bool or None
        Whether a precision that was asked for was reached.
    holding : dict
        Each class's distribution of holding times.
    warning : str or None
        Why the figures may mislead.
    method : str
        "simulation".
    spectrum : SpectrumFigures or None
        For an optical network.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> int(nd.simulate(network, 20_000).demands["calls"].sum())
    20000
    """

    blocking: pd.Series
    half_width: pd.Series
    mean_blocking: float
    mean_half_width: float
    demands: pd.DataFrame
    calls: int
    replications: int
    warm_up: float
    seed: int
    precise: bool | None
    holding: dict[str, str]
    warning: str | None
    _network: Network = field(repr=False)
    method: str = SIMULATION.name
    spectrum: SpectrumFigures | None = None

    table = copy_of("demands", "Each demand's blocking, half-width, and calls offered and lost.")

    def plot_against(self, predicted: Evaluation) -> "Figure":
        """Draw the simulated blocking against a formula's.

        Parameters
        ----------
        predicted : Evaluation
            Of the same network.

        Returns
        -------
        matplotlib.figure.Figure
            A point for each demand, with its interval.

        Raises
        ------
        ModelError
            If the evaluation has other demands.

        Examples
        --------
        >>> import netdesign as nd
        >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
        >>> network = nd.Network.from_dict({"links": links, "demands": demands})
        >>> nd.simulate(network, 20_000).plot_against(nd.evaluate(network)).savefig("check.png")
        """
        if not self.blocking.index.equals(predicted.blocking.index):
            raise ModelError("The evaluation has other demands. Evaluate the simulated network.")
        columns = predicted.blocking, self.blocking, self.half_width
        return Chart(
            Kind.PREDICTED_AND_SIMULATED,
            *columns,
            predicted.method,
            predicted.demands["max_blocking"],
        ).figure()

    def _contents(self) -> Contents:
        contents, label = super()._contents(), "Simulated blocking, with 95% intervals"
        targets = pd.Series(self._network.arrays.max_blocking, self.blocking.index)
        contents.plots["demands"] = Chart(
            Kind.BARS, self.blocking, label, percent=True, errors=self.half_width, targets=targets
        )
        if self.spectrum:
            contents.plots["spectrum"] = self.spectrum._chart()
        holding = ", ".join(f"{name}: {shape}" for name, shape in self.holding.items())
        run = text.facts(
            ("Holding times", holding),
            ("Warm-up", f"{text.number(self.warm_up)} units of time in each replication"),
            ("Seed", str(self.seed)),
        )
        contents.sections["Method"] = text.paragraphs(contents.sections["Method"], run)
        return contents

    def __str__(self) -> str:
        mean = f"{text.percent(self.mean_blocking)} +/- {text.percent(self.mean_half_width)} (95%)"
        run = f"simulation of {self.calls:,} calls in {self.replications} replications"
        return text.paragraphs(
            text.facts(
                ("Mean blocking", mean),
                *(self.spectrum._facts(self.mean_blocking) if self.spectrum else ()),
                ("Method", run),
                ("Precision", "not reached; allow more calls" if self.precise is False else None),
                ("Warning", self.warning),
            ),
            text.top(self.demands, "blocking", "most blocked"),
        )


def simulate(
    network: Network,
    calls: float | None = None,
    *,
    seed: int = 0,
    precision: float | str | None = None,
    holding: str | Mapping[str, str] = "exponential",
    replications: int = 10,
    warm_up: float | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
) -> Simulation:
    """Simulate any model, in independent replications on all cores.

    Parameters
    ----------
    network : Network
        With a capacity on every link.
    calls : int, optional
        How many to count in all: a million by default. With `precision`, it is the most.
    seed : int
        The result depends on it, but not on the executor or the number of cores.
    precision : float or str, optional
        Stop once the half-width of the mean blocking is this fraction of it.
    holding : str or mapping
        A distribution for all classes, or one for each: "exponential", "deterministic", "erlang",
        "hyperexponential", "lognormal", "uniform" or "bounded-pareto". A number after a colon sets
        the coefficient of variation, which by default is 0.25 for "erlang" (1 / the root of its
        phases), 4 for "hyperexponential" (two phases with balanced means), 1 for "lognormal" and
        0.58 for "uniform" (the most). For "bounded-pareto" it is the shape, 2.001 by default; the
        longest time is 2,000 times the shortest. The mean is always the class's `holding`.
    replications : int
        Independent runs, each of which starts empty.
    warm_up : float, optional
        The time that a run discards first. By default it is a fifth of the run, and at least 20 of
        the longest mean holding time; more for heavy tails.
    executor : int, str or distributed.Client, optional
        Shares out the work, as in `sweep`.
    progress : callable, optional
        Called now and then with the fraction done.

    Returns
    -------
    Simulation
        Each demand's blocking, with the half-width of its 95% interval.

    Raises
    ------
    ModelError
        If the model or an argument is wrong, or the method does not take the model.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> run = nd.simulate(network, 200_000)
    >>> bool(abs(run.mean_blocking - nd.erlang_b(2, 4)) < 2 * run.mean_half_width)
    True
    """
    require_capacity(network)
    require_taken(SIMULATION, network)
    seed = values.argument("seed", seed, values.count)
    runs = values.argument("replications", replications, values.count)
    if not 2 <= runs <= _MOST_RUNS:
        raise ModelError("replications must be from 2 to 10,000: an interval needs at least two.")
    wanted = None
    if precision is not None:
        wanted = values.fraction("precision", precision, values.positive_probability)
    calls = (_MOST_CALLS if wanted else CALLS) if calls is None else calls
    most = -(-values.argument("calls", calls, values.positive_count) // runs)
    shapes = holding_times.names_by_class(network, holding)
    holdings = holding_times.by_class(network, shapes)
    arrays = network.arrays
    rules, rate = rules_of(network, holdings)

    goal = min(most, CALLS // runs) if wanted else most
    if warm_up is None:
        used = np.unique(arrays.demand_class[arrays.load > 0])
        memory = max((network.classes[c].holding * holdings[c].memory for c in used), default=0)
        settling = _WARM_HOLDINGS * memory * arrays.peakedness.max() + redial_time(arrays)
        warm_up = max(settling, _WARM_SHARE * goal / rules.total_rate)
    warm = math.ceil(values.argument("warm_up", warm_up, values.amount) * rules.total_rate)
    if warm * runs > max(_MOST_CALLS, 10 * most * runs):
        raise ModelError(
            f"Warming up for {warm_up:g} units of time takes {warm * runs:.1e} calls. Scale the "
            "loads down, give a shorter warm_up, or ask for a tenth as many calls."
        )

    seeds = np.random.SeedSequence(seed).spawn(runs)
    copies: Sequence[_Run]
    if arrays.poisson and not arrays.optical:
        copies = [Replication(rules, rate, arrays.capacity, own) for own in seeds]
    else:
        copies = counting_runs(network, rules, rate, warm / rules.total_rate, seeds)
    done, stopped = -warm, None

    def stepped(part: float) -> None:
        if progress:
            progress((warm + done + part * (goal - done)) / (warm + goal))

    with workers_of(executor) as workers:
        while True:
            copies, reached = _advance(copies, done, goal, workers, stepped)
            if reached < goal:
                goal = most = reached
                stopped = f"It was stopped after {reached * runs:,} calls."
            done = goal
            lost, offered = np.stack([(copy.lost, copy.offered) for copy in copies], axis=1)
            mean, mean_width = estimate_mean(lost, offered, arrays.load, _weights(arrays, offered))
            precise = None if wanted is None else mean_width <= wanted * mean
            if precise is not False or done == most:
                break
            # Aim a little past the estimate: stopping at the first narrow interval would bias it.
            shortfall = (mean_width / (wanted * mean)) ** 2 if mean and wanted else math.inf
            goal = min(most, int(done * np.clip(_AIM_PAST * shortfall, *_GROWTH)))

    blocking, half_width = estimate(lost, offered, arrays.load * arrays.peakedness**2)
    demands = pd.DataFrame(
        {
            "blocking": blocking,
            "half_width": half_width,
            "calls": offered.sum(0),
            "lost": lost.sum(0),
        },
        pd.Index(network.demand_names, name="demand"),
    )
    spectrum = None
    if arrays.optical and (use := spectrum_use(cast(list[EventRun], copies), offered.sum(0))):
        demands["unaligned_blocking"] = use.unaligned
        spectrum = SpectrumFigures._of(network, blocking, use)
    return Simulation(
        spectrum=spectrum,
        blocking=demands["blocking"].copy(),
        half_width=demands["half_width"].copy(),
        mean_blocking=mean,
        mean_half_width=mean_width,
        demands=demands,
        calls=done * runs,
        replications=runs,
        warm_up=float(warm_up),
        seed=seed,
        precise=precise,
        holding=shapes,
        warning=sentences(
            stopped, SIMULATION.warning(network, blocking), warning_for_calls(network)
        ),
        _network=network,
    )


def _weights(arrays: Arrays, offered: Ints) -> Floats:
    """(D,) for a lost call, such that the mean weighs demands by their fresh calls."""
    attempts = offered.sum(axis=0) * (arrays.load > 0)
    return arrays.weight if arrays.poisson else arrays.share * attempts.sum() / attempts.clip(1)


def _steps(start: int, stop: int) -> list[tuple[int, int]]:
    """Stretches of calls, numbered from the end of the warm-up. None lies on both sides of 0."""
    return list(pairwise([*range(start, 0, _CHUNK), *range(max(start, 0), stop, _CHUNK), stop]))


def _advanced(steps: list[tuple[int, int]], copy: _Run) -> _Run:
    for start, stop in steps:
        if start == 0:
            copy.start_counting()
        (copy.warm if start < 0 else copy.advance)(stop - start)
    return copy


def _advance(
    copies: Sequence[_Run],
    start: int,
    stop: int,
    workers: Workers,
    progress: Callable[[float], None],
) -> tuple[Sequence[_Run], int]:
    """The copies, and how far they got: to `stop`, unless they were told that it was `Enough`."""
    steps, reached = _steps(start, stop), start
    together = 1 if workers.local else _CHUNKS_SENT
    with ThreadPoolExecutor(cores()) as pool:
        run_all: Callable[..., Iterable[_Run]] = pool.map if workers.local else workers.map
        try:
            for first in range(0, len(steps), together):
                own = steps[first : first + together]
                copies, reached = list(run_all(partial(_advanced, own), copies)), own[-1][1]
                progress((reached - start) / (stop - start))
        except Enough:
            if reached <= 0:  # still warming up, so there is nothing to keep
                raise
    return copies, reached
