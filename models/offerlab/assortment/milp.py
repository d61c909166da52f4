"""The published model of Yücel, Karaesmen, Salman and Türkay (2009), as the thesis's appendix runs it."""

from itertools import accumulate
from typing import Any

import numpy as np

from ..core import checks
from ..core.checks import Floats
from ..core.limits import Budget
from ..core.solver import solve_model
from ..errors import NoPlanError
from ..plan import certify
from .problem import Problem
from .results import PROVED, Accounts, PublishedPlan, accounts
from .search.shop import Shop

MOST_FLOWS = 250_000
SECONDS_A_FLOW = 2e-4  # To build the model and hand it to HiGHS, neither of which can be cut short.
USE_SOLVE = "Use assortment.solve, which always has a plan."
WHY_INFEASIBLE = (
    "It requires every shopper's first substitute to be in stock, and max_order or shelf_space leaves too little "
    "supply for that."
)


def solve_published(
    problem: Problem, *, time_limit: float | None = 60, work_limit: float | None = None, seed: int = 0
) -> PublishedPlan:
    """Solve the thesis's model, and report its own figures.

    The model lets the shop decide who is served, and its orders may be fractions. Pass its order
    to `evaluate` to see what it earns when shoppers help themselves, and use `solve` to plan.

    Parameters
    ----------
    problem
        The category. With ``levels=0``, a shopper who is not served at once is lost.
    time_limit
        Seconds, or None for no limit.
    work_limit
        Branch-and-bound nodes, or None for no limit.
    seed
        For HiGHS.

    Raises
    ------
    NoPlanError
        If the model is infeasible, is too large, or has no plan at its limit.

    Examples
    --------
    >>> from offerlab import examples
    >>> plan = solve_published(examples.three_products())
    >>> round(plan.profit), plan.products["order"].tolist()
    (8445, [3800.0, 0.0, 7000.0])
    """
    with Budget(time_limit, work_limit, seed) as budget:
        return solve_within(checks.instance(problem, Problem), budget)


def flow_count(shop: Shop) -> int:
    """About how many variables the model has."""
    return shop.demand.size * (shop.levels * (len(shop.price) + 2) + 3)


def solve_within(problem: Problem, budget: Budget) -> PublishedPlan:
    """`solve_published`, on a budget that is already running."""
    shop, size = problem._shop, flow_count(problem._shop)
    if size > MOST_FLOWS:
        raise NoPlanError(f"The published MILP is too large: {size:,} variables, over {MOST_FLOWS:,}. {USE_SOLVE}")
    if size * SECONDS_A_FLOW > budget.seconds_left + 0.5:
        budget.note_clock_stop()
        raise NoPlanError(f"The published MILP is too large to build in the time: {size:,} variables. {USE_SOLVE}")
    model = build_model(shop)
    answer = solve_model(model, budget)
    answer.require_plan(f"{WHY_INFEASIBLE} {USE_SOLVE}" if answer.infeasible else USE_SOLVE)
    claimed = Accounts(**accounts(problem, *_read(model, shop)))
    return certify(PublishedPlan, claimed, min(answer.bound, shop.ceiling), budget.seconds, proved=PROVED)


