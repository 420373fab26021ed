import dataclasses

import pandas as pd
import pytest
from rich.cells import cell_len

import netdesign as nd
from netdesign.results import text


def test_a_large_result_fits_a_screen_and_says_what_it_left_out(germany50):
    result = nd.evaluate(germany50)
    lines = str(result).splitlines()
    assert len(lines) <= 30
    assert max(map(len, lines)) <= 80
    assert "(the 8 most blocked of 662 demands)" in lines
    assert lines[6].startswith(result.blocking.idxmax())
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.mean_blocking = 0


def test_every_result_fits_a_screen_however_long_its_names(results):
    for name, result in results.items():
        lines = str(result).splitlines()
        assert len(lines) <= 30, name
        assert max(map(cell_len, lines)) <= 80, name


def test_cut_names_can_still_be_told_apart(results):
    rows = str(results["Simulation"]).splitlines()[4:-1]
    assert len({row.split("  ")[0] for row in rows}) == len(rows) == 8


def test_a_table_keeps_its_shape_with_wide_letters_control_characters_and_many_columns():
    names = ["東京" * 40, "two\nlines", "\x1b[2Jclear"]
    lines = text.table(pd.DataFrame(1000, names, [f"c{k}" for k in range(50)])).splitlines()
    assert len({cell_len(line) for line in lines[:4]}) == 1
    assert cell_len(lines[0]) <= 80
    assert [line.split()[0] for line in lines[2:4]] == [r"two\nlines", r"\x1b[2Jclear"]
    shown = lines[0].split()
    assert (shown[0], shown[-1], lines[4]) == ("c0", "c49", f"({len(shown)} of 50 columns)")


def test_a_long_fact_is_cut_but_a_warning_never_is():
    shown = text.facts(("Reserved", "unit " * 200), ("Warning", "doubt " * 200))
    assert shown.count("unit") < 60
    assert shown.count("doubt") == 200
