"""Libraries that are slow to import, and that many commands never use.

Each name here stands for a module, which is imported when one of its attributes is first asked for.
A file that uses one in annotations needs `from __future__ import annotations`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any


class Deferred:
    """A stand-in for a module. Unlike importlib's lazy loader, it leaves `sys.modules` alone."""

    def __init__(self, name: str) -> None:
        self.__name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # doctest and pickle ask these of any object
            raise AttributeError(attribute)
        setattr(self, attribute, found := getattr(import_module(self.__name), attribute))
        return found


if TYPE_CHECKING:
    import jax as jax
    import networkx as nx
    import pandas as pd
else:
    jax, nx, pd = map(Deferred, ("jax", "networkx", "pandas"))
