import numpy as np
import pandas as pd
import pytest

from offerlab import InputError, assortment, demand, pricing

UTILITIES = pd.DataFrame([[4, 1, 0], [1, 3, 5.0]], index=["keen", "thrifty"], columns=["a", "b", "c"])
MARKET = demand.Market(UTILITIES, [0.5, 1.5], no_purchase_utility=[1, -0.5], shares=[0.3, 0.7])
CAPTIVE = MARKET.replace(no_purchase_utility=-np.inf)
PRICES = pd.Series({"a": 3, "b": 2, "c": 2.5})


def test_shares_follow_the_formula():
    keen, thrifty = np.exp([4 - 1.5, 1 - 1, -1.25, 1]), np.exp([1 - 4.5, 3 - 3, 5 - 3.75, -0.5])
    expected = (0.3 * keen / keen.sum() + 0.7 * thrifty / thrifty.sum())[:3]
    assert MARKET.probabilities(PRICES).tolist() == pytest.approx(expected)
    assert MARKET.at(PRICES[::-1]).probabilities().tolist() == pytest.approx(expected)
    assert MARKET.probabilities([3, None, 2.5]).tolist() == pytest.approx(
        MARKET.at(PRICES).probabilities(["a", "c"]).tolist()
    )


@pytest.mark.parametrize("market", [MARKET, CAPTIVE])
@pytest.mark.parametrize("product", PRICES.index)
def test_elasticities_and_diversion_match_a_small_rise_in_price(market, product):
    before = market.probabilities(PRICES)
    change = market.probabilities(PRICES * (1 + 1e-7 * (PRICES.index == product))) - before
    assert market.elasticities(PRICES)[product].tolist() == pytest.approx((change / before / 1e-7).tolist(), rel=1e-4)
    gains = np.append(change.mask(change.index == product, 0), -change.sum()) / -change[product]
    assert market.diversion(PRICES).loc[product].tolist() == pytest.approx(gains, abs=1e-5)


def test_a_product_that_nobody_buys_still_has_an_elasticity():
    assert demand.Market([0, 0], 1).elasticities([2000, 0]).loc[0].tolist() == pytest.approx([-2000, 0])


@pytest.mark.parametrize("market", [MARKET, CAPTIVE])
@pytest.mark.parametrize(
    ("before", "after"),
    [([3, 2, 2.5], [1, 2.4, 4]), ([3, np.nan, 2.5], [3, 1, 2.5]), ([np.nan, 2, 1], [2, np.nan, 3]), ([1] * 3, [1] * 3)],
)
def test_switching_matches_shoppers_who_keep_their_noise(market, before, after):
    random = np.random.default_rng(0)
    segment = (random.random(200_000) < 0.7).astype(int)
    tastes = np.column_stack([UTILITIES, market.no_purchase_utility])[segment] + random.gumbel(size=(200_000, 4))
    slopes = np.array([0.5, 1.5])[segment, None]
    old, new = (np.nanargmax(tastes - slopes * np.append(prices, 0), axis=1) for prices in (before, after))
    flows = market.switching(before, after)
    assert flows.to_numpy().ravel() == pytest.approx(np.bincount(4 * old + new, minlength=16) / 200_000, abs=0.003)
    assert flows.sum().iloc[:3].tolist() == pytest.approx(market.probabilities(after).tolist())
    assert flows.sum(axis=1).iloc[:3].tolist() == pytest.approx(market.probabilities(before).tolist())


def test_valuations_carry_the_market_to_the_pricing_model():
    table = MARKET.at(PRICES).valuations(100_000, price_sensitivity=MARKET.price_sensitivity, prices=PRICES)
    sold = pricing.evaluate(pricing.Problem(table, [1]), [4, 1, 3]).products["sold"] / 100_000
    assert sold.tolist() == pytest.approx(MARKET.probabilities([4, 1, 3]).tolist(), abs=0.005)


