"""The ways in which people lay out links and traffic, and what is said of the rows left out."""

import json

import networkx as nx
import pandas as pd
import pytest

import netdesign as nd
from tests.formats import writers as w
from tests.formats.writers import said

GROUPS = "Trunk group,Trunks,Erlangs\nNorth,24,17\nSouth,48,40\nEast,12,5.5\n"


def loads(network):
    return w.summary(network)[1]


@pytest.mark.parametrize(
    "text",
    [
        "# from to load weight\n1 2 3 1\n2 3 4 2\n1 3 2 1\n",
        "# made by hand\n#from to load weight\n1 2 3 1\n# 9 9 9 9\n2 3 4 2\n#gone 1 2 3\n1 3 2 1",
        "#\xa0from\xa0to load\n1\xa02 3\n2 3 4\n1 3 2\n",
        "# from,to,load,weight\n1,2,3,1\n2,3,4,2\n1,3,2,1\n",
        "#,from,to,load,weight\n1,1,2,3,1\n2,2,3,4,2\n3,1,3,2,1\n",
        "# from to load\n1 1 2 3\n2 2 3 4\n3 1 3 2\n",
    ],
)
def test_a_header_written_as_a_comment(saved, text):
    network = nd.load(saved("from,to\n1,2\n2,3\n1,3\n3,4"), traffic=saved(text, "t.txt"))
    assert loads(network) == [("1", "2", 3), ("2", "3", 4), ("1", "3", 2)]


def test_counts_above_a_link_list(saved):
    text = "# four towns\n4\n5\n1 2 100\n2 3 150\n3 4 120\n1 4 300\n2 4 210\n"
    network = nd.load(saved(text, "n.txt"), columns={"length": 3})
    assert [link.length for link in network.links] == [100, 150, 120, 300, 210]
    assert said(network, "line 2: skipped 2 rows")


@pytest.mark.parametrize("gap", ["", "\n"])
def test_rows_above_the_header_are_kept(saved, gap):
    network = nd.load(saved(f"A,B,30\nB,C,20\nC,D,20\n{gap}from,to,capacity\nA,D,10\n"))
    assert [link.capacity for link in network.links] == [30, 20, 20, 10]
    assert len(network.notes) == 1 and said(network, "3 rows above it")


@pytest.mark.parametrize(
    "text",
    [
        "LINKS\nfrom,to,capacity\nA,B,30\nB,C,20\n\nDEMANDS\nfrom,to,traffic\nA,B,12\nA,C,9\n",
        "from,to,erlangs\nA,B,12\nA,C,9\nfrom,to,capacity\nA,B,30\nB,C,20\n",
        "[links]\nfrom,to,capacity\nA,B,30\nB,C,20\n[traffic]\n,A,B,C\nA,0,12,9\nB,0,0,0\nC,0,0,0",
        "from,to,capacity\nA,B,30\nB,C,20\n\n,A,B,C\nA,0,12,9\nB,0,0,0\nC,0,0,0",
    ],
)
def test_two_tables_in_one_file(saved, text):
    assert w.summary(nd.load(saved(text))) == (
        [("A", "B", 30), ("B", "C", 20)],
        [("A", "B", 12), ("A", "C", 9)],
    )


def test_titled_tables_of_traffic_are_not_added_up(offered):
    text = "Day\nfrom,to,erlangs\nAlder,Birch,10\n\nEvening\nfrom,to,erlangs\nAlder,Birch,7\n"
    assert loads(offered(text)) == [("Alder", "Birch", 10)]
    network = offered(text, sheet="evening")
    assert loads(network) == [("Alder", "Birch", 7)] and said(network, 'not read table "Day"')


def test_a_wrong_load_in_a_quiet_hour_is_refused(offered):
    with pytest.raises(nd.ModelError, match="line 3: load"):
        offered("from,to,hour,erlangs\nAlder,Birch,9,10\nAlder,Birch,10,-1")


def test_nothing_adds_up_in_silence(offered, saved):
    repeated = offered("from,to,shift,erlangs\nAlder,Birch,a,10\nAlder,Birch,b,12")
    assert said(repeated, "add up", "period=HEADER")
    assert said(offered("from,to,erlangs\nAlder,Birch,10\nBirch,Alder,10"), "symmetric")
    assert said(nd.load(saved("from,to\nA,B\nA,B\nB,C")), "its own link")


