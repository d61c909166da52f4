import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

from offerlab import assortment, examples
from offerlab.assortment.baseline import baseline, cut_to_limits
from offerlab.examples.assortment import long_category
from tests.helpers.assortment import Reference, limited_problem, seeds


def shop(**limits):
    columns = {"supplier": "S", "price": 10, "unit_cost": [4, 9], "size": [1, 2], "case_pack": [5, 2]}
    products = pd.DataFrame(columns | {"demand": [31, 10]})
    suppliers = pd.DataFrame({"order_cost": 0, "selection_cost": 0}, index=["S"])
    return assortment.Problem(products, suppliers, np.zeros((2, 2)), **limits)


@pytest.mark.parametrize(
    ("limits", "order"),
    [({}, [30, 10]), ({"budget": 134}, [20, 6]), ({"space": 25}, [15, 4]), ({"max_products": 1}, [30, 0])],
)
def test_the_mean_is_ordered_in_cases_and_cut_by_one_factor(limits, order):
    rule, outcome = baseline(shop(**limits))
    assert outcome.products["order"].tolist() == order
    assert rule == "order each product's expected demand" + ", cut to fit the limits" * bool(limits)


def test_filling_stops_at_the_shelf_and_needs_one():
    assert cut_to_limits(shop(space=160), np.array([3, 0.5]), fill=True).tolist() == [120, 20]
    assert cut_to_limits(shop(), np.array([30, 10]), fill=True).tolist() == [30, 10]


@pytest.mark.slow
@settings(max_examples=60)
@given(seeds)
def test_any_wanted_order_is_cut_to_one_that_is_allowed(seed):
    problem = limited_problem(seed)
    wanted, allowed = np.random.default_rng(seed).uniform(-2, 12, 3), set(Reference(problem).orders())
    for fill in (False, True):
        assert tuple(cut_to_limits(problem, wanted, fill=fill)) in allowed
    assert baseline(problem)[1].broken_rules == ()


@pytest.mark.slow
@pytest.mark.parametrize("work", [0, 1])
def test_no_plan_is_worse_than_the_rule_of_thumb(work):
    problems = [examples.three_products(), long_category(30, space=0.5), long_category(30).replace(max_products=4)]
    for problem in [*problems, *map(limited_problem, range(15))]:
        assert assortment.solve(problem, work_limit=work).profit >= baseline(problem)[1].profit - 1e-9
