import pandas as pd
import pytest

from offerlab.examples.till import busy_shop, cottage_cheese


def test_a_product_ends_early_exactly_when_its_stock_is_sold():
    sales, in_stock, traffic = busy_shop({"a": 10, "b": 5}, week=(1, 3), cover=1.2, basket=1.5, days=200)
    assert ((in_stock < 1) == (sales == [12, 6])).all(axis=None)
    assert (sales <= [12, 6]).all(axis=None)
    assert traffic[1::2].mean() / traffic[::2].mean() == pytest.approx(3, rel=0.05)


def test_cottage_cheese_is_named_by_brand_and_size():
    products = pd.DataFrame(
        {
            "product_id": [4, 3, 2, 1, 5],
            "manufacturer_id": [69, 69, 317, 69, 69],
            "brand": ["Private", "Private", "National", "Private", "Private"],
            "product_type": ["COTTAGE CHEESE"] * 4 + ["MILK"],
            "package_size": ["24 OZ", "24 OZ", "4-4 OZ", "3 LB", "1 GA"],
        }
    )
    sold = pd.DataFrame({"product_id": [5, 4, 3, 2, 1], "transaction_timestamp": 0, "quantity": 1, "sales_value": 2.0})
    lines, catalogue = cottage_cheese(sold, products)
    assert lines["item"].tolist() == ["Own 24 oz B", "Own 24 oz A", "Brand 16 oz A", "Own 48 oz A"]
    assert catalogue.loc["Brand 16 oz A"].tolist() == ["Maker 317", 16]
