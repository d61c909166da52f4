"""The one place that hands a Pyomo model to HiGHS and reads the answer."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ..errors import NoPlanError
from .limits import STEPS_PER_UNIT, Budget

LARGEST_NODE_LIMIT = 2**31 - 1


@dataclass(frozen=True)
class Answer:
    """What HiGHS found for a model that maximises.

    `objective` is None without a solution; with one, the model's variables hold it.
    `bound` is infinite if HiGHS proved none.
    """

    objective: float | None
    bound: float
    infeasible: bool = False
    failed: bool = False

    def require_plan(self, advice: str) -> None:
        """Raise `NoPlanError` unless there is a solution."""
        if self.objective is None:
            reason = "is infeasible" if self.infeasible else "reached its limit without a plan"
            reason = "made HiGHS stop with an error" if self.failed else reason
            raise NoPlanError(f"The published MILP {reason}. {advice}")


@contextmanager
def _passing_on_ctrl_c() -> Iterator[None]:
    """highspy swallows Ctrl-C to stop HiGHS cleanly, and may then report a mere solver error."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    raised: list[KeyboardInterrupt] = []

    def remember(number: int, frame: Any) -> None:
        try:
            handler(number, frame)
        except KeyboardInterrupt as interrupt:
            raised.append(interrupt)
            raise

    signal.signal(signal.SIGINT, remember)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if raised:
        raise KeyboardInterrupt


def solve_model(
    model: Any, budget: Budget, *, gap: float = 1e-7, steps_a_node: float = STEPS_PER_UNIT, **options: Any
) -> Answer:
    """Maximise a Pyomo model within the budget. By default a unit of work is one node.

    `options` go to HiGHS. Never set `threads` there: changing it within a process makes HiGHS
    give up without an error. Nor set `mip_feasibility_tolerance` below 1e-7: on badly scaled
    models HiGHS then reports bounds below the optimum.
    """
    import pyomo.environ  # noqa: F401 (registers the solvers)
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.contrib.solver.common.results import TerminationCondition as Ended

    highs = SolverFactory("highs")
    highs.set_instance(model)  # Slow for a large model, so it comes before the clock is read.
    if budget.exhausted():
        return Answer(None, math.inf)
    options = {"random_seed": budget.seed % LARGEST_NODE_LIMIT, "parallel": "off", **options}
    if math.isfinite(budget.steps_left):
        options.setdefault("mip_max_nodes", min(math.ceil(budget.steps_left / steps_a_node), LARGEST_NODE_LIMIT))
    for update in highs.config.auto_updates:  # The model has not changed since it was handed over.
        highs.config.auto_updates[update] = False
    with _passing_on_ctrl_c():
        result = highs.solve(
            model,
            time_limit=budget.seconds_left if math.isfinite(budget.time_limit) else None,
            rel_gap=gap,
            abs_gap=0.0,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options=options,
        )
    ended = result.termination_condition
    if ended == Ended.maxTimeLimit:
        budget.note_clock_stop()
    if ended in (Ended.provenInfeasible, Ended.infeasibleOrUnbounded):
        return Answer(None, math.inf, infeasible=True)
    if ended in (Ended.error, Ended.unknown):
        return Answer(None, math.inf, failed=True)
    if result.incumbent_objective is not None:
        result.solution_loader.load_vars()
    bound = result.objective_bound
    return Answer(result.incumbent_objective, bound if bound is not None and math.isfinite(bound) else math.inf)
