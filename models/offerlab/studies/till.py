"""Chapter 9's comparison: a buyer's rules of thumb, and what any order earns in weeks that it has not seen."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..assortment import Problem, evaluate
from ..core.checks import Floats
from ..errors import InputError


def _in_cases(problem: Problem, target: Floats, *, most: float = 1.0) -> pd.Series:
    """The target in whole cases, cut by one factor until it fits the shelf and the budget.

    Cases are added in the order in which a growing factor would round them up, until it reaches `most`.
    One that does not fit is skipped, so that smaller ones can use what is left.
    """
    products = problem.products
    pack, size = (np.asarray(products.get(name, np.ones(len(target))), float) for name in ("case_pack", "size"))
    needs = pack[:, None] * np.column_stack([size, products["unit_cost"]])
    left = np.array([np.inf if limit is None else limit for limit in (problem.space, problem.budget)], float)
    cases = np.zeros(len(target), np.int64)
    while True:
        factors = (cases + 0.5) * pack / np.maximum(target, 1e-12)
        factors[(needs > left + 1e-9).any(axis=1) | (target <= 0)] = np.inf
        if not np.isfinite(factors.min()) or factors.min() > most:
            return pd.Series(cases * pack, products.index, name="order").astype(np.int64)
        cases[product := factors.argmin()] += 1
        left -= needs[product]


def rules_of_thumb(problem: Problem) -> dict[str, pd.Series]:
    """Three orders made without a solver, in whole cases and within the shelf and the budget.

    They are the mean demand; each product's newsvendor quantity, which ignores the others; and the whole
    shelf, shared out in proportion to takings. The problem needs equally likely scenarios and a `space`.
    """
    products, weeks = problem.products, problem.scenarios
    if weeks is None or "probability" in weeks or problem.space is None:
        raise InputError("These rules need equally likely scenarios and a limit on space. Give the problem both.")
    price, mean = products["price"], weeks.mean()
    fractile = (price - products["unit_cost"]) / (price - products.get("salvage_value", 0))
    fractile = (fractile + 1e-9).clip(0, 1)  # Where two quantities earn the same, take the larger.
    newsvendor = [np.quantile(weeks[label], share, method="inverted_cdf") for label, share in fractile.items()]
    by_takings = problem.space * (price * mean) / (price @ mean) / products.get("size", 1)
    return {
        "Order the mean": _in_cases(problem, mean.to_numpy()),
        "Newsvendor each": _in_cases(problem, np.array(newsvendor)),
        "Space by sales": _in_cases(problem, by_takings.to_numpy(), most=np.inf),
    }


def replay_weeks(problem: Problem, orders: Mapping[str, Any], weeks: pd.DataFrame) -> pd.DataFrame:
    """The profit of each order (columns) in each week (rows), with that week's sales as its first-choice demand."""
    seasons = [problem.replace(scenarios=weeks.iloc[[week]]) for week in range(len(weeks))]
    profits = {name: [evaluate(season, order).profit for season in seasons] for name, order in orders.items()}
    return pd.DataFrame(profits, weeks.index)
