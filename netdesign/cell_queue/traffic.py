"""`Traffic`, and the steps of the approximation that take one. All of them differentiate."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

import jax
import jax.numpy as jnp

from netdesign import values
from netdesign.argument_types import Quantity, Scalar
from netdesign.cell_queue import cell_sources, formulas
from netdesign.cell_queue.cell_sources import CELL_SIZE
from netdesign.cell_queue.formulas import FLOATS, Stream
from netdesign.cell_queue.processes import Parts, Process, described, process_of
from netdesign.errors import ModelError
from netdesign.precision import is_traced, require_x64

_JAX = SimpleNamespace(exp=jnp.exp, expm1=jnp.expm1, log1p=jnp.log1p, cond=jax.lax.cond)
_LEAST_RATE = 1e-30


def _rate(value: object) -> float:
    if (number := values.positive(value)) < _LEAST_RATE:
        raise ValueError(f"must be at least {_LEAST_RATE:g} cells a cell time, not {number:g}")
    return number


def _streams(value: object) -> float:
    if (number := values.amount(value)) < 1 - 1e-9:
        raise ValueError(f"must be 1 or more, not {number:g}")
    return number


_READERS: dict[str, Callable[[object], float]] = {
    "rate": _rate,
    "scv": cell_sources.variability,
    "asymptotic_scv": cell_sources.variability,
    "streams": _streams,
}


@jax.tree_util.register_pytree_node_class
@dataclass(frozen=True)
class Traffic:
    """A stream of cells on one link. It is a JAX pytree, so its numbers may be traced.

    Traffic that was made from sources remembers them, for the methods that need more than this.

    Parameters
    ----------
    rate : float
        Cells in a cell time, which is the load.
    scv : float
        The squared coefficient of variation of an interval between cells.
    asymptotic_scv : float
        That of a sum of many intervals, times their number. It includes their correlation.
    streams : float
        The effective number of independent streams that were superposed.

    Raises
    ------
    ModelError
        If a value is wrong.

    Examples
    --------
    >>> from netdesign import cell
    >>> cell.Traffic(0.8, 4, 9).rate
    0.8
    """

    rate: float
    scv: float
    asymptotic_scv: float
    streams: float = field(default=1.0, kw_only=True)
    _parts: Parts = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        for name, read in _READERS.items():
            if not is_traced(value := getattr(self, name)):
                if getattr(value, "ndim", 0):
                    raise ModelError(f"{name} must be one number. For many, use jax.vmap.")
                object.__setattr__(self, name, values.argument(name, value, read))

    @classmethod
    def from_source(
        cls, source: cell_sources.Source, link_rate: Quantity, *, cell_size: float = CELL_SIZE
    ) -> "Traffic":
        """The stream of one call.

        Parameters
        ----------
        source : Source
            How it sends its cells.
        link_rate : float or str
            In bit/s, or with a unit, like "8 Mbit/s".
        cell_size : float
            In bytes.

        Returns
        -------
        Traffic
            In that link's cell times.

        Raises
        ------
        ModelError
            If an argument is wrong.

        Examples
        --------
        >>> from netdesign import cell
        >>> round(cell.Traffic.from_source(cell.Poisson(mean_rate="2 Mbit/s"), "8 Mbit/s").rate, 9)
        0.25
        """
        process = process_of(
            values.argument("source", source, cell_sources.source),
            values.argument("link_rate", link_rate, cell_sources.bit_rate),
            values.argument("cell_size", cell_size, values.positive),
        )
        return _made((*process.descriptors(), 1.0), ((process, 1),))

    def tree_flatten(self) -> tuple[Stream, None]:
        return stream_of(self), None

    @classmethod
    def tree_unflatten(cls, _: None, leaves: Iterable[Any]) -> "Traffic":
        traffic = object.__new__(cls)  # unchecked: a gradient has this shape too
        traffic.__dict__.update(zip(_READERS, leaves, strict=True))
        return traffic


def _made(stream: Stream, parts: Parts) -> Traffic:
    traffic = Traffic(*stream[:3], streams=stream[3])
    object.__setattr__(traffic, "_parts", parts)
    return traffic


def stream_of(traffic: Traffic) -> Stream:
    if not isinstance(traffic, Traffic):
        raise ModelError(
            f"Expected Traffic, not a {type(traffic).__name__}. Make it with Traffic(rate, scv, "
            "asymptotic_scv) or Traffic.from_source(source, link_rate)."
        )
    return traffic.rate, traffic.scv, traffic.asymptotic_scv, traffic.streams


def parts_of(traffic: Traffic) -> Parts:
    """The processes that make up the traffic."""
    if is_traced(stream := stream_of(traffic)):
        raise ModelError('Only method "max-entropy" works under jit, grad or vmap.')
    return traffic._parts or ((described(*map(float, stream[:3])), 1),)


def superpose(*traffic: Traffic, calls: Sequence[int] | None = None) -> Traffic:
    """Independent streams as one.

    Two streams are merged in closed form. Of more, all but the fastest are first pooled, by a rule
    that does not depend on their order. That understates `scv` for a few very bursty streams of
    similar rate. Nested calls give Ahn and Han's merging of one stream at a time.

    Parameters
    ----------
    *traffic : Traffic
        The streams.
    calls : sequence of int, optional
        The number of copies of each.

    Returns
    -------
    Traffic
        Their sum.

    Raises
    ------
    ModelError
        If an argument is wrong.

    Examples
    --------
    >>> from netdesign import cell
    >>> round(float(cell.superpose(cell.Traffic(0.1, 1, 1), calls=[3]).rate), 9)
    0.3
    """
    streams = [stream_of(one) for one in traffic]
    calls = [1] * len(traffic) if calls is None else calls
    if not hasattr(calls, "__len__") or len(calls) != len(traffic):
        raise ModelError(f"calls must be a list of {len(traffic)} numbers, one for each traffic.")
    counts = [values.argument("calls", count, values.count) for count in calls]
    present = [i for i, count in enumerate(counts) if count]
    if not present:
        raise ModelError("There is no traffic. Give at least one call.")
    if sum(counts) == 1:
        return traffic[present[0]]
    if is_traced(streams):
        copies = tuple(counts[i] for i in present)
        return _made(_traced(_together, copies)([streams[i] for i in present]), ())
    parts: Counter[Process] = Counter()
    present.sort(key=streams.__getitem__)  # so that rounding too is the same in any order
    for i in present:
        for process, own in parts_of(traffic[i]):
            parts[process] += own * counts[i]
    total = _together([counts[i] for i in present], [streams[i] for i in present])
    return _made(total, tuple(parts.items()))


def _together(counts: Sequence[int], streams: Sequence[Stream], xp: Any = FLOATS) -> Stream:
    lead = streams[0]
    rest = formulas.added((0.0, 0.0, 0.0, 0.0), formulas.terms(lead), counts[0] - 1)
    for count, stream in zip(counts[1:], streams[1:], strict=True):
        rest = formulas.added(rest, formulas.terms(stream), count - 1)
        lead, other = _in_order(lead, stream, xp)
        rest = formulas.added(rest, formulas.terms(other))
    return formulas.merged(lead, formulas.pooled(rest), xp)


def _in_order(a: Stream, b: Stream, xp: Any) -> tuple[Stream, Stream]:
    first = (a[0] > b[0]) | ((a[0] == b[0]) & (a[1] > b[1]))
    return xp.cond(first, lambda: (a, b), lambda: (b, a))


@cache
def _compiled(formula: Callable[..., Any], *fixed: Any) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        return formula(*fixed, *jax.tree.map(jnp.float64, arguments), xp=_JAX)

    return jax.jit(call)


def _traced(formula: Callable[..., Any], *fixed: Any) -> Callable[..., Any]:
    require_x64("netdesign.cell")
    return _compiled(formula, *fixed)


def below_full_load(formula: Callable[..., Any], traffic: Traffic, *more: Any) -> Any:
    """Apply a formula that needs a load under 1. Under a JAX transform, it is NaN otherwise."""
    stream = stream_of(traffic)
    if is_traced(stream, more):
        unknown = partial(jnp.multiply, jnp.where(stream[0] < 1, 1.0, jnp.nan))
        return jax.tree.map(unknown, _traced(formula)(stream, *more))
    if stream[0] >= 1:
        raise ModelError(
            f"The load is {float(stream[0]):.4g}, and the approximation does not apply at 1 or "
            'more. Lower the load, use method "exact", or simulate.'
        )
    return formula(tuple(map(float, stream)), *more)


def hybrid_scv(traffic: Traffic) -> Scalar:
    """The variability of the renewal process that stands for `traffic` in the queue.

    It moves from `scv` to `asymptotic_scv` as the load nears 1 (Albin's hybrid approximation).

    Parameters
    ----------
    traffic : Traffic
        A stream of cells, with time in cell times.

    Returns
    -------
    float or array
        A squared coefficient of variation.

    Examples
    --------
    >>> from netdesign import cell
    >>> round(float(cell.hybrid_scv(cell.Traffic(0.5, 4, 4))), 9)
    4.0
    """
    return below_full_load(formulas.hybrid_scv, traffic)


def mean_queue(traffic: Traffic) -> Scalar:
    """The mean number of cells, with the one in service, if the buffer had no limit.

    Parameters
    ----------
    traffic : Traffic
        A stream of cells, with time in cell times.

    Returns
    -------
    float or array
        Cells.

    Examples
    --------
    >>> from netdesign import cell
    >>> round(float(cell.mean_queue(cell.Traffic(0.5, 1, 1))), 9)
    0.75
    """
    return below_full_load(formulas.mean_queue, traffic)