@pytest.mark.filterwarnings("error")
def test_where_everyone_buys():
    model = CAPTIVE.at(PRICES)
    assert model.no_purchase_utility.tolist() == [-np.inf] * 2
    assert model.probabilities(["b"]).tolist() == [0, 1, 0]
    assert model.probabilities([]).tolist() == [0, 0, 0]
    assert model.simulate(100).sum() == 100
    assert model.simulate(100, []).sum() == 0
    assert model.substitution_matrix().sum(axis=1).tolist() == pytest.approx([1, 1, 1])
    plan = demand.best_assortment(model, [1, 3, 2])
    assert (plan.profit, plan.status) == (pytest.approx(3), "optimal")
    with pytest.raises(InputError, match="buy at any price"):
        model.valuations(5, price_sensitivity=1)


@pytest.mark.parametrize("market", [MARKET, CAPTIVE])
def test_second_choices_reach_the_assortment_model(market):
    model = market.at(PRICES)
    products = pd.DataFrame({"price": PRICES, "unit_cost": 1, "supplier": 0, "demand": 1000 * model.probabilities()})
    problem = assortment.Problem(
        products, {"order_cost": [0], "selection_cost": [0]}, model.substitution_matrix(), levels=1
    )
    assert assortment.evaluate(problem, {"a": 1000, "b": 0, "c": 1000}).breakdown["revenue"] == pytest.approx(
        1000 * model.probabilities(["a", "c"]) @ PRICES
    )


def test_part_worths_add_up_to_one_segment_a_respondent():
    worths = pd.DataFrame(
        {"brand=x": [1, -1], "y": [-1, 1], "zoom": [0.5, 2], "cost": [-1, -3], "none": [0.2, 0.4], "fit": "good"},
        index=["r1", "r2"],
    )
    products = pd.DataFrame({"brand": ["x", "y"], "zoom": [True, False]}, index=["p", "q"])
    utilities = pd.DataFrame([[1.5, -1], [1, 1]], index=worths.index, columns=products.index)
    found = demand.Market.from_part_worths(worths, products, price="cost", no_purchase="none")
    assert found == demand.Market(utilities, [1, 3], no_purchase_utility=[0.2, 0.4])
    with pytest.raises(InputError, match="no column 'brand=z' or 'z' for product 'q'"):
        demand.Market.from_part_worths(worths, products.assign(brand=["x", "z"]), price="cost")
    with pytest.raises(InputError, match="no column 'price'"):
        demand.Market.from_part_worths(worths, products)


def test_prices_that_the_data_never_covered_are_named():
    market = MARKET.replace(price_range=pd.DataFrame({"low": 1, "high": [2, 2, 3]}, index=["c", "b", "a"]))
    assert market.outside_range({"a": 3, "b": 1}) == MARKET.outside_range(PRICES) == ()
    assert market.outside_range(PRICES) == (
        "The price of 'c', 2.5, is outside those that the fit has seen (1 to 2), so its share there is a guess.",
    )


def test_a_price_coefficient_given_for_a_sensitivity_is_noticed():
    with pytest.warns(UserWarning, match="change its sign"):
        demand.Market([1, 2], -0.5)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: demand.Market(UTILITIES, [1]), "1 values for 2 segments"),
        (lambda: demand.Market(UTILITIES, [1, None]), "segment 'thrifty', is empty"),
        (lambda: demand.Market(UTILITIES, 1, no_purchase_utility=np.inf), "no_purchase_utility is inf"),
        (lambda: MARKET.at([1, None, 2]), "product 'b', is empty"),
        (lambda: MARKET.probabilities({"a": 1, "b": 2}), "nothing for product 'c'"),
        (lambda: MARKET.elasticities([1, -2, 3]), "product 'b', is -2"),
        (lambda: MARKET.switching(PRICES, {"a": 1, "b": 2, "d": 3}), "after has the unknown product 'd'"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(InputError, match=message):
        build()
