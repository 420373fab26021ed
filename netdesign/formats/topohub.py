"""SNDlib and Topology Zoo networks, as the TopoHub package ships them.

A unit on a link costs the link's length in kilometres, and SNDlib's demand values are read as
erlangs. TopoHub keeps no capacities, and the Zoo has no demands.
"""

import json
from collections import Counter
from importlib.resources import files
from typing import Any

from netdesign.errors import ModelError, suggestion

COLLECTIONS = ("sndlib", "topozoo")


def names(collection: str) -> list[str]:
    """The networks in a collection."""
    entries = (entry.name for entry in (files("topohub") / "data" / collection).iterdir())
    return sorted(entry.removesuffix(".json") for entry in entries if entry.endswith(".json"))


def read(collection: str, name: str) -> dict[str, Any]:
    """The model of one network. Letter case in its name does not matter."""
    known = {entry.lower(): entry for entry in names(collection)}
    if (found := known.get(name.strip().lower())) is None:
        raise ModelError(
            f'{collection} has no network "{name}". {suggestion(name, known.values())}'
        )
    # topohub.get leaves its file open and decodes it by the locale.
    graph = json.loads((files("topohub") / "data" / collection / f"{found}.json").read_bytes())
    labels = {str(node["id"]): str(node.get("name") or "").strip() for node in graph["nodes"]}
    uses = Counter(labels.values())
    node = {
        key: label if label and uses[label] == 1 else f"{label} #{key}".strip()
        for key, label in labels.items()
    }
    links = [
        {
            "ends": [node[str(edge["source"])], node[str(edge["target"])]],
            "cost": edge["dist"],
            "length": edge["dist"],
        }
        for edge in graph["edges"]
    ]
    demands = [
        {"ends": [node[source], node[goal]], "load": value}
        for source, row in graph["graph"]["demands"].items()
        for goal, value in row.items()
    ]
    return {"name": found, "links": links, "demands": demands}
