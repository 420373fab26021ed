"""One link in a user's units: its quality, the calls that it fits, its least rate or buffer.

Rates are in bit/s and delays in ms, or are text like `155.52 Mbit/s` and `50 us`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from netdesign.argument_types import Probability, Quantity
from netdesign.bisection import bisect
from netdesign.cell.queue import quality
from netdesign.cell.results import CellResult, in_words
from netdesign.cell_queue.cell_sources import CELL_SIZE, Source
from netdesign.cell_queue.port import Mix, Port, in_bits, least_count, read_mix
from netdesign.errors import InfeasibleError, ModelError
from netdesign.results import text
from netdesign.values import MAX_CAPACITY

Calls = Mapping[Source, int] | Iterable[tuple[Source, int]]  # how many of each source

_RATE_STEP = 1e-6  # the relative precision of a least rate
_FASTEST = 1e15


class LinkQuality(CellResult):
    """The cell loss and delay of a link with some calls on it.

    Attributes
    ----------
    link_rate : float
        In bit/s.
    buffer, calls : int
        The cells that it holds, and the calls that it carries.
    load, loss, delay_ms : float
        The share of the time that it sends, the share of cells lost, and the others' mean delay.
    method : str
        What made the figures.
    warning : str or None
        Says so if they are optimistic.

    Examples
    --------
    >>> from netdesign import cell
    >>> voice = cell.Poisson(mean_rate="64 kbit/s")
    >>> link = {"link_rate": "2 Mbit/s", "buffer": 30, "max_loss": 1e-6}
    >>> round(cell.link_quality({voice: 10}, link_rate="2 Mbit/s", buffer=30).load, 2)
    0.32
    """

    link_rate: float
    buffer: int
    calls: int
    load: float
    loss: float
    delay_ms: float
    method: str
    warning: str | None

    def _facts(self, *own: text.Fact) -> str:
        return text.facts(
            *own,
            ("Link rate", in_bits(self.link_rate)),
            ("Buffer", f"{self.buffer:,} cells"),
            ("Calls", f"{self.calls:,}, a load of {text.percent(self.load)}"),
            ("Cell loss", f"{self.loss:.3g}"),
            ("Mean delay", f"{text.number(self.delay_ms)} ms"),
            ("Method", in_words(self.method)),
            ("Warning", self.warning),
        )

    def __str__(self) -> str:
        return self._facts()


class EffectiveBandwidth(LinkQuality):
    """The `LinkQuality` of a link that carries the most calls of one source that it can.

    Attributes
    ----------
    bandwidth : float
        The link's rate over those calls, in bit/s.
    mean_rate : float
        That of one call, in bit/s.

    Examples
    --------
    >>> from netdesign import cell
    >>> voice = cell.Poisson(mean_rate="64 kbit/s")
    >>> link = {"link_rate": "2 Mbit/s", "buffer": 30, "max_loss": 1e-6}
    >>> found = cell.effective_bandwidth(voice, **link)
    >>> round(found.bandwidth * found.calls)
    2000000
    """

    bandwidth: float
    mean_rate: float

    def __str__(self) -> str:
        ratio = f"{self.bandwidth / self.mean_rate:.4g} times the mean rate"
        return self._facts(("Bandwidth", f"{in_bits(self.bandwidth)}, {ratio}"))


def quality_on(port: Port, mix: Mix) -> LinkQuality:
    found = quality(port.mixed(mix), port.buffer, method=port.method)
    return LinkQuality(
        link_rate=port.link_rate,
        buffer=port.buffer,
        calls=sum(calls for _, calls in mix),
        load=found.load,
        loss=found.loss,
        delay_ms=found.delay * port.cell_time,
        method=port.method,
        warning=found.warning,
    )


def link_quality(
    calls: Calls,
    *,
    link_rate: Quantity,
    buffer: int,
    method: str = "max-entropy",
    cell_size: float = CELL_SIZE,
) -> LinkQuality:
    """The loss and delay of `calls` on one link.

    Parameters
    ----------
    calls : mapping
        From each source to its number of calls.
    link_rate : float or str
        In bit/s, or with a unit, like "8 Mbit/s".
    buffer : int
        The most cells that the link holds, counting the one in service.
    method : str
        "max-entropy", "two-scale" or "exact", as in `quality`.
    cell_size : float
        In bytes.

    Returns
    -------
    LinkQuality
        The `loss`, the `delay_ms` and the `load`.

    Raises
    ------
    ModelError
        If an argument is wrong, or the method does not take a source.

    Examples
    --------
    >>> from netdesign import cell
    >>> voice = cell.Poisson(mean_rate="64 kbit/s")
    >>> round(cell.link_quality({voice: 20}, link_rate="2 Mbit/s", buffer=30).load, 9)
    0.64
    """
    return quality_on(Port.read(link_rate, buffer, 1, None, method, cell_size), read_mix(calls))


def effective_bandwidth(
    source: Source,
    *,
    link_rate: Quantity,
    buffer: int,
    max_loss: Probability | None = None,
    max_delay: Quantity | None = None,
    method: str = "max-entropy",
    cell_size: float = CELL_SIZE,
) -> EffectiveBandwidth:
    """The share of the link that one call needs, when the link is full of such calls.

    Parameters
    ----------
    source : Source
        One call's cells.
    link_rate : float or str
        In bit/s, or with a unit, like "8 Mbit/s".
    buffer : int
        The most cells that the link holds, counting the one in service.
    max_loss : float or str, optional
        The largest share of cells that may be lost.
    max_delay : float or str, optional
        The longest mean delay: in ms, or with a unit, like "2 ms".
    method : str
        "max-entropy", "two-scale" or "exact", as in `quality`.
    cell_size : float
        In bytes.

    Returns
    -------
    EffectiveBandwidth
        The `bandwidth`, and the `calls` that fit.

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
    >>> share = cell.effective_bandwidth(voice, link_rate="2 Mbit/s", buffer=30, max_loss=1e-6)
    >>> 64_000 < share.bandwidth == 2e6 / share.calls
    True
    """
    port = Port.read(link_rate, buffer, max_loss, max_delay, method, cell_size)
    return bandwidth_on(port, source)


def bandwidth_on(port: Port, source: Any) -> EffectiveBandwidth:
    call, calls = port.traffic(source), port.calls_alone(source)
    return EffectiveBandwidth(
        **vars(quality_on(port, [(source, calls)])),
        bandwidth=port.link_rate / calls,
        mean_rate=call.rate * port.link_rate,
    )


def least_link_rate(
    calls: Calls,
    *,
    buffer: int,
    max_loss: Probability | None = None,
    max_delay: Quantity | None = None,
    method: str = "max-entropy",
    cell_size: float = CELL_SIZE,
) -> LinkQuality:
    """The slowest link that carries `calls` within the targets.

    Parameters
    ----------
    calls : mapping
        From each source to its number of calls.
    buffer : int
        The most cells that the link holds, counting the one in service.
    max_loss : float or str, optional
        The largest share of cells that may be lost.
    max_delay : float or str, optional
        The longest mean delay: in ms, or with a unit, like "2 ms".
    method : str
        "max-entropy", "two-scale" or "exact", as in `quality`.
    cell_size : float
        In bytes.

    Returns
    -------
    LinkQuality
        The loss and delay at that `link_rate`.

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
    >>> cell.least_link_rate({voice: 20}, buffer=30, max_loss=1e-6).link_rate > 20 * 64_000
    True
    """
    port, mix = Port.read(1e9, buffer, max_loss, max_delay, method, cell_size), read_mix(calls)

    def carries(link_rate: float) -> bool:
        faster = replace(port, link_rate=link_rate)
        return faster.carries(faster.mixed(mix))

    # Come down from a light load: near full load, the approximation can dip under a target again.
    mean = port.mixed(mix).rate * port.link_rate
    high = min(1024 * mean, _FASTEST)
    while not carries(high):
        if high == _FASTEST:
            raise InfeasibleError(
                f"No link up to {_FASTEST:g} bit/s meets the targets with a buffer of "
                f"{port.buffer:,}. Raise the buffer, or relax the targets."
            )
        high = min(4 * high, _FASTEST)
    while carries(low := high / 1.25):
        high = low
    return quality_on(replace(port, link_rate=bisect(carries, low, high, _RATE_STEP)[1]), mix)


def least_buffer(
    calls: Calls,
    *,
    link_rate: Quantity,
    max_loss: Probability,
    max_delay: Quantity | None = None,
    method: str = "max-entropy",
    cell_size: float = CELL_SIZE,
) -> LinkQuality:
    """The smallest buffer that carries `calls` within the targets.

    Parameters
    ----------
    calls : mapping
        From each source to its number of calls.
    link_rate : float or str
        In bit/s, or with a unit, like "8 Mbit/s".
    max_loss : float or str
        The largest share of cells that may be lost.
    max_delay : float or str, optional
        The longest mean delay: in ms, or with a unit, like "2 ms".
    method : str
        "max-entropy", "two-scale" or "exact", as in `quality`.
    cell_size : float
        In bytes.

    Returns
    -------
    LinkQuality
        The loss and delay at that `buffer`.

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
    >>> cell.least_buffer({voice: 20}, link_rate="2 Mbit/s", max_loss=1e-6).loss <= 1e-6
    True
    """
    port, mix = Port.read(link_rate, 1, max_loss, max_delay, method, cell_size), read_mix(calls)
    if port.max_loss is None:
        raise ModelError("Give max_loss: for a delay alone, the least buffer is 1.")
    if (traffic := port.mixed(mix)).rate >= 1:
        raise InfeasibleError(
            f"The load is {traffic.rate:.4g}, so no buffer is enough. Raise link_rate above "
            f"{in_bits(traffic.rate * port.link_rate)}."
        )
    # A larger buffer loses less and delays more, so the least for the loss is the best for both.
    buffer = least_count(
        lambda size: replace(port, buffer=size, max_delay=None).carries(traffic), MAX_CAPACITY
    )
    if buffer > MAX_CAPACITY:
        raise InfeasibleError(
            f"No buffer up to {MAX_CAPACITY:,} cells meets max_loss. Raise link_rate."
        )
    found = quality_on(replace(port, buffer=buffer), mix)
    if port.max_delay is not None and found.delay_ms > port.max_delay:
        raise InfeasibleError(
            f"max_loss needs a buffer of {buffer:,} cells, and then the delay is "
            f"{found.delay_ms:.3g} ms, over max_delay. Raise link_rate, or relax a target."
        )
    return found
