"""`solve_erlang_b`: what the calculator was given, and which number that leaves to find."""

from __future__ import annotations

from functools import partial
from itertools import product
from typing import Any

import numpy as np

from netdesign import values
from netdesign.argument_types import OneOrMore, Probability, Quantity
from netdesign.array_types import Floats
from netdesign.blocking.calculator import traffic
from netdesign.blocking.calculator.link import Link
from netdesign.blocking.calculator.result import (
    ENGSET,
    ERLANG_B,
    EXTENDED,
    PASCAL,
    ErlangLink,
    ErlangTable,
)
from netdesign.blocking.link.arguments import checked_callers, read_capacity
from netdesign.deferred import pd
from netdesign.errors import ModelError, TooLargeError, note
from netdesign.network import callers

_MOST_ROWS = 100_000


def solve_erlang_b(
    *,
    load: OneOrMore[float] | None = None,
    capacity: OneOrMore[float] | None = None,
    blocking: OneOrMore[Probability] | None = None,
    retry: float | str | None = None,
    sources: int | None = None,
    peakedness: float | None = None,
    rate: OneOrMore[Quantity] | None = None,
    holding: OneOrMore[Quantity] | None = None,
    minutes: OneOrMore[float] | None = None,
    busy_hour_share: float | str | None = None,
    carried: OneOrMore[float] | None = None,
) -> ErlangLink | ErlangTable:
    """Given two of one link's traffic, capacity and blocking, find the third.

    Parameters
    ----------
    load : float or sequence
        The traffic in erlangs: what would be carried if nothing were blocked.
    capacity : float or sequence
        Units, which may be fractional.
    blocking : float, str or sequence
        The share of attempts that are refused, like 0.01 or "1%".
    retry, sources, peakedness
        As on a demand: the probability that a refused caller tries again, the number of callers,
        or the variance over the mean of bursty traffic.
    rate, holding : str
        The traffic as calls and their mean length, like "200/h" and "3min".
    minutes, busy_hour_share
        The traffic as the call minutes of a day, and the part of them in the busy hour: 17% if it
        is not given.
    carried : float or sequence
        The traffic as the erlangs that got through. Given `capacity` and `blocking` too, it is
        what that capacity carried, and the capacity is found that its load needs for the target.

    Returns
    -------
    ErlangLink or ErlangTable
        A table if anything has several values, with a row for each combination.

    Raises
    ------
    ModelError
        If other than two of the three are given, or they cannot go together.
    TooLargeError
        If the answer is past ten million units, or the table past 100,000 rows.

    Examples
    --------
    >>> import netdesign as nd
    >>> nd.solve_erlang_b(load=100, blocking="2.5%", retry="50%").capacity
    113
    >>> nd.solve_erlang_b(rate="200/h", holding="3min", blocking="1%,5%").table["capacity"].tolist()
    [18, 15]
    """
    keys: dict[str, Any] = {
        key: values.argument(key, own, partial(callers.read, key))
        for key, own in (("retry", retry), ("sources", sources), ("peakedness", peakedness))
    }
    if keys["retry"] == 1:
        values.fraction("retry", retry, values.probability)
    given = _traffic(load, rate, holding, minutes, busy_hour_share, carried)
    checked_callers(np.array(given.get("load", 0.0)), **keys)
    if capacity is not None:
        given["capacity"] = traffic.listed(
            "capacity", capacity, lambda name, own: values.argument(name, own, read_capacity)
        )
    if blocking is not None:
        read = values.target if given.keys() & {"load", "carried"} else values.probability
        given["blocking"] = traffic.listed(
            "blocking", blocking, lambda name, own: values.fraction(name, own, read)
        )
    if len(given) != 2 and given.keys() != {"carried", "capacity", "blocking"}:
        raise ModelError("Give exactly two of load, capacity and blocking; the third is found.")
    if np.prod([len(own) for own in given.values()], dtype=float) > _MOST_ROWS:
        raise TooLargeError(f"That is more than {_MOST_ROWS:,} combinations. Give fewer values.")

    columns = dict(zip(given, np.array(list(product(*given.values()))).T, strict=True))
    solved_for, rows = _solved(Link(**keys), columns)
    method = ENGSET if keys["sources"] else PASCAL if keys["peakedness"] > 1 else None
    shared: dict[str, Any] = {
        "solved_for": solved_for,
        "method": method or (EXTENDED if keys["retry"] else ERLANG_B),
    }
    asked: tuple[Any, ...] = (load, rate, minutes, carried, capacity, blocking)
    several = any(map(np.ndim, asked))
    if several or len(rows["load"]) > 1:
        links = pd.DataFrame(rows).rename_axis("row")
        links = links if keys["retry"] else links.drop(columns="lost")
        return ErlangTable(links=links, **shared, **keys)
    row = {name: column.item() for name, column in rows.items()}
    return ErlangLink(target=row.pop("target_blocking", None), **row, **shared, **keys)


def _traffic(
    load: Any, rate: Any, holding: Any, minutes: Any, share: Any, carried: Any
) -> dict[str, list[float]]:
    forms = {
        "load": [load],
        "rate": [rate, holding],
        "minutes": [minutes, share],
        "carried": [carried],
    }
    used = [name for name, parts in forms.items() if any(part is not None for part in parts)]
    if len(used) > 1:
        raise ModelError(f"The traffic is given both by {used[0]} and by {used[1]}. Give it once.")
    if used == ["rate"]:
        return {"load": traffic.from_rate(rate, holding)}
    if used == ["minutes"]:
        return {"load": traffic.from_minutes(minutes, share)}
    return {name: traffic.listed(name, forms[name][0], traffic.amount) for name in used}


def _solved(link: Link, given: dict[str, Floats]) -> tuple[str, dict[str, Any]]:
    """What was found, and the columns of the answer."""
    solved_for, rows = "blocking", {}
    if given.keys() == {"capacity", "blocking"}:
        solved_for, load = "load", link.load_for(given["capacity"], given["blocking"])
    elif "load" in given:
        load = given["load"]
    elif "capacity" in given:
        solved_for, load = "load", link.load_carrying(given["carried"], given["capacity"])
    else:
        load = link.load_losing(given["carried"], given["blocking"])
    if "blocking" in given and given.keys() != {"capacity", "blocking"}:
        solved_for, rows["target_blocking"] = "capacity", given["blocking"]
        capacity = link.capacity_for(load, given["blocking"])
        if "carried" in given and "capacity" not in given:
            note("carried is taken to have been measured at that blocking, for want of capacity.")
    else:
        capacity = given["capacity"]
    blocking = link.blocking(load, capacity)
    if given.keys() == {"capacity", "blocking"}:
        blocking = given["blocking"]
    elif solved_for == "capacity":
        blocking = np.where(load > 0, blocking, 0)
    rows |= {
        "capacity": capacity if (capacity % 1).any() else capacity.astype(np.int64),
        "blocking": blocking,
        "lost": link.callers.lost(blocking),
        "carried": link.carried(load, capacity),
    }
    return solved_for, {"load": load, **rows}
