"""Choose the assortment, the suppliers and the order quantities (chapter 3)."""

from .methods import solve
from .milp import formulate
from .problem import Problem
from .published import solve_published
from .replay import evaluate
from .results import Outcome, Plan, PublishedPlan
from .simulation import simulate

__all__ = [
    "Outcome",
    "Plan",
    "Problem",
    "PublishedPlan",
    "evaluate",
    "formulate",
    "simulate",
    "solve",
    "solve_published",
]
