import dataclasses
import itertools
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import netdesign as nd


def model(**changes):
    return {
        "links": [{"name": "AB", "ends": ["A", "B"]}, {"name": "BC", "ends": ["B", "C"]}],
        "demands": [{"name": "d", "load": 1, "ends": ["A", "C"]}],
        **changes,
    }


def demand(**keys):
    return model(demands=[{"name": "d", "load": 1, **keys}])


def link(**keys):
    return {"links": [{"name": "AB", **keys}]}


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ([1], "a model is a mapping"),
        ({}, 'the model needs "links"'),
        ({"links": []}, '"links" is empty'),
        ({"links": 3}, "links of the model must be a list"),
        ({"links": ["AB"]}, "link 1 must be a mapping"),
        (model(format=2), "format 2 .* Upgrade"),
        (model(demand=[]), 'unknown key "demand". Did you mean "demands"'),
        (model(directed="maybe"), "must be true or false"),
        (model(routing={"policy": "least_loaded"}), 'Did you mean "least-loaded"'),
        (model(routing={"max_hops": 1}), "no route .* within max_hops of 1"),
        (model(reservation={"units": {"voice": 1}}), 'reservation uses class "voice"'),
        (model(classes=[{"name": "a"}, {"name": "b"}]), 'demand "d" needs "class"'),
        (
            model(classes=[{"name": "a", "bandwidth": 0}]),
            'bandwidth of class "a" must be 1 or more',
        ),
        (model(limits=[{"demands": ["d"]}]), 'exactly one of "calls" and "accept"'),
        (model(limits=[{"demands": ["e"], "calls": 1}]), 'uses demand "e"'),
        (model(limits=[{"demands": ["d"], "accept": [1, 2]}]), "accept of limit 1 must be between"),
        (link(capacty=3), 'link "AB" has the unknown key "capacty". Did you mean "capacity"'),
        (link(capacity=2.5), 'capacity of link "AB" must be a whole number, not 2.5'),
        (link(capacity=True), "must be a number"),
        (link(ends=["A"]), "two node names"),
        (link(cost=1, modules=[{"size": 2, "cost": 1}]), 'both "cost" and "modules"'),
        (link(modules=[{"size": 2}]), 'module 1 of link "AB" needs "cost"'),
        (link(installed=5, max_capacity=4), "more than its max_capacity"),
        (
            link(bandwidth={"calls": -1}),
            'bandwidth of link "AB" of class "calls" must be 0 or more',
        ),
        ({"links": [{"name": "a"}, {"name": "a"}]}, 'two links are named "a"'),
        (demand(), 'needs "ends" or "routes"'),
        (demand(load=float("nan"), ends=["A", "B"]), 'load of demand "d" must be a number'),
        (demand(load="1,5", ends=["A", "B"]), "decimals with a point"),
        (demand(ends=["A", "A"]), "starts and ends"),
        (demand(ends=["A", "c"]), 'node "c", which does not exist. Did you mean "C"'),
        (demand(routes=["AB"]), "a list of routes, each a list of links"),
        (demand(ends=["A", "C"], max_hops=1), "no route .* within max_hops of 1"),
        (demand(routes=[["AB", "BC"]], max_hops=1), "past its max_hops of 1"),
        (demand(routes=[[]]), "empty route"),
        (demand(routes=[["CB"]]), 'uses link "CB", which does not exist. Did you mean "BC"'),
        (demand(routes=[["AB", "AB"]]), "twice"),
        (demand(routes=[["AB"]], ends=["A", "C"]), 'does not lead from "A" to "C"'),
        (demand(routes=[["AB"]], max_blocking=5), "write 5%"),
        ({**demand(ends=["C", "A"]), "directed": True}, "one way only"),
    ],
)
def test_a_wrong_model_gets_one_message_that_names_the_place(wrong, message):
    with pytest.raises(nd.ModelError, match=message):
        nd.Network.from_dict(wrong)


def test_size_limits():
    with pytest.raises(nd.TooLargeError, match="10,001 links"):
        nd.Network.from_dict({"links": [{}] * 10_001})
    with pytest.raises(nd.TooLargeError, match='capacity of link "AB"'):
        nd.Network.from_dict(link(capacity=10**7 + 1))


