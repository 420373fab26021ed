"""Whatever is given is used, refused by name, or set aside with a note."""

import json
import re
from pathlib import Path

import pytest
from typer.main import get_command

import netdesign as nd
from netdesign.cli.main import app
from netdesign.parallel import executor
from netdesign.parallel.workers import Workers

MODEL = """
classes: [{name: x}, {name: y}]
links: [{name: AB, ends: [A, B], capacity: 5}, {name: BC, ends: [B, C], capacity: 4, cost: 2}]
demands:
  - {name: a, class: x, ends: [A, B], load: 2}
  - {name: c, class: y, ends: [A, C], load: 1.5}
limits: [{name: K, demands: [a], calls: 3}]
"""
FILES = {
    "m.yaml": MODEL,
    "free.yaml": MODEL.partition("limits")[0],
    "ring.yaml": MODEL.replace("links: [", "links: [{name: AC, ends: [A, C], capacity: 3}, "),
    "chord.yaml": MODEL.replace("cost: 2}", "cost: 2}, {ends: [A, C], capacity: 1, length: 3}"),
    "slots.yaml": MODEL.partition("limits")[0] + "spectrum: {}",
    "t.csv": "name,from,to,erlangs,class\na,A,B,1,x\nc,A,C,3,y\n",
    "p.csv": "K\n1\n4\n",
    "log.csv": "time,demand,duration\n" + "".join(f"{n},{'ac'[n % 2]},3\n" for n in range(40)),
    "call.csv": "time,duration\n09:00,1.500\n",
    "trace.txt": "".join(f"{n + n % 3 / 4}\n" for n in range(3000)),
}
MIX = "example:bursty --calls voice=9"

# A line that works, for each command.
LINES = {
    "evaluate": "m.yaml",
    "sensitivities": "m.yaml",
    "simulate": "m.yaml --calls 2000",
    "pareto": "m.yaml",
    "rank": "m.yaml --events 3000",
    "select": "m.yaml --events 9000",
    "adapt": "m.yaml --steps 3 --calls 200",
    "sweep": "m.yaml --scales 1",
    "reversibility": "m.yaml",
    "erlang": "--load 3 --capacity 4",
    "traffic": "log.csv --time-unit s",
    "convert": "m.yaml out.yaml",
    "examples": "",
    "design capacity": "m.yaml --max-blocking 30%",
    "design routes": "chord.yaml",
    "design converters": "slots.yaml --count 1",
    "design thresholds": "m.yaml",
    "design limits": "m.yaml",
    "design load": "m.yaml --max-blocking 30%",
    "design reservation": "m.yaml --max-units 2",
    "cell": "--rate 0.5 --buffer 9",
    "cell bandwidth": "example:bursty",
    "cell quality": MIX,
    "cell simulate": f"{MIX} --cells 2000",
    "cell region": "example:bursty --points 2",
    "cell least-link-rate": MIX,
    "cell least-buffer": MIX,
    "cell estimate": "trace.txt",
}
# Another value for each option than the usual one. A key may start with its command.
VALUES = """
method asymptotic | capacity 7 | scale 2 | traffic t.csv | uniform-load 1 | gravity-load 1
capacity-unit 2 | columns load=Erl | sheet Day | layer IP | decimal , | encoding cp1250
output out.csv | plot load | wrt capacity | of demands | calls 900 | precision 90% | seed 5
holding deterministic | replications 3 | warm-up 2 | workers 2 | scheduler tcp://127.0.0.1:1
vary limits | objectives cost,worst_blocking | constraints cost=20 | max-blocking 35% | span 1%,5%
max-units 1 | compromise mean_blocking=1%:5% | points 2 | evaluations 40 | time-limit 0
policies p.csv | grid K=1..2 | sample 1 | events 5000 | objective worst_blocking | keep 1
processing improved | streams independent | screen-method exact | screen-objective worst_blocking
start 1,1 | steps 2 | source exact | log log.csv | date-order dmy | time-unit min | growth 9
duration-unit min | step-size 0.01 | frame 0.5 | phantom time-warping | load-changes 1:a=9
run simulate | scales 2 | targets 5% | failures AB | checkpoint kept | budget 9 | gap 30%
groups AB,BC | applies-to alternates | load 9 | blocking 5% | rate 0.7 | scv 3 | asymptotic-scv 9
buffer 7 | link-rate 90Mbit/s | cells 3000 | classes video,voice | max-loss 1e-30 | max-delay 0.2
window 7 | cell-size 99 | cell method exact | cell calls voice=20 | cell points 3
cell time-unit 1s | rank method exact | design limits method reduced-load
design load method reduced-load | convert scale 3 | routing sequential | paths 2 | reservation 1
retry 50% | sources 9 | peakedness 2 | minutes 900 | busy-hour-share 9% | carried 2
erlang rate 50/h | erlang holding 9min
days sat | order hops | assignment random | compare reduced-load | count 2
design converters precision 0.3%
failure-blocking 60% | cell region max-delay 0.15ms | cell least-buffer max-delay 0.0001
"""
VALUE_OF = dict(item.rsplit(None, 1) for item in VALUES.strip().replace("\n", "|").split("|"))
VALUE_OF = {key.strip(): value for key, value in VALUE_OF.items()}
# Lines for the options that cannot matter on the usual one.
LINE_FOR = {
    "erlang holding": "--rate 20/h --holding 3min --capacity 4",
    "erlang busy-hour-share": "--minutes 500 --capacity 4",
    "pareto vary": "m.yaml --objectives blocking:a,blocking:c",
    "pareto assignment": "free.yaml --span 20%,40% --points 1",
    "pareto reroute": "ring.yaml --failures AC --span 20%,50%",
    "pareto failure-blocking": "ring.yaml --failures AC --max-blocking 30% --span 20%,50%",
    "design capacity reroute": "ring.yaml --failures AC --max-blocking 30%",
    "design capacity failure-blocking": "ring.yaml --failures AC --max-blocking 30%",
    "pareto time-limit": "m.yaml --scale 9",
    "traffic decimal": "call.csv",
    "adapt source": "m.yaml --steps 3",
    "adapt step-size": "m.yaml --steps 9 --calls 200 --start 0,4",
    "adapt phantom": "m.yaml --steps 40 --calls 20 --capacity 9 --scale 3",
    "design capacity gap": "sndlib:polska --scale 0.01 --max-blocking 5%",
    "design capacity scale": "free.yaml --max-blocking 30%",
    "design capacity choose-routes": "chord.yaml --max-blocking 30%",
    "design routes time-limit": "sndlib:polska --scale 0.001 --capacity 3",
    "design thresholds gap": "sndlib:germany50 --capacity 60",
    "design limits time-limit": "free.yaml --capacity 60",
    "design reservation time-limit": "m.yaml --max-units 60",
}


