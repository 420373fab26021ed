"""`ThresholdController`: observed calls in, the next thresholds out."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from netdesign import values
from netdesign.argument_types import ForEach, Table
from netdesign.array_types import Floats, Ints
from netdesign.design.admission.partition import Partition
from netdesign.design.online.call_log import read_calls
from netdesign.design.online.surrogate import Surrogate
from netdesign.errors import ModelError, named, require_choice
from netdesign.network.network import Network, by_name
from netdesign.simulation import frames
from netdesign.simulation.frames import Calls, SlotCounts

_REMEMBERED = 1000  # durations of each demand, to sample from


class ThresholdController:
    """Tunes a threshold for each demand from the calls that a live system sees.

    Admit calls under `thresholds`, give what happened to `update`, and repeat. The thresholds
    always fit in every link together.

    Parameters
    ----------
    network : Network
        With fixed routes, and a capacity on every link. Its loads are used only for the default
        `start`, and for the least thresholds that meet its blocking targets.
    start : sequence or mapping, optional
        The first thresholds. By default the model's if they fit together, or shares by load.
    frame : float, optional
        Calls are decided as each frame of this length starts, and last whole frames.
    step_size : float, optional
        A constant to multiply the slopes of the mean blocking by. By default the steps adapt.
    phantom : {"sampled", "time-warping"}
        A lost call has no duration. One is sampled from the demand's recent calls, or else the
        carried calls are replayed in order.
    seed : int
        For those samples.

    Raises
    ------
    ModelError
        If the model or an argument is wrong.

    Examples
    --------
    >>> import netdesign as nd
    >>> network = nd.load("example:five_circuits")
    >>> nd.ThresholdController(network, [9, 6, 2, 2, 4]).thresholds.tolist()
    [9, 6, 2, 2, 4]
    """

    def __init__(
        self,
        network: Network,
        start: ForEach[int] | None = None,
        *,
        frame: float | None = None,
        step_size: float | None = None,
        phantom: str = "sampled",
        seed: int = 0,
    ) -> None:
        require_choice("phantom", phantom, ("sampled", "time-warping"))
        self._partition = partition = Partition(network)
        self._frame, size = (
            None if given is None else values.argument(name, given, values.positive)
            for name, given in (("frame", frame), ("step_size", step_size))
        )
        self._surrogate = Surrogate(partition, _start(network, partition, start), size)
        self._warping = phantom == "time-warping"
        self._random = np.random.default_rng(values.argument("seed", seed, values.count))
        self._slots = frames.Slots(partition.takes, partition.room)
        self._index = pd.Index(partition.names, name="demand")
        self._durations = [np.empty(0)] * len(partition.names)
        self._unfinished: set[tuple[float, int]] = set()
        self._now = -np.inf
        self._notes: set[str] = set()  # on the calls, each logged only once
        self._counts = SlotCounts(*np.zeros((4, len(partition.names)), np.int64))

    @property
    def thresholds(self) -> pd.Series:
        """The most calls of each demand to have in progress, until the next update."""
        return pd.Series(self._surrogate.operated.copy(), self._index, name="threshold")

    @property
    def network(self) -> Network:
        """The network under the present thresholds."""
        return self._partition.network(self._surrogate.operated)

    @property
    def estimates(self) -> pd.DataFrame:
        """From the last update: calls `offered` and `lost`, how many more would have been lost
        with one slot fewer (`marked`), and how many fewer with one more (`phantom`).
        """
        return pd.DataFrame(self._counts._asdict(), self._index)

    def update(self, calls: Table | Iterable[Mapping[str, object]]) -> pd.Series:
        """Take the calls that arrived since the last update, and move the thresholds.

        A period should last many holding times, and see some hundreds of lost calls. Just after a
        change, calls admitted under the old thresholds can still fill a link. A call that is lost
        so is not counted as a phantom.

        Parameters
        ----------
        calls : DataFrame, path or list of mappings
            With `time`, `demand`, `duration` and `blocked`. No unit is guessed from the size of the
            times. Leave the duration empty for a lost call, and for one that is still in progress;
            list the latter again in each update until its duration is known. Without `blocked`, the
            calls are offered traffic, and are admitted here.

        Returns
        -------
        Series
            The next thresholds.

        Raises
        ------
        ModelError
            If a call cannot be read, or comes before those of the last update.

        Examples
        --------
        >>> import netdesign as nd
        >>> controller = nd.ThresholdController(nd.load("example:five_circuits"))
        >>> len(controller.update([{"time": 0.2, "demand": "c1", "duration": 1.3}]))
        5
        """
        given = read_calls(self._partition.base, calls, said=self._notes)
        earlier = np.flatnonzero(given.time <= self._now)
        keys = zip(given.time[earlier].tolist(), given.demand[earlier].tolist(), strict=True)
        for row, key in zip(earlier, keys, strict=True):
            if key in self._unfinished and given.outcome[row] == frames.CARRIED:
                given.outcome[row] = frames.CONTINUING
            elif key[0] < self._now:
                raise ModelError(
                    f'A call of demand "{self._index[key[1]]}" at time {key[0]:g} is before the '
                    f"last update's calls ended, at {self._now:g}. Give each call once, in order."
                )
        self._observe([given])
        self._step()
        return self.thresholds

    def _observe(self, stretches: Iterable[Calls]) -> None:
        """Count under the present thresholds."""
        self._counts = SlotCounts._make(map(sum, zip(*map(self._counted, stretches), strict=True)))

    def _counted(self, calls: Calls) -> SlotCounts:
        going_on = np.isnan(calls.duration) & (calls.outcome >= frames.CARRIED)
        times, demands = calls.time[going_on].tolist(), calls.demand[going_on].tolist()
        self._unfinished = set(zip(times, demands, strict=True))
        self._now = calls.time.max(initial=self._now)
        duration = np.where(going_on, np.inf, calls.duration)
        if (unknown := np.isnan(duration)).any():
            duration[unknown] = self._sampled(calls, unknown)
        time, duration = frames.in_frames(calls.time, duration, self._frame)
        timed = Calls(time, calls.demand, duration, calls.outcome.copy())
        before = self._slots.in_progress()
        counts = self._slots.run(timed, self._surrogate.operated)
        if self._warping:
            return counts._replace(phantom=self._warped(timed, counts.phantom, *before))
        return counts

    def _sampled(self, calls: Calls, unknown: np.ndarray) -> Floats:
        """From the demand's recent durations, or else its class's, or else the model's mean."""
        base, pools = self._partition.base, self._durations
        classes, drawn = base.arrays.demand_class, np.empty(len(unknown))
        by_demand = _rows_by_demand(calls.demand, len(pools))
        for demand, rows in enumerate(by_demand):
            known = calls.duration[rows][~np.isnan(calls.duration[rows])]
            pools[demand] = np.append(pools[demand], known)[-_REMEMBERED:]
        shared = [
            np.concatenate([np.empty(0), *(pools[d] for d in np.flatnonzero(classes == own))])
            for own in range(len(base.classes))
        ]
        for demand, (rows, own) in enumerate(zip(by_demand, classes, strict=True)):
            rows, pool = rows[unknown[rows]], pools[demand] if len(pools[demand]) else shared[own]
            drawn[rows] = (
                self._random.choice(pool, len(rows))
                if len(pool)
                else self._random.exponential(base.classes[own].holding, len(rows))
            )
        return drawn[unknown]

    def _warped(self, calls: Calls, sampled: Any, ends: Floats, owners: np.ndarray) -> Floats:
        saved = sampled.astype(float)  # kept where no call was carried to learn from
        for demand, rows in enumerate(_rows_by_demand(calls.demand, len(saved))):
            old = calls.outcome[rows] == frames.CONTINUING
            going_on = np.append(ends[owners == demand], (calls.time + calls.duration)[rows[old]])
            own = calls.subset(rows[~old])
            seen, fewer = frames.time_warped(own, going_on, self._surrogate.operated[demand])
            if seen:
                saved[demand] = fewer * len(own.time) / seen
        return saved

    def _step(self) -> None:
        offered, _, marked, phantom = self._counts
        if offered.any():
            worth = self._partition.base.arrays.weight / offered.sum()
            self._surrogate.step(worth * marked, worth * np.maximum(phantom, 0), worth)


