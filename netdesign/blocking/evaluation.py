"""`evaluate`: who is blocked, and how full each link is."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netdesign.argument_types import Executor, Targets
from netdesign.array_types import Floats
from netdesign.blocking.evaluator import Evaluator
from netdesign.blocking.kernels.base import Solution
from netdesign.blocking.methods import Estimate, Method, Variation, method_named, usual_for
from netdesign.blocking.result import MethodResult
from netdesign.blocking.sampling import sampling_for
from netdesign.blocking.scenario_evaluator import ScenarioEvaluator
from netdesign.blocking.spectrum_result import SpectrumFigures
from netdesign.errors import named, sentences
from netdesign.network.network import Network
from netdesign.network.packet_delay import md1_delay, overloaded
from netdesign.network.pricing.cost import cost_of
from netdesign.network.requirements import ABOUT_PACKETS, require_capacity
from netdesign.network.targets import with_targets
from netdesign.results import questions, text
from netdesign.results.charts import Chart, Kind, Layer
from netdesign.results.contents import Contents


class Evaluation(MethodResult):
    """The blocking of a network, by one method.

    Attributes
    ----------
    blocking : Series
        The share of each demand's attempts that are refused.
    mean_blocking, worst_blocking : float
        The mean, weighted by rate and `weight`, and the largest.
    method : str
        What made the figures.
    exact : bool
        Whether that method is.
    residual : float
        That of the fixed point.
    mean_calls : Series
        Each demand's mean number of calls in progress.
    mean_residual_capacity, bottleneck_residual_capacity : float
        The mean and the least, over the links, of their mean free units.
    demands : DataFrame
        The columns are class, load, blocking, carried (mean calls in progress), max_blocking and
        lost. That is the share of fresh calls that never get through.
    links : DataFrame
        Capacity, offered and carried (both in units), spare, utilisation and blocking. That is the
        part of the time that the worst class using the link does not fit, and each class follows if
        there are several. In a spectrum it is that of the calls which try it first.
    queues : DataFrame or None
        Each data queue's M/D/1 estimate of delay, which is only good for comparing.
    bistable : bool
        Whether there are two stable solutions, as with adaptive routing or heavy redialling. The
        worse is reported.
    better_blocking, better_mean_blocking : Series or None, float or None
        Those of the other.
    warning : str or None
        Where the method is not to be trusted.
    half_width, mean_half_width : Series or None, float or None
        Those of 95% intervals, from a method that samples.
    spectrum : SpectrumFigures or None
        For an optical network, whose `demands` also have unaligned_blocking.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> result = nd.evaluate(network)
    >>> result.method, round(result.worst_blocking, 4)
    ('exact', 0.0952)
    """

    blocking: pd.Series
    mean_blocking: float
    worst_blocking: float
    method: str
    exact: bool
    residual: float
    mean_calls: pd.Series
    mean_residual_capacity: float
    bottleneck_residual_capacity: float
    demands: pd.DataFrame
    links: pd.DataFrame
    queues: pd.DataFrame | None
    bistable: bool
    better_blocking: pd.Series | None
    better_mean_blocking: float | None
    warning: str | None
    half_width: pd.Series | None
    mean_half_width: float | None
    spectrum: SpectrumFigures | None = field(default=None, kw_only=True)
    _effort: str | None = field(repr=False)  # of the sampling, in words
    _network: Network = field(repr=False)
    _caveats: str | None = field(repr=False)  # the warnings that a simulation cannot answer

    @cached_property
    def cost(self) -> float | None:
        """The least that buys the capacities, beyond what is installed.

        None if no link has a price, or if one is larger than its `max_capacity`.
        """
        return cost_of(self._network.links)

    def to_dict(self) -> dict[str, Any]:
        """Every field as JSON types, and the `cost`.

        Returns
        -------
        dict
            A table is a mapping from row to column to value, and a missing number is None.

        Examples
        --------
        >>> import netdesign as nd
        >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
        >>> network = nd.Network.from_dict({"links": links, "demands": demands})
        >>> nd.evaluate(network).to_dict()["method"]
        'exact'
        """
        return super().to_dict() | {"cost": self.cost}

    def _money(self) -> str | None:
        return None if self.cost is None else text.money(self.cost, self._network._origin.currency)

    def _opening(self) -> tuple[str, str]:
        """The question and the answer."""
        targets, demand = self.demands["max_blocking"], text.short(self.blocking.idxmax(), 50)
        answer = (
            f"The mean blocking is {self._mean()[1]}, and the highest is "
            f"{text.percent(self.worst_blocking)} ({demand})."
        )
        answer += "" if self.cost is None else f" The capacities cost {self._money()}."
        if not (asked := questions.targets_asked(targets)):
            return "How many calls does this network refuse?", answer
        missed = questions.targets_missed(self.blocking, targets)
        verdict = f"{'No' if missed else 'Yes'}. {questions.targets_met(missed, targets)}"
        return (
            f"Does this network ensure that {asked}?",
            f"{verdict}, by the {self.method} method. {answer}",
        )

    def _contents(self) -> Contents:
        contents = super()._contents()
        contents.title, contents.map_first = "Blocking", True
        contents.question, contents.answer = self._opening()
        contents.details |= {} if self.cost is None else {"cost": self.cost}
        contents.tables = {"Demands": self.table, "Links": self.links}
        if self.queues is not None:
            contents.tables["Queues"] = self.queues
        if self.bistable:
            contents.tables["Demands"] = self.table.assign(better_blocking=self.better_blocking)
        label = f"Blocking of each demand ({self.method})"
        contents.plots["demands"] = Chart(
            Kind.BARS,
            self.blocking,
            label,
            percent=True,
            errors=self.half_width,
            targets=self.demands["max_blocking"],
        )
        if self.spectrum:
            contents.plots["spectrum"] = self.spectrum._chart()
        contents.maps = {
            "blocking": Layer(f"Link blocking ({self.method})", self.links["blocking"], True),
            "utilisation": Layer("Utilisation", self.links["utilisation"], True),
            "capacity": Layer("Capacity (units)", self.links["capacity"]),
        }
        return contents

    @property
    def table(self) -> pd.DataFrame:
        """The demands as a reader sees them. Without redials, lost would repeat blocking."""
        if self._network.arrays.retry.any():
            return self.demands.rename(columns={"lost": "lost_share"})
        return self.demands.drop(columns="lost")

    def _data(self) -> text.Fact:
        return "Data", None if self.queues is None else ABOUT_PACKETS

    def _worst(self) -> text.Fact:
        demand = text.short(self.blocking.idxmax(), 50)
        targets = self.demands["max_blocking"]
        if targets.nunique() > 1 and (own := targets[self.blocking.idxmax()]) > 0:
            demand += f", whose own target is {text.percent(own)}"
        width = None if self.half_width is None else self.half_width[self.blocking.idxmax()]
        return "Worst blocking", f"{text.interval(self.worst_blocking, width)} ({demand})"

    def _mean(self) -> text.Fact:
        return "Mean blocking", text.interval(self.mean_blocking, self.mean_half_width)

    def __str__(self) -> str:
        demands = self.table.dropna(axis=1, how="all")
        demands = demands.drop(columns="unaligned_blocking", errors="ignore")
        if demands["class"].nunique() == 1:
            demands = demands.drop(columns="class")
        missed = questions.targets_missed(self.blocking, self.demands["max_blocking"])
        links = self.links[["capacity", "carried", "utilisation", "blocking"]]
        how = f"{self.method} approximation, residual {self.residual:.0e}"
        if self._effort:
            how = f"{self.method} of {self._effort}; intervals are 95%"
        return text.paragraphs(
            text.facts(
                self._mean(),
                *(self.spectrum._facts(self.mean_blocking) if self.spectrum else ()),
                self._worst(),
                ("Targets missed", f"{missed:,}" if "max_blocking" in demands else None),
                ("Cost", self._money()),
                self._data(),
                ("Method", self.method if self.exact else how),
                ("Warning", self.warning),
            ),
            text.top(demands, "blocking", "most blocked"),
            text.top(links, "blocking", "most blocking"),
        )


def evaluate(
    network: Network,
    *,
    max_blocking: Targets | None = None,
    method: str = "auto",
    seed: int = 0,
    precision: float | str | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
) -> Evaluation:
    """The probability that a call of each demand is lost.

    Parameters
    ----------
    network : Network
        With a capacity on every link.
    max_blocking : number or mapping, optional
        Targets to hold the blocking to, as in `design_capacity`.
    method : str
        "exact", "reduced-load", "correlated", "monte-carlo", "simulation", "most-congested-link" or
        "asymptotic". "auto" is exact where that is cheap, and otherwise reduced-load. A model
        that no formula takes is simulated.
    seed, precision, executor, progress
        For a method that samples. It runs until a half-width is the part `precision` of its
        blocking, which is 2% by default: that of every demand for "monte-carlo", and that of the
        mean for "simulation". The others are as in `simulate`.

    Returns
    -------
    Evaluation
        Each demand's blocking, each link's use, and the network's cost.

    Raises
    ------
    ModelError
        If the model or an argument is wrong, or the method does not take the model.
    TooLargeError
        If the network is more than the method can hold.
    ConvergenceError
        If the method reaches no answer.

    Examples
    --------
    >>> import netdesign as nd
    >>> network = nd.load("example:triangle")
    >>> round(nd.evaluate(network).worst_blocking, 4)
    0.1102
    """
    require_capacity(network)
    network = with_targets(network, max_blocking)
    method = usual_for(network, method)
    with sampling_for(network, method, seed, precision, executor, progress) as sampling:
        if sampling is not None and (estimate := method_named(method).estimate):
            return summarise_estimate(network, method_named(method), estimate(network, sampling))
    evaluator = Evaluator(network, method)
    return summarise(evaluator, *evaluator.both_solutions())


def evaluate_each(networks: Sequence[Network], method: str) -> Iterator[Evaluation]:
    """Evaluate versions of one network by a formula, with the same compiled code for them all."""
    batch = ScenarioEvaluator(networks, method, Variation())
    return (summarise(own, *own.both_solutions()) for own in batch.evaluators)


def demand_index(network: Network) -> pd.Index:
    return pd.Index(network.demand_names, name="demand")


def link_index(network: Network) -> pd.Index:
    return pd.Index(network.link_names, name="link")


def summarise(evaluator: Evaluator, solution: Solution, better: Solution | None) -> Evaluation:
    """Label a solution of the evaluator's own network."""
    return _labelled(evaluator.network, evaluator.method, solution, better and better.blocking)


