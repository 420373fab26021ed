"""Tables of policies: how to make one, and what its columns mean for a network."""

import copy
import math
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from netdesign import values
from netdesign.array_types import Flags, Floats, Ints
from netdesign.blocking.methods import Variation
from netdesign.design.admission.limits_decision import most_calls
from netdesign.design.core import Decision
from netdesign.errors import ModelError, TooLargeError, quoted, suggestion
from netdesign.formats.tables.table import read_table
from netdesign.network.network import Network
from netdesign.network.parts import Limit
from netdesign.network.pricing.cost import least_prices
from netdesign.network.requirements import require_capacity, require_traffic
from netdesign.simulation.standard_clock import Settings

_MOST_CELLS = 10**8
_SAMPLE = 4096  # policies, when none are given; the clock reaches its full speed near there
_KINDS = ("limit", "threshold", "capacity", "reservation")


def policy_grid(
    choices: Mapping[str, Iterable[int]], *, sample: int | None = None, seed: int = 0
) -> pd.DataFrame:
    """A table of policies: every combination of each column's `choices`.

    Parameters
    ----------
    choices : mapping
        From the name of a limit, demand, link or class to its values.
    sample : int, optional
        Draw this many different policies at random. The grid may then be of any size.
    seed : int
        The same seed gives the same result.

    Returns
    -------
    DataFrame
        A row for each policy, for `rank`.

    Raises
    ------
    ModelError
        If an argument is wrong.
    TooLargeError
        If the whole grid is too large to list.

    Examples
    --------
    >>> import netdesign as nd
    >>> nd.policy_grid({"AB": [30, 40], "voice": range(3)}).shape
    (6, 2)
    """
    if not isinstance(choices, Mapping) or not choices:
        raise ModelError('A grid maps names to their values, like {"video cap": range(9)}.')
    axes = []
    for name, given in choices.items():
        listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        read = (values.argument(f'A value of "{name}"', value, values.units) for value in listed)
        axes.append(np.array(list(dict.fromkeys(read)), np.int64))
        if not len(axes[-1]):
            raise ModelError(f'The grid has no values for "{name}". Give at least one.')
    shape = [len(axis) for axis in axes]
    rows = size = math.prod(shape)
    if sample is not None:
        rows = min(size, values.argument("sample", sample, values.positive_count))
    if rows * len(axes) > _MOST_CELLS:
        raise TooLargeError(
            f"A table of 10^{math.log10(rows):.0f} policies is too large. Give fewer values, or "
            "take a sample of the grid."
        )
    random = np.random.default_rng(values.argument("seed", seed, values.count))
    if size < 2**62:
        flat = np.arange(size) if rows == size else np.sort(random.choice(size, rows, False))
        strides = np.cumprod([1, *shape[:0:-1]])[::-1]
        picks = flat[:, None] // strides % shape
    else:  # a repeat is all but impossible
        picks = random.integers(shape, size=(rows, len(shape)))
    columns = {name: axis[pick] for name, axis, pick in zip(choices, axes, picks.T, strict=True)}
    return pd.DataFrame(columns).rename_axis("policy")


