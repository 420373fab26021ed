"""Reading text in whatever encoding it declares, and writing files whole or not at all."""

import codecs
import os
import secrets
import shutil
from collections.abc import Collection
from pathlib import Path

from netdesign.errors import ModelError, TooLargeError, suggestion

MAX_BYTES = 200 * 10**6

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The text of a UTF-8 or UTF-16 file, with plain line ends."""
    try:
        with path.open("rb") as stream:
            raw = b"" if (size := path.stat().st_size) > MAX_BYTES else stream.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise ModelError(f"{path}: no such file. {_nearby(path)}") from None
    except OSError as error:
        raise ModelError(f"{path}: cannot be read ({error.strerror}).") from None
    if max(size, len(raw)) > MAX_BYTES:
        raise TooLargeError(f"{path}: past the limit of 200 MB for a file. Merge some demands.")
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ModelError(
            f"{path}, line {line}: this is not UTF-8 text. Save the file as UTF-8."
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # A model starts with an ASCII character, so a zero byte beside it means UTF-16.
    if b"\0" in raw[:2]:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def _nearby(path: Path) -> str:
    try:
        hint = suggestion(path.name, sorted(os.listdir(path.parent)))
    except OSError:
        hint = ""
    return hint if hint.startswith("Did") else "Give a model file, or a name like sndlib:polska."


def check_destination(path: str | os.PathLike[str], extensions: Collection[str]) -> Path:
    """Refuse a path that could not be written, so that no long run is lost to it."""
    path = Path(path)
    if path.suffix.lower() not in extensions:
        raise ModelError(f"{path}: the name must end in one of {', '.join(extensions)}.")
    if os.path.isdir(path):
        raise ModelError(f"{path}: this is a folder. Give the name of a file.")
    if not os.path.isdir(path.parent):
        raise ModelError(f'{path}: the folder "{path.parent}" does not exist. Create it first.')
    if not os.access(path.parent, os.W_OK):
        raise ModelError(f"{path}: the folder cannot be written to. Choose another.")
    return path


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, so that a failure leaves the old file as it was."""
    destination = Path(os.path.realpath(path))
    scratch = destination.with_name(f".netdesign-{secrets.token_hex(6)}.tmp")
    try:
        try:
            with scratch.open("xb") as stream:
                stream.write(content.encode() if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
            if destination.exists():
                shutil.copymode(destination, scratch)
            scratch.replace(destination)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise ModelError(f"{path}: cannot be written ({error.strerror}).") from None