@pytest.mark.parametrize(
    ("text", "capacity"),
    [
        ("site,ALDER,BIRCH,CEDAR\nAlder,0,10,20\nBirch,8,0,5\nCedar,4,3,0", [18, 8, 24]),
        ("Source,1,2,3\n1,0,10,20\n2,8,0,5\n3,4,3,0", [18, 8, 24]),
        ("Cedar,Birch,Alder,\n20,10,0,Alder\n5,0,8,Birch\n0,3,4,Cedar", [18, 8, 24]),
        ("From/To,Birch,Cedar\nAlder,10,20", [10, 0, 20]),
        ("Exchange,Birch,Cedar\nAlder,10,20", [10, 0, 20]),
        ("# erlangs\n0 10 20\n# second row\n8 0 5\n4 3 0", [18, 8, 24]),
    ],
)
def test_traffic_matrices(offered, text, capacity):
    arrays = offered(text, "m.txt").arrays
    assert arrays.units_on_links(arrays.load).tolist() == capacity


@pytest.mark.parametrize(
    "text",
    [
        ",A,B,C\nA,0,10,15\nB,10,0,10\nC,15,10,0",
        "km,A,B,C\nA,-,10,15\nB,,-,10\nC,,,-",
    ],
)
def test_a_matrix_of_distances(saved, text):
    network = nd.load(saved(text))
    assert {link.name: link.length for link in network.links} == {"A-B": 10, "A-C": 15, "B-C": 10}
    assert not network.directed and said(network, "as their length")
    links = nd.load(saved(text), columns={"capacity": "matrix"}).links
    assert [link.capacity for link in links] == [10, 15, 10]


def test_a_sheet_of_distances_is_not_traffic(saved):
    far, busy = ([["", "A", "B"], ["A", 0, n], ["B", n + 1, 0]] for n in (100, 5))
    network = nd.load(saved(w.workbook(Distances=far, May=busy), "n.xlsx"))
    assert [link.length for link in network.links] == [100, 101] and network.directed
    assert network.arrays.load.tolist() == [5, 6]


@pytest.mark.parametrize(
    "text",
    [
        GROUPS,
        GROUPS.replace("Trunk group", ""),
        GROUPS + "Total,84,62.5",
        GROUPS.replace("Trunk group", "Route"),
        GROUPS.replace("Trunk group", "Bündel"),
        "Erlangs,name\n17,North\n40,South\n5.5,East",
        "Ward,Beds,Admissions/day,LOS (days)\nNorth,1,8.5,2\nSouth,1,8,5\nEast,1,1,5.5",
        "Ward,Beds,Admissions per day,Average length of stay (days)\nNorth,1,8.5,2\nSouth,1,8,5\n"
        "East,1,1,5.5",
        "Ward,Patients per week,ALOS (days)\nNorth,59.5,2\nSouth,56,5\nEast,7,5.5",
        "Group,BHCA,Avg. call duration (min)\nNorth,340,3\nSouth,1200,2\nEast,110,3",
        "group,hour,erlangs\nNorth,9,17\nNorth,10,3\nSouth,9,40\nEast,10,5.5",
    ],
)
def test_a_plain_list_of_groups(saved, text):
    network = nd.load(saved(text))
    assert network.routes == {name: [[name]] for name in ("North", "South", "East")}
    assert network.arrays.load.tolist() == [17, 40, 5.5]


def test_a_plain_list_is_designed_and_takes_other_traffic(saved):
    path = saved(GROUPS)
    assert nd.design_capacity(nd.load(path), 0.01).capacity.tolist() == [27, 53, 12]
    assert nd.Network.from_tables(pd.read_csv(path)) == nd.load(path)
    later = nd.load(path, traffic=saved("group,erlangs\nEast,9\nNorth,1", "later.csv"))
    assert later.arrays.units_on_links(later.arrays.load).tolist() == [1, 0, 9]


def test_links_and_traffic_in_one_table(saved):
    network = nd.load(saved("from,to,trunks,erlangs\nAlder,Birch,24,17\nBirch,Cedar,48,40\n"))
    assert nd.evaluate(network).blocking.tolist() == pytest.approx([0.02361, 0.02988], abs=5e-6)
    network = nd.load(saved("from,to,km,erlangs\nA,B,9,1\nA,B,1,2\nB,C,1,\nC,C,1,4"))
    assert network.routes == {"A-B": [["A-B"]], "A-B (2)": [["A-B (2)"]]}
    assert len(network.links) == 3


@pytest.mark.parametrize("extension", ["xlsx", "xls"])
def test_an_old_workbook_reads_as_a_new_one(saved, extension):
    rows = [["A title"], [], ["Node A", "Node Z", "km", "km"], [1, "B", 2.5, 2.5], ["B", "C", 4]]
    network = nd.load(saved(w.formatted_workbook(rows, extension), f"n.{extension}"))
    assert {link.name: link.length for link in network.links} == {"1-B": 2.5, "B-C": 4}


