import os
import signal

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, strategies as st

import netdesign as nd
from netdesign.blocking.evaluator import Evaluator
from netdesign.blocking.methods.table import REDUCED_LOAD
from netdesign.design.capacity import search as capacity_search, stages
from netdesign.design.capacity.bounds.choices import chosen_bound
from netdesign.design.capacity.bounds.link_bounds import LinkBounds
from netdesign.design.capacity.bounds.prices import priced_bound
from netdesign.design.capacity.space.links import Links
from netdesign.design.core.deadline import Deadline
from netdesign.design.core.highs import Solver
from netdesign.design.core.matrix_program import MatrixProgram
from netdesign.network.pricing.menus import Menu
from tests import oracles

TARGETS = [0.2, 0.01, 1e-4, 1e-6]


def small(seed, bandwidths=(1,), priced=False):
    return oracles.random_model(np.random.default_rng(seed), 3, 4, bandwidths, 2.0, priced)


def exhaustive_cost(model, targets, most_cost, keep=lambda designs: True):
    """No link can carry more than it holds; everything else that is cheap enough is tried."""
    load, _, _, units = oracles.layout(model)
    designs, costs = oracles.all_designs(model, 45, most_cost, (load * (1 - targets)) @ units)
    met = (oracles.reduced_load(model, designs) <= targets).all(axis=1) & keep(designs)
    return costs[met].min(initial=np.inf)


@pytest.mark.slow
@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize(
    ("bandwidths", "priced"), [((1,), False), ((1,), True), ((1, 3), True), ((2,), True)]
)
def test_least_cost_equals_exhaustive_search(target, bandwidths, priced, monkeypatch):
    model = small(TARGETS.index(target) + 10 * len(bandwidths), bandwidths, priced)
    for link in model["links"]:
        link.pop("max_capacity", None)
    model["demands"][0]["max_blocking"] = target / 2
    targets = np.array([target / 2, target, target, target])
    network = nd.Network.from_dict(model)
    design = nd.design_capacity(network, target)
    best = exhaustive_cost(model, targets, design.cost)
    assert (design.status, design.gap, design.method) == ("optimal", 0, "reduced-load")
    assert design.objective == design.bound == pytest.approx(best, rel=1e-12)
    assert (oracles.reduced_load(model, design.capacity.to_numpy()[None]) <= targets).all()

    # The relaxation by itself, as large networks have it.
    program = nd.CapacityProgram(network, target)
    pyo.SolverFactory("highs").solve(program.model)
    assert 0.5 * best <= pyo.value(program.model.cost) <= best * (1 + 1e-9)
    monkeypatch.setattr(stages, "rivals", lambda *given: None)
    assert 0.85 * best <= nd.design_capacity(network, target).bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("target", [0.4, 0.05, 1e-3])
@pytest.mark.parametrize(("bandwidths", "priced"), [((1,), False), ((1,), True), ((1, 3), True)])
def test_the_methods_for_large_networks_against_exhaustive_search(
    target, bandwidths, priced, monkeypatch
):
    model, targets = small(int(1 / target), bandwidths, priced), np.full(4, target)
    for link in model["links"]:
        link.pop("max_capacity", None)
    network = nd.Network.from_dict(model)
    monkeypatch.setattr(capacity_search, "SMALL", 0)
    design = nd.design_capacity(network, target)
    best = exhaustive_cost(model, targets, design.cost)
    assert design.bound * (1 - 1e-9) <= best == pytest.approx(design.cost)

    bounds = LinkBounds(Links(network, REDUCED_LOAD), targets)
    priced = priced_bound(bounds, Deadline(None))
    assert 0 < priced.bound <= best
    for aim in (1.001 * best, 1.2 * best):
        bound, capacity = chosen_bound(bounds, priced, aim, 0, Deadline(None), 60)
        assert 0 < bound <= best * (1 + 1e-9)
        assert capacity is not None


def test_prices_reach_the_bound_of_the_linear_program(germany50):
    program = nd.CapacityProgram(germany50, 0.01)
    model, relaxation = program.model, program._program.relaxation
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    solver = Solver(model, Deadline(None))
    while solver.solve() and relaxation.tighten(model, 1e-3):
        pass
    bound = priced_bound(relaxation.bounds, Deadline(None)).bound
    assert bound == pytest.approx(pyo.value(model.cost), rel=1e-4)


def test_a_network_too_large_for_the_solver_has_a_design_and_a_bound(germany50, monkeypatch):
    monkeypatch.setattr("netdesign.design.capacity.bounds.relaxation._MOST_TERMS", 0)
    monkeypatch.setattr(Solver, "solve", None)
    design = nd.design_capacity(germany50, 0.01, gap=0, time_limit=None)
    assert design.evaluation.worst_blocking <= 0.01
    assert 0 < design.gap < 0.002


