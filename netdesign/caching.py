"""Compiled code kept on disk between runs.

The settings are global, so only the command line and worker processes switch them on.
"""

import hashlib
import os
import platform
import re
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import platformdirs

_VARIABLE = "NETDESIGN_CACHE"
_MOST_BYTES = 500 * 10**6

_programs: Path | None = None


def cache_folder(part: str) -> Path | None:
    """A folder in the user's cache; None if that is turned off or cannot be written to."""
    if (chosen := os.environ.get(_VARIABLE, "")).lower() == "off":
        return None
    try:
        chosen = chosen or platformdirs.user_cache_dir("netdesign", appauthor=False)
        folder = Path(chosen, part).expanduser().absolute()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # what it holds will be run
    except (OSError, RuntimeError):  # the second if there is no home folder
        return None
    return folder if os.access(folder, os.W_OK | os.X_OK) else None


def programs_folder() -> Path | None:
    """Where this process keeps whole programs (see `numerics.stored`), if it has been told to."""
    return _programs


def keep_compiled_code() -> None:
    """Give JAX and Numba their folders, unless their own settings already do."""
    _keep_jax()
    _keep_numba()


def _keep_jax() -> None:
    global _programs
    jax = sys.modules.get("jax")
    name = f"jax-{_processor()}"
    chosen = os.environ.get(
        "JAX_COMPILATION_CACHE_DIR", jax and jax.config.jax_compilation_cache_dir
    )
    # A worker inherits the folder that its command chose.
    if chosen is not None and Path(chosen).name != name:
        return
    if (folder := cache_folder(name)) is None or (chosen and Path(chosen) != folder):
        return
    _trim(_programs := folder)
    # An entry that is cut short, or a full disk, costs only the time to compile again.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    settings = {"compilation_cache_dir": str(folder), "persistent_cache_min_compile_time_secs": 0}
    for setting, value in settings.items():
        os.environ[f"JAX_{setting.upper()}"] = str(value)
        if jax:
            jax.config.update(f"jax_{setting}", value)


def _keep_numba() -> None:
    """Numba writes beside its source if it can."""
    beside_source = os.access(Path(__file__).parent, os.W_OK)
    if "NUMBA_CACHE_DIR" in os.environ or (beside_source and not os.environ.get(_VARIABLE)):
        return
    if (folder := cache_folder("numba")) is not None:
        os.environ["NUMBA_CACHE_DIR"] = str(folder)


def _processor() -> str:
    """Machines that share a home folder must not run code made for one another's instructions."""
    kind = platform.machine()
    try:
        with open("/proc/cpuinfo") as lines:
            kind += next((line for line in lines if re.match("flags|Features", line)), "")
    except OSError:
        kind += platform.processor()
    return hashlib.sha256(kind.encode()).hexdigest()[:8]


def _trim(folder: Path) -> None:
    """Delete the oldest entries past the size limit."""
    with suppress(OSError):  # another process may be doing the same
        entries, size = [(path.stat(), path) for path in folder.glob("*-cache")], 0
        for facts, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            if (size := size + facts.st_size) > _MOST_BYTES:
                path.unlink()