def summarise_estimate(network: Network, method: Method, estimate: Estimate) -> Evaluation:
    """Label what a method that samples found."""
    evaluation = _labelled(network, method, estimate.solution, estimate.better)
    demands = evaluation.demands.copy()
    demands.insert(demands.columns.get_loc("carried"), "half_width", estimate.half_width)
    if use := estimate.spectrum:
        demands["unaligned_blocking"] = use.unaligned
    return replace(
        evaluation,
        spectrum=use and SpectrumFigures._of(network, estimate.solution.blocking, use),
        demands=demands,
        half_width=demands["half_width"].copy(),
        mean_half_width=estimate.mean_half_width,
        warning=sentences(estimate.warning, evaluation.warning),
        _effort=estimate.effort,
    )


def _labelled(
    network: Network, method: Method, solution: Solution, better: Floats | None
) -> Evaluation:
    arrays, bistable = network.arrays, better is not None
    demands = pd.DataFrame(
        {
            "class": np.array(network.class_names, object)[arrays.demand_class],
            "load": arrays.load,
            "blocking": solution.blocking,
            "carried": np.bincount(arrays.route_demand, solution.carried),
            "max_blocking": arrays.max_blocking,
            "lost": arrays.callers.lost(solution.blocking),
        },
        demand_index(network),
    )
    links = _links(network, solution)
    queues = _queues(network, links["spare"].to_numpy())
    of_method = _two_states(network, better) or method.warning(network, solution.blocking)
    of_model = _saturation(queues), network.warning
    return Evaluation(
        blocking=demands["blocking"].copy(),
        mean_blocking=float(arrays.share @ solution.blocking),
        worst_blocking=float(solution.blocking.max()),
        method=method.name,
        exact=method.exact,
        residual=solution.residual,
        mean_calls=demands["carried"].rename("mean_calls"),
        mean_residual_capacity=float(links["spare"].mean()),
        bottleneck_residual_capacity=float(links["spare"].min()),
        demands=demands,
        links=links,
        queues=queues,
        warning=sentences(of_method, *of_model),
        bistable=bistable,
        better_blocking=pd.Series(better, demands.index, name="blocking") if bistable else None,
        better_mean_blocking=None if better is None else float(arrays.share @ better),
        half_width=None,
        mean_half_width=None,
        _effort=None,
        _network=network,
        _caveats=sentences(of_method if bistable or method.exact else None, *of_model),
    )


