"""Designs by simulation, judged by the exact method."""

import math
import os
import signal
from functools import cache
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

import netdesign as nd
from netdesign.design.core.result import shown_to_hold
from netdesign.design.fronts import simulated as simulated_front
from tests import oracles

pytestmark = pytest.mark.slow

SIMULATED = {"method": "simulation", "precision": 0.06}


def triangle(policy="least-loaded", load=2.0, **link):
    links = [
        {"name": ends, "ends": list(ends), "cost": cost, **link}
        for ends, cost in (("AB", 2), ("BC", 3), ("CA", 4))
    ]
    if "modules" in link:
        links = [{key: own[key] for key in own.keys() - {"cost"}} for own in links]
    model = {"links": links, "routing": {"policy": policy, "paths": 2}}
    return nd.Network.from_dict(model).with_uniform_traffic(load)


def shared_link(capacity=14, **more):
    classes = [{"name": "narrow"}, {"name": "wide", "bandwidth": 3}]
    demands = [
        {"name": name, "class": name, "load": load, "routes": [["l"]]}
        for name, load in (("narrow", 5), ("wide", 1.5))
    ]
    links = [{"name": "l", "capacity": capacity}]
    return nd.Network.from_dict({"classes": classes, "links": links, "demands": demands, **more})


def truth(network):
    return nd.evaluate(network, method="exact")


def assert_holds(design):
    """It was accepted, claims no proof, and is within the tolerance in truth."""
    assert (design.unverified, design.status, design.bound) == (None, "feasible", None)
    assert design.method == design.evaluation.method == "simulation"
    targets, evaluation = design.network.arrays.targets, design.evaluation
    assert shown_to_hold(evaluation.blocking, evaluation.half_width, targets).all()
    assert (truth(design.network).blocking <= 1.1 * targets).all()


@cache
def every_design(policy):
    """The cost, and the exact blocking, of each design of the triangle that is worth a look."""
    network = triangle(policy).with_capacity(9)
    designs = np.array([*product(range(2, 10), repeat=3)])
    designs = designs[abs(designs.sum(axis=1) - 15) <= 2]
    function = nd.blocking_function(network, method="exact")
    blocking = np.array([function(network.arrays.load, own) for own in designs])
    return designs @ [2, 3, 4], blocking


@pytest.mark.parametrize("policy", ["least-loaded", "sequential"])
def test_within_one_unit_of_exhaustive_search_on_the_chain(policy):
    costs, blocking = every_design(policy)
    for seed, target in enumerate((0.02, 0.035, 0.05)):
        best = costs[blocking.max(axis=1) <= target].min()
        design = nd.design_capacity(triangle(policy), target, seed=seed, **SIMULATED)
        assert_holds(design)
        assert design.cost <= best + 4


def test_the_default_is_exact_where_that_is_cheap():
    assert nd.design_capacity(two_groups(9), 0.05).method == "exact"


def test_a_budget():
    costs, blocking = every_design("least-loaded")
    design = nd.design_capacity(triangle(), budget=46, **SIMULATED)
    assert design.cost <= 46
    assert truth(design.network).mean_blocking <= 1.1 * blocking[costs <= 46].mean(axis=1).min()


def test_modules_set_up_costs_and_installed_units():
    modules = [{"size": 2, "cost": 3}, {"size": 5, "cost": 6}]
    network = triangle(modules=modules, installed=1, setup_cost=2)
    design = nd.design_capacity(network, 0.03, **SIMULATED)
    assert_holds(design)
    assert design.cost <= nd.design_capacity(network, 0.03, method="exact").cost + 3
    assert design.links["modules"].str.contains(" x ").any()


def test_groups_and_constraints_of_the_user():
    tied = nd.design_capacity(triangle(), 0.03, groups=[["AB", "CA"]], **SIMULATED)
    assert_holds(tied)
    assert tied.capacity["AB"] == tied.capacity["CA"]

    program = nd.CapacityProgram(triangle(), 0.03, method="simulation")
    model = program.model
    model.apart = pyo.Constraint(expr=model.capacity["CA"] >= model.capacity["AB"] + 3)
    ruled = program.solve(precision=0.06)
    assert_holds(ruled)
    assert ruled.capacity["CA"] >= ruled.capacity["AB"] + 3
    assert pyo.value(model.cost) == ruled.cost
    costs, blocking = every_design("least-loaded")
    assert ruled.cost <= 1.2 * costs[blocking.max(axis=1) <= 0.03].min()


def test_capacity_and_reservation_together():
    targets = {"narrow": 0.1, "wide": 0.02}
    design = nd.design_capacity(shared_link(), targets, max_units=5, **SIMULATED)
    assert_holds(design)
    best = nd.design_capacity(shared_link(), targets, max_units=5, method="exact")
    assert best.cost < nd.design_capacity(shared_link(), targets, method="exact").cost
    assert design.cost <= best.cost + 1


def test_reservation():
    options = {"objective": "worst_blocking", "max_units": 4}
    design = nd.design_reservation(shared_link(), **options, **SIMULATED)
    best = nd.design_reservation(shared_link(), **options, method="exact")
    assert truth(design.network).worst_blocking <= 1.03 * best.objective
    assert design.reservation["narrow"] > 0 and design.unreserved.half_width is not None


def test_limits():
    network = shared_link(limits=[{"name": "k", "demands": ["narrow"], "calls": 14}])
    design = nd.design_limits(network, {"wide": 0.2}, **SIMULATED)
    assert_holds(design)
    best = nd.design_limits(network, {"wide": 0.2}, method="exact")
    assert abs(design.network.limits[0].calls - best.network.limits[0].calls) <= 1


