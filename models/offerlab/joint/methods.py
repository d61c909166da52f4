"""`solve`, which runs a method and replays its plan."""

from collections.abc import Callable

import numpy as np

from ..core import checks
from ..core.checks import Ints
from ..core.limits import Budget
from ..plan import Plan, certify
from .milp import solve_milp
from .problem import Problem
from .replay import replay
from .search.driver import search

METHODS: dict[str, Callable[[Problem, Budget], tuple[Ints, Ints, float]]] = {"search": search, "milp": solve_milp}


def solve(
    problem: Problem,
    *,
    method: str = "search",
    time_limit: float | None = 60,
    work_limit: float | None = None,
    seed: int = 0,
) -> Plan:
    """Choose the products, their stock and their prices for the largest profit.

    Parameters
    ----------
    problem
        The customers, the costs and the limits. With several audiences the aim is the mean profit.
    method
        ``"search"`` always returns a plan. It bounds boxes of prices by a recursion over the
        shelf, and uses a weaker bound on lines too long for that (about 16 products). ``"milp"``
        is the published formulation, which suits a few dozen customers.
    time_limit
        Seconds, or None. At the limit, the best plan so far comes back with its bound.
    work_limit
        A limit that gives the same plan on every machine: millions of elementary steps (about a
        millisecond each) for the search, and nodes for the MILP.
    seed
        The seed of the search's random moves.

    Returns
    -------
    Plan
        Its `products` has the columns ``price``, ``stock`` and ``sold``. A product that is not
        stocked has no price.

    Raises
    ------
    NoPlanError
        If the MILP is too large, or has no plan at its limit.

    Examples
    --------
    >>> from offerlab import examples
    >>> plan = solve(examples.small_shop())
    >>> plan.profit, plan.status, plan.products["stock"].to_dict()
    (65.0, 'optimal', {'Canvas': 2, 'Leather': 3})
    """
    checks.instance(problem, Problem)
    run = METHODS[checks.option(method, "method", list(METHODS))]
    with Budget(time_limit, work_limit, seed) as budget:
        prices, stock, bound = run(problem, budget)
        outcome = replay(problem, np.where(stock > 0, prices, -1), stock)
        return certify(Plan, outcome, bound, budget.seconds)