def commands(command=None, name=""):
    command = command or get_command(app)
    if name in LINES:
        yield name, command
    for word, below in getattr(command, "commands", {}).items():
        assert f"{name} {word}".strip() in (*LINES, "design")
        yield from commands(below, f"{name} {word}".strip())


def other_value(name, option):
    if option.is_flag:
        return (option.secondary_opts if option.default is True else option.opts)[0]
    key = option.opts[0].removeprefix("--")
    keys = (f"{name} {key}", f"{name.split()[0]} {key}", key)
    return f"--{key} {next(VALUE_OF[own] for own in keys if own in VALUE_OF)}"


@pytest.fixture
def files(run):
    for name, content in FILES.items():
        Path(name).write_text(content)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "command"), list(commands()), ids=lambda own: str(own)[:22])
def test_every_option_changes_the_answer_or_is_named(name, command, run, files, monkeypatch):
    executors = []
    monkeypatch.setattr(executor, "_workers", lambda own: executors.append(own) or Workers())

    def outcome(line):
        executors.clear()
        status, out, errors = run(line)
        written = sorted(path.name for path in Path().iterdir() if path.name not in FILES)
        return (status, out, written, any(executors)), errors

    ignored, usual = [], {}
    for option in (own for own in command.params if own.opts[0].startswith("--")):
        key = option.opts[0].removeprefix("--")
        line = f"{name} {LINE_FOR.get(f'{name} {key}', LINES[name])}"
        if key.endswith("-load") and "slots.yaml" not in line:
            line = re.sub(r"\w+\.yaml", "free.yaml", line, count=1)
        line += " --json" * (key != "json")
        if line not in usual or key in ("output", "checkpoint", "plot"):
            usual[line] = outcome(line)[0]
            assert usual[line][0] == 0, line
        changed, errors = outcome(f"{line} {other_value(name, option)}")
        errors = "".join(own for own in errors.splitlines() if "Only the last" not in own)
        named = key.removesuffix("s") in errors.replace("_", "-")
        differs = changed[:2] != usual[line][:2] or changed[3]
        if key in ("output", "checkpoint"):
            differs = changed[2] != usual[line][2]
        if not (named or (differs and changed[0] == 0)):
            ignored.append((key, errors))
    assert not ignored, str(ignored)


