"""Every format gives back the network that was written, and a damaged file nothing worse than an
error of netdesign's own.
"""

import contextlib
import random
import re

import pytest

import netdesign as nd
from tests.formats import writers as w

FORMATS = w.WHOLE | w.TOPOLOGY
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]


def as_saved(content, seed):
    if isinstance(content, bytes):
        return content
    return content.replace("\n", ["\n", "\r\n", "\r"][seed % 3]).encode(ENCODINGS[seed % 4])


@pytest.mark.parametrize("name", FORMATS)
def test_round_trips(saved, tmp_path, name):
    for seed in range(12):
        case = w.case(seed)
        network = nd.load(saved(as_saved(FORMATS[name](case), seed), name))
        assert w.summary(network) == (case.links, case.demands if name in w.WHOLE else [])
        if not name.endswith(("csv", "xlsx", "json", "yaml")):
            assert network.positions == {node: (x, y) for node, x, y in case.nodes}
        network.save(copy := tmp_path / ("copy.yaml" if seed % 2 else "copy.json"))
        assert nd.load(copy) == network


@pytest.mark.parametrize("rows", [w.demand_rows, w.matrix_rows])
@pytest.mark.parametrize("marks", [",.", ";,", "\t.", "\t,", " ."])
def test_traffic_from_another_file(saved, rows, marks):
    for seed in range(12):
        case = w.case(seed)
        table = w.text(rows(case), *marks)
        title = "" if marks[0] == " " or seed % 2 else "Busy hour, May\n\n"
        traffic = saved(as_saved(title + table, seed), "traffic.txt")
        network = nd.load(saved(w.gml(case), "n.gml"), traffic=traffic)
        assert w.summary(network) == (case.links, case.demands)


@pytest.mark.parametrize("name", sorted(FORMATS.keys() - {"n.csv"}))
def test_a_cut_file_is_refused_or_says_so(saved, name):
    content = as_saved(FORMATS[name](w.case(1)), 0)
    whole = nd.load(saved(content, name))
    for size in random.Random(0).sample(range(len(content)), 60):
        with contextlib.suppress(nd.NetdesignError):
            cut = nd.load(saved(content[:size], name))
            assert cut == whole or "Is the file whole?" in "".join(cut.notes)


@pytest.mark.parametrize("name", FORMATS | w.TRAFFIC)
def test_a_spoilt_number_is_refused_with_its_line(saved, name):
    case = w.case(2)
    for wrong in ("7x7", "-7", "nan", "1e999"):
        if name in w.TOPOLOGY:
            case.links[1] = (*case.links[1][:2], 77777)
        else:
            case.demands[1] = (*case.demands[1][:2], wrong if name == "n.xlsx" else 77777)
        content, line = (FORMATS | w.TRAFFIC)[name](case), r"\d+"
        if isinstance(content, str):
            line = content.partition("77777")[0].count("\n") + 1
            content = content.replace("77777", wrong)
        with pytest.raises(nd.ModelError, match=rf"{name}, (line|sheet .*, row) {line}: "):
            read(saved, name, content, case)


def read(saved, name, content, case):
    if name in w.TRAFFIC:
        return nd.load(saved(w.gml(case), "n.gml"), traffic=saved(content, name))
    return nd.load(saved(content, name))


def damaged(content, draw):
    pieces = re.split(rb"(\W)", content)
    for _ in range(draw.randint(1, 3)):
        at = draw.randrange(len(pieces))
        junk = draw.choice(
            [b"", b"\n", b'"', b"[", b"(", b",", b"-", b"\xff", b"\0", b"1e99", b"<"]
        )
        pieces[at : at + draw.choice([0, 1, 1, 9])] = [draw.choice([junk, draw.choice(pieces)])]
    return b"".join(pieces)


@pytest.mark.parametrize("name", FORMATS | w.TRAFFIC)
def test_random_damage_gives_a_sound_network_or_one_clear_error(saved, name):
    refused = 0
    for seed in range(80):
        case = w.case(seed)
        content = damaged(as_saved((FORMATS | w.TRAFFIC)[name](case), 0), random.Random(seed))
        try:
            network = read(saved, name, content, case)
        except nd.NetdesignError as error:
            refused += 1
            assert name in str(error)
        else:
            assert nd.Network.from_dict(network.to_dict()) == network
    assert refused > 10