class Policies(Decision):
    """A table of policies read against a network. `base` has each column at its largest."""

    priced = True

    def __init__(self, network: Network, given: Any) -> None:
        require_traffic(network)
        self.table = _as_table(_every_limit(network) if given is None else given)
        self.designs: Ints = self.table.to_numpy(np.int64)
        if len(self.table) * (len(network.links) + len(network.limits)) > 2 * _MOST_CELLS:
            raise TooLargeError(
                f"{len(self.table):,} policies are too many for a network of this size. Rank a "
                "sample."
            )
        self._columns: dict[str, dict[str, int]] = {kind: {} for kind in _KINDS}
        for position, (kind, name) in enumerate(_meanings(network, list(self.table.columns))):
            if kind == "threshold":
                network, name = _with_threshold(network, name)
                kind = "limit"
            if self._columns[kind].setdefault(name, position) != position:
                other, column = self.table.columns[[self._columns[kind][name], position]]
                raise ModelError(f'The columns "{other}" and "{column}" set one thing. Keep one.')
        self.base = network
        self.names = tuple(self.table.columns)
        self.least, self.most = self.designs.min(axis=0), self.designs.max(axis=0)
        self.base = self.network(self.most)
        require_capacity(self.base)
        ceiling = self.base.arrays.capacity.astype(np.int64) if self.varies("capacity") else None
        self.variation = Variation(ceiling, reservation=self.varies("reservation"), repeated=True)

    def first(self, count: int) -> Self:
        """The first policies, on the same `base`."""
        own = copy.copy(self)
        own.table, own.designs = self.table.iloc[:count], self.designs[:count]
        return own

    def varies(self, kind: str) -> bool:
        return bool(self._columns[kind])

    def network(self, design: Ints) -> Network:
        """The network under one row of the table."""
        calls, capacity, reserved = (
            {name: int(design[position]) for name, position in self._columns[kind].items()}
            for kind in ("limit", "capacity", "reservation")
        )
        network = self.base.with_capacity(capacity).with_limits(
            replace(limit, calls=calls[limit.name], accept=None) if limit.name in calls else limit
            for limit in self.base.limits
        )
        return _with_reserved(network, reserved)

    @cached_property
    def _reservation(self) -> tuple[Network, Flags]:
        """The network in which the classes that vary reserve nothing, and where (S, L) they do."""
        varied = self._columns["reservation"]
        bare, one = (_with_reserved(self.base, dict.fromkeys(varied, units)) for units in (0, 1))
        return bare, one.arrays.reservation > bare.arrays.reservation

    def laid_out(self, scenario: Network) -> Network:
        return _with_reserved(scenario, dict.fromkeys(self._columns["reservation"], 0))

    def settings(self, designs: Ints) -> Settings:
        """What each design (P, V) sets, in the form that the standard clock takes."""
        bare, follows = self._reservation

        def filled(kind: str, names: Sequence[str], own: Any) -> Ints:
            table = np.tile(np.asarray(own, np.int64), (len(designs), 1))
            index = {name: number for number, name in enumerate(names)}
            for name, position in self._columns[kind].items():
                table[:, index[name]] = designs[:, position]
            return table

        return Settings(
            filled("capacity", bare.link_names, bare.arrays.capacity),
            filled("limit", [limit.name for limit in bare.limits], bare.arrays.limit_size),
            filled("reservation", bare.class_names, np.zeros(len(bare.classes))),
            follows,
        )

    def changes(self, designs: Ints) -> dict[str, Ints]:
        capacity, calls, reserved, follows = self.settings(designs)
        changes = {"capacity": capacity, "calls": calls}
        if self.varies("reservation"):
            own = self._reservation[0].arrays.reservation
            changes["reservation"] = own + follows * reserved[..., None]
        return changes

    def cost(self, designs: Ints) -> Floats:
        """(P,) of the cheapest purchase that gives at least each design's capacities."""
        if len(designs) > 1 and not self.varies("capacity"):
            return self.cost(designs[:1]).repeat(len(designs))
        total, capacity = np.zeros(len(designs)), self.settings(designs).capacity
        for link, own in zip(self.base.links, capacity.T, strict=True):
            distinct, inverse = np.unique(own, return_inverse=True)
            total += least_prices(link, distinct)[inverse]
        return total


def _every_limit(network: Network) -> pd.DataFrame:
    """All the values of the model's limits, or of a threshold on each demand; or a sample."""
    require_capacity(network)
    thresholds = [Limit(name=name, demands=(name,), calls=0) for name in network.demand_names]
    limited = network if network.limits else network.with_limits(thresholds)
    arrays = limited.arrays
    load = np.bincount(arrays.member_limit, arrays.load[arrays.member_demand])
    most = np.minimum(most_calls(limited), load + 6 * np.sqrt(load) + 3).astype(np.int64)
    prefix = "" if network.limits else "threshold:"
    clash = {*network.link_names, *network.class_names}
    names = [prefix * (limit.name in clash) + limit.name for limit in limited.limits]
    return policy_grid(dict(zip(names, map(range, most + 1), strict=True)), sample=_SAMPLE)


