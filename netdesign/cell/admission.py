"""`AdmissionController`: admit or refuse each call by the link's loss and delay targets."""

import math
from bisect import bisect_left, insort
from functools import lru_cache
from typing import Any

from netdesign.argument_types import Probability, Quantity
from netdesign.cell.queue import Quality, quality
from netdesign.cell_queue import formulas
from netdesign.cell_queue.cell_sources import CELL_SIZE, Source
from netdesign.cell_queue.formulas import Stream
from netdesign.cell_queue.methods import CELL_METHODS
from netdesign.cell_queue.port import Port, in_bits
from netdesign.cell_queue.traffic import Traffic, stream_of, superpose
from netdesign.errors import ModelError

_BITS = 400  # after the point, in the sums: enough for the square of the least rate
_ONE = 1 << _BITS


@lru_cache(maxsize=1024)
def _whole_terms(stream: Stream) -> Any:
    return tuple(int(math.ldexp(term, _BITS)) for term in formulas.terms(stream))


class AdmissionController:
    """Admits calls to one link while its load is under 1 and its targets are met.

    The state is kept in whole numbers, so a release undoes an admission exactly.

    Parameters
    ----------
    link_rate : float or str
        In bit/s, or with a unit, like "8 Mbit/s".
    buffer : int
        The most cells that the link holds, counting the one in service.
    max_loss : float or str, optional
        The largest share of cells that may be lost.
    max_delay : float or str, optional
        The longest mean delay: in ms, or with a unit, like "2 ms".
    method : str
        With "max-entropy" a decision takes the same time however many calls there are, but does not
        look for optimism: read `warning`. The time of "two-scale" grows with the number of
        different sources. "exact" is the third.
    cell_size : float
        In bytes.

    Raises
    ------
    ModelError
        If an argument is wrong, or there is no target.

    Examples
    --------
    >>> from netdesign import cell
    >>> voice = cell.Poisson(mean_rate="64 kbit/s")
    >>> link = {"link_rate": "2 Mbit/s", "buffer": 30, "max_loss": 1e-6}
    >>> cell.AdmissionController(**link).calls
    0
    """

    def __init__(
        self,
        *,
        link_rate: Quantity,
        buffer: int,
        max_loss: Probability | None = None,
        max_delay: Quantity | None = None,
        method: str = "max-entropy",
        cell_size: float = CELL_SIZE,
    ) -> None:
        self._port = Port.read(link_rate, buffer, max_loss, max_delay, method, cell_size)
        self._closed_form = CELL_METHODS[method].closed_form
        self._from_source = lru_cache(maxsize=1024)(self._port.traffic)
        self._counts: dict[Traffic, int] = {}
        self._calls = 0
        self._kinds: list[Stream] = []  # in order, so the fastest is last
        self._sums: Any = (0, 0, 0, 0)  # over all calls
        self._rest: Any = None  # the same as floats, without one call of the fastest kind

    def accepts(self, call: Source | Traffic) -> bool:
        """Say whether a call would be admitted now. Nothing changes.

        Parameters
        ----------
        call : Source or Traffic
            The latter is in this link's cell times.

        Returns
        -------
        bool
            Whether the targets would still be met.

        Raises
        ------
        ModelError
            If the method does not take the call.

        Examples
        --------
        >>> from netdesign import cell
        >>> voice = cell.Poisson(mean_rate="64 kbit/s")
        >>> link = {"link_rate": "2 Mbit/s", "buffer": 30, "max_loss": 1e-6}
        >>> cell.AdmissionController(**link).accepts(cell.Poisson(mean_rate="3 Mbit/s"))
        False
        """
        call, port = self._traffic(call), self._port
        if not self._closed_form:
            return port.carries(superpose(*self._counts, call, calls=[*self._counts.values(), 1]))
        stream = stream_of(call)
        if self._kinds:
            lead = self._kinds[-1]
            if stream > lead:
                lead, stream = stream, lead
            rest = formulas.pooled(formulas.added(self._rest, formulas.terms(stream)))
            stream = formulas.merged(lead, rest)
        return stream[0] < 1 and port.within(*formulas.loss_and_delay(stream, port.buffer))

    def admit(self, call: Source | Traffic) -> bool:
        """Connect a call if it is accepted.

        Parameters
        ----------
        call : Source or Traffic
            The latter is in this link's cell times.

        Returns
        -------
        bool
            Whether it was.

        Raises
        ------
        ModelError
            If the method does not take the call.

        Examples
        --------
        >>> from netdesign import cell
        >>> voice = cell.Poisson(mean_rate="64 kbit/s")
        >>> link = {"link_rate": "2 Mbit/s", "buffer": 30, "max_loss": 1e-6}
        >>> controller = cell.AdmissionController(**link)
        >>> controller.admit(voice), controller.calls
        (True, 1)
        """
        if accepted := self.accepts(call := self._traffic(call)):
            self._change(call, 1)
        return accepted

    def release(self, call: Source | Traffic) -> None:
        """Disconnect one call.

        Parameters
        ----------
        call : Source or Traffic
            Equal to one that was admitted.

        Raises
        ------
        ModelError
            If no such call is connected.

        Examples
        --------
        >>> from netdesign import cell
        >>> voice = cell.Poisson(mean_rate="64 kbit/s")
        >>> link = {"link_rate": "2 Mbit/s", "buffer": 30, "max_loss": 1e-6}
        >>> controller = cell.AdmissionController(**link)
        >>> controller.admit(voice), controller.release(voice), controller.calls
        (True, None, 0)
        """
        if (traffic := self._traffic(call)) not in self._counts:
            raise ModelError(f"No call of {call} is connected, so none can be released.")
        self._change(traffic, -1)

    @property
    def calls(self) -> int:
        """How many are connected."""
        return self._calls

    @property
    def traffic(self) -> Traffic | None:
        """The connected calls as one stream, or None if there are none."""
        if not self._counts:
            return None
        return superpose(*self._counts, calls=list(self._counts.values()))

    def quality(self) -> Quality | None:
        """The loss and delay of the connected calls.

        Returns
        -------
        Quality or None
            With the delay in cell times. None if there are no calls.

        Examples
        --------
        >>> from netdesign import cell
        >>> voice = cell.Poisson(mean_rate="64 kbit/s")
        >>> link = {"link_rate": "2 Mbit/s", "buffer": 30, "max_loss": 1e-6}
        >>> controller = cell.AdmissionController(**link)
        >>> controller.admit(voice), round(controller.quality().load, 3)
        (True, 0.032)
        """
        if (traffic := self.traffic) is None:
            return None
        return quality(traffic, self._port.buffer, method=self._port.method)

    @property
    def warning(self) -> str | None:
        """Says so if the approximation is optimistic for the connected calls."""
        found = self.quality()
        return None if found is None else found.warning

    def _traffic(self, call: Any) -> Traffic:
        if isinstance(call, Traffic):
            return call
        return self._from_source(call) if isinstance(call, Source) else self._port.traffic(call)

    def _change(self, call: Traffic, step: int) -> None:
        stream, before = stream_of(call), self._counts.pop(call, 0)
        if before + step:
            self._counts[call] = before + step
        else:
            del self._kinds[bisect_left(self._kinds, stream)]
        if not before:
            insort(self._kinds, stream)
        self._calls += step
        self._sums = formulas.added(self._sums, _whole_terms(stream), step)
        if self._kinds:
            rest = formulas.added(self._sums, _whole_terms(self._kinds[-1]), -1)
            self._rest = [term / _ONE for term in rest]

    def __repr__(self) -> str:
        return f"<AdmissionController: {self._calls:,} calls on {in_bits(self._port.link_rate)}>"
