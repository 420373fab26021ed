"""The errors that netdesign raises, and the wording they share."""

import difflib
import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice

_COLLECTED: ContextVar[list[str] | None] = ContextVar("notes", default=None)


class NetdesignError(Exception):
    """Base of every error that netdesign raises on purpose.

    Examples
    --------
    >>> import netdesign as nd
    >>> issubclass(nd.InfeasibleError, nd.NetdesignError)
    True
    """


class ModelError(NetdesignError):
    """The model or an argument is wrong. A command ends with status 2.

    Examples
    --------
    >>> import netdesign as nd
    >>> nd.load("example:triangel")
    Traceback (most recent call last):
    netdesign.errors.ModelError: ... Did you mean "triangle"?
    """


class TooLargeError(NetdesignError):
    """The input is past a size limit, or past what the method can hold. The exit status is 2.

    Examples
    --------
    >>> import netdesign as nd
    >>> nd.Network.from_dict({"links": [{"capacity": 10**9}]})
    Traceback (most recent call last):
    netdesign.errors.TooLargeError: ...
    """


class InfeasibleError(NetdesignError):
    """No design can meet the constraints. A command ends with status 3.

    Parameters
    ----------
    message : str
        The cause, and what would mend it.
    demands, links : iterable of str
        The names of those at fault, where they are known. Both are attributes too.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "max_capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> try:
    ...     nd.design_capacity(nd.Network.from_dict({"links": links, "demands": demands}), "1%")
    ... except nd.InfeasibleError as error:
    ...     print(error.links)
    ('L',)
    """

    def __init__(
        self, message: str, demands: Iterable[str] = (), links: Iterable[str] = ()
    ) -> None:
        super().__init__(message)
        self.demands = tuple(demands)
        self.links = tuple(links)


class ConvergenceError(NetdesignError):
    """An iteration or a search ended without an answer. A command ends with status 4.

    Unlike `InfeasibleError`, it does not prove that there is none.

    Examples
    --------
    >>> import netdesign as nd
    >>> issubclass(nd.ConvergenceError, nd.InfeasibleError)
    False
    """


class Enough(KeyboardInterrupt):
    """What the command line's `progress` raises after Ctrl-C, to end a run with its result."""


def quoted(names: Iterable[object], most: int = 6) -> str:
    """Names in quotes, with a count in place of a long tail."""
    items = [f'"{name}"' for name in names]
    shown = ", ".join(items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def named(kind: str, names: Sequence[object]) -> str:
    """`link "a"` or `links "a", "b"`."""
    return f"{kind}{'' if len(names) == 1 else 's'} {quoted(names)}"


def sentences(*parts: str | None) -> str | None:
    """Those that are there as one text, such as a result's warning."""
    return " ".join(filter(None, parts)) or None


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = list(islice(known, 20_000))
    typed = str(word).strip().lower()
    folded = {name.lower(): name for name in reversed(names)}
    shuffled = [key for key in folded if sorted(key) == sorted(typed)]
    close = difflib.get_close_matches(typed, shuffled, n=1, cutoff=0) or difflib.get_close_matches(
        typed, folded, n=1
    )
    if close:
        return f'Did you mean "{folded[close[0]]}"?'
    return f"Choose from {quoted(names, most=12)}." if names else "The model has none."


def require_choice(argument: str, value: object, choices: Sequence[str]) -> None:
    """Raise unless `value` is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ModelError(f'{argument} cannot be "{value}". {suggestion(value, choices)}')


def note(message: str) -> None:
    """Tell the user what was assumed or set aside. The command line prints it to standard error."""
    if (collected := _COLLECTED.get()) is None:
        logging.getLogger("netdesign").warning(message)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    """Gather the notes of this thread, each once, in place of saying them."""
    token = _COLLECTED.set(collected := list[str]())
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


@contextmanager
def noting_once() -> Iterator[None]:
    """Say each note of the block only once, as where the same is done to many periods."""
    notes: list[str] = []
    try:
        with collecting_notes() as notes:
            yield
    finally:
        for message in notes:
            note(message)


def set_aside(why: str, **given: object) -> None:
    """Note that the arguments which were `given`, that is are true here, have no effect."""
    for name in filter(given.get, given):
        note(f"{name} has no effect: {why}.")
