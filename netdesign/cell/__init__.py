"""Cell-level quality: from bursty sources to loss, delay, admission and an effective bandwidth.

Each name is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from netdesign.cell.admission import AdmissionController as AdmissionController
    from netdesign.cell.classes import ClassBandwidths as ClassBandwidths
    from netdesign.cell.classes import class_bandwidths as class_bandwidths
    from netdesign.cell.queue import Quality as Quality
    from netdesign.cell.queue import quality as quality
    from netdesign.cell.region import AdmissibleRegion as AdmissibleRegion
    from netdesign.cell.region import admissible_region as admissible_region
    from netdesign.cell.simulation import SimulatedQuality as SimulatedQuality
    from netdesign.cell.simulation import simulate as simulate
    from netdesign.cell.sizing import EffectiveBandwidth as EffectiveBandwidth
    from netdesign.cell.sizing import LinkQuality as LinkQuality
    from netdesign.cell.sizing import effective_bandwidth as effective_bandwidth
    from netdesign.cell.sizing import least_buffer as least_buffer
    from netdesign.cell.sizing import least_link_rate as least_link_rate
    from netdesign.cell.sizing import link_quality as link_quality
    from netdesign.cell.trace import TraceEstimate as TraceEstimate
    from netdesign.cell.trace import estimate as estimate
    from netdesign.cell.traffic import Traffic as Traffic
    from netdesign.cell.traffic import hybrid_scv as hybrid_scv
    from netdesign.cell.traffic import mean_queue as mean_queue
    from netdesign.cell.traffic import superpose as superpose
    from netdesign.network.cell_sources import IPP as IPP
    from netdesign.network.cell_sources import MMPP as MMPP
    from netdesign.network.cell_sources import Autoregressive as Autoregressive
    from netdesign.network.cell_sources import Descriptors as Descriptors
    from netdesign.network.cell_sources import Hyperexponential as Hyperexponential
    from netdesign.network.cell_sources import OnOff as OnOff
    from netdesign.network.cell_sources import Poisson as Poisson
    from netdesign.network.cell_sources import Source as Source

_NAMES = {
    "cell.admission": ("AdmissionController",),
    "cell.classes": ("ClassBandwidths", "class_bandwidths"),
    "cell.queue": ("Quality", "quality"),
    "cell.region": ("AdmissibleRegion", "admissible_region"),
    "cell.simulation": ("SimulatedQuality", "simulate"),
    "cell.sizing": (
        "EffectiveBandwidth",
        "LinkQuality",
        "effective_bandwidth",
        "least_buffer",
        "least_link_rate",
        "link_quality",
    ),
    "cell.trace": ("TraceEstimate", "estimate"),
    "cell.traffic": ("Traffic", "hybrid_scv", "mean_queue", "superpose"),
    "network.cell_sources": (
        "IPP",
        "MMPP",
        "Autoregressive",
        "Descriptors",
        "Hyperexponential",
        "OnOff",
        "Poisson",
        "Source",
    ),
}
_MODULE_OF = {name: module for module, names in _NAMES.items() for name in names}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"netdesign.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
