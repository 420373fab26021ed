import networkx as nx
import pytest

import netdesign as nd
from netdesign.network.failures import fail

SQUARE = [{"name": n, "ends": list(n), "capacity": 5} for n in ("AB", "BC", "CD", "DA")]


def square(demand, **rest):
    return nd.Network.from_dict(
        {"links": SQUARE, "demands": [{"name": "d", "load": 1, **demand}], **rest}
    )


@pytest.mark.parametrize("routing", [{}, {"policy": "sequential", "paths": 3, "max_hops": 5}])
def test_routes_are_those_of_the_network_without_the_link(routing):
    model = nd.load("sndlib:polska").to_dict() | {"routing": routing}
    network = nd.Network.from_dict(model)
    for link in network.link_names:
        links = [own for own in model["links"] if own["name"] != link]
        failure = fail(network, [link])
        demands = [d for n, d in enumerate(model["demands"]) if n not in failure.disconnected]
        expected = nd.Network.from_dict(model | {"links": links, "demands": demands}).routes
        assert expected.items() <= failure.network.routes.items()
        changed = [
            n
            for n, d in enumerate(network.demand_names)
            if d in expected and expected[d] != network.routes[d]
        ]
        assert list(failure.rerouted) == changed
        graph = nx.Graph([own["ends"] for own in links])
        for number in failure.disconnected:
            assert nx.shortest_path_length(graph, *network.demands[number].ends) > 5
    assert nd.Network.from_dict(failure.network.to_dict()).routes == failure.network.routes


@pytest.mark.parametrize(
    ("demand", "rest", "routes"),
    [
        ({"routes": [["AB"], ["DA", "CD", "BC"]]}, {}, [["DA", "CD", "BC"]]),
        ({"routes": [["AB"]], "ends": ["A", "B"]}, {}, [["DA", "CD", "BC"]]),
        ({"routes": [["AB", "BC"]]}, {}, [["DA", "CD"]]),
        ({"routes": [["AB", "CD"]]}, {}, None),  # not a path
        ({"routes": [["AB", "BC", "CD", "DA"]]}, {}, None),
        ({"ends": ["A", "B"], "max_hops": 2}, {}, None),
        ({"ends": ["A", "B"]}, {"routing": {"max_hops": 2}}, None),
        ({"ends": ["A", "B"]}, {"directed": True}, None),
    ],
)
def test_where_a_demand_goes(demand, rest, routes):
    failure = fail(square(demand, **rest), ["AB"])
    assert failure[1:] == (((0,), ()) if routes else ((), (0,)))
    assert routes is None or failure.network.routes["d"] == routes


def test_without_rerouting_only_a_policy_with_alternates_gets_round():
    demand = {"routes": [["AB"], ["DA", "CD", "BC"]]}
    assert fail(square(demand), ["AB"], reroute=False)[1:] == ((), (0,))
    adaptive = square(demand, routing={"policy": "sequential"})
    assert fail(adaptive, ["AB"], reroute=False)[1:] == ((), ())
    assert fail(adaptive, ["AB", "CD"])[1:] == ((), (0,))
