"""Links that are tied to one capacity."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

import netdesign as nd
from netdesign.design.capacity import search, stages
from netdesign.network.pricing.menus import Menu, SharedMenu
from tests import oracles

MODULE = st.fixed_dictionaries({"size": st.integers(1, 6), "cost": st.integers(0, 9)})
LINK = st.fixed_dictionaries(
    {
        "modules": st.lists(MODULE, min_size=1, max_size=2),
        "installed": st.integers(0, 7),
        "setup_cost": st.sampled_from([0, 3]),
    },
    optional={"max_capacity": st.integers(7, 60)},
)


@given(st.lists(LINK, min_size=2, max_size=3))
def test_a_shared_menu_against_every_combination(links):
    menu = SharedMenu([Menu(link, 10**7) for link in nd.Network.from_dict({"links": links}).links])
    lists = [oracles.price_list(link, 150) for link in links]
    common = {c: sum(own[c] for own in lists) for c in lists[0] if all(c in own for own in lists)}
    assert menu.between(0, 150).tolist() == sorted(common)
    assert menu.least == min(common) if common else menu.least > menu.most
    for wanted in range(0, min(max(common, default=-1), 40) + 1, 3):
        cheapest = min(price for capacity, price in common.items() if capacity >= wanted)
        assert menu.at_least(wanted) >= wanted
        assert common[menu.at_least(wanted)] == cheapest


@pytest.mark.slow
@pytest.mark.parametrize("small", [12, 0])
@pytest.mark.parametrize(("seed", "bandwidths"), [(1, (1,)), (2, (1, 3)), (3, (1,))])
def test_the_rows_alone_bound_the_exhaustive_optimum(seed, bandwidths, small, monkeypatch):
    model = oracles.random_model(np.random.default_rng(seed), 3, 4, bandwidths, 2.0)
    network = nd.Network.from_dict(model)
    free = nd.design_capacity(network, 0.02)
    monkeypatch.setattr(stages, "rivals", lambda *given: None)
    monkeypatch.setattr(search, "SMALL", small)
    most, least = np.argmax(free.capacity), np.argmin(free.capacity)
    design = nd.design_capacity(network, 0.02, groups=[[f"l{most}", f"l{least}"]], gap=0)
    designs, costs = oracles.all_designs(model, 45, design.cost)
    tied = designs[:, most] == designs[:, least]
    best = costs[tied][(oracles.reduced_load(model, designs[tied]) <= 0.02).all(axis=1)].min()
    assert design.cost == pytest.approx(best)
    assert free.cost < design.bound <= best * (1 + 1e-9)


@pytest.mark.slow
def test_a_large_grouped_design_has_a_bound_and_obeys_the_gap(germany50):
    groups = [list(germany50.link_names[at : at + 2]) for at in range(0, 40, 2)]
    loose, tight = (
        nd.design_capacity(germany50, 0.01, groups=groups, gap=gap, time_limit=None)
        for gap in (0.5, 0.002)
    )
    assert tight.gap <= 0.002 < loose.gap <= 0.5
    assert loose.bound <= tight.cost <= loose.cost
    assert all(tight.capacity[one] == tight.capacity[other] for one, other in groups)
    assert nd.evaluate(tight.network).worst_blocking <= 0.01