def _two_states(network: Network, better: Floats | None) -> str | None:
    if better is None:
        return None
    mean = text.percent(float(network.arrays.share @ better))
    cure = "reservation on alternates" if network.arrays.adaptive else "more capacity"
    return (
        "There are two stable solutions, and this is the worse. The network can tip between it "
        f"and one of {mean} mean blocking; {cure} is the usual cure."
    )


def _queues(network: Network, residual: Floats) -> pd.DataFrame | None:
    if not (queues := network.data.queues):
        return None
    columns = {
        "link": [queue.link for queue in queues],
        "md1_delay": md1_delay(network, residual),
        "saturated": overloaded(network, residual),
    }
    return pd.DataFrame(columns, pd.Index([queue.name for queue in queues], name="queue"))


def _saturation(queues: pd.DataFrame | None) -> str | None:
    if queues is None or not queues["saturated"].any():
        return None
    saturated = named("queue", list(queues.index[queues["saturated"]]))
    return f"Calls leave too little for the packets of {saturated}, so their delay has no end."


def _links(network: Network, solution: Solution) -> pd.DataFrame:
    arrays = network.arrays
    first_choice = arrays.route_number == 0
    carried = arrays.units_on_links(solution.carried)
    used = np.zeros(arrays.bandwidth.shape, bool)
    used[arrays.entry_class, arrays.entry_link] = True
    columns = {
        "capacity": arrays.capacity.astype(np.int64),
        "offered": arrays.units_on_links(first_choice * arrays.load[arrays.route_demand]),
        "carried": carried,
        "spare": np.maximum(arrays.capacity - carried, 0),
        "utilisation": carried / np.maximum(arrays.capacity, 1),
        "blocking": np.where(used, solution.link_blocking, 0).max(axis=0),
    }
    if len(network.classes) > 1:
        for name, row in zip(network.class_names, solution.link_blocking, strict=True):
            columns[f"blocking:{name}"] = row
    return pd.DataFrame(columns, link_index(network))
