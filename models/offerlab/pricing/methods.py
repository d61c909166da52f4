"""`solve`: runs one of the four methods, and replays its answer."""

from ..core import checks
from ..core.limits import Budget
from ..plan import Plan, certify
from .enumeration import enumerate_lists
from .milp import solve_milp
from .problem import Problem
from .replay import outcome_at
from .search.driver import search_boxes
from .search.line import line_of
from .tree import search_tree

METHODS = {"search": search_boxes, "milp": solve_milp, "tree": search_tree, "enumerate": enumerate_lists}


def solve(
    problem: Problem,
    *,
    method: str = "search",
    time_limit: float | None = 60,
    work_limit: float | None = None,
    seed: int = 0,
) -> Plan:
    """The price points that earn the most, with a bound that proves it or says how close they come.

    Parameters
    ----------
    problem
        The customers, price points and capacities.
    method
        ``"search"`` is branch and bound on price boxes, and the one to use. ``"milp"`` (the
        published model on HiGHS), ``"tree"`` (the thesis's branch and bound) and ``"enumerate"``
        reach the same profit on small problems, and raise `NoPlanError` on hopeless ones.
    time_limit
        Seconds, or None for no limit.
    work_limit
        Millions of elementary steps (for ``"milp"``, nodes). Unlike the clock, it stops the
        search at the same plan on every machine.
    seed
        For the random moves of the search.

    Examples
    --------
    >>> from offerlab import examples
    >>> solve(examples.five_customers())
    Profit  Status   Bound    Gap
       260  optimal    260  0.00%
    <BLANKLINE>
    Product   Price  Sold  Revenue
    Premium      75     2      150
    Standard     55     2      110
    """
    run = METHODS[checks.option(method, "method", list(METHODS))]
    with Budget(time_limit, work_limit, seed) as budget:
        points, ticks = run(checks.instance(problem, Problem), budget)
        outcome = outcome_at(problem, problem._market.prices(points))
        return certify(Plan, outcome, ticks * line_of(problem).tick, budget.seconds)
