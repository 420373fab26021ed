"""The methods and rules that a sweep compares, from words like "best-fit" or "units+paths=50"."""

from typing import Any, NamedTuple

from netdesign import values
from netdesign.blocking.methods import AUTO, METHODS
from netdesign.errors import ModelError, suggestion
from netdesign.network.inputs import choices
from netdesign.network.network import Network
from netdesign.network.parts import ASSIGNMENTS, ORDERS, POLICIES
from netdesign.network.scenarios import Axes, listed_values

_CONVERTING, _PATHS = "all-converting", "paths="
_KIND_OF = {
    **dict.fromkeys((AUTO, *METHODS), "method"),
    **dict.fromkeys(ASSIGNMENTS, "assignment"),
    **dict.fromkeys(POLICIES, "policy"),
    **dict.fromkeys(ORDERS, "order"),
    _CONVERTING: "converters",
}


class Variant(NamedTuple):
    networks: dict[str | None, Network]  # by the name of the traffic
    method: str | None = None


def read_labels(compare: Any) -> list[str]:
    """None gives none."""
    labels = [] if compare is None else listed_values("compare", compare)
    if not all(isinstance(label, str) for label in labels):
        raise ModelError('compare must be a list of words, like ["first-fit", "best-fit"].')
    return list(dict.fromkeys(labels))


def read_variants(labels: list[str], axes: Axes) -> dict[str | None, Variant]:
    """By their labels. Without any there is one variant, which has no label."""
    if not labels:
        return {None: Variant(axes.networks)}
    variants: dict[str | None, Variant] = {}
    for label in labels:
        chosen = _chosen(label)
        networks = {name: _changed(own, label, chosen) for name, own in axes.networks.items()}
        variants[label] = Variant(networks, chosen.get("method"))
    return variants


def _chosen(label: str) -> dict[str, Any]:
    chosen: dict[str, Any] = {}
    for word in map(str.strip, label.split("+")):
        value: Any = word
        if word.startswith(_PATHS):
            kind, count = "paths", word.removeprefix(_PATHS)
            value = values.argument("paths in compare", count, values.positive_count)
        elif not (kind := _KIND_OF.get(word, "")):
            raise ModelError(
                f'compare has "{word}", which is no method, assignment rule, routing policy or '
                f"order of routes. {suggestion(word, [*_KIND_OF, _PATHS + 'N'])}"
            )
        if chosen.setdefault(kind, value) != value:
            raise ModelError(f'compare has "{label}", which gives {kind} twice. List them apart.')
    return chosen


def _changed(network: Network, label: str, chosen: dict[str, Any]) -> Network:
    if network.spectrum is None and chosen.keys() & {"assignment", "converters"}:
        raise ModelError(
            f'compare has "{label}", but the model has no "spectrum". Give it one, with '
            "with_spectrum or --assignment first-fit."
        )
    if routing := {key: chosen[key] for key in ("policy", "paths", "order") if key in chosen}:
        network = choices.routed(network, **routing)
    if "converters" in chosen:
        network = network.with_spectrum(converters=network.nodes)
    return choices.assigned(network, chosen["assignment"]) if "assignment" in chosen else network
