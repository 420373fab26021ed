"""How a network reaches its tables for a notebook, which `report` makes from far above it."""

from collections.abc import Callable
from typing import Any

network_as_html: Callable[[Any], str]  # set by `netdesign/__init__.py`
