"""Design loss networks: blocking, sensitivities, least-cost capacity and Pareto fronts.

The public names are listed in `__init__.pyi`. Each is imported when it is first used, so importing
the package loads no numerical library.
"""

import lazy_loader as _lazy_loader

from netdesign import showing as _showing
from netdesign.report import renderer as _renderer
from netdesign.results import rendering as _rendering

_rendering.renderer, _showing.network_as_html = _renderer, _renderer.network_cell

_public, __dir__, _names = _lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "cell"]


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version(__name__)
    return _public(name)