def test_the_largest_load():
    network = triangle().with_capacity(6)
    design = nd.design_load(network, 0.02, **SIMULATED)
    assert_holds(design)
    assert design.scale == pytest.approx(nd.design_load(network, 0.02).scale, rel=0.02)


def test_a_front_has_points_near_the_exact_one():
    costs, blocking = every_design("least-loaded")
    front = nd.pareto(triangle(), span=(0.015, 0.06), points=3, **SIMULATED)
    assert len(front.designs) == 3 and front.search == "simulation"
    for point, (cost, mean) in front.objectives.iterrows():
        exact = truth(front.network(point)).mean_blocking
        assert abs(mean - exact) <= 2 * front.half_width.loc[point, "mean_blocking"]
        assert cost <= costs[blocking.mean(axis=1) <= exact * (1 + 1e-9)].min() + 4


def test_a_front_gives_up_stricter_levels_after_two_fail(monkeypatch):
    searched, search = [], simulated_front._search

    def only_the_second_passes(problem, level):
        searched.append(level.ceilings["mean_blocking"])
        if len(searched) != 2:
            raise nd.ConvergenceError("No design was found.")
        return search(problem, level)

    monkeypatch.setattr(simulated_front, "_search", only_the_second_passes)
    front = nd.pareto(triangle(), span=(0.01, 0.16), points=5, **SIMULATED)
    assert searched == pytest.approx([0.16, 0.08, 0.04])
    assert "at 4 of 5 levels" in front.warning
    assert "1 design of capacity" in str(front)


def test_a_front_over_reservation():
    objectives = ["blocking:narrow", "blocking:wide"]
    front = nd.pareto(shared_link(), "reservation", objectives, points=3, **SIMULATED)
    assert len(front.designs) >= 2
    for point, row in front.objectives.iterrows():
        assert row.tolist() == pytest.approx(truth(front.network(point)).blocking, rel=0.05)


def two_groups(load=70):
    """Overflow that is too large for the exact method to be cheap. Its blocking is Erlang B."""
    links = [{"name": "first", "max_capacity": 50}, {"name": "final", "cost": 2}]
    demands = [{"name": "d", "load": load, "routes": [["first"], ["final"]]}]
    model = {"links": links, "demands": demands, "routing": {"policy": "sequential"}}
    return nd.Network.from_dict(model)


def test_the_default_holds_where_the_formula_does_not_and_verify_corrects_that():
    network, needed = two_groups(100), nd.erlang_b_capacity(100, 0.01)
    assert nd.design_capacity(network, 0.01, method="reduced-load").capacity.sum() < needed - 1
    default = nd.design_capacity(network, 0.01)
    corrected = nd.design_capacity(network, 0.01, method="reduced-load", verify=True)
    for design in (default, corrected):
        assert_holds(design)
        assert needed <= design.capacity.sum() <= needed + 1
        assert "+/-" in str(design) and "no bound is proven" in str(design)
    assert corrected.verification.demands["predicted"].iloc[0] < 0.01


def test_verify_passes_no_demand_for_a_wide_interval():
    assert not shown_to_hold(0.009, 0.003, 0.01) and not shown_to_hold(0.0101, 0.0001, 0.01)
    demands = [{"name": n, "load": load, "routes": [["l"]]} for n, load in enumerate([9, 1e-7])]
    network = nd.Network.from_dict({"links": [{"name": "l"}], "demands": demands})
    checked = nd.design_capacity(network, 0.01, verify=1000).verification.demands
    assert (checked["simulated"] + checked["half_width"] <= 0.011).all()
    assert checked["simulated"].tolist() == pytest.approx([oracles.erlang_b(9, 17)] * 2, rel=0.3)


def test_a_target_too_small_to_show_is_said_to_be_so():
    design = nd.design_capacity(two_groups(9), 1e-12, method="simulation")
    assert str(design).startswith("NOT VERIFIED")
    assert "too small" in design.unverified and "time_limit" in design.unverified
    assert oracles.erlang_b(9, design.capacity.sum()) < 1e-9


def test_no_time_is_said_first():
    design = nd.design_capacity(two_groups(), 0.01, method="simulation", time_limit=0)
    assert design.stopped_by == "time limit"
    assert str(design).startswith("NOT VERIFIED  The time ran out")


@pytest.mark.parametrize("after", [0, 0.5])
def test_ctrl_c_gives_a_checked_design_or_says_that_none_is(after):
    seen = []

    def progress(done):
        if done > after and not any(own > after for own in seen):
            os.kill(os.getpid(), signal.SIGINT)
        seen.append(done)

    design = nd.design_capacity(two_groups(), 0.01, method="simulation", progress=progress)
    assert design.stopped_by == "interrupt" and max(seen) < 1
    if design.unverified is None:
        assert_holds(design)
    else:
        assert str(design).startswith("NOT VERIFIED  It was interrupted")


def test_the_seed_alone_sets_the_design():
    def blocking(**options):
        design = nd.design_capacity(triangle(), 0.05, **SIMULATED, **options)
        return design.evaluation.blocking.tolist()

    assert blocking(seed=1) == blocking(seed=1, executor=2) != blocking(seed=2)


def test_an_impossible_target_raises():
    with pytest.raises((nd.InfeasibleError, nd.ConvergenceError), match="target"):
        nd.design_capacity(triangle(max_capacity=3), 0.01, **SIMULATED)


def test_the_saving_is_against_the_same_routing():
    design = nd.design_capacity(triangle(load=6), 0.02, **SIMULATED)
    fixed = nd.design_capacity(triangle("fixed", load=6), 0.02)
    assert design.cost <= design.equal_shares_cost < fixed.equal_shares_cost
    assert math.isfinite(design.verification.mean_half_width)
