import numpy as np
import pytest

from offerlab import InputError, pricing
from offerlab.studies.survey_size import survey_size_study

TOWN = pricing.Problem(np.random.default_rng(0).lognormal(4, 0.5, (2000, 2)).round(), range(10, 151, 5))


def test_promised_and_earned_come_together_as_the_survey_grows():
    table = survey_size_study(TOWN, [10, 300], 1000, surveys=4, workers=1)
    mean = table.groupby(["method", "respondents"])[["promised", "earned"]].mean()
    flattery = mean["promised"] / mean["earned"] - 1
    assert flattery["plain optimum", 10] > 0.15 > 0.05 > abs(flattery["plain optimum", 300])
    assert flattery["survey prices", 10] < flattery["plain optimum", 10]
    assert table["earned"].max() < 1.02 * pricing.solve(TOWN).profit / 2


@pytest.mark.parametrize(("sizes", "message"), [(25, "Give a list"), ([1999], "from 2 to 1,998")])
def test_bad_sizes(sizes, message):
    with pytest.raises(InputError, match=message):
        survey_size_study(TOWN, sizes, 100)
