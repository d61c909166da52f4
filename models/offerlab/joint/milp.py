"""The published formulation (section 5.1 of the thesis), in Pyomo.

It differs from the print in five ways. The big-M of (10) and (13) is the number of customers. The
outer sum of (16) runs over all products. Preference ranks replace surpluses, so that ties follow the
shared rule. A product pays its order cost when it is stocked, sold or not. Stock left after the last
customer is held to the end of the season.
"""

from typing import Any

import numpy as np

from ..core.checks import Ints
from ..core.limits import Budget
from ..core.money import MILLION
from ..core.shoppers import preference_ranks
from ..core.solver import solve_model
from ..errors import NoPlanError
from .problem import Problem
from .search.lagrangian import first_bound
from .search.shop import FULL, whole_shop

MOST_OPTIONS = 60_000  # Customers × products × price points.
SECONDS_AN_OPTION = 1e-4  # Roughly what it takes to build a model and hand it over, which cannot be cut short.
ADVICE = 'Use method="search".'


def build_model(problem: Problem, budget: Budget | None = None) -> Any:
    """The model. A purchase that the customer cannot afford has no variable."""
    import pyomo.environ as pyo

    shop, ranks = whole_shop(problem), preference_ranks(problem._market)
    customers, products = range(len(shop.values)), range(len(shop.sizes))
    crowd = int(np.diff(shop.starts).max())
    firsts, lasts = set(shop.starts[:-1].tolist()), (shop.starts[1:] - 1).tolist()
    options = [[(int(j), int(n)) for j, n in np.argwhere(ranks[i])] for i in customers]
    purchases = [(i, j, n) for i in customers for j, n in options[i]]

    model = pyo.ConcreteModel()
    model.buys = pyo.Var(purchases, domain=pyo.Binary)
    model.priced = pyo.Var([(j, n) for j in products for n in range(shop.sizes[j])], domain=pyo.Binary)
    model.available = pyo.Var(customers, products, domain=pyo.Binary)
    model.selected = pyo.Var(products, domain=pyo.Binary)
    model.stock = pyo.Var(products, domain=pyo.NonNegativeIntegers, bounds=(0, crowd))
    model.left = pyo.Var(customers, products, bounds=(0, crowd))
    model.rank = pyo.Var(customers, domain=pyo.NonNegativeReals)

    def found(i: int, j: int) -> Any:
        if budget is not None and budget.out_of_time():
            raise NoPlanError(f"The published MILP reached its limit without a plan. {ADVICE}")
        return model.stock[j] if i in firsts else model.left[i - 1, j]

    def sold(i: int, j: int) -> Any:
        return sum(model.buys[i, k, n] for k, n in options[i] if k == j)

    @model.Objective(sense=pyo.maximize)
    def profit(model: Any) -> Any:
        waits = [shop.times[i] - (0 if i in firsts else shop.times[i - 1]) for i in customers]
        revenue = sum(shop.grid[j, n] / MILLION * model.buys[i, j, n] for i, j, n in purchases)
        holding = sum(waits[i] * shop.holding_cost[j] * found(i, j) for i in customers for j in products)
        holding += sum((1 - shop.times[i]) * shop.holding_cost[j] * model.left[i, j] for i in lasts for j in products)
        buying = sum(shop.unit_cost[j] * model.stock[j] + shop.order_cost[j] * model.selected[j] for j in products)
        return (revenue - holding) / shop.audiences - buying

    @model.Constraint(products)
    def one_price(model: Any, j: int) -> Any:
        return sum(model.priced[j, n] for n in range(shop.sizes[j])) == 1

    @model.Constraint([i for i in customers if options[i]])
    def one_purchase(model: Any, i: int) -> Any:
        return sum(model.buys[i, j, n] for j, n in options[i]) <= 1

    @model.Constraint(customers, products)
    def sales_use_stock(model: Any, i: int, j: int) -> Any:
        return model.left[i, j] == found(i, j) - sold(i, j)

    @model.Constraint([limit for limit in range(2) if shop.uses[:, limit].any()])
    def space_and_budget(model: Any, limit: int) -> Any:
        scale = 1e3 / shop.uses[:, limit].max()  # So that the solver's tolerance is a tiny part of a unit.
        return sum(scale * shop.uses[j, limit] * model.stock[j] for j in products) <= scale * FULL

    @model.Constraint(products)
    def stock_only_if_selected(model: Any, j: int) -> Any:
        return model.stock[j] <= crowd * model.selected[j]

    @model.Constraint()
    def few_products(model: Any) -> Any:
        return sum(model.selected[j] for j in products) <= shop.max_products

    @model.Constraint(customers, products)
    def buy_only_if_available(model: Any, i: int, j: int) -> Any:
        return sold(i, j) <= model.available[i, j]

    @model.Constraint(customers, products)
    def available_if_in_stock(model: Any, i: int, j: int) -> Any:
        return found(i, j) <= crowd * model.available[i, j]

    @model.Constraint(customers, products)
    def in_stock_if_available(model: Any, i: int, j: int) -> Any:
        return model.available[i, j] <= found(i, j)

    @model.Constraint(purchases)
    def buy_at_the_set_price(model: Any, i: int, j: int, n: int) -> Any:
        return model.buys[i, j, n] <= model.priced[j, n]

    @model.Constraint(customers)
    def rank_of_purchase(model: Any, i: int) -> Any:
        return model.rank[i] == sum(int(ranks[i, j, n]) * model.buys[i, j, n] for j, n in options[i])

    @model.Constraint(purchases)
    def buy_the_best(model: Any, i: int, j: int, n: int) -> Any:
        return int(ranks[i, j, n]) * (model.available[i, j] + model.priced[j, n] - 1) <= model.rank[i]

    return model


def read_decision(problem: Problem, model: Any) -> tuple[Ints, Ints]:
    """The prices, in millionths, and the stock that a solved model holds."""
    market = problem._market
    points = [np.argmax([model.priced[j, n].value for n in range(size)]) for j, size in enumerate(market.sizes)]
    return market.prices(np.array(points)), np.array([round(units.value) for units in model.stock.values()], np.int64)


def solve_milp(problem: Problem, budget: Budget) -> tuple[Ints, Ints, float]:
    """Prices in millionths, stock, and a bound."""
    market, shop = problem._market, whole_shop(problem)
    options = len(market.values) * int(market.sizes.sum() + 2 * len(market.sizes))
    if options > MOST_OPTIONS:
        raise NoPlanError(f"The published MILP is too large to try for {market.describe()}. {ADVICE}")
    if options * SECONDS_AN_OPTION > budget.seconds_left + 0.5:
        budget.note_clock_stop()
        raise NoPlanError(f"The published MILP is too large to build within this time limit. {ADVICE}")
    model = build_model(problem, budget)
    answer = solve_model(model, budget, mip_feasibility_tolerance=1e-7)
    answer.require_plan(ADVICE)
    return *read_decision(problem, model), min(answer.bound, first_bound(shop))
