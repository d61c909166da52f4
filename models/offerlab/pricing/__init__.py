"""Price a product line with limited capacity (chapters 4 and 6)."""

from .methods import solve
from .milp import formulate
from .problem import Problem
from .replay import account, evaluate, sell_outs
from .upper_bounds import preprocess, upper_bound

__all__ = ["Problem", "account", "evaluate", "formulate", "preprocess", "sell_outs", "solve", "upper_bound"]
