"""`design_thresholds`: the best partition of the links among the demands."""

from collections.abc import Callable

import pandas as pd

from netdesign import values
from netdesign.argument_types import Targets
from netdesign.blocking.evaluation import Evaluation, demand_index, evaluate
from netdesign.blocking.methods import EXACT
from netdesign.design.admission.partition import Partition, PartitionJudge
from netdesign.design.admission.partition_program import best_partition
from netdesign.design.core import (
    TIME_LIMIT,
    Deadline,
    Design,
    Problem,
    Request,
    design_fields,
    designed,
)
from netdesign.network.network import Network
from netdesign.network.requirements import require_traffic
from netdesign.network.targets import with_targets
from netdesign.results import text
from netdesign.results.contents import Contents


class ThresholdDesign(Design):
    """A partition of the links among the demands. It also has the fields of a `Design`.

    Attributes
    ----------
    thresholds : Series
        The most calls of each demand to have in progress.
    complete_sharing : Evaluation
        Of the same network without thresholds, which wins at light load.

    Examples
    --------
    >>> import netdesign as nd
    >>> nd.design_thresholds(nd.load("example:five_circuits")).thresholds.tolist()
    [4, 11, 5, 5, 6]
    """

    thresholds: pd.Series
    complete_sharing: Evaluation

    @property
    def table(self) -> pd.DataFrame:
        """Each demand's load and threshold, and its blocking with and without thresholds."""
        columns = {
            "load": self.evaluation.demands["load"],
            "threshold": self.thresholds,
            "blocking": self.evaluation.blocking,
            "shared_blocking": self.complete_sharing.blocking,
        }
        return pd.DataFrame(columns)

    def _contents(self) -> Contents:
        both = {
            "With thresholds": self.evaluation.blocking,
            "Complete sharing": self.complete_sharing.blocking,
        }
        return self._compared("Admission thresholds", both)

    def __str__(self) -> str:
        return self._summary(
            self._facts(after=[self._beside("Complete sharing", self.complete_sharing)]),
            text.top(self.table, "blocking", "most blocked"),
        )


def design_thresholds(
    network: Network,
    max_blocking: Targets | None = None,
    *,
    gap: float | str = 0.0,
    time_limit: float | None = TIME_LIMIT,
    verify: bool | int = False,
    seed: int = 0,
    progress: Callable[[float], None] | None = None,
) -> ThresholdDesign:
    """Give each demand its own share of every link on its route, for the least mean blocking.

    A demand is admitted while it has fewer calls in progress than its threshold, and the thresholds
    together fit in every link. Each demand meets its target. The bound is over all such partitions.

    Parameters
    ----------
    network : Network
        With fixed routes, and a capacity on every link.
    max_blocking : float, str or mapping, optional
        The target of every demand without one of its own; or targets by demand, class or pattern.
    gap : float or str
        Stop once the design is proven this near to optimal.
    time_limit : float, optional
        Seconds, after which the best so far is returned, as it is on Ctrl-C.
    verify : bool or int
        Simulate the design, with at least this many calls.
    seed : int
        For that simulation.
    progress : callable, optional
        Called now and then with the fraction done.

    Returns
    -------
    ThresholdDesign
        The thresholds, and the blocking with them and with complete sharing.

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
    >>> network = nd.load("example:five_circuits")
    >>> nd.design_thresholds(network).thresholds.tolist()
    [4, 11, 5, 5, 6]
    """
    require_traffic(network)
    wanted = values.fraction("gap", gap, values.probability)

    network = with_targets(network, max_blocking)
    partition = Partition(network)

    def search(deadline: Deadline) -> ThresholdDesign:
        problem = Problem(partition, PartitionJudge(partition), ["mean_blocking"])
        thresholds, bound = best_partition(problem, deadline, wanted)
        stopped_by = deadline.stopped_by
        evaluation = evaluate(partition.network(thresholds), method=problem.judge.method.name)
        return ThresholdDesign(
            **design_fields(evaluation, "mean_blocking", evaluation.mean_blocking, bound),
            stopped_by=stopped_by,
            thresholds=pd.Series(thresholds, demand_index(network), name="threshold"),
            complete_sharing=evaluate(partition.base),
        )

    request = Request(EXACT.name, time_limit, verify, seed, progress=progress)
    return designed(network, request, search)
