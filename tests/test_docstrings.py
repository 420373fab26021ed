"""Every public name lists what it takes and gives, with real types and an example that runs."""

import dataclasses
import doctest
import inspect
import re

import pytest

import netdesign as nd

PUBLIC = {name: getattr(nd, name) for name in nd.__all__}
PUBLIC |= {f"cell.{name}": getattr(nd.cell, name) for name in nd.cell.__all__}
CLASSES = {name: own for name, own in PUBLIC.items() if inspect.isclass(own)}
FOR_JAX = ("tree_flatten", "tree_unflatten")
MEMBERS = {
    f"{base.__name__}.{name}": getattr(base, name)
    for own in CLASSES.values()
    for base in own.__mro__
    if base.__module__.startswith("netdesign")
    for name in vars(base).keys() - vars(base).get("__annotations__", {}).keys()
    if name[0] != "_" and name not in (*FOR_JAX, "kind")
}
FUNCTIONS = {name: own for name, own in PUBLIC.items() if inspect.isfunction(own)}
FUNCTIONS |= {name: own for name, own in sorted(MEMBERS.items()) if callable(own)}
NEVER_RAISE = ("examples", "hybrid_scv", "mean_queue", "to_dict", "to_json", "extensions")
NEVER_RAISE += ("plot_kinds", "AdmissibleRegion.plot", "AdmissionController.quality")


def sections(own):
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(own), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def listed(own, section):
    entries = re.findall(r"^([^\s:][^:\n]*)", sections(own).get(section, ""), re.MULTILINE)
    return {word.strip(" *") for entry in entries for word in entry.split(",")}


def arguments(own):
    return [p for p in inspect.signature(own).parameters.values() if p.name != "self"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_lists_its_arguments_its_result_and_its_errors(name):
    own = FUNCTIONS[name]
    assert listed(own, "Parameters") == {argument.name for argument in arguments(own)}
    assert ("Returns" in sections(own)) != (own.__annotations__["return"] in (None, "None"))
    assert ("Raises" in sections(own)) != name.endswith(NEVER_RAISE)


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_lists_its_arguments_or_its_fields(name):
    own = CLASSES[name]
    if hasattr(own, "to_dict") or name == "Traffic":  # which functions make
        bases = (base for base in own.__mro__ if base in CLASSES.values())
        described = set().union(*(listed(base, "Attributes") for base in bases))
        assert {f.name for f in dataclasses.fields(own) if f.name[0] != "_"} <= described
    elif inspect.isfunction(own.__init__):
        assert listed(own, "Parameters") == {argument.name for argument in arguments(own.__init__)}


def test_every_property_is_described():
    assert len(MEMBERS) > 80
    assert [name for name, own in MEMBERS.items() if not own.__doc__] == []


def test_no_argument_or_field_may_be_anything():
    """`Any` stands only for the values of a model or a result as plain data."""
    owners = FUNCTIONS | CLASSES | {f"{name}()": own.__init__ for name, own in CLASSES.items()}
    vague = [
        f"{name}: {key}"
        for name, own in owners.items()
        for key, kind in getattr(own, "__annotations__", {}).items()
        if key[0] != "_" and re.search(r"(?<!\[str, )(?<!\.)\b(typing\.)?Any\b", str(kind))
    ]
    assert vague == []


@pytest.mark.slow
@pytest.mark.parametrize("name", FUNCTIONS | CLASSES)
def test_an_example_runs_as_it_is_written(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (FUNCTIONS | CLASSES)[name].__doc__
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert tried and not failed
