"""The model files that ship with netdesign."""

from pathlib import Path

from netdesign.errors import ModelError, suggestion


def _files() -> dict[str, Path]:
    package = Path(__file__).parent.parent
    # A wheel has the models inside the package; a checkout has them beside it.
    folder = package / "models" if (package / "models").is_dir() else package.parent / "models"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def examples() -> dict[str, str]:
    """The name of each example model, with a line on what it is.

    Returns
    -------
    dict of str
        By name. Load one as "example:NAME".

    Examples
    --------
    >>> import netdesign as nd
    >>> "triangle" in nd.examples()
    True
    """
    return {
        name: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for name, path in _files().items()
    }


def path_of(name: str) -> Path:
    """The file of an example. Hyphens may stand for underscores."""
    known = _files()
    if (path := known.get(name.replace("-", "_"))) is None:
        raise ModelError(f'There is no example "{name}". {suggestion(name, known)}')
    return path