def test_a_repeated_option_keeps_its_last_value_and_says_so(run):
    status, out, errors = run("erlang --load 55 --blocking 2% --blocking 3%")
    assert (status, out.splitlines()[0]) == (0, "Capacity  64 units")
    assert errors == 'note: --blocking is given 2 times. Only the last, "3%", is used.\n'


@pytest.mark.slow
@pytest.mark.parametrize(("name", "command"), list(commands()), ids=lambda own: str(own)[:22])
def test_every_command_notes_a_repeated_option(name, command, run):
    for option in command.params:
        if option.opts[0].startswith("--") and not option.multiple:
            given = other_value(name, option)
            *_, errors = run(f"{name} {given} {given} --help")
            assert f"{option.opts[0]}" in errors and "is given 2 times" in errors


def test_a_name_given_twice_is_noted(run, files):
    *_, errors = run("design thresholds m.yaml --max-blocking a=90%,a=80%")
    assert 'gives "a" more than one value. Only the last, "80%"' in errors


@pytest.mark.parametrize(
    "line",
    [
        "erlang --load 5 --blocking 1",
        "design thresholds m.yaml --max-blocking 1",
        "design thresholds m.yaml --max-blocking a=1",
        "design thresholds m.yaml --gap 1",
        "sweep m.yaml --targets 1",
        "sweep m.yaml --scales 1,2 --max-blocking 1",
        "simulate m.yaml --calls 1000 --precision 1",
    ],
)
def test_a_bare_1_is_said_to_be_100_percent(line, run, files):
    assert run(line)[2].count("which means 100%. If 1% is meant") == 1
    assert run(line.removesuffix("1") + "100%")[2] == ""


def test_a_target_that_reaches_no_demand_is_noted(run, files):
    nd.load("m.yaml").with_max_blocking(0.9).save("saved.yaml")
    assert "'*=80%'" in run("design thresholds saved.yaml --max-blocking 80%")[2]
    assert run("design thresholds saved.yaml --max-blocking *=80%")[2] == ""


def test_a_sweep_takes_only_traffic_and_keeps_targets(run, files, caplog):
    network = nd.load("m.yaml").with_max_blocking({"a": 0.01})
    other = network.with_max_blocking(None).with_scale(2).with_capacity(50)
    swept = nd.sweep(network, traffic={"busy": other})
    assert swept.table["mean_blocking"][0] == nd.evaluate(network.with_scale(2)).mean_blocking
    assert swept.table["targets_missed"][0] == 1
    assert "only its traffic is taken, and not its links" in caplog.text

    network.with_limits([]).save("saved.yaml")
    Path("renamed.csv").write_text("from,to,erlangs,class\nB,A,9,x\nB,C,9,y\n")
    table = json.loads(run("sweep saved.yaml --traffic renamed.csv --json")[1])["table"]
    assert [row["targets_missed"] for row in table.values()] == [1]


@pytest.mark.slow
def test_a_sweep_of_designs_says_that_each_case_has_its_own(run, files):
    out = run("sweep m.yaml --run design-capacity --max-blocking 30% --failures BC")[1]
    assert "each case has its own" in out
    assert "netdesign design capacity --failures" in " ".join(out.split())


@pytest.mark.slow
def test_every_period_and_failure_that_is_given_is_a_case(run, files):
    Path("u.csv").write_text("name,from,to,erlangs,class\na,A,B,2,x\nc,A,C,1,y\n")
    cases = "--traffic t.csv --traffic u.csv --scales 1,1.1 --failures duct=AB+BC,node:B,AC --json"
    line = f"design capacity ring.yaml --max-blocking 30% {cases} --output out.yaml"
    ours = json.loads(run(line)[1])["cases"]
    swept = json.loads(run(f"sweep out.yaml --method reduced-load {cases}")[1])["table"]
    assert len(ours) == len(swept) == 2 * 2 * 4
    assert {row["failed_link"] for row in ours.values()} == {"(none)", "duct", "node:B", "AC"}
    for case, row in swept.items():
        assert {key: ours[case][key] for key in row} == pytest.approx(row)