def test_sheets_that_are_not_read_are_named(saved):
    book = w.workbook(
        Links=[["from", "to", "km"], ["S1", "S2", 3], ["S2", "S3", 4]],
        Node_List=[["Site no", "Site label", "Homes"], [1, "S1", 100], [2, "S2", 300]],
        Amplifiers=[["from", "to", "gain"], ["S1", "S2", 20]],
    )
    network = nd.load(saved(book, "n.xlsx"))
    assert len(network.links) == 2 and said(network, '"Node_List"', '"Amplifiers"')


@pytest.mark.parametrize("edges", ["links", "edges"])
def test_node_link_json_as_networkx_writes_it(saved, edges):
    graph = nx.MultiDiGraph([(1, 2, {"distance": 100}), (2, (3, 4), {"distance": 150.5})])
    text = json.dumps(nx.node_link_data(graph, edges=edges))
    network = nd.load(saved(text, "n.json"))
    assert network == nd.Network.from_networkx(graph) and not network.notes
    assert [link.length for link in network.links] == [100, 150.5]


def test_node_link_json_by_position_and_with_demands(saved):
    data = {"nodes": [{"name": "A"}, {"name": "B"}], "links": [{"source": 0, "target": 1}]}
    data["graph"] = {"demands": {"1": {"0": 2.5}}}
    assert w.summary(nd.load(saved(json.dumps(data), "n.json")))[1] == [("B", "A", 2.5)]
    case = w.case(3)
    assert w.summary(nd.load(saved(w.node_link(case), "n.json")))[0] == case.links
    data["links"].append({"source": 0})
    with pytest.raises(nd.ModelError, match='edge 2 needs "source" and "target"'):
        nd.load(saved(json.dumps(data), "n.json"))


def test_the_node_line_of_the_sndlib_specification(saved):
    text = "NODES ( A ( 13.4 52.5 ) () ()\n B ( 2 2 ) )\nLINKS ( L ( A B ) 60 0 0 0 ( 60 1 ) )"
    assert nd.load(saved(text, "n.txt")).positions["A"] == (13.4, 52.5)


def test_an_unlimited_link_of_net2plan(saved):
    text = w.net2plan(
        w.Case([("A", 0, 0), ("B", 1, 0)], [("A", "B", "1.7976931348623157E308")], [])
    )
    network = nd.load(saved(text, "n.n2p"))
    assert network.links[0].capacity is None and said(network, "unlimited")


def test_pixels_are_measured_in_the_plane(saved):
    small = w.sndlib_xml(w.Case([("A", 10, 89), ("B", 170, 89)], [("A", "B", 1)], []))
    large = w.sndlib_native(w.Case([("A", 10, 500), ("B", 170, 500)], [("A", "B", 1)], []))
    marked = small.replace("<nodes>", '<nodes coordinatesType="pixel">')
    for path in (saved(marked, "n.xml"), saved(large, "n.txt")):
        network = nd.load(path)
        assert network.links[0].length == 160 and said(network, "plane distances")


def test_named_networks_say_how_they_differ():
    network = nd.load("sndlib:newyork")
    for link in network.links:
        (x, y), (u, v) = (network.positions[end] for end in link.ends)
        assert link.cost == link.length == pytest.approx(abs(complex(x - u, y - v)), abs=0.005)
    assert said(network, "plane distances")
    assert said(nd.load("sndlib:ta1"), "53% of the traffic", "own ta1.txt")
    assert not nd.load("sndlib:polska").notes


@pytest.mark.parametrize(
    "text",
    [
        "from,to,capacity,load\nA,B,3,50%\nB,C,4,60%",
        "from,to,capacity,traffic\nA,B,3,high\nB,C,4,low",
        "from,to,capacity,value\nA,B,3,1\nB,C,4,2",
        "site,peer,capacity\nA,B,3\nB,C,4",
        "group,this,that,capacity\nx,A,B,3\ny,B,C,4",
        "from,to,capacity_min,trunks\nA,B,1,3\nB,C,1,4",
        "Name,My net\nVersion,2\n\nfrom,to,capacity\nA,B,3\nB,C,4",
        "from,to,capacity\nA,B,3\nB,C,4\n\nNotes\nAll are leased",
    ],
)
def test_what_only_looks_like_traffic_or_a_table(saved, text):
    assert w.summary(nd.load(saved(text))) == ([("A", "B", 3), ("B", "C", 4)], [])


def test_nodes_may_be_named_like_headers(saved):
    assert len(nd.load(saved("from,to\nA,B\n\nSource,Sink\nSink,A")).links) == 3