def build_model(shop: Shop) -> Any:
    """The formulation. Comments give the thesis's equation numbers."""
    import pyomo.environ as pyo

    size = len(shop.price)
    products, scenarios, suppliers = range(size), range(len(shop.demand)), range(len(shop.order_cost))
    levels = range(1, max(shop.levels, 1) + 1)
    matrices = shop.switching if shop.levels else np.zeros((1, size, size))
    reach = list(accumulate(matrices, np.matmul, initial=np.eye(size)))  # Level m is capped by the m-th power of w.
    leaving = {m: reach[m - 1] @ np.maximum(1 - matrices[m - 1].sum(axis=1), 0) for m in levels}
    largest = np.minimum(shop.room, shop.sellable)  # (17), and the tightest constant for (18)

    model = pyo.ConcreteModel()
    model.order = pyo.Var(products, within=pyo.NonNegativeReals)
    model.stocked = pyo.Var(products, within=pyo.Binary)
    model.selected = pyo.Var(suppliers, within=pyo.Binary)
    model.first_choice = pyo.Var(scenarios, products, within=pyo.NonNegativeReals)
    model.closing = pyo.Var(scenarios, products, within=pyo.NonNegativeReals)
    model.unserved = pyo.Var(scenarios, levels, products, within=pyo.NonNegativeReals)
    model.lost = pyo.Var(scenarios, levels, products, within=pyo.NonNegativeReals)
    model.switched = pyo.Var(scenarios, levels, products, products, within=pyo.NonNegativeReals)

    @model.Constraint(products)
    def supplier_is_selected(model: Any, j: int) -> Any:  # (5)
        return model.stocked[j] <= model.selected[int(shop.supplier[j])]

    @model.Constraint(products)
    def order_fits(model: Any, j: int) -> Any:  # (18)
        return model.order[j] <= float(largest[j]) * model.stocked[j]

    @model.Constraint(scenarios, products)
    def shoppers_arrive(model: Any, b: int, k: int) -> Any:  # (11), with the next constraint
        return model.first_choice[b, k] + model.unserved[b, 1, k] == float(shop.demand[b, k])

    @model.Constraint(scenarios, levels, products)
    def shoppers_are_accounted_for(model: Any, b: int, m: int, k: int) -> Any:
        settled = model.lost[b, m, k] + sum(model.switched[b, m, k, j] for j in products)
        return model.unserved[b, m, k] == settled + (model.unserved[b, m + 1, k] if m + 1 in levels else 0)

    @model.Constraint(scenarios, products)
    def stock_balances(model: Any, b: int, j: int) -> Any:  # (12)
        sold = model.first_choice[b, j] + sum(model.switched[b, m, k, j] for m in levels for k in products)
        return sold + model.closing[b, j] == float(shop.opening[j]) + model.order[j]

    @model.Constraint(scenarios, levels, products, products)
    def switching_is_capped(model: Any, b: int, m: int, k: int, j: int) -> Any:  # (13) and (15), for j = k too
        return model.switched[b, m, k, j] <= float(reach[m][k, j]) * model.unserved[b, m, k]

    @model.Constraint(scenarios, levels, products)
    def leaving_is_capped(model: Any, b: int, m: int, k: int) -> Any:  # (14) and (16)
        return model.lost[b, m, k] <= float(leaving[m][k]) * model.unserved[b, m, k]

    def season(b: int, j: int) -> Any:  # (2), (7), (9) and (10)
        stock, closing = float(shop.opening[j]) + model.order[j], model.closing[b, j]
        substitutes = sum(m * model.switched[b, m, k, j] for m in levels for k in products)
        return (
            float(shop.price[j]) * (stock - closing)
            - float(shop.holding_cost[j]) / 2 * (stock + closing)
            - float(shop.switch_penalty[j]) * substitutes
            - float(shop.loss_penalty[j]) * sum(model.lost[b, m, j] for m in levels)
        )

    model.profit = pyo.Objective(
        expr=sum(float(shop.probability[b]) * season(b, j) for b in scenarios for j in products)
        - sum(float(shop.fixed_cost[s]) * model.selected[s] for s in suppliers)  # (3) and (4)
        - sum(float(shop.unit_cost[j] + shop.defect_cost[j]) * model.order[j] for j in products),  # (6) and (8)
        sense=pyo.maximize,
    )
    return model


def _read(model: Any, shop: Shop) -> tuple[Floats, Floats, Floats]:
    """The order, the expected flows and the expected sales by level."""

    def values(variable: Any, *shape: int) -> Floats:
        return np.array([max(cell.value or 0.0, 0.0) for cell in variable.values()]).reshape(shape)

    scenarios, size = shop.demand.shape
    order = np.minimum(values(model.order, size).round(8), shop.room) * values(model.stocked, size).round()
    first_choice = shop.probability @ values(model.first_choice, scenarios, size)
    switched = np.tensordot(shop.probability, values(model.switched, scenarios, -1, size, size), 1)[: shop.levels]
    return order, np.diag(first_choice) + switched.sum(axis=0), np.vstack([first_choice, switched.sum(axis=1)])
