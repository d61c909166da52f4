"""Decide selection, stock and price together (chapter 5)."""

from .methods import solve
from .milp import formulate
from .problem import Problem
from .replay import evaluate

__all__ = ["Problem", "evaluate", "formulate", "solve"]
