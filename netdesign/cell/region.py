"""`admissible_region`: the mixes of calls that a link carries within its targets."""

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from netdesign import values
from netdesign.argument_types import Probability, Quantity
from netdesign.cell.queue import quality
from netdesign.cell.results import CellResult, in_words
from netdesign.cell_queue.cell_sources import CELL_SIZE, Source
from netdesign.cell_queue.port import Port, in_bits
from netdesign.cell_queue.traffic import Traffic, superpose
from netdesign.errors import Enough, InfeasibleError, ModelError, TooLargeError, sentences
from netdesign.results import text
from netdesign.results.charts import Chart, Kind
from netdesign.results.contents import Contents

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 10_000
_SHOWN = 11


class AdmissibleRegion(CellResult):
    """The edge of the mixes of calls that one link admits.

    Attributes
    ----------
    calls : DataFrame
        A row for each point, and a column for each class. At each point, one more call of the last
        class would be refused.
    quality : DataFrame
        The load, loss and delay_ms there, and whether they are `optimistic`.
    link_rate, buffer, method
        As given; the rate is in bit/s.
    warning : str or None
        Why the figures may mislead.

    Examples
    --------
    >>> from netdesign import cell
    >>> voice = cell.Poisson(mean_rate="64 kbit/s")
    >>> link = {"link_rate": "2 Mbit/s", "buffer": 30, "max_loss": 1e-6}
    >>> list(cell.admissible_region({"a": voice, "b": voice}, points=3, **link).calls)
    ['a', 'b']
    """

    calls: pd.DataFrame
    quality: pd.DataFrame
    link_rate: float
    buffer: int
    method: str
    warning: str | None

    @property
    def table(self) -> pd.DataFrame:
        """The calls, then the quality, of each point."""
        return self.calls.join(self.quality, lsuffix=" (calls)")

    def plot(self) -> "Figure":
        """Draw the edge for the first class against the last, with no calls of any other.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure.

        Examples
        --------
        >>> from netdesign import cell
        >>> voice = cell.Poisson(mean_rate="64 kbit/s")
        >>> link = {"link_rate": "2 Mbit/s", "buffer": 30, "max_loss": 1e-6}
        >>> region = cell.admissible_region({"a": voice, "b": voice}, points=3, **link)
        >>> region.plot().savefig("region.png")
        """
        return self._contents().plots["plot"].figure()

    def _contents(self) -> Contents:
        contents, alone = super()._contents(), self.calls.iloc[:, 1:-1].sum(axis=1) == 0
        title = f"{in_bits(self.link_rate)}, {self.buffer:,} cells ({self.method})"
        edge = self.calls[alone], self.quality["optimistic"][alone]
        contents.plots["plot"] = Chart(Kind.CELL_REGION, *edge, title)
        return contents

    def __str__(self) -> str:
        table = self.table
        shown = table.iloc[_spread(len(table) - 1, _SHOWN)]
        rest = f"{len(shown)} of {len(table):,} points" * (len(shown) < len(table))
        return text.paragraphs(
            text.facts(
                ("Link", f"{in_bits(self.link_rate)}, with a buffer of {self.buffer:,} cells"),
                ("Method", in_words(self.method)),
                ("Warning", self.warning),
            ),
            text.table(shown.drop(columns="optimistic"), rest),
        )


def admissible_region(
    sources: Mapping[str, Source],
    *,
    link_rate: Quantity,
    buffer: int,
    max_loss: Probability | None = None,
    max_delay: Quantity | None = None,
    points: int = 21,
    method: str = "max-entropy",
    cell_size: float = CELL_SIZE,
    progress: Callable[[float], None] | None = None,
) -> AdmissibleRegion:
    """The most calls of the last of `sources` (by name), for `points` counts of each other one.

    Parameters
    ----------
    sources : mapping
        From a name to a `Source`.
    link_rate : float or str
        In bit/s, or with a unit, like "8 Mbit/s".
    buffer : int
        The most cells that the link holds, counting the one in service.
    max_loss : float or str, optional
        The largest share of cells that may be lost.
    max_delay : float or str, optional
        The longest mean delay: in ms, or with a unit, like "2 ms".
    points : int
        How many counts of each of the other sources to try.
    method : str
        "max-entropy", "two-scale" or "exact", as in `quality`.
    cell_size : float
        In bytes.
    progress : callable, optional
        Called now and then with the fraction done.

    Returns
    -------
    AdmissibleRegion
        The calls on the region's edge, and their loss and delay.

    Raises
    ------
    ModelError
        If an argument is wrong, or the method does not take a source.
    InfeasibleError
        If nothing meets the targets.

    Examples
    --------
    >>> from netdesign import cell
    >>> voice = cell.Poisson(mean_rate="64 kbit/s")
    >>> link = {"link_rate": "2 Mbit/s", "buffer": 30, "max_loss": 1e-6}
    >>> len(cell.admissible_region({"a": voice, "b": voice}, points=3, **link).calls)
    3
    """
    port = Port.read(link_rate, buffer, max_loss, max_delay, method, cell_size)
    if not isinstance(sources, Mapping) or len(sources) < 2:
        raise ModelError("A region needs two or more sources, in a mapping by name.")
    if (points := values.argument("points", points, values.count)) < 2:
        raise ModelError("points must be 2 or more: the two ends of the edge.")
    if points ** (len(sources) - 1) > _MOST_POINTS:
        raise TooLargeError(
            f"{points:,} points for each of {len(sources)} classes are past the limit of "
            f"{_MOST_POINTS:,} in all. Ask for fewer points or classes."
        )
    each = [port.traffic(source) for source in sources.values()]
    edge, found, stopped = [], [], None
    try:
        for calls, done in _edge(port, each, [], points):
            if any(calls):
                found.append(quality(superpose(*each, calls=calls), port.buffer, method=method))
                edge.append(calls)
            if progress:
                progress(done)
    except Enough:
        if not edge:
            raise
        stopped = f"It was stopped after {done:.0%} of the edge." if done < 1 else None
    if not edge:
        raise InfeasibleError("Not even one call fits. Raise link_rate, or relax the targets.")
    index = pd.RangeIndex(len(edge), name="point")
    rows = [(q.load, q.loss, q.delay * port.cell_time, bool(q.warning)) for q in found]
    warned = [q.warning for q in found if q.warning]
    doubt = f"At {len(warned)} of {len(edge)} points. {warned[0]}" if warned else None
    return AdmissibleRegion(
        calls=pd.DataFrame(edge, index, list(sources)),
        quality=pd.DataFrame(rows, index, ["load", "loss", "delay_ms", "optimistic"]),
        link_rate=port.link_rate,
        buffer=port.buffer,
        method=method,
        warning=sentences(stopped, doubt),
    )


def _spread(most: int, points: int) -> list[int]:
    return np.unique(np.linspace(0, most, points).round().astype(int)).tolist()


def _edge(
    port: Port, each: list[Traffic], chosen: list[int], points: int
) -> Iterator[tuple[list[int], float]]:
    """Each point that starts with the `chosen` counts, and the part of those that it completes."""
    most = port.most_calls(each[: len(chosen) + 1], chosen)
    if len(chosen) == len(each) - 1:
        yield [*chosen, most], 1.0
        return
    counts = _spread(most, points)
    for index, count in enumerate(counts):
        for calls, done in _edge(port, each, [*chosen, count], points):
            yield calls, (index + done) / len(counts)
