"""The rules of docs/layout.md."""

import ast
import graphlib
from pathlib import Path

ROOT = Path(__file__).parent.parent
LAYERS = "errors caching formats network report parallel blocking simulation cell design sweeps cli"
KNOWN_ONLY_IN = {
    "pyomo": "design",
    "pymoo": "design",
    "numba": "simulation",
    "matplotlib": "report",
    "distributed": "parallel",
    "loky": "parallel",
}


def imported(node):
    """Names imported anywhere in the code that runs, inside functions too."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported(child)


IMPORTS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): set(
        imported(ast.parse(path.read_text(encoding="utf-8")))
    )
    for path in (ROOT / "netdesign").rglob("[!_]*.py")
}
USES = {
    module: {part for name in names for part in (name, name.rpartition(".")[0]) if part in IMPORTS}
    for module, names in IMPORTS.items()
}


def test_no_module_depends_on_itself():
    assert len(list(graphlib.TopologicalSorter(USES).static_order())) == len(USES) > 100


def test_imports_point_one_way():
    def layer(module):
        return LAYERS.split().index(module.split(".")[1])

    upward = {(own, used) for own in USES for used in USES[own] if layer(used) > layer(own)}
    assert upward == {("netdesign.network.bandwidths", "netdesign.cell.derivation")}


def test_each_large_library_is_known_in_one_place():
    found = {
        (library, module.split(".")[1])
        for module, names in IMPORTS.items()
        for name in names
        if (library := name.split(".")[0]) in KNOWN_ONLY_IN
    }
    assert found == set(KNOWN_ONLY_IN.items())
