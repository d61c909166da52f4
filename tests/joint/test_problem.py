import pickle

import numpy as np
import pandas as pd
import pytest

from offerlab import InputError, examples

SHOP = examples.small_shop()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"products": SHOP.products.assign(unit_cost=[8, -1])},
            "products, product 'Leather', column 'unit_cost', is -1",
        ),
        ({"products": SHOP.products.assign(size=[np.nan, 1])}, "product 'Canvas', column 'size', is empty"),
        ({"products": SHOP.products.assign(order_cost=["5 EUR", 1])}, "the text '5 EUR'"),
        ({"products": SHOP.products.rename(columns={"unit_cost": "unitcost"})}, "Did you mean 'unit_cost'"),
        ({"products": SHOP.products.rename({"Canvas": "canvas"})}, "Did you mean 'Canvas'"),
        ({"products": SHOP.products.iloc[:1]}, "nothing for product 'Leather'"),
        ({"products": SHOP.products.rename_axis("product").reset_index()}, "set_index"),
        ({"products": {"size": [1, 2, 3]}}, "column 'size', has 3 values for 2 products"),
        ({"products": {"size": [1, "L"]}}, "product 'Leather', column 'size', is the text"),
        ({"products": None}, "products is a NoneType"),
        ({"valuations": SHOP.valuations.assign(Canvas=np.inf)}, "column 'Canvas', is inf"),
        ({"price_points": []}, "price_points is empty"),
        ({"max_products": 1.5}, "max_products is 1.5. Use a whole number"),
        ({"space": -1}, "space is -1"),
        ({"budget": "lots"}, "budget is the text 'lots'"),
        ({"arrival_times": [0.5]}, "1 times for 6 customers"),
        ({"arrival_times": 0.5}, "one time a customer"),
        ({"arrival_times": [0, 0, 0, 0, 0, 1.5]}, "customer 6, is 1.5"),
        ({"arrival_times": [0, 0.4, 0.3, 1, 1, 1]}, "customer 3, is 0.3, earlier than the 0.4"),
        ({"arrival_times": [[1] * 6] * 2}, "2 sequences for 1 audiences"),
    ],
)
def test_bad_input_names_the_place_and_the_value(change, message):
    with pytest.raises(InputError, match=message):
        SHOP.replace(**change)


def test_products_are_matched_by_label_and_filled_with_defaults():
    problem = SHOP.replace(products=pd.DataFrame({"order_cost": {"Leather": 10, "Canvas": 5}}))
    assert problem.products.loc["Canvas"].to_dict() == {"unit_cost": 0, "holding_cost": 0, "order_cost": 5, "size": 1}
    assert problem.products.index.tolist() == ["Canvas", "Leather"]


def test_plain_lists_go_in_column_order_beside_labelled_columns():
    given = {
        "unit_cost": [8, 16],
        "holding_cost": 6,
        "order_cost": {"Leather": 10, "Canvas": 5},
        "size": np.arange(1, 3),
    }
    assert SHOP.replace(products=given) == SHOP
    numbered = SHOP.replace(
        valuations=SHOP.valuations.set_axis([1, 0], axis=1), price_points=[20], products={"size": [5, 7]}
    )
    assert numbered.products["size"].to_dict() == {1: 5, 0: 7}


def test_arrival_times_follow_the_customers_labels_and_may_serve_every_audience():
    backwards = pd.Series([1, 0.8, 0.6, 0.4, 0.2, 0], index=range(6, 0, -1))
    assert SHOP.replace(arrival_times=backwards).arrival_times == (0, 0.2, 0.4, 0.6, 0.8, 1)
    assert SHOP.replace(valuations=[SHOP.valuations] * 2, arrival_times=[1] * 6).arrival_times == [(1,) * 6] * 2


def test_a_problem_is_an_immutable_value():
    products = SHOP.products
    problem = SHOP.replace(products=products, space=4)
    products.loc["Canvas", "size"] = 99
    assert problem == pickle.loads(pickle.dumps(SHOP.replace(space=4))) != SHOP
    with pytest.raises(AttributeError, match="replace"):
        problem.space = 5


def test_high_elasticity_means_the_narrower_valuations():
    low, high = (examples.product_line(2000, 3, elasticity).valuations.std() for elasticity in ("low", "high"))
    assert (high < low).all()
