"""What every design shares: the problem, its judges and objectives, the deadline, and HiGHS."""

# ruff: noqa: F401
from netdesign.design.core.deadline import TIME_LIMIT, Deadline
from netdesign.design.core.decision import Decision
from netdesign.design.core.judges import Judge, Judgement, MethodJudge, WorkerJudge
from netdesign.design.core.problem import Candidate, Problem, Scores, loss_of
from netdesign.design.core.result import Design, design_fields
from netdesign.design.core.verification import AS_NEEDED, Request, designed, method_for
from netdesign.network.targets import ROUNDING
