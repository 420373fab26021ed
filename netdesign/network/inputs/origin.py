"""Where a network's numbers came from, for its reports. A saved model does not keep this."""

from typing import NamedTuple

from netdesign.formats.common.reading import Reading


class Origin(NamedTuple):
    places: tuple[str, ...] = ()  # files, with their sheets
    currency: str | None = None  # like "EUR", if the prices were all in that one
    scale: float = 1.0  # on the loads that were read
    own_loads: bool = False  # whether those have been replaced by others, from no file

    def with_reading(self, reading: Reading) -> "Origin":
        """After the traffic, and perhaps the rest, has been read."""
        places = tuple(dict.fromkeys((*self.places, *reading.places)))
        currency = next(iter(reading.currencies)).upper() if len(reading.currencies) == 1 else None
        return Origin(places, self.currency or currency)

    def with_own_loads(self) -> "Origin":
        return self._replace(scale=1.0, own_loads=True)
