"""Raw data for chapter 7, in the shape in which it reaches an analyst."""

import numpy as np
import pandas as pd

from ..core import checks
from .demand import simulated_sales

__all__ = ["festival_survey", "till_export"]

USUAL_VALUATION = {"Weekend": 90, "Saturday": 58, "Sunday": 46, "Evening": 30}


def festival_survey(respondents: int = 60, seed: int = 0) -> pd.DataFrame:
    """A simulated survey: the most that each respondent would pay for four festival tickets.

    Keen respondents value every ticket highly, answers are rounded to fives, and an empty cell
    means "would not buy".

    Examples
    --------
    >>> festival_survey().shape
    (60, 4)
    """
    count = int(checks.number(respondents, "respondents", checks.AT_LEAST_ONE))
    random = np.random.default_rng(int(checks.number(seed, "seed", checks.COUNT)))
    shape = (count, len(USUAL_VALUATION))
    values = list(USUAL_VALUATION.values()) * random.lognormal(0, 0.35, (count, 1)) * random.lognormal(0, 0.2, shape)
    answers = np.where(random.random(shape) < 0.15, np.nan, 5 * np.round(values / 5))
    return pd.DataFrame(answers, index=pd.RangeIndex(1, count + 1, name="respondent"), columns=list(USUAL_VALUATION))


def till_export(seed: int = 0) -> pd.DataFrame:
    """The sales of `simulated_sales` as a till would export them: one row a day and product.

    Examples
    --------
    >>> till_export().columns.tolist()
    ['day', 'product', 'sold', 'in_stock']
    """
    sales, in_stock = simulated_sales(seed=seed)
    export = pd.DataFrame({"sold": sales.stack(), "in_stock": in_stock.stack()})
    return export.rename_axis(["day", "product"]).reset_index()