@given(st.integers(0, 10**6), st.sampled_from([(1,), (1, 3)]), st.sampled_from([0.4, 0.1, 1e-3]))
def test_link_bounds_hold_in_every_feasible_design(seed, bandwidths, target):
    model, rng = small(seed, bandwidths), np.random.default_rng(seed)
    links = Links(nd.Network.from_dict(model), REDUCED_LOAD)
    evaluator = Evaluator(links.network.with_capacity(0), "reduced-load")
    targets = np.full(4, target)
    bounds, tiers = LinkBounds(links, targets), links.tiers
    start = links.equal_shares(targets)
    checked = 0
    for design in [start + 3, *(start + rng.integers(-2, 3, (20, 3))).clip(0)]:
        solution = evaluator.solve(capacity=design)
        if (solution.blocking <= target).all():
            loss = np.where(tiers.used, -np.log1p(-solution.link_blocking.clip(max=0.999)), 0)
            reduced = tiers.reduced(loss)
            for link, table in enumerate(bounds.tables):
                low, span = bounds.low[table.rows, link], bounds.span[table.rows, link]
                position = np.log(reduced[table.rows, link] / low) / np.maximum(span, 1e-9)
                assert design[link] >= table.capacity[0]
                entry = np.searchsorted(table.capacity, design[link], "right") - 1
                planes = table.base[..., entry] + table.slope[..., entry] @ position
                assert (planes <= loss[table.rows, link] * (1 + 1e-8)).all()
                corners = table.corners(bounds.tiers_of(link))
                own, prices = corners.entry == entry, rng.random(len(table.rows))
                for tilt in prices @ table.slope[..., entry] * rng.uniform(0.8, 1.2):
                    least = (corners.loss[own] @ prices - corners.position[own] @ tilt).min(
                        initial=1
                    )
                    assert least <= prices @ loss[table.rows, link] * (1 + 1e-8) - tilt @ position
                checked += 1
    assert checked


@pytest.mark.parametrize(
    ("budget", "bandwidths"), [(0, (1,)), (7, (1,)), (45, (1,)), (30, (1, 3)), (100, (1,))]
)
def test_least_blocking_equals_exhaustive_search(budget, bandwidths):
    model = small(budget, bandwidths, priced=budget in (30, 100))
    design = nd.design_capacity(nd.Network.from_dict(model), budget=budget)
    designs, _ = oracles.all_designs(model, 50, budget)
    best = oracles.mean_blocking(model, oracles.reduced_load(model, designs)).min()
    assert design.objective == pytest.approx(best, rel=1e-9, abs=0)
    assert (design.status, design.criterion) == ("optimal", "mean_blocking")
    assert design.cost <= budget


def test_a_budget_keeps_the_targets():
    model = small(3)
    model["demands"][3].update(max_blocking=1e-3, weight=0.01)
    network = nd.Network.from_dict(model)
    budget = nd.design_capacity(network).cost + 6
    designs, _ = oracles.all_designs(model, 40, budget)
    blocking = oracles.reduced_load(model, designs)
    best = oracles.mean_blocking(model, blocking[blocking[:, 3] <= 1e-3]).min()
    assert nd.design_capacity(network, budget=budget).objective == pytest.approx(best, rel=1e-9)
    with pytest.raises(nd.InfeasibleError, match='demand "d3" within the budget'):
        nd.design_capacity(network, budget=budget - 6.01)


@given(
    st.lists(st.tuples(st.integers(1, 12), st.integers(0, 20)), min_size=1, max_size=3),
    st.integers(0, 5),
)
def test_menu_prices_against_every_combination(modules, installed):
    link = {
        "modules": [{"size": s, "cost": c} for s, c in modules],
        "installed": installed,
        "setup_cost": 2,
    }
    menu = Menu(nd.Network.from_dict({"links": [link]}).links[0], 10**7)
    expected = oracles.price_list(link, 50)
    offered = menu.between(0, 50)
    assert dict(zip(offered.tolist(), menu.price(offered), strict=True)) == expected
    wanted = np.arange(20)
    onward = [min(price for c, price in expected.items() if c >= least) for least in wanted]
    assert menu.price_from(wanted).tolist() == onward
    for capacity, price in expected.items():
        size, cost = np.array(menu.counts(capacity)) @ np.array(modules)
        assert (size + installed, cost + 2 * (size > 0)) == (capacity, price)


def test_free_and_unused_links():
    model = small(1)
    model["links"][0]["cost"] = 0
    model["links"].append({"name": "idle", "installed": 2})
    design = nd.design_capacity(nd.Network.from_dict(model), 0.01)
    assert design.capacity["idle"] == 2
    assert design.capacity["l0"] < 40
    del model["links"][-1]
    assert design.cost == pytest.approx(exhaustive_cost(model, np.full(4, 0.01), design.cost))


def test_targets_by_class_and_demand():
    network = nd.load("example:triangle")
    design = nd.design_capacity(network, {"video": "0.1%", "AB video": 0.2})
    assert design.network.arrays.max_blocking.tolist() == [0.01, 0.01, 0.2, 0.001]
    assert design.evaluation.blocking["AC video"] <= 0.001


