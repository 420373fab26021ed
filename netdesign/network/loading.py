"""`load`: from a file or a named source to a `Network`."""

import os
from pathlib import Path

from netdesign.errors import ModelError, suggestion
from netdesign.formats import examples, model_file, topohub
from netdesign.network.network import Network, build


def load(source: str | os.PathLike[str], *, scale: float = 1.0) -> Network:
    """Load a model file, a design saved as JSON, or a named network.

    Names are `sndlib:NAME`, `topozoo:NAME` and `example:NAME`.
    `scale` multiplies every load.
    """
    if not isinstance(source, str | os.PathLike):
        raise ModelError(
            f"load takes a path or a name such as sndlib:polska, not a {type(source).__name__}. "
            "For a mapping use Network.from_dict."
        )
    text = os.fspath(source)
    scheme, colon, name = text.partition(":")
    if colon and scheme in topohub.COLLECTIONS:
        network = build(topohub.read(scheme, name), lambda place: text)
    elif colon and scheme == "example":
        network = _from_file(examples.path_of(name))
    elif colon and len(scheme) > 1 and scheme.isalnum() and not os.path.exists(text):
        known = suggestion(scheme, [*topohub.COLLECTIONS, "example"])
        raise ModelError(f'"{text}" is neither a file nor from a known source. {known}')
    else:
        network = _from_file(Path(text))
    return network if scale == 1 else network.with_scale(scale)


def _from_file(path: Path) -> Network:
    document = model_file.read(path)
    data = document.data
    if isinstance(data, dict) and {"result", "network"} <= data.keys():  # a saved design
        return build(data["network"], lambda place: document.locate(("network", *place)))
    return build(data, document.locate)
