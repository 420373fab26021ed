import dataclasses
import io

import pytest

import netdesign as nd


def test_a_large_result_fits_a_screen_and_says_what_it_left_out(germany50):
    result = nd.evaluate(germany50)
    lines = str(result).splitlines()
    assert len(lines) <= 30
    assert max(map(len, lines)) <= 80
    assert "(the 8 most blocked of 662 demands)" in lines
    assert lines[5].startswith(result.blocking.idxmax())
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.mean_blocking = 0


def test_plots_show_the_numbers_and_keep_names_as_text():
    demands = [{"name": r"$\wrong$", "load": 1, "routes": [["l"]]}]
    network = nd.Network.from_dict({"links": [{"name": "l", "capacity": 1}], "demands": demands})
    for result, width in ((nd.evaluate(network), 0.5), (nd.sensitivities(network), 0.25)):
        figure = result.plot()
        figure.savefig(io.BytesIO())
        assert figure.axes[0].patches[0].get_width() == pytest.approx(width)
    front = nd.pareto(network)
    drawn = front.plot().axes[0].collections[0].get_offsets()
    assert drawn.tolist() == front.objectives.to_numpy().tolist()
