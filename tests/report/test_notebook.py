"""What a notebook shows, in a real kernel."""

import base64
import pickle
from pathlib import Path

import jax
import pytest
from jupyter_client.manager import start_new_kernel

import netdesign as nd


@pytest.mark.slow
def test_a_kernel_shows_tables_and_plots_without_magics():
    manager, client = start_new_kernel(cwd=Path(__file__).parents[2], startup_timeout=300)

    def shown(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=300)
        assert reply["content"]["status"] == "ok", reply["content"]
        (data,) = [own["content"]["data"] for own in messages if "data" in own["content"]]
        return data

    try:
        network = shown("import netdesign as nd\n(network := nd.load('example:triangle'))")
        assert "<td>AC voice</td>" in network["text/html"]
        assert "<td>11.02%</td>" in shown("(result := nd.evaluate(network))")["text/html"]
        assert base64.b64decode(shown("result.plot()")["image/png"]).startswith(b"\x89PNG")
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_names_are_text_and_long_tables_are_cut(awkward, germany50):
    for html in (awkward._repr_html_(), nd.evaluate(awkward)._repr_html_()):
        assert "&lt;b&gt;bold" in html and "<b>" not in html and "</script>" not in html
    assert "The first 10 of 662 rows." in germany50._repr_html_()


@pytest.mark.slow
def test_every_result_shows_a_table(results):
    assert all("<table>" in result._repr_html_() for result in results.values())


def test_a_blocking_function_can_be_pickled(x64):
    network = nd.load("example:tandem")
    point = network.arrays.load, network.arrays.capacity
    opened = pickle.loads(pickle.dumps(nd.blocking_function(network, method="exact")))
    expected = nd.evaluate(network, method="exact").blocking.to_numpy()
    assert jax.jit(opened)(*point) == pytest.approx(expected, rel=1e-12)
