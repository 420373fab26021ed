"""The checks on the arguments of the link formulas, which may be numbers or arrays."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from netdesign import values
from netdesign.array_types import Floats
from netdesign.errors import ModelError
from netdesign.network import callers as caller_keys
from netdesign.network.callers import Callers
from netdesign.precision import is_traced


def checked(name: str, given: Any, read: Callable[[object], float]) -> Floats:
    try:
        array = np.asarray(given)
    except ValueError:
        raise ModelError(f"{name} must be a number or a rectangular array.") from None
    if array.dtype.kind not in "fiu":
        numbers = [values.argument(name, item, read) for item in array.ravel().tolist()]
        return np.reshape(numbers, array.shape).astype(float)
    if array.size:
        for extreme in (array.min(), array.max()):
            values.argument(name, extreme.item(), read)
    return array.astype(float)


def read_capacity(value: object) -> float:
    values.units(np.ceil(number := values.amount(value)))
    return number


def together(**arrays: Floats) -> tuple[Floats, ...]:
    try:
        return np.broadcast_arrays(*arrays.values())
    except ValueError:
        shapes = " and ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ModelError(f"The shapes of {shapes} do not fit together.") from None


def number_or_array(result: np.ndarray) -> Any:
    return result.item() if result.ndim == 0 else result


def checked_callers(load: Any, retry: Any, sources: Any, peakedness: Any) -> Callers:
    """From numbers or arrays, of which JAX may be tracing all but `sources`."""
    given = {"retry": retry, "sources": sources, "peakedness": peakedness}
    plain = {"retry": 0.0, "sources": np.inf, "peakedness": 1.0}

    def read(key: str, value: object) -> float:
        return plain[key] if value is None or value == plain[key] else caller_keys.read(key, value)

    callers = Callers.of(
        **{
            key: own if is_traced(own) else checked(key, own, partial(read, key))
            for key, own in given.items()
        }
    )
    if not is_traced(load, callers):
        shapes = {"load": load, **dict(zip(given, callers, strict=True))}
        load, _, scarcity, burst = together(**shapes)
        if (scarcity * burst).any():
            raise ModelError("Give sources or peakedness, not both: one smooths, the other bursts.")
        if (full := (scarcity > 0) & (load * scarcity >= 1 - 1e-15)).any():
            raise ModelError(
                f"{load[full].flat[0]:g} erlangs cannot come from {1 / scarcity[full].flat[0]:.0f} "
                "sources, since each carries less than one. Give more sources."
            )
    return callers
