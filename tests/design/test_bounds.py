"""The parts of the proofs for large networks, each against enumeration."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse

import netdesign as nd
from netdesign.blocking.methods import REDUCED_LOAD
from netdesign.design.capacity.bounds import bands, budget, implied
from netdesign.design.capacity.bounds.choices import chosen_bound
from netdesign.design.capacity.bounds.link_bounds import LinkBounds
from netdesign.design.capacity.bounds.prices import priced_bound
from netdesign.design.capacity.space.links import Links
from netdesign.design.capacity.space.tiers import Tiers
from netdesign.design.core import Deadline
from netdesign.design.core.matrix_program import MatrixProgram
from netdesign.design.search.trust_region import TrustRegion
from tests import oracles


def model_of(seed, bandwidths=(1,), priced=False, links=3, demands=5, load=3.0):
    rng = np.random.default_rng(seed)
    return oracles.random_model(rng, links, demands, bandwidths, load, priced)


def bound_over_least(model, loss):
    """For the budget that gives each link this loss, the bound over the least mean blocking."""
    links = Links(nd.Network.from_dict(model), REDUCED_LOAD)
    money = float(links.cost(links.uniform(loss)[None])[0])
    designs, _ = oracles.all_designs(model, 36, money)
    means = oracles.mean_blocking(model, oracles.reduced_load(model, designs))
    best, design = means.min(), designs[means.argmin()]
    # A bound stops at the design that it is given, so it is given one that is too bad.
    return budget.budget_bound(links, money, design, 1.3 * best, Deadline(None)) / best


@pytest.mark.parametrize("priced", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_no_design_within_a_budget_blocks_less_than_the_bound(seed, priced):
    model = model_of(seed, priced=priced)
    for demand in model["demands"] if seed % 2 else ():
        demand["weight"] = 1
    for loss, least in ((0.3, 0.6), (0.03, 0.8), (0.001, 0.9)):
        assert (0 if priced else least) <= bound_over_least(model, loss) <= 1 + 1e-9


@pytest.mark.parametrize("change", [{"weight": 0}, {"weight": 50}, {"load": 0}])
@pytest.mark.parametrize("most_bands", [12, 1000])
def test_the_bound_holds_for_odd_demands_and_coarse_bands(change, most_bands, monkeypatch):
    monkeypatch.setattr(bands, "_BANDS", most_bands)
    model = model_of(5)
    model["demands"][0].update(change)
    for loss in (0.5, 0.01):
        assert 0 < bound_over_least(model, loss) <= 1 + 1e-9


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("demands", [[], [{"name": "d", "class": "c0", "load": 0}]])
def test_a_link_without_traffic_leaves_the_bound_as_tight(demands):
    model = model_of(1, links=2)
    alone = bound_over_least(model, 0.01)
    model["links"].append({"name": "idle", "cost": 1e-6})
    model["demands"] += [demand | {"routes": [["idle"]], "weight": 1} for demand in demands]
    assert bound_over_least(model, 0.01) == pytest.approx(alone, rel=0.01)


@pytest.mark.parametrize("dearer", [0, 3], ids=["calls are worth carrying", "some are better lost"])
def test_the_slope_of_the_blurred_bound_agrees_with_differences(dearer):
    links = Links(nd.Network.from_dict(model_of(2, links=4, demands=8)), REDUCED_LOAD)
    capacity = links.uniform(0.1)
    dual = budget._Dual(links, float(links.cost(capacity[None])[0]), 0.3)
    table = bands.OpenChoices(links, 0.3).bands()
    terms = dual.first_terms(capacity) + np.random.default_rng(0).normal(0, 0.3, 9)
    terms[:3] += dearer
    differences = [
        dual.priced(table, terms + step, 0.05).blurred
        - dual.priced(table, terms - step, 0.05).blurred
        for step in 1e-6 * np.eye(9)
    ]
    slope = dual.priced(table, terms, 0.05).slope
    assert slope * 2e-6 == pytest.approx(differences, rel=1e-4, abs=1e-12)


def test_a_budget_has_a_bound_even_if_its_steps_use_all_their_time(monkeypatch):
    network = nd.load("sndlib:polska", scale=0.02)
    best = nd.design_capacity(network, budget=140_000)
    monkeypatch.setattr(TrustRegion, "improve", lambda region, *_: region._deadline.allow(0))
    hurried = nd.design_capacity(network, budget=140_000, time_limit=600)
    assert hurried.stopped_by == "time limit"
    assert 0.9 * best.objective < hurried.bound <= best.objective < hurried.objective


@pytest.mark.slow
def test_a_tight_budget_on_a_real_network_is_proven_within_five_per_cent():
    design = nd.design_capacity(nd.load("sndlib:polska", scale=0.02), budget=90_000, time_limit=300)
    assert design.objective > 0.03
    assert design.gap < 0.05


@pytest.mark.slow
def test_a_budget_over_cases_is_bounded_by_its_worst():
    network = nd.load("sndlib:polska", scale=0.02)
    alone = nd.design_capacity(network.with_scale(1.1), budget=140_000)
    both = nd.design_capacity(network, budget=140_000, scales=[1, 1.1])
    assert 0.9 * alone.objective < both.bound <= min(alone.objective, both.objective)


@pytest.mark.parametrize("target", [0.2, 0.01])
@pytest.mark.parametrize("bandwidths", [(1,), (1, 3), (1, 2, 5)])
def test_no_load_within_its_range_loses_more_than_the_ceiling(bandwidths, target):
    network = nd.Network.from_dict(model_of(7, bandwidths, demands=9, load=12.0))
    bounds = LinkBounds(Links(network, REDUCED_LOAD), np.full(9, target))
    rng, closest = np.random.default_rng(0), 0
    for column, (table, ceiling) in enumerate(zip(bounds.tables, bounds.ceilings, strict=True)):
        at = table.rows, column
        positions = [*product((0, 1), repeat=len(table.rows)), *rng.random((6, len(table.rows)))]
        for position in positions:
            load = np.tile(bounds.low[at] * np.exp(bounds.span[at] * position), (1, 1))
            for entry, capacity in enumerate(table.capacity):
                units = bounds.tiers.widths[table.rows]
                blocking = oracles.link_blocking(load, units, np.array([capacity]))[0]
                loss = np.minimum(-np.log1p(-blocking), bounds.cap[at])
                assert (loss <= ceiling[:, entry]).all()
                if loss[-1] < bounds.cap[at][-1]:
                    closest = max(closest, (loss / ceiling[:, entry]).min())
    assert closest > (0.9 if target < 0.1 else 0.5)  # a loose target leaves the loads a wide range


@pytest.mark.parametrize("loads_fixed", [False, True])
@pytest.mark.parametrize(
    ("seed", "bandwidths", "target"),
    [(1, (1,), 0.3), (2, (1,), 0.02), (3, (1, 3), 0.2), (4, (1, 3), 0.01), (5, (1, 2, 4), 0.05)],
)
def test_a_choice_never_rules_out_the_best_design(seed, bandwidths, target, loads_fixed):
    model, targets = model_of(seed, bandwidths, priced=True, load=2.0), np.full(5, target)
    for link in model["links"]:
        link.pop("max_capacity", None)
    links = Links(nd.Network.from_dict(model), REDUCED_LOAD)
    most = links.cost(links.equal_shares(targets / 2)[None])[0]
    designs, costs = oracles.all_designs(model, 45, most)
    best = costs[(oracles.reduced_load(model, designs) <= targets).all(axis=1)].min()
    bounds = LinkBounds(links, targets)
    priced = priced_bound(bounds, Deadline(None))
    for aim, gap in product((best * 1.00001, best * 1.1), (0, 0.05)):
        chosen = chosen_bound(bounds, priced, aim, gap, Deadline(None), 60, loads_fixed)
        assert 0.5 * best < chosen.bound <= best * (1 + 1e-9)
        assert chosen.capacity is not None
    far_below = chosen_bound(bounds, priced, best / 2, 0, Deadline(None), 60, loads_fixed)
    assert far_below == (best / 2, None)


@pytest.mark.parametrize("most_searched", [0, 1000])
@pytest.mark.parametrize("across_widths", [False, True])
def test_every_target_that_is_left_out_follows_from_one_that_is_kept(
    most_searched, across_widths, monkeypatch
):
    monkeypatch.setattr(implied, "_MOST_SEARCHED", most_searched)
    model = nd.load("sndlib:polska").to_dict()
    model["classes"] = [{"name": width, "bandwidth": width} for width in (1, 4)]
    model["demands"] = [
        {"ends": demand["ends"], "load": 1, "class": width}
        for demand in model["demands"]
        for width in (1, 4)
    ]
    network = nd.Network.from_dict(model)
    routes, widths = [set(own[0]) for own in network.routes.values()], network.arrays.demand_class
    allowed = np.random.default_rng(0).choice([0.01, 0.01, 0.02], len(routes))
    every = np.arange(len(routes))
    kept = implied.not_implied(Tiers(network.arrays), allowed, every, across_widths)
    assert len(kept) < 0.7 * len(routes)
    for demand in every:
        wide = widths[kept] >= widths[demand] if across_widths else widths[kept] == widths[demand]
        able = kept[wide & (allowed[kept] <= allowed[demand])]
        assert any(routes[demand] <= routes[other] for other in able)


def test_a_matrix_program_against_every_choice():
    rng = np.random.default_rng(3)
    matrix, cost = rng.normal(size=(4, 9)), rng.normal(size=9)
    matrix[0, :3] = -1e-8  # too small for HiGHS
    choices = np.array(list(product((0, 1), repeat=9)))
    best = (choices @ cost)[(choices @ matrix.T <= 0.3).all(axis=1)].min()

    def program():
        return MatrixProgram(sparse.csr_array(matrix), np.full(4, 0.3), Deadline(None))

    assert program().solve(cost, 9, 100, 0, 60, True) == (pytest.approx(best),) * 2 + (True,)
    assert program().solve(cost, 9, best - 0.01, 0, 60, True) == (None, best - 0.01, True)
    assert np.minimum(cost, 0).sum() < program().least(cost) <= best


@pytest.mark.parametrize("seed", range(8))
def test_the_made_up_solution_of_a_proof_is_never_taken_for_a_real_one(seed):
    rng = np.random.default_rng(seed)
    matrix, cost, most = -rng.random((5, 10)), rng.random(10), -rng.uniform(1, 2.5, 5)
    choices = np.array(list(product((0, 1), repeat=10)))
    best = (choices @ cost)[(choices @ matrix.T <= most).all(axis=1)].min()

    def solved(most, cutoff, gap=0):
        program = MatrixProgram(sparse.csr_array(matrix), most, Deadline(None))
        return program.solve(cost, 10, cutoff, gap, 60, True), program.values

    outcome, values = solved(most, best + 1e-4)
    assert outcome == (pytest.approx(best), pytest.approx(best), True)
    assert values @ cost == pytest.approx(best)
    assert solved(most, best - 1e-4)[0] == (None, best - 1e-4, True)
    assert solved(most - 10, 100)[0] == (None, 100, True)
    rough, _ = solved(most, 100, gap=0.5)
    assert rough.bound - 1e-9 <= best <= rough.objective + 1e-9 <= rough.bound + 0.5 + 2e-9
