"""Libraries that are slow to import, and that many commands never use.

Each name here stands for a module, which is imported when one of its attributes is first asked for.
A file that uses one in annotations needs `from __future__ import annotations`.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any


class Deferred:
    """Stands in for the module that `load` returns, and leaves `sys.modules` alone until then."""

    def __init__(self, load: Callable[[], Any]) -> None:
        self._load = load

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # doctest and pickle ask these of any object
            raise AttributeError(attribute)
        setattr(self, attribute, found := getattr(self._load(), attribute))
        return found


if TYPE_CHECKING:
    import jax as jax
    import networkx as nx
    import pandas as pd
else:

    @Deferred
    def jax() -> Any:
        import jax as module

        return module

    @Deferred
    def nx() -> Any:
        import networkx as module

        return module

    @Deferred
    def pd() -> Any:
        import pandas as module

        return module


__all__ = ["Deferred", "jax", "nx", "pd"]