@pytest.mark.slow
def test_own_constraints_and_variables():
    model = small(2)
    program = nd.CapacityProgram(nd.Network.from_dict(model), 0.01)
    capacity = program.model.capacity
    program.model.fives = pyo.Var(domain=pyo.NonNegativeIntegers)
    program.model.in_fives = pyo.Constraint(expr=capacity["l0"] == 5 * program.model.fives)
    program.model.ahead = pyo.Constraint(expr=capacity["l1"] >= capacity["l2"] + 9)
    design = program.solve()
    best = exhaustive_cost(
        model,
        np.full(4, 0.01),
        design.cost,
        lambda c: (c[:, 0] % 5 == 0) & (c[:, 1] >= c[:, 2] + 9),
    )
    assert (design.cost, design.status) == (pytest.approx(best), "optimal")
    assert 5 * program.model.fives.value == pytest.approx(design.capacity["l0"])

    program.model.starved = pyo.Constraint(expr=capacity["l2"] <= 2)
    with pytest.raises(nd.InfeasibleError, match="constraints added"):
        program.solve()
    program.model.curved = pyo.Constraint(expr=capacity["l0"] ** 2 <= 900)
    with pytest.raises(nd.ModelError, match='"curved" is not linear'):
        program.solve()


@pytest.mark.slow
def test_own_constraints_under_a_budget():
    model = small(2)
    program = nd.CapacityProgram(nd.Network.from_dict(model), budget=40)
    program.model.capacity["l0"].fix(3)
    designs, _ = oracles.all_designs(model, 40, 40)
    blocking = oracles.reduced_load(model, designs[designs[:, 0] == 3])
    assert program.solve().objective == pytest.approx(oracles.mean_blocking(model, blocking).min())


def test_infeasibility_names_demands_and_links():
    links = [{"name": name, "max_capacity": 11} for name in "ab"] + [{"name": "c"}]
    demands = [
        {"name": "through", "load": 5, "routes": [["a", "b", "c"]]},
        {"name": "local", "load": 50, "routes": [["c"]]},
    ]
    network = nd.Network.from_dict({"links": links, "demands": demands})
    assert nd.erlang_b(5, 11) < 0.01  # each link would do alone
    with pytest.raises(nd.InfeasibleError, match="Raise max_capacity") as caught:
        nd.design_capacity(network, 0.01)
    assert (caught.value.demands, caught.value.links) == (("through",), ("a", "b"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "nothing to design for"),
        ({"max_blocking": 0}, "more than 0"),
        ({"max_blocking": {"nobody": 0.1}}, '"nobody"'),
        ({"budget": -1}, "budget must be 0 or more"),
        ({"max_blocking": 0.1, "time_limit": -1}, "time_limit"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(nd.ModelError, match=message):
        nd.design_capacity(nd.Network.from_dict(small(0)), **arguments)


@pytest.mark.slow
def test_germany50_is_proven_near_optimal(germany50):
    design = nd.design_capacity(germany50, "1%", time_limit=None)
    assert nd.evaluate(design.network).worst_blocking <= 0.01
    assert design.gap <= 0.002
    assert design.bound < design.cost < 0.985 * design.equal_shares_cost
    assert design.cost == pytest.approx(design.capacity @ [link.cost for link in germany50.links])
    spent = nd.design_capacity(design.network.with_max_blocking(None), budget=design.cost)
    assert spent.objective < design.evaluation.mean_blocking
    assert spent.status == "bounded"
    assert 0.95 * spent.objective < spent.bound < spent.objective


def test_no_time_at_all_still_gives_a_feasible_design(germany50):
    design = nd.design_capacity(germany50, 0.01, time_limit=0)
    assert design.stopped_by == "time limit"
    assert design.evaluation.worst_blocking <= 0.01


@pytest.fixture
def interruptible():
    """A background job starts with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.slow
@pytest.mark.parametrize(("solver", "stage"), [(MatrixProgram, "choose"), (Solver, "branch")])
def test_ctrl_c_inside_highs_returns_the_best_so_far(
    germany50, monkeypatch, interruptible, solver, stage
):
    import highspy

    monkeypatch.setattr(stages, "PROVING", (getattr(stages, stage),))
    run = highspy.Highs.run

    def interrupted_run(highs):
        highs.cbMipInterrupt.subscribe(
            lambda _: sent or sent.append(os.kill(os.getpid(), signal.SIGINT))
        )
        return run(highs)

    sent, outcomes, solve = [], [], solver.solve
    monkeypatch.setattr(highspy.Highs, "run", interrupted_run)
    monkeypatch.setattr(
        solver, "solve", lambda *a, **k: outcomes.append(solve(*a, **k)) or outcomes[-1]
    )
    design = nd.design_capacity(germany50, 0.01, gap=0, time_limit=120)
    assert design.stopped_by == "interrupt"
    assert not outcomes[-1].finished
    assert design.evaluation.worst_blocking <= 0.01
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
