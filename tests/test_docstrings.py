"""Every public function lists its arguments and its result, and has an example that runs."""

import doctest
import inspect
import re

import pytest

import netdesign as nd

PUBLIC = {name: getattr(nd, name) for name in nd.__all__}
PUBLIC |= {f"cell.{name}": getattr(nd.cell, name) for name in nd.cell.__all__}
FUNCTIONS = {name: own for name, own in PUBLIC.items() if inspect.isfunction(own)}
NEVER_RAISE = {"examples", "cell.hybrid_scv", "cell.mean_queue"}


def sections(function):
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(function), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_lists_its_arguments_its_result_and_its_errors(name):
    own = sections(FUNCTIONS[name])
    entries = re.findall(r"^([^\s:][^:\n]*)", own.get("Parameters", ""), re.MULTILINE)
    listed = {word.strip(" *") for entry in entries for word in entry.split(",")}
    assert listed == set(inspect.signature(FUNCTIONS[name]).parameters)
    assert {"Returns", "Examples"} <= own.keys()
    assert ("Raises" in own) != (name in NEVER_RAISE)


@pytest.mark.slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_example_runs_as_it_is_written(name):
    example = doctest.DocTestParser().get_doctest(FUNCTIONS[name].__doc__, {}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed
