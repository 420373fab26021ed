"""Arrays padded to a few sizes, so that similar networks share compiled code."""

import numpy as np

from netdesign.network.callers import Callers


def padded_size(size: int, least: int = 8) -> int:
    """`size` rounded up by at most an eighth, so that similar problems share compiled code."""
    step = max(least, 1 << max(size.bit_length() - 4, 0))
    return max(-(-size // step), 1) * step


def tiered_size(size: int, least: int, factor: int, most: int) -> int:
    """`size` rounded up to `least` times a power of `factor`; or past `most`, as by `padded_size`.

    This is for a size that follows the capacities, which a caller's loop will change. Up to `most`,
    the padding costs less than compiling again would.
    """
    while least < size:
        least *= factor
    return least if least <= most else padded_size(size, 16)


def padded(values: np.ndarray, size: int, fill: float = 0) -> np.ndarray:
    """`values` lengthened to `size` along the last axis."""
    result = np.full((*values.shape[:-1], size), fill, values.dtype)
    result[..., : values.shape[-1]] = values
    return result


def padded_callers(callers: Callers) -> Callers:
    """With Poisson demands up to the padded size."""
    return Callers(*(padded(own, padded_size(len(own))) for own in callers))