def paths_in(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from paths_in(value[key], (*path, key))


@pytest.mark.parametrize("junk", [None, -1, "x", [], {}, [[]], {1: 2}, float("inf"), True, 10**400])
def test_junk_anywhere_gives_a_network_or_our_error(junk):
    def full():
        extra = {"limits": [{"demands": ["AC voice"], "accept": [1]}], "routing": {"paths": 2}}
        return {
            **nd.load("example:triangle").to_dict(),
            **extra,
            "reservation": {"units": {"voice": 1}},
        }

    refused = 0
    for *parents, last in list(paths_in(full()))[1:]:
        place = damaged = full()
        for key in parents:
            place = place[key]
        place[last] = junk
        try:
            network = nd.Network.from_dict(damaged)
        except nd.NetdesignError as error:
            assert "\n" not in str(error)
            refused += 1
        else:
            assert nd.Network.from_dict(network.to_dict()) == network
            assert len(network.arrays.load) == len(network.demands)
    assert refused > 50


def test_copies_leave_the_original_alone():
    network = nd.load("example:triangle")
    assert network.with_capacity({"BC": 7}).arrays.capacity.tolist() == [40, 7, 24]
    assert network.with_capacity(np.array([1.0, 2, 3])).arrays.capacity.tolist() == [1, 2, 3]
    assert network.with_load(pd.Series({"BC voice": 3})).demands[1].load == 3
    assert nd.load("example:triangle", scale=2) == network.with_load(2 * network.arrays.load)
    assert network.with_max_blocking("0.7%").demands[0].max_blocking == 0.007
    assert network.with_reservation({"video": 2}).arrays.reservation[:, 0].tolist() == [0, 2]
    assert network.with_routing("sequential").routes["AC voice"] == [["AC"], ["AB", "BC"]]
    assert network == nd.load("example:triangle") == pickle.loads(pickle.dumps(network))
    with pytest.raises(dataclasses.FrozenInstanceError):
        network.links[0].capacity = 1
    with pytest.raises(ValueError, match="read-only"):
        network.arrays.load[0] = 1
    with pytest.raises(nd.ModelError, match='link "CB".*"BC"'):
        network.with_capacity({"CB": 1})
    with pytest.raises(nd.ModelError, match="2 values for 3 links"):
        network.with_capacity([1, 2])


def test_unnamed_parts_get_distinct_names():
    network = nd.Network.from_dict({"links": [{"ends": [1, 2]}, {"ends": [1, 2]}, {}]})
    assert network.link_names == ("1-2", "1-2 (2)", "link 3")
    assert network.with_uniform_traffic(2).routes == {"1-2": [["1-2"]]}


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("outwards", [False, True])
def test_generated_routes_are_the_shortest_of_all_simple_paths(directed, outwards):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
        pairs = [*nx.cycle_graph(7, nx.DiGraph).edges, *rng.integers(0, 7, (9, 2)).tolist()]
        lengths = rng.integers(0, 4, len(pairs)).tolist()
        graph.add_edges_from((a, b, key) for key, (a, b) in enumerate(pairs))
        paths, common = int(rng.choice([1, 3, 999])), [None, 4][seed % 2]
        demands, expected = [], {}
        for node, own in itertools.product(range(1, 7), [None, 2, 3, 5]):
            ends = (0, node) if outwards else (node, 0)
            found = nx.all_simple_edge_paths(graph, *ends, min(own or 7, common or 7))
            if every := [[key for *_, key in path] for path in found]:
                every.sort(key=lambda r: (sum(lengths[j] for j in r), len(r), sorted(r)[::-1]))
                demands.append({"name": f"{node} {own}", "ends": ends, "load": 1, "max_hops": own})
                expected[f"{node} {own}"] = [[str(j) for j in route] for route in every[:paths]]
        links = [{"name": j, "ends": p, "length": lengths[j] / 10} for j, p in enumerate(pairs)]
        routing = {"paths": paths, "max_hops": common}
        data = {"directed": directed, "links": links, "demands": demands, "routing": routing}
        assert nd.Network.from_dict(data).routes == expected


def test_too_many_routes_are_refused():
    network = nd.Network.from_networkx(nx.complete_graph(12), {(0, 1): 1})
    with pytest.raises(nd.TooLargeError, match="Lower paths"):
        network.with_routing("sequential", paths=10**9)
