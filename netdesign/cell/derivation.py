"""From a class's source to its bandwidth in units, and the doubts about it.

This knows a model's parts but not `Network`, which calls it through `network/bandwidths.py`.
"""

import math
from functools import lru_cache

import numpy as np

from netdesign.cell.port import Port
from netdesign.cell.queue import DELAY_FACTOR, LOSS_FACTOR, loss_and_delay
from netdesign.cell.results import in_bits
from netdesign.cell.sizing import EffectiveBandwidth, bandwidth_on
from netdesign.network.arrays import Arrays
from netdesign.network.cell_sources import Source
from netdesign.network.parts import CallClass, Cell, Model

_CHECKED = 15  # sizes of link for each class: the smallest, where calls smooth each other least


def port_of(call_class: CallClass, cell: Cell, link_rate: float | None = None) -> Port:
    targets = call_class.max_loss, call_class.max_delay
    return Port(link_rate or cell.link_rate, cell.buffer, *targets, cell.method, cell.cell_size)


@lru_cache(maxsize=256)
def _bandwidth(port: Port, source: Source) -> EffectiveBandwidth:
    return bandwidth_on(port, source)


def derived(call_class: CallClass, cell: Cell) -> tuple[EffectiveBandwidth, int]:
    """The class's effective bandwidth, and that in whole units, rounded up."""
    found = _bandwidth(port_of(call_class, cell), call_class.source)
    return found, math.ceil(found.bandwidth / cell.unit * (1 - 1e-12))


def doubts(model: Model, cell: Cell, arrays: Arrays) -> list[str]:
    """For each class, why its bandwidth may not meet its targets."""
    found = []
    for index, call_class in enumerate(model.classes):
        if call_class.source is None:
            continue
        if warning := derived(call_class, cell)[0].warning:
            found.append(f'The bandwidth of class "{call_class.name}" may be too low. {warning}')
            continue
        links = np.unique(arrays.entry_link[arrays.entry_class == index])
        sizes = {
            (int(capacity), int(capacity // bandwidth)): model.links[link].name
            for link in links[::-1]
            if (capacity := arrays.capacity[link]) >= (bandwidth := arrays.bandwidth[index, link])
        }
        ordered = sorted(sizes)
        for units, calls in dict.fromkeys(ordered[:_CHECKED] + ordered[-1:]):
            if miss := _miss(call_class, cell, units * cell.unit, calls):
                found.append(
                    f'The bandwidth of class "{call_class.name}" is for links of '
                    f'{in_bits(cell.link_rate)}. Link "{sizes[units, calls]}" has '
                    f"{in_bits(units * cell.unit)}, and when it is full of that class {miss}. "
                    'Set link_rate under "cell" nearer to that link\'s, or give the link its own '
                    '"bandwidth".'
                )
                break
    return found


@lru_cache(maxsize=1024)
def _miss(call_class: CallClass, cell: Cell, link_rate: float, calls: int) -> str | None:
    """How a link does clearly worse than both the targets and the link of the derivation."""

    def on(rate: float, count: int) -> tuple[float, float]:
        port = port_of(call_class, cell, rate)
        if (traffic := port.mixed([(call_class.source, count)])).rate >= 1:
            return math.inf, math.inf
        loss, delay = loss_and_delay(traffic, cell.buffer, "two-scale")
        return loss, delay * port.cell_time

    loss, delay = on(link_rate, calls)
    usual_loss, usual_delay = on(cell.link_rate, derived(call_class, cell)[0].calls)
    if loss == math.inf:
        return "its load is 1 or more"
    if loss > LOSS_FACTOR * max(call_class.max_loss or 1, usual_loss):
        return f"the cell loss is about {loss:.0e}"
    if delay > DELAY_FACTOR * max(call_class.max_delay or math.inf, usual_delay):
        return f"the delay is about {delay:.2g} ms"
    return None
