"""The published formulation (section 4.1 of the thesis), in Pyomo.

It departs from the page in three ways. Each option's rank in the customer's preferences stands
for the modified surplus, so that ties follow the library's rule; no two ranks are equal, which is
the condition under which the purchase variables need not be binary. Constraint (7) is multiplied
through, since a capacity may be 0. And the right side of (10) is one variable a customer.
"""

import math
from typing import Any

import numpy as np

from ..core.checks import Ints
from ..core.limits import Budget
from ..core.shoppers import preference_ranks
from ..core.solver import Answer, solve_model
from ..errors import NoPlanError
from .problem import Problem
from .search.line import Line, line_of
from .upper_bounds import cs_pe

MOST_VARIABLES = 8_000
LARGEST_COEFFICIENT = 10_000
ADVICE = 'Use method="search".'


def count_options(line: Line) -> int:
    """How many pairs of a customer and a price point of a product are affordable."""
    columns = zip(line.values.T, line.grid, line.sizes, strict=True)
    return sum(int(np.searchsorted(grid[:size], values, side="right").sum()) for values, grid, size in columns)


def objective_unit(line: Line) -> float:
    """The ticks in a unit of the objective: one, so that HiGHS can round its bound, unless that is badly scaled."""
    return max(1.0, float(line.ticks.max()) / LARGEST_COEFFICIENT)


def _require_small(line: Line) -> None:
    if (variables := line.values.size + count_options(line)) > MOST_VARIABLES:
        raise NoPlanError(
            f"This problem is too large for the published MILP: it needs {variables:,} variables for "
            f"purchases and stock, and is not tried beyond {MOST_VARIABLES:,}. {ADVICE}"
        )


def build_model(problem: Problem) -> Any:
    """The Pyomo model. Its objective is revenue in `objective_unit`s."""
    import pyomo.environ as pyo

    line = line_of(problem)
    _require_small(line)
    ranks, capacity, first_customers = preference_ranks(problem._market), line.stock.tolist(), set(line.starts.tolist())
    customers, products = range(len(line.values)), range(len(line.grid))
    points = [range(size) for size in line.sizes]
    heights: Any = np.unique(line.grid, return_inverse=True)[1].reshape(line.grid.shape).tolist()
    prices = (line.ticks / objective_unit(line)).tolist()

    model = pyo.ConcreteModel()
    model.buys = pyo.Var([tuple(option) for option in np.argwhere(ranks).tolist()], bounds=(0, 1))
    model.priced = pyo.Var([(j, n) for j in products for n in points[j]], within=pyo.Binary)
    model.in_stock = pyo.Var(customers, products, within=pyo.Binary)
    model.left = pyo.Var(customers, products, within=pyo.NonNegativeReals)
    model.rank_bought = pyo.Var(customers, within=pyo.NonNegativeReals)

    def bought(i: int, j: int, weights: Any = None) -> Any:
        return sum(
            (1 if weights is None else int(weights[n])) * model.buys[i, j, n] for n in points[j] if ranks[i, j, n]
        )

    def on_arrival(i: int, j: int) -> Any:
        return capacity[j] if i in first_customers else model.left[i - 1, j]

    @model.Objective(sense=pyo.maximize)
    def revenue(_: Any) -> Any:  # (1)
        return sum(prices[j][n] * model.buys[i, j, n] for i, j, n in model.buys)

    @model.Constraint(products)
    def one_price(_: Any, j: int) -> Any:  # (2)
        return sum(model.priced[j, n] for n in points[j]) == 1

    @model.Constraint(products[1:] if line.ordered else [])
    def price_order(_: Any, j: int) -> Any:  # (3), on ranks, which the solver's tolerances cannot blur
        before, after = (sum((1 + heights[k][n]) * model.priced[k, n] for n in points[k]) for k in (j - 1, j))
        return before >= after

    @model.Constraint([i for i in customers if ranks[i].any()])
    def one_purchase(_: Any, i: int) -> Any:  # (4)
        return sum(bought(i, j) for j in products) <= 1

    @model.Constraint(customers, products)
    def stock_falls(_: Any, i: int, j: int) -> Any:  # (5)
        return model.left[i, j] == on_arrival(i, j) - bought(i, j)

    @model.Constraint(customers, products)
    def only_from_stock(_: Any, i: int, j: int) -> Any:  # (6)
        return bought(i, j) <= model.in_stock[i, j]

    @model.Constraint(customers, products)
    def in_stock_while_any_left(_: Any, i: int, j: int) -> Any:  # (7)
        return on_arrival(i, j) <= max(capacity[j], 1) * model.in_stock[i, j]

    @model.Constraint(customers, products)
    def out_of_stock_when_none_left(_: Any, i: int, j: int) -> Any:  # (8)
        return model.in_stock[i, j] <= on_arrival(i, j)

    @model.Constraint(model.buys.index_set())
    def only_at_the_price_set(_: Any, i: int, j: int, n: int) -> Any:  # (9)
        return model.buys[i, j, n] <= int(ranks[i, j, n]) * model.priced[j, n]

    @model.Constraint(customers)
    def rank_of_purchase(_: Any, i: int) -> Any:
        return model.rank_bought[i] == sum(bought(i, j, ranks[i, j]) for j in products)

    @model.Constraint(model.buys.index_set())
    def takes_the_best(_: Any, i: int, j: int, n: int) -> Any:  # (10)
        return int(ranks[i, j, n]) * (model.in_stock[i, j] + model.priced[j, n] - 1) <= model.rank_bought[i]

    return model


def chosen_points(model: Any, line: Line) -> Ints:
    """The price points of a solved model."""
    return np.array([np.argmax([model.priced[j, n].value for n in range(size)]) for j, size in enumerate(line.sizes)])


def bound_in_ticks(answer: Answer, line: Line) -> float:
    """Revenue is a whole number of ticks; the margin covers HiGHS's tolerances before rounding down."""
    return float(np.floor(answer.bound * objective_unit(line) * (1 + 1e-7) + 1e-5))


def solve_milp(problem: Problem, budget: Budget) -> tuple[Ints, float]:
    """The best points that HiGHS finds, and a bound in ticks."""
    line, model = line_of(problem), build_model(problem)
    answer = solve_model(model, budget)
    answer.require_plan(ADVICE)
    bound = bound_in_ticks(answer, line)
    return chosen_points(model, line), bound if math.isfinite(bound) else cs_pe(line)