def _rows_by_demand(demand: Ints, demands: int) -> list[Ints]:
    order = np.argsort(demand, kind="stable")
    return np.split(order, np.cumsum(np.bincount(demand, minlength=demands))[:-1])


def _start(network: Network, partition: Partition, start: Any) -> Ints:
    """By default the model's own thresholds, if they are a partition; else shares by load."""
    names = partition.names
    if start is None:
        own = {k.demands[0]: k.calls or 0 for k in network.limits if len(k.demands) == 1}
        design = np.array([own.get(name, 0) for name in names])
        whole = len(own) == len(names) and partition.cost(design[None])[0] == 0
        return design if whole else partition.proportional()
    given = by_name("demand", "start", names, start)
    if missing := [name for name in names if name not in given]:
        raise ModelError(f"start has no threshold for {named('demand', missing)}. Give all.")
    design = np.array([values.argument(f'start of "{n}"', given[n], values.units) for n in names])
    needed = partition.takes @ design
    if (over := np.flatnonzero(needed > partition.room)).size:
        row, base = over[0], partition.base
        rows = [
            *(f'link "{n}"' for n in base.link_names),
            *(f'limit "{k.name}"' for k in base.limits),
        ]
        raise ModelError(
            f"The thresholds of start need {needed[row]:,} on {rows[row]}, which has "
            f"{partition.room[row]:,}. Lower them."
        )
    return design
