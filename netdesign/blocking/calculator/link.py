"""One link with one kind of callers, solved for whichever of its numbers is missing."""

from typing import Any

import numpy as np

from netdesign import values
from netdesign.array_types import Floats
from netdesign.bisection import bisect
from netdesign.blocking.link.inverses import LIGHTEST, erlang_b_capacity, erlang_b_load, least_load
from netdesign.blocking.link.one_class import admission_of
from netdesign.errors import ModelError, TooLargeError
from netdesign.network.callers import Callers, burst_reach

_TIE = 1 + 1e-14  # keeps an exact tie with the target from rounding away
_HEAVIEST = 1e15  # erlangs
_BUSIEST = 1 - 1e-12  # the most load of one source


class Link:
    """Loads, capacities and blocking are arrays of one shape."""

    def __init__(self, retry: float, sources: int | None, peakedness: float) -> None:
        self.callers = Callers.of(retry, sources or np.inf, peakedness)
        self._sources, self._peakedness = sources, peakedness
        self._poisson = not sources and peakedness == 1
        self._heaviest = _BUSIEST * sources if sources else _HEAVIEST

    def blocking(self, load: Floats, capacity: Floats) -> Floats:
        return admission_of(load, capacity, self.callers).blocking

    def carried(self, load: Floats, capacity: Floats) -> Floats:
        return self.callers.carried(load, *admission_of(load, capacity, self.callers))

    def _meets(self, load: Floats, capacity: Any, target: Floats) -> Any:
        """A link is within its target just if it is so with the redials that the target brings."""
        attempts = self.callers.attempts(target, 1 - target)
        link = admission_of(load, np.asarray(capacity, float), self.callers, attempts)
        return link.blocking <= target * _TIE

    def capacity_for(self, load: Floats, target: Floats) -> Floats:
        """The least whole capacity."""
        if self._poisson:
            attempts = load * self.callers.attempts(target, 1 - target)
            return np.asarray(erlang_b_capacity(attempts, target), float)
        most = burst_reach(load, np.full(load.shape, self._peakedness + 1), target.min())
        most = np.minimum(most, min(self._sources or np.inf, values.MAX_CAPACITY))
        most *= (load > 0) & (target < 1)
        if ((most > 0) & ~self._meets(load, most, target)).any():
            raise TooLargeError(f"That needs more than {values.MAX_CAPACITY:,} units, the limit.")
        return bisect(lambda units: self._meets(load, units, target), 0 * most, most)[1] * 1.0

    def load_for(self, capacity: Floats, blocking: Floats) -> Floats:
        if self._poisson:
            return erlang_b_load(capacity, blocking) / self.callers.attempts(blocking, 1 - blocking)
        erlang_b_load(capacity, blocking)  # for its refusals
        if self._sources and (capacity >= self._sources).any():
            raise ModelError(
                f"{self._sources:,} sources are never blocked on as many units, at any load. Give "
                "less capacity or more sources."
            )
        if not self._meets(np.full(capacity.shape, LIGHTEST), capacity, blocking)[
            blocking > 0
        ].all():
            raise ModelError(
                "Even one burst by itself is blocked more than that on so few units. Give more "
                "capacity, a higher blocking or a lower peakedness."
            )
        load = self._least_load(lambda load: ~self._meets(load, capacity, blocking), capacity)
        return np.where(blocking > 0, load, 0)

    def load_carrying(self, carried: Floats, capacity: Floats) -> Floats:
        if (full := carried >= np.minimum(capacity, self._heaviest) * _BUSIEST).any():
            raise ModelError(
                f"{carried[full][0]:g} erlangs cannot have been carried on {capacity[full][0]:g} "
                f"units{f' by {self._sources:,} sources' if self._sources else ''}, since each "
                "carries less than one. Check the two numbers."
            )
        load = self._least_load(lambda load: self.carried(load, capacity) >= carried, capacity)
        return np.where(carried > 0, load, 0)

    def load_losing(self, carried: Floats, blocking: Floats) -> Floats:
        """The load of which so much is carried at this blocking, whatever the capacity."""
        if (blocking == 1).any() or (carried >= self._heaviest).any():
            raise ModelError("So much cannot be carried at that blocking, or by so few sources.")
        return (carried > 0) * self._least_load(
            lambda load: self.callers.carried(load, blocking, 1 - blocking) >= carried, carried
        )

    def _least_load(self, enough: Any, like: Floats) -> Floats:
        return least_load(enough, np.full(like.shape, self._heaviest))
