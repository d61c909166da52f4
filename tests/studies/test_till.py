import pandas as pd
import pytest

from offerlab import InputError, assortment
from offerlab.studies.till import replay_weeks, rules_of_thumb

WEEKS = pd.DataFrame({"a": [10, 20, 30, 60], "b": [4, 4, 8, 24]})


def shop(**limits):
    products = {"supplier": "S", "price": [10, 10], "unit_cost": [4, 9], "size": [1, 2], "case_pack": [5, 2]}
    suppliers = pd.DataFrame({"order_cost": 0, "selection_cost": 0}, index=["S"])
    products = pd.DataFrame(products, index=["a", "b"])
    return assortment.Problem(products, suppliers, [[0, 0], [0, 0]], scenarios=WEEKS, lost_sale_penalty=0, **limits)


def orders(**limits):
    return {name: order.tolist() for name, order in rules_of_thumb(shop(**limits)).items()}


def test_each_rule_gives_its_own_target_where_there_is_room():
    # The fractiles are 0.6 and 0.1, and the takings are 3 to 1.
    assert orders(space=160) == {"Order the mean": [30, 10], "Newsvendor each": [30, 4], "Space by sales": [120, 20]}


def test_a_limit_cuts_every_product_by_one_factor():
    assert orders(space=160, budget=134)["Order the mean"] == [20, 6]


@pytest.mark.parametrize("space", [0, 7, 33, 50])
@pytest.mark.parametrize("budget", [None, 19, 100])
def test_every_rule_keeps_to_the_cases_and_the_limits(space, budget):
    for a, b in orders(space=space, budget=budget).values():
        assert (a % 5, b % 2) == (0, 0)
        assert a + 2 * b <= space
        assert budget is None or 4 * a + 9 * b <= budget


def test_the_rules_need_a_shelf():
    with pytest.raises(InputError, match="limit on space"):
        orders()


def test_a_replay_earns_each_weeks_own_profit():
    profits = replay_weeks(shop(), {"ours": [20, 4]}, WEEKS)
    assert profits["ours"].tolist() == pytest.approx([140 - 116, 240 - 116, 240 - 116, 240 - 116])
