"""`class_bandwidths`: where the bandwidths of a model's classes come from."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from netdesign.cell.results import CellResult, in_words
from netdesign.cell.sizing import bandwidth_on
from netdesign.cell_queue.port import in_bits
from netdesign.errors import ModelError, suggestion
from netdesign.network.cell_bandwidths import port_of
from netdesign.network.network import Network
from netdesign.network.parts import CallClass, Cell
from netdesign.results import text
from netdesign.results.base import copy_of


class ClassBandwidths(CellResult):
    """How each class with a source got its bandwidth.

    Attributes
    ----------
    classes : DataFrame
        A row for each: its mean rate and effective bandwidth in bit/s, that in `units`, and the
        calls, load, loss and delay_ms of a link that is full of it.
    unit, link_rate, buffer, method
        From the model's `cell` section; rates are in bit/s.
    warning : str or None
        Why a bandwidth may be too small.

    Examples
    --------
    >>> import netdesign as nd
    >>> list(nd.cell.class_bandwidths(nd.load("example:bursty")).classes.index)
    ['voice', 'video']
    """

    classes: pd.DataFrame
    unit: float
    link_rate: float
    buffer: int
    method: str
    warning: str | None

    table = copy_of("classes", "The classes.")

    def __str__(self) -> str:
        rates = {key: self.classes[key].map(in_bits) for key in ("mean_rate", "bandwidth")}
        return text.paragraphs(
            text.facts(
                ("Link", f"{in_bits(self.link_rate)}, with a buffer of {self.buffer:,} cells"),
                ("Unit", in_bits(self.unit)),
                ("Method", in_words(self.method)),
                ("Warning", self.warning),
            ),
            text.table(self.classes.assign(**rates)),
        )


def class_bandwidths(network: Network) -> ClassBandwidths:
    """The effective bandwidth of each class that gives a source, as every method uses it.

    Parameters
    ----------
    network : Network
        With a `cell` section.

    Returns
    -------
    ClassBandwidths
        Each class's bandwidth, with the working.

    Raises
    ------
    ModelError
        If no class gives a source.

    Examples
    --------
    >>> from netdesign import cell
    >>> import netdesign as nd
    >>> cell.class_bandwidths(nd.load("example:bursty")).table.index.tolist()
    ['voice', 'video']
    """
    cell, classes = with_sources(network)
    rows = {}
    for call_class in classes:
        found = bandwidth_on(port_of(call_class, cell), call_class.source)
        rows[call_class.name] = {**vars(found), "units": call_class.bandwidth}
    columns = ["mean_rate", "bandwidth", "units", "calls", "load", "loss", "delay_ms"]
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="class"))[columns]
    return ClassBandwidths(
        table, cell.unit, cell.link_rate, cell.buffer, cell.method, network.warning
    )


def with_sources(network: Network, names: Iterable[str] = ()) -> tuple[Cell, list[CallClass]]:
    """The `cell` section, and the named classes, or else all those that have a source."""
    if not isinstance(network, Network):
        raise ModelError(f"Expected a Network, not a {type(network).__name__}. Use netdesign.load.")
    known = {call_class.name: call_class for call_class in network.classes if call_class.source}
    if network.cell is None or not known:
        raise ModelError(
            f'No class of {network.name or "the model"} has a "source". See example:bursty.'
        )
    for name in (names := list(names)):
        if name not in known:
            raise ModelError(f'There is no class "{name}" with a source. {suggestion(name, known)}')
    return network.cell, [known[name] for name in names or known]


def arguments_for(cell: Cell, classes: list[CallClass]) -> dict[str, Any]:
    """The link, and the strictest targets of classes that share its buffer, as keywords."""
    targets = {
        key: min(filter(None, (getattr(call_class, key) for call_class in classes)), default=None)
        for key in ("max_loss", "max_delay")
    }
    link = {key: getattr(cell, key) for key in ("link_rate", "buffer", "method", "cell_size")}
    return link | targets
