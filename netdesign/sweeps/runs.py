"""Run one case, and reduce its result to a record of plain data."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import netdesign
from netdesign.errors import (
    InfeasibleError,
    ModelError,
    NetdesignError,
    collecting_notes,
    require_choice,
    sentences,
    suggestion,
)
from netdesign.network.failures import Failure, fail
from netdesign.network.network import Network
from netdesign.network.scenarios import Axes, Case
from netdesign.network.targets import with_targets
from netdesign.results.questions import targets_missed
from netdesign.sweeps.variants import Variant


class Run(NamedTuple):
    """A public function that can be swept."""

    function: Callable[[], Callable[..., Any]]  # gets it, so that only the one in use is imported
    chosen: str | None = None  # the field of its result that holds what a design chose


RUNS = {
    "evaluate": Run(lambda: netdesign.evaluate),
    "simulate": Run(lambda: netdesign.simulate),
    "design_capacity": Run(lambda: netdesign.design_capacity, "capacity"),
    "design_thresholds": Run(lambda: netdesign.design_thresholds, "thresholds"),
    "design_limits": Run(lambda: netdesign.design_limits, "limits"),
    "design_reservation": Run(lambda: netdesign.design_reservation, "reservation"),
    "design_load": Run(lambda: netdesign.design_load, "limits"),
}

Record = dict[str, Any]  # "row"; unless the case failed, "blocking"; perhaps "design" and "notes"


def read_run(run: Any, options: Mapping[str, Any]) -> str:
    """The name of a run, once it is known to take the options."""
    if callable(run) and getattr(run, "__module__", "").startswith("netdesign."):
        run = run.__name__
    name = run.replace("-", "_") if isinstance(run, str) else run
    require_choice("run", name, tuple(RUNS))
    taken = {*inspect.signature(RUNS[name].function()).parameters, "max_blocking"}
    taken -= {"network", "executor", "progress", "failure_blocking"}
    for option in options:
        if option not in taken:
            known = [*sorted(taken), "scales", "targets", "traffic", "failures", "compare"]
            raise ModelError(f'A sweep of {name} takes no "{option}". {suggestion(option, known)}')
    return name


def failed(error: Exception) -> Record:
    status = "infeasible" if isinstance(error, InfeasibleError) else "failed"
    ours = isinstance(error, NetdesignError)
    reason = str(error) if ours else f"{type(error).__name__}: {error}"
    return {"row": {"status": status, "reason": reason}, "error": type(error).__name__}


@dataclass(frozen=True)
class Runner:
    """The job that a sweep gives its workers."""

    axes: Axes
    run: str
    options: dict[str, Any]
    reroute: bool
    variants: dict[str | None, Variant]

    @property
    def cases(self) -> list[Case]:
        return self.axes.cases(self.variants)

    def common_target(self) -> float | None:
        """The blocking target of every demand in every case, if that is one number."""
        targets = set(self.axes.targets)
        if targets == {None}:
            given = self.options.get("max_blocking")
            try:
                with collecting_notes():  # the cases have given any note, or any error
                    each = [with_targets(own, given) for own in self.axes.networks.values()]
            except NetdesignError:
                return None
            targets = {target for own in each for target in own.arrays.targets.tolist()}
        return targets.pop() if len(targets) == 1 and targets != {1} else None

    def __call__(self, case: Case) -> Record:
        with collecting_notes() as notes:
            record = self._run(case)
        return record | ({"notes": notes} if notes else {})

    def _run(self, case: Case) -> Record:
        row: dict[str, Any] = {}
        try:
            options = dict(self.options)
            if method := self.variants[case.variant].method:
                options["method"] = method
            network = self._network(case, options.pop("max_blocking", None))
            failure = Failure(network)
            if case.failed_link is not None:
                failure = fail(network, self.axes.failures[case.failed_link], self.reroute)
                row = {"rerouted": len(failure.rerouted), "disconnected": len(failure.disconnected)}
            result = RUNS[self.run].function()(failure.network, **options)
            record = self._record(network, result)
        except Exception as error:  # whatever it is, the other cases go on
            record = failed(error)
        return record | {"row": row | record["row"]}

    def _network(self, case: Case, max_blocking: Any) -> Network:
        network = with_targets(self.variants[case.variant].networks[case.traffic], max_blocking)
        if case.scale is not None:
            network = network.with_scale(case.scale)
        if case.target_blocking is not None:
            network = network.with_max_blocking(case.target_blocking)
        return network

    def _record(self, intact: Network, result: Any) -> Record:
        measured = getattr(result, "evaluation", result)
        blocking, targets = measured.blocking, intact.arrays.targets
        row = {
            "status": getattr(result, "status", "done"),
            "mean_blocking": measured.mean_blocking,
            "half_width": getattr(measured, "mean_half_width", None),
            "worst_blocking": blocking.max(),
            "worst_demand": blocking.fillna(-1).idxmax(),
            "method": result.method,
            "warning": _warning(result),
        }
        if spectrum := measured.spectrum:
            row["bandwidth_blocking"] = spectrum.bandwidth_blocking
            row["unaligned_blocking"] = spectrum.unaligned_blocking
        if (targets < 1).any():
            row["targets_missed"] = targets_missed(blocking, targets)
        record: Record = {"row": row, "blocking": blocking.tolist()}
        if chosen := RUNS[self.run].chosen:
            for name in ("cost", "objective", "bound", "gap", "stopped_by"):
                row[name] = getattr(result, name, None)
            row["max_scale"] = getattr(result, "scale", None)
            record["design"] = getattr(result, chosen).to_dict()
            if chosen == "capacity" and result.reservation is not None:
                record["design"] |= result.reservation.add_prefix("reservation:").to_dict()
            if chosen == "capacity" and result.routes is not None:
                record["design"] |= result.routes["route"].add_prefix("route:").to_dict()
        return record


def _warning(result: Any) -> str | None:
    imprecise = "The precision was not reached." * (getattr(result, "precise", None) is False)
    return sentences(getattr(result, "unverified", None), imprecise, result.warning)
