import csv
import json
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import netdesign as nd
from netdesign.report import spreadsheets


@pytest.mark.slow
def test_every_result_saves_its_main_table_in_each_format(results, tmp_path):
    for result in results.values():
        for extension in ("csv", "xlsx", "json"):
            result.save(tmp_path / f"r.{extension}")
        assert json.loads((tmp_path / "r.json").read_text()) == result.to_dict()
        main = result.table.select_dtypes("number").dropna(axis=1)
        sheets = list(pd.read_excel(tmp_path / "r.xlsx", sheet_name=None, index_col=0).values())
        for read in (pd.read_csv(tmp_path / "r.csv", index_col=0), sheets[1]):
            assert list(read.index) == list(main.index)
            assert read[main.columns].to_numpy() == pytest.approx(main.to_numpy(), rel=1e-12)


def test_a_workbook_has_names_as_text_and_probabilities_as_numbers(awkward, tmp_path):
    (result := nd.sensitivities(awkward, of="demands")).save(tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    kinds = {cell.data_type for sheet in book for row in sheet for cell in row}
    assert not kinds & {"f", "e"}  # formulas and errors
    for names in (book["Derivatives"]["A"], book["Derivatives"][1]):
        assert tuple(cell.value for cell in names[1:]) == awkward.demand_names
    cell = book["Demands"]["D2"]
    assert cell.value == pytest.approx(result.evaluation.blocking.iloc[0])
    assert cell.number_format.endswith("%")


def test_a_csv_file_defuses_formulas_and_keeps_the_rest(plain_result, tmp_path):
    names = ["=A1", "+A1", "-A1", "@SUM(A1)", "-5", "a=b", "Łódź", "a\rb"]
    scores = pd.DataFrame({"=heading": names, "slope": -1.5}, names)
    replace(plain_result, table=scores).save(tmp_path / "r.csv")
    assert (tmp_path / "r.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with (tmp_path / "r.csv").open(encoding="utf-8-sig", newline="") as stream:
        headings, *rows = csv.reader(stream)
    assert headings == ["", "'=heading", "slope"]
    expected = [f"'{name}" for name in names[:4]] + names[4:]
    assert rows == [[name, name, "-1.5"] for name in expected]


def test_a_result_with_no_hook_gets_a_whole_workbook(plain_result, tmp_path):
    plain_result.table.index = pd.Index(["a", "bell\a", "c"], name="policy")
    replace(plain_result, blocking=plain_result.table["blocking"]).save(tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert book.sheetnames == ["Summary", "Policies", "History", "Input links", "Input demands"]
    rows = [("a", 0.5, "inf"), (r"bell\x07", 0.02, 3), ("c", None, 12)]
    assert list(book["Policies"].values)[1:] == rows
    assert {("Best", 0.02), ("seed", 7)} <= set(book["Summary"].values)


def test_a_table_larger_than_a_sheet_goes_on_in_the_next(awkward, tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheets, "MOST_ROWS", 4)
    nd.evaluate(awkward).save(tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    names = [cell.value for title in ("Demands", "Demands (2)") for cell in book[title]["A"][1:]]
    assert tuple(names) == awkward.demand_names


@pytest.mark.parametrize("name", ["r.html", "r.xlsx", "r.csv"])
def test_a_failed_write_leaves_the_old_file(plain_result, tmp_path, monkeypatch, name):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / name).write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(nd.ModelError, match="No space left"):
        plain_result.save(path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_a_tiny_probability_is_in_per_cent_and_a_long_answer_has_room(tmp_path):
    links, demands = [{"name": "L", "capacity": 10}], [{"load": 1, "routes": [["L"]]}]
    network = nd.Network.from_dict({"links": links, "demands": demands})
    nd.evaluate(network, max_blocking="1%").save(tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert book["Demands"]["D2"].number_format == "0.0000000%"  # for 0.0000101%
    (answer,) = (row for row in book["Summary"] if row[0].value == "Answer" and row[1].value)
    assert len(answer[1].value) > 70
    assert book["Summary"].row_dimensions[answer[1].row].height >= 30
