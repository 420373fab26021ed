"""The text of a log as its first lines and a stream of the rest, so that it can be of any size."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

from netdesign.errors import ModelError
from netdesign.formats.common.decoding import decode, marked_encoding
from netdesign.formats.common.reading import Reading, option
from netdesign.formats.common.size_limits import HEAD, MAX_BYTES
from netdesign.formats.tables.grids import head_of


class LongText(NamedTuple):
    head: str  # whole lines
    rest: Callable[[], AbstractContextManager[IO[Any]]] | None  # opens what follows, if any does
    size: int  # the byte at which that stream ends


def of_bytes(raw: bytes, path: Path, reading: Reading) -> LongText:
    """From a file that is held whole, and whose code page can therefore be guessed."""
    text = decode(raw, path, reading)
    head = head_of(text, path)
    rest = text[len(head) :].encode()
    return LongText(head, (lambda: io.BytesIO(rest)) if rest else None, len(rest))


def is_too_long_to_hold(path: Path) -> bool:
    return os.path.isfile(path) and path.stat().st_size > MAX_BYTES


def of_file(path: Path, reading: Reading) -> LongText:
    """From a file that stays on disk. It is UTF-8 unless its mark or the options say otherwise."""
    with _opened(path, reading) as stream:
        start = stream.read(2 * HEAD)
    head = head_of(start, path)
    reading.used.add("encoding")

    @contextmanager
    def rest() -> Iterator[IO[str]]:
        with _opened(path, reading) as stream:
            stream.read(len(head))
            yield stream

    return LongText(head.lstrip("\ufeff"), rest, path.stat().st_size)


@contextmanager
def _opened(path: Path, reading: Reading) -> Iterator[IO[str]]:
    try:
        with path.open("rb") as start:
            encoding = marked_encoding(start.read(200)) or reading.encoding or "utf-8"
        stream = path.open(encoding=encoding)
    except OSError as error:
        raise ModelError(f"{path}: cannot be read ({error.strerror}).") from None
    except LookupError:
        raise ModelError(
            f'{path}: "{encoding}" is not an encoding. Give one like cp1250 or utf-8.'
        ) from None
    try:
        with stream:
            yield stream
    except UnicodeDecodeError:
        raise ModelError(
            f"{path}: this is not {encoding} text. Unpack it if it is compressed, or name its "
            f"code page, as in {option('encoding', 'cp1252')}."
        ) from None
