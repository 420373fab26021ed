"""`jax.jit` for functions whose compiled programs are kept between commands.

JAX's own cache is keyed by the traced program, so a new process still has to trace and lower it,
which takes longer than all the rest of a small command. Here the key is the shapes of the arguments
and the state of the source, and a hit needs no tracing.
"""

import hashlib
import math
import os
import pickle
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial, wraps
from pathlib import Path
from typing import Any
from uuid import uuid4

import jax
import jaxlib
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from netdesign.caching import programs_folder
from netdesign.errors import NetdesignError
from netdesign.formats.common.files import write_atomically
from netdesign.precision import is_traced, x64_is_on

_PACKAGE = Path(__file__).parents[2]
_LEAST_KEPT = "jax_persistent_cache_min_compile_time_secs"
_ONE_AT_A_TIME = threading.Lock()
_DIGEST = 32  # bytes at the start of a file, so that one which is damaged is never run


def stored(function: Callable[..., Any], static: tuple[str, ...] = ()) -> Callable[..., Any]:
    """Compile `function`, whose `static` arguments are always passed by keyword."""
    jitted = jax.jit(function, static_argnames=static)
    programs: dict[Any, Callable[..., Any] | None] = {}

    @wraps(function)
    def call(*arguments: Any, **settings: Any) -> Any:
        if (folder := programs_folder()) is None or is_traced(arguments):
            return jitted(*arguments, **settings)
        leaves, structure = jax.tree.flatten(arguments)
        kinds = tuple((np.shape(own), getattr(own, "dtype", type(own))) for own in leaves)
        if (key := (structure, kinds, x64_is_on(), *sorted(settings.items()))) not in programs:
            named = function.__module__, function.__name__, key, _circumstances()
            path = folder / f"{hashlib.sha256(repr(named).encode()).hexdigest()}-cache"
            programs[key] = _read(path) or _made(partial(jitted, **settings), arguments, path)
        program = programs[key]
        return program(*arguments) if program else jitted(*arguments, **settings)

    return call


@cache
def _circumstances() -> tuple[Any, ...]:
    """All that a program depends on, apart from its arguments. The folder is the processor's."""
    files = ((path, path.stat()) for path in sorted(_PACKAGE.rglob("*.py")))
    source = [(str(path), facts.st_size, facts.st_mtime_ns) for path, facts in files]
    settings = sorted(own for own in os.environ.items() if own[0].startswith(("XLA_", "JAX_")))
    return source, settings, jax.__version__, jaxlib.__version__, jax.default_backend()


def _read(path: Path) -> Callable[..., Any] | None:
    with suppress(OSError, jax.errors.JaxRuntimeError):
        content = path.read_bytes()
        if hashlib.sha256(content[_DIGEST:]).digest() == content[:_DIGEST]:
            devices = jax.local_devices()[:1]
            code, given, returned = pickle.loads(content[_DIGEST:])
            return deserialize_and_load(code, given, returned, execution_devices=devices)
    return None


def _made(function: Callable[..., Any], arguments: Any, path: Path) -> Callable[..., Any] | None:
    """None for a program that calls Python or LAPACK, which only lowering it makes ready."""

    def fresh(*arguments: Any) -> Any:
        return function(*arguments)

    # What comes from JAX's own cache cannot be stored again. A name that is never used twice keeps
    # the program out of reach of that cache, and there is then no use in writing to it.
    fresh.__name__ = f"stored_{uuid4().hex}"
    if "custom_call" in (lowered := jax.jit(fresh).lower(*arguments)).as_text():
        return None
    with _ONE_AT_A_TIME:
        least = getattr(jax.config, _LEAST_KEPT)
        jax.config.update(_LEAST_KEPT, math.inf)
        try:
            program = lowered.compile()
        finally:
            jax.config.update(_LEAST_KEPT, least)
    with suppress(NetdesignError, OSError, jax.errors.JaxRuntimeError):
        content = pickle.dumps(serialize(program))
        write_atomically(path, hashlib.sha256(content).digest() + content)
    return program
