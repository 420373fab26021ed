"""The standard clock: one stream of events that suits every policy.

The clock ticks at the sum of the largest rates that any policy can reach, and the alias method
gives each tick a type. The departure "n-th call of demand d" is real for a policy that has n or
more such calls in progress, and fictitious for the others.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats.sampling import DiscreteAliasUrn

from netdesign import values
from netdesign.array_types import Flags, Floats, Ints
from netdesign.errors import ModelError
from netdesign.simulation.compiling import compiled

CHUNK = 2**16


class _Ticks:
    """Each quantity has its own generator, so the stream does not depend on how it is cut up."""

    def __init__(self, rates: Floats, seed: np.random.SeedSequence) -> None:
        self.rate = float(rates.sum())
        self._kinds, self._gaps, self._chances = map(np.random.default_rng, seed.spawn(3))
        self._urn = DiscreteAliasUrn(np.append(rates, 0), random_state=self._kinds)

    def kinds(self, ticks: int) -> np.ndarray:
        return self._urn.rvs(ticks)

    def gaps(self, ticks: int) -> Floats:
        return self._gaps.exponential(1 / self.rate, ticks)

    def chances(self, ticks: int) -> Floats:
        return self._chances.random(ticks)


def clock_events(
    rates: Sequence[float], events: float, *, seed: int = 0
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The standard clock for a model of your own, in chunks of (kinds, gaps).

    Give every tick to every policy. Each ignores those that cannot happen in its state.

    Parameters
    ----------
    rates : sequence of float
        The largest rate of each kind of event.
    events : int
        How many ticks to make in all.
    seed : int
        The same seed gives the same result.

    Returns
    -------
    iterator of (array, array)
        The kind of each tick, as an index into `rates`, and the time since the tick before.

    Raises
    ------
    ModelError
        If an argument is wrong.

    Examples
    --------
    >>> import netdesign as nd
    >>> sum(len(kinds) for kinds, gaps in nd.clock_events([1, 3], 500))
    500
    """
    checked = np.array([values.argument("A rate", rate, values.amount) for rate in rates])
    if not checked.any():
        raise ModelError("The clock needs at least one rate above 0.")
    total = values.argument("events", events, values.count)
    ticks = _Ticks(checked, np.random.SeedSequence(values.argument("seed", seed, values.count)))
    sizes = (min(CHUNK, total - done) for done in range(0, total, CHUNK))
    return ((ticks.kinds(size), ticks.gaps(size)) for size in sizes)


class Rates(NamedTuple):
    arrival: Floats  # (D,)
    service: Floats  # (D,) of one call
    most_calls: Ints  # (D,) over all policies
    probe: Flags  # (D,) calls that are only tried, to measure a demand with no load
    packets: Floats  # (Q,)

    @property
    def by_kind(self) -> Floats:
        return np.concatenate([self.arrival, self.service * self.most_calls, self.packets])


class Events(NamedTuple):
    """Kinds are an arrival of each demand, a departure of each, then a packet for each queue."""

    kind: np.ndarray
    nth: np.ndarray  # which call departs, from 1
    chance: Floats  # uniform, for acceptance probabilities
    time: Floats  # since the start of the chunk; empty without packets


class NetworkClock:
    """The events of a network, a chunk at a time."""

    def __init__(self, rates: Rates, seed: np.random.SeedSequence) -> None:
        self.rates = rates
        self._ticks = _Ticks(rates.by_kind, seed)
        self._calls = np.zeros(len(rates.arrival), np.int64)

    def draw(self, ticks: int) -> Events:
        """Without packets, the ticks that are fictitious for every policy are left out."""
        kind, chance = self._ticks.kinds(ticks).astype(np.int32), self._ticks.chances(ticks)
        nth, timed = np.empty(ticks, np.int32), bool(len(self.rates.packets))
        kept = _number(kind, nth, chance, self.rates.most_calls, self._calls, timed)
        time = np.cumsum(self._ticks.gaps(ticks * timed))
        return Events(kind[:kept], nth[:kept], chance[:kept], time)


@compiled(nogil=True)
def _number(
    kind: np.ndarray, nth: np.ndarray, chance: Floats, most: Ints, calls: Ints, keep_all: bool
) -> int:
    """Fill in `nth`, and close up the arrays. `calls` are those of a policy that admits all."""
    demands, kept = len(most), 0
    for tick in range(len(kind)):
        own = kind[tick]
        demand, leaves = own % demands, (own >= demands) & (own < 2 * demands)
        kind[kept], chance[kept] = own, chance[tick]
        nth[kept] = int(chance[tick] * most[demand]) + 1
        real = nth[kept] <= calls[demand]
        calls[demand] += np.int64(own < demands) - np.int64(leaves & real)
        kept += keep_all | real | (not leaves)
    return kept
