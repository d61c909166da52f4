import pytest
from hypothesis import given, settings

from offerlab import pricing
from tests.helpers.pricing import cases


@pytest.mark.slow
@settings(max_examples=60)
@given(cases())
def test_valid_bounds_are_never_below_the_optimum(case):
    bound = {kind: pricing.upper_bound(case.problem(), kind) for kind in ("CS.PE", "CS.TP", "CS.KP repaired")}
    assert min(bound.values()) >= case.optimum() - 1e-7
    assert bound["CS.KP repaired"] <= bound["CS.PE"] + 1e-7


@given(cases())
def test_preprocessing_changes_no_revenue(case):
    reduced = case.problem().replace(valuations=pricing.preprocess(case.problem()))
    for prices in case.price_lists()[::5]:
        assert pricing.evaluate(reduced, prices).profit == float(case.profit(prices))


def test_the_printed_knapsack_bound_is_invalid():
    problem = pricing.Problem([[25, 49], [22, 45]], range(10, 61, 10), capacity=[3, 1], ordered=True)
    assert pricing.solve(problem).profit == 40
    assert pricing.upper_bound(problem, "CS.KP as printed") == pytest.approx(27.5)
    assert pricing.upper_bound(problem, "CS.KP repaired") >= 40


def test_preprocessing_survives_a_price_of_zero():
    # The first customer takes the free unit with a valuation of 0, which the printed steps do not count.
    problem = pricing.Problem([[0, 0], [50, 60]], {0: [50], 1: [0]}, capacity=1, ordered=True)
    assert pricing.upper_bound(problem) == pricing.solve(problem, method="tree").profit == 50


def test_preprocessing_needs_ordered_prices():
    problem = pricing.Problem([[50, 60]], {0: [50], 1: [70]})
    assert pricing.upper_bound(problem) == pricing.solve(problem).profit == 50
