import networkx as nx
import numpy as np
import pandas as pd
import pytest

import netdesign as nd

MODEL = {
    "links": [{"ends": ["A", "B"], "capacity": 5}, {"ends": ["B", "C"], "capacity": 7}],
    "demands": [{"ends": ["A", "B"], "load": 1.5}, {"ends": ["C", "A"], "load": 2}],
}
LINKS = pd.DataFrame({"source": ["A", "B"], "target": ["B", "C"], "capacity": [5, 7]})
SQUARE = [[0, 1.5, 0], [0, 0, 0], [2, 0, 0]]
TRAFFIC = [
    {("A", "B"): 1.5, ("C", "A"): 2},
    {"A": {"B": 1.5}, "C": {"A": 2}},
    MODEL["demands"],
    pd.DataFrame({"From": ["A", "C"], "To": ["B", "A"], "Erlangs": [1.5, 2]}, index=[4, 9]),
    pd.Series({("A", "B"): 1.5, ("C", "A"): 2}),
    pd.DataFrame(SQUARE, index=list("ABC"), columns=list("ABC")),
    pd.DataFrame({"B": [1.5, None], "A": [None, 2]}, index=["A", "C"]),
    np.array(SQUARE),
    SQUARE,
    np.array(SQUARE) + np.eye(3),
    [("A", "B", 1.5), ("C", "A", 2)],
]


@pytest.mark.parametrize("traffic", TRAFFIC)
def test_every_way_in_gives_the_same_network(traffic):
    expected = nd.Network.from_dict(MODEL)
    graph = nx.from_pandas_edgelist(LINKS, edge_attr=True)
    assert nd.Network.from_tables(LINKS, traffic) == expected
    assert nd.Network.from_tables(MODEL["links"], traffic) == expected
    assert nd.Network.from_networkx(graph, traffic) == expected
    assert nd.Network.from_tables(LINKS).with_traffic(traffic) == expected


def test_tables_hold_a_whole_model():
    network = nd.load("example:triangle")
    model = network.to_dict()
    links, demands, classes = (
        pd.DataFrame(model[key]).set_index("name") for key in ("links", "demands", "classes")
    )
    nodes = pd.DataFrame({"x": [0, 1], "y": [2, 3]}, index=["A", "B"])
    copy = nd.Network.from_tables(links, demands, classes=classes, nodes=nodes)
    assert (copy.links, copy.demands) == (network.links, network.demands)
    assert (copy.classes, copy.positions) == (network.classes, {"A": (0, 2), "B": (1, 3)})


def test_graph_attributes():
    graph = nx.MultiDiGraph(name="g")
    graph.add_nodes_from([(1, {"pos": np.array([0.5, 1])}), ((2, 3), {"pos": (2, -1)})])
    graph.add_edge(1, (2, 3), trunks=np.int64(4), weight=2.5)
    graph.add_edge(1, (2, 3), trunks=6.0, weight=1, cost=3)
    network = nd.Network.from_networkx(graph, {(1, (2, 3)): 1})
    assert (network.name, network.directed) == ("g", True)
    assert network.positions == {"1": (0.5, 1), "(2, 3)": (2, -1)}
    assert [(link.capacity, link.cost) for link in network.links] == [(4, None), (6, 3)]
    assert network.arrays.entry_link.tolist() == [1]
    assert nd.Network.from_networkx(graph, columns={"cost": "weight"}).links[0].cost == 2.5


def test_a_traffic_matrix_gets_its_links_or_a_full_mesh():
    assert nd.Network.from_matrix(SQUARE, links=LINKS) == nd.Network.from_dict(MODEL)
    mesh = nd.Network.from_matrix(SQUARE, capacity=4)
    assert mesh.routes == {"0-1": [["0-1"]], "2-0": [["0-2"]]}
    assert mesh.arrays.capacity.tolist() == [4, 4, 4]
    assert len(nd.Network.from_matrix(SQUARE, directed=True).links) == 6
    numbered = nd.Network.from_matrix(SQUARE, links=nx.Graph([(2, 1), (1, 0)]))
    assert [demand.ends for demand in numbered.demands] == [("0", "1"), ("2", "0")]


def test_a_matrix_of_links_by_demands():
    units = [[1, 0, 2, 1], [1, 1, 2, 3]]
    arrays = nd.Network.from_matrix(units, [1, 2, 3, 4], [10, 20]).arrays
    taken = np.zeros((2, 4))
    taken[arrays.entry_link, arrays.entry_demand] = arrays.entry_bandwidth
    assert taken.tolist() == units
    assert (arrays.load.tolist(), arrays.capacity.tolist()) == ([1, 2, 3, 4], [10, 20])


@pytest.mark.parametrize("directed", [False, True])
def test_gravity_traffic(directed):
    ring = nx.cycle_graph("ABC", nx.DiGraph if directed else nx.Graph)
    weights = {"A": 1, "B": 2, "C": 3}
    network = nd.Network.from_networkx(ring).with_gravity_traffic(22, weights=weights)
    assert len(network.demands) == (6 if directed else 3)
    for demand in network.demands:
        product = weights[demand.ends[0]] * weights[demand.ends[1]]
        assert demand.load == pytest.approx(product * (1 if directed else 2))
    by_degree = nd.Network.from_tables(LINKS).with_gravity_traffic(5)
    assert by_degree.arrays.load == pytest.approx([2, 1, 2])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: nd.Network.from_networkx({}), "NetworkX graph"),
        (lambda: nd.Network.from_networkx(nx.Graph()), "no links"),
        (lambda: nd.Network.from_tables(3), "cannot make a table"),
        (lambda: nd.Network.from_tables([{"ends": 3}]), "two node names"),
        (lambda: nd.Network.from_tables(LINKS, {("A", "D"): 1}), 'row 1: .* node "D"'),
        (lambda: nd.Network.from_tables(LINKS, np.ones((4, 4))), "among 4 nodes"),
        (lambda: nd.Network.from_matrix([[1, 2], [3]]), "one length"),
        (lambda: nd.Network.from_matrix([[1, 0, 1]]), "give load too"),
        (lambda: nd.Network.from_matrix([[0.5]], 1), "whole number"),
        (lambda: nd.Network.from_tables(LINKS).with_gravity_traffic(1, weights={"A": 1}), '"B"'),
        (lambda: nd.Network.from_tables(LINKS).with_gravity_traffic(1, weights=0), "above 0"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(nd.ModelError, match=message):
        make()
