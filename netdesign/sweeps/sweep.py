"""`sweep`: one evaluation or design, over many cases."""

import os
import signal
import socket
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from select import select

from netdesign import errors
from netdesign.argument_types import Executor, Failures, Periods, Probability, Scales
from netdesign.errors import ModelError, note
from netdesign.network.network import Network
from netdesign.network.scenarios import read_axes, require_failures
from netdesign.parallel.executor import workers_of
from netdesign.parallel.workers import WorkerLost
from netdesign.results import text
from netdesign.results.base import Result
from netdesign.sweeps.checkpoint import Checkpoint
from netdesign.sweeps.result import Sweep, gathered
from netdesign.sweeps.runs import Record, Runner, failed, read_run
from netdesign.sweeps.variants import read_labels, read_variants


def sweep(
    network: Network,
    run: str | Callable[..., Result] = "evaluate",
    *,
    scales: Scales | None = None,
    targets: Iterable[Probability] | None = None,
    traffic: Periods | None = None,
    failures: Failures | None = None,
    reroute: bool = True,
    compare: Iterable[str] | None = None,
    checkpoint: str | os.PathLike[str] | bool | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
    **options: object,
) -> Sweep:
    """Do a `run` for every combination of traffic, scale, target and failure.

    A case that fails is a row with its reason. Only if all fail is that raised.

    Parameters
    ----------
    network : Network
        The model before each case changes it.
    run : str or callable
        `evaluate`, `simulate`, `design_capacity`, `design_thresholds`, `design_limits`,
        `design_reservation` or `design_load`, or its name.
    scales : sequence of float, optional
        Factors on the loads.
    targets : sequence, optional
        Each replaces every demand's target.
    traffic : list or mapping, optional
        Networks, or what `with_traffic` takes. Only a network's demands and classes are taken, and
        a demand without a target keeps the one that it had.
    failures : str, list or mapping, optional
        "all" for each link in turn, "nodes" for each node, or a list of those words, links and
        nodes, in which a tuple fails together and a mapping names such groups. The intact network
        comes first.
    reroute : bool
        Whether demands are routed round a failure. One that has no way left is wholly blocked.
    compare : list of str, optional
        Variants, each of which meets every case. A variant is a method, an assignment rule, a
        routing policy, an order of routes, "paths=N" or "all-converting"; or several of those
        joined by "+".
    checkpoint : path or bool, optional
        A folder that keeps finished cases, from which the same call resumes. True keeps them in the
        user's cache until the sweep ends.
    executor : int, str or distributed.Client, optional
        A number of local processes, the address of a Dask scheduler, or a client; by default this
        process. It does not change the result, except where a time limit stops a design.
    progress : callable, optional
        Called now and then with the fraction done.
    **options : optional
        Passed to the run. Any run takes `max_blocking`.

    Returns
    -------
    Sweep
        A row for each case.

    Raises
    ------
    ModelError
        If an argument is wrong, or the checkpoint is that of another sweep.
    NetdesignError
        The error of the first case, if every case fails.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> nd.sweep(network, scales=[0.5, 1]).table["mean_blocking"].round(4).tolist()
    [0.0154, 0.0952]
    """
    name = read_run(run, options)
    if targets is not None and options.get("max_blocking") is not None:
        raise ModelError("targets replace every demand's max_blocking. Give only one of the two.")
    require_failures(failures, reroute=not reroute)
    labels = read_labels(compare)
    axes = read_axes(network, traffic, scales, targets, failures, variants=len(labels))
    variants = read_variants(labels, axes)
    if any(own.method for own in variants.values()):
        read_run(run, {"method": None})
        if options.get("method") and all(own.method for own in variants.values()):
            raise ModelError("compare gives every case its method. Leave method out.")
    runner = Runner(axes, name, options, bool(reroute), variants)
    cases = runner.cases
    store = Checkpoint(checkpoint, runner)
    records = store.finished(len(cases))
    kept = resumed = len(records)
    if resumed:
        note(f"{kept:,} of {text.count(len(cases), 'case')} were already in {store.folder}.")
    left = [number for number in range(len(cases)) if number not in records]
    try:
        with (
            _watching_ctrl_c() as pressed,
            workers_of(executor) as workers,
            closing(workers.each(runner, [cases[number] for number in left])) as ended,
        ):
            for position, answer in ended:
                if pressed():  # so this case may have been cut short
                    raise KeyboardInterrupt
                record = failed(answer) if isinstance(answer, WorkerLost) else answer
                records[left[position]] = record
                kept += store.keep(left[position], record)
                if progress:
                    progress(len(records) / len(cases))
    except BaseException:
        if kept:
            note(f"{kept:,} of {len(cases):,} cases are kept. Run the same sweep to resume.")
        raise
    ordered = [records[number] for number in range(len(cases))]
    for message in dict.fromkeys(own for record in ordered for own in record.get("notes", ())):
        note(message)
    _require_an_answer(ordered)
    result = gathered(network, runner, ordered, resumed)
    store.end()
    return result


def _require_an_answer(records: list[Record]) -> None:
    """When nothing works the fault is in the call, and a table of it would hide that."""
    if all(record["row"]["status"] == "failed" for record in records):
        reasons = list(dict.fromkeys(record["row"]["reason"] for record in records))
        kind = getattr(errors, records[0]["error"], errors.ConvergenceError)
        raise kind("Every case failed. The first: " * (len(reasons) > 1) + reasons[0])


@contextmanager
def _watching_ctrl_c() -> Iterator[Callable[[], bool]]:
    """Whether Ctrl-C was pressed. A design takes it and returns early, so nothing is raised.

    Python tells the wake-up socket of every signal, whoever handles it.
    """
    if threading.current_thread() is not threading.main_thread():
        yield lambda: False
        return
    heard, told = socket.socketpair()
    with heard, told:
        told.setblocking(False)
        earlier = signal.set_wakeup_fd(told.fileno(), warn_on_full_buffer=False)
        try:
            yield lambda: bool(select([heard], [], [], 0)[0]) and signal.SIGINT in heard.recv(2**16)
        finally:
            signal.set_wakeup_fd(earlier)
