"""Spreadsheets in and out (chapter 7). The page on file formats lists every table and column."""

from .current import read_current
from .plans import write_plan
from .reading import read_problem
from .sales import read_sales, read_traffic
from .transactions import read_transactions
from .valuations import read_valuations
from .writing import write_problem

__all__ = [
    "read_current",
    "read_problem",
    "read_sales",
    "read_traffic",
    "read_transactions",
    "read_valuations",
    "write_plan",
    "write_problem",
]