def _from_file(path: Any) -> pd.DataFrame:
    read = read_table(path)
    label = read.column("policy")
    own = [c for c, name in enumerate(read.header) if c != label and (name or not c)]
    if label is None and not read.header[0]:  # as pandas writes an index
        label = own.pop(0)
    table = pd.DataFrame(
        np.transpose([read.numbers(column, values.units) for column in own]),
        columns=[read.header[column] for column in own],
    )
    return table if label is None else table.set_axis(read.texts(label))


def _as_table(given: Any) -> pd.DataFrame:
    if isinstance(given, str | os.PathLike):
        given = _from_file(given)
    try:
        table = pd.DataFrame(given)
    except (TypeError, ValueError):
        raise ModelError(
            "policies must be a table with a row for each policy and a column for each limit. "
            "Make one with pandas or policy_grid."
        ) from None
    if not len(table):
        raise ModelError("There are no policies to rank. Give at least one row.")
    if not table.index.is_unique:
        table = table.reset_index(drop=True)
    columns = []
    for name, cells in table.items():
        numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
        sound = (numbers >= 0) & (numbers <= values.MAX_CAPACITY) & (numbers == numbers.round())
        for row in np.flatnonzero(~sound):
            cell = None if pd.isna(cells.iloc[row]) else cells.iloc[row]
            values.argument(f'"{name}" of policy {table.index[row]}', cell, values.units)
        columns.append(numbers)
    numbers = np.reshape(columns, (len(columns), len(table))).T.astype(np.int64)
    index = table.index.to_flat_index()
    names = [str(name).strip() for name in table.columns]
    return pd.DataFrame(numbers, index.rename(index.name or "policy"), names)


def _meanings(network: Network, columns: list[str]) -> list[tuple[str, str]]:
    limits = [limit.name for limit in network.limits]
    names = (limits, network.demand_names, network.link_names, network.class_names)
    known = {kind: dict.fromkeys(own) for kind, own in zip(_KINDS, names, strict=True)}
    # Links and demands often share names; a table of only one kind says which is meant.
    whole = [kind for kind in _KINDS if all(column in known[kind] for column in columns)]
    return [_meaning(known, column, whole) for column in columns]


def _meaning(
    known: Mapping[str, Collection[str]], column: str, whole: list[str]
) -> tuple[str, str]:
    kinds = whole or [kind for kind in _KINDS if column in known[kind]]
    if "limit" in kinds or len(kinds) == 1:
        return kinds[0], column
    if kinds:
        options = quoted(f"{kind}:{column}" for kind in kinds)
        raise ModelError(f'The policy column "{column}" can mean more than one thing: {options}.')
    kind, _, name = (part.strip() for part in column.partition(":"))
    if name in known.get(kind, ()):
        return kind, name
    offered = (
        [f"{kind}:{other}" for other in known[kind]]
        if name and kind in known
        else [other for own in known.values() for other in own]
    )
    raise ModelError(
        f'The policy column "{column}" names no limit, demand, link or class. '
        + suggestion(column, offered)
    )


def _with_threshold(network: Network, demand: str) -> tuple[Network, str]:
    """A network that has a limit on the demand alone, and the name of that limit."""
    for limit in network.limits:
        if limit.demands == (demand,):
            return network, limit.name
    taken = any(limit.name == demand for limit in network.limits)
    added = Limit(name=f"{demand} threshold" if taken else demand, demands=(demand,), calls=0)
    return network.with_limits([*network.limits, added]), added.name


def _with_reserved(network: Network, reserved: Mapping[str, int]) -> Network:
    if not reserved:
        return network
    own = network.reservation.units
    units = dict.fromkeys(network.class_names, own) if isinstance(own, int) else dict(own)
    return network.with_reservation({**units, **reserved})
