"""What a report says first: the question, the answer, where the data are from, and the order."""

from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

import netdesign as nd
from netdesign.results import text

PLAN = Path(__file__).parents[2] / "studies" / "plan.xlsx"


@pytest.fixture
def priced(tmp_path):
    """Two links that each carry their own traffic, and are bought in modules of 30 units."""
    (tmp_path / "links.csv").write_text(
        "from,to,module size,module cost (EUR)\nA,B,30,1200\nB,C,30,900\n"
    )
    (tmp_path / "load.csv").write_text("from,to,erlangs\nA,B,20\nB,C,5\n")
    return nd.load(tmp_path / "links.csv", traffic=tmp_path / "load.csv", scale=2)


def summary_of(result, tmp_path):
    result.save(tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    return book, {row[0].value: row[1:] for row in reversed(list(book["Summary"]))}


def test_a_design_opens_with_what_was_asked_and_what_to_order(priced, tmp_path):
    # By Erlang's table 40 erlangs need 53 units for 1%, and 10 need 18.
    book, rows = summary_of(nd.design_capacity(priced, "1%"), tmp_path)
    assert rows["Question"][0].value == (
        "What is the least cost at which every demand is blocked at most 1%?"
    )
    assert rows["Answer"][0].value == (
        "This design costs 3,300 EUR, for 3 modules of 30 units on 2 links. Every target is met, "
        "by the reduced-load method. No design is better."
    )
    assert rows["Data"][0].value == "links.csv, load.csv, with loads times 2"
    assert [cell.value for cell in rows["Cost"]] == [3300, "EUR"]
    worst = rows["Worst blocking"][0]
    assert worst.value == pytest.approx(nd.erlang_b(40, 60), rel=1e-3)
    assert worst.number_format.endswith("%")
    assert list(book["To order"].values) == [
        ("link", "modules of 30", "units added", "cost"),
        ("All links", 3, 90, 3300),
        ("A-B", 2, 60, 2400),
        ("B-C", 1, 30, 900),
    ]


def test_a_design_that_is_not_shown_to_hold_does_not_say_that_it_does(priced):
    design = nd.design_capacity(priced, "1%")
    answer = replace(design, unverified="The time ran out.")._contents().answer
    assert "not been shown" in answer and "is met" not in answer


def test_a_proof_without_targets_names_its_method(priced):
    design = nd.design_capacity(priced, budget=3300)
    assert design._contents().answer.endswith("better, by the reduced-load method.")


def test_a_budget_and_cases_are_in_the_question(priced):
    contents = nd.design_capacity(priced, budget=3300, scales=[0.5, 1])._contents()
    assert contents.question == (
        "What is the least mean blocking that 3,300 EUR can buy, in the worst of 2 cases?"
    )
    assert "cut demands off" in nd.design_capacity(priced, 0.01, failures="all")._contents().answer


def test_an_evaluation_takes_targets_and_gives_the_cost(priced):
    evaluation = nd.evaluate(priced.with_capacity([40, 30]), max_blocking="1%")
    assert evaluation.cost == evaluation.to_dict()["cost"] == 2 * 1200 + 900
    assert evaluation._contents().answer.startswith("No. 1 of 2 targets is missed")
    (line,) = evaluation.plot("demands").axes[0].collections
    assert {x for segment in line.get_segments() for x, _ in segment} == {0.01}
    assert nd.evaluate(nd.load("example:tandem")).cost is None
    assert nd.evaluate(nd.load("example:triangle").with_capacity({"AC": 97})).cost is None


def test_the_origin_names_the_sheets_and_any_other_loads(tmp_path):
    network = nd.load(PLAN, sheet="Day").with_capacity(90)
    data = summary_of(nd.evaluate(network.with_load(1)), tmp_path)[1]["Data"][0].value
    assert data == 'plan.xlsx (sheets "Sites", "Links", "Day"), with other loads'


def test_a_front_and_a_sweep_open_with_a_finding(priced):
    front = nd.pareto(priced)
    (cheapest, most), (dearest, least) = front.objectives.to_numpy()[[0, -1]]
    assert str(front).startswith("Finding")
    assert front._contents().answer == (
        f"Lowering mean blocking from {text.percent(most)} to {text.percent(least)} raises cost "
        f"from {cheapest:,.0f} EUR to {dearest:,.0f} EUR."
    )
    sweep = nd.sweep(priced.with_capacity([60, 30]), scales=[1, 2], max_blocking=0.01)
    assert sweep._contents().answer.endswith("(scale 2). Targets are missed in 1 of 2 cases.")


def test_a_tiny_probability_is_still_in_per_cent():
    assert [text.percent(own) for own in (0.5, 2e-6, 3e-9)] == ["50%", "0.0002%", "3.00e-07%"]


@pytest.mark.slow
def test_the_page_opens_so_too(show, priced):
    page = show(nd.design_capacity(priced, "1%"))
    lines = page.locator("#answer").inner_text().split("\n\n")
    assert lines[0].startswith("What is the least cost")
    assert lines[1].startswith("This design costs 3,300 EUR")
    assert lines[2] == "From links.csv, load.csv, with loads times 2."
    order = page.locator('#answer [data-title="To order"] tbody tr').first.inner_text()
    assert order.split("\t") == ["All links", "3", "90", "3,300"]


def test_the_question_has_the_target_under_failures():
    network = nd.load("sndlib:polska", scale=0.001)
    design = nd.design_capacity(
        network, "1%", failures=network.link_names[:1], failure_blocking="5%"
    )
    assert design._contents().question == (
        "What is the least cost at which every demand is blocked at most 1%, or 5% while something "
        "is down, in each of 2 cases?"
    )


def test_a_proven_gap_is_rounded_up():
    assert [text.gap(own) for own in (0.0011301, 0.002, 0, 0.47)] == ["0.114%", "0.2%", "0%", "47%"]


def test_a_proven_bound_is_rounded_down(priced):
    bounds = (758_562.85, 78.996, 0.0036409, 5.779e-7, 12)
    assert list(map(text.rounded_down, bounds)) == [758_562, 78.99, 0.00364, 5.77e-7, 12]
    design = replace(nd.design_capacity(priced, "1%"), status="bounded", bound=3298.7, gap=0.0004)
    assert "is below 3,298 " in " ".join(str(design).split()) + " "


def test_a_sweep_draws_the_target_that_all_demands_have(priced):
    network = priced.with_capacity([60, 30])

    def levels(targets):
        axes = nd.sweep(network, scales=[1, 2], max_blocking=targets).plot("worst_blocking").axes[0]
        return [line.get_ydata()[0] for line in axes.lines if "target" in line.get_label()]

    assert (levels(0.02), levels({"A-B": 0.02}), levels(None)) == ([0.02], [], [])


@pytest.mark.slow
def test_printing_cuts_off_no_column(show):
    network = nd.load("sndlib:polska", scale=0.01)
    for result in (
        nd.design_capacity(network, "1%", failures="all", scales=[1, 1.1], gap=0.05),
        nd.sweep(network.with_capacity(30), scales=[1, 2]),
    ):
        page = show(result)
        page.emulate_media(media="print")
        for tables, millimetres in ((".table:not(.wide)", 180), (".table.wide", 249)):
            page.set_viewport_size(
                {"width": (width := int(millimetres * 96 / 25.4)), "height": 900}
            )
            edges = [own.bounding_box() for own in page.locator(f"{tables} table").all()]
            assert max(own["x"] + own["width"] for own in edges) <= width + 1
    assert "first 16 of 67 columns" in page.locator('[data-title="Blocking"]').inner_text()
