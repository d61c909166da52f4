import pickle

import numpy as np
import pandas as pd
import pytest

from offerlab import InputError, demand
from offerlab.examples.choices import KETTLE_BUYERS, simulated_conjoint

STUDY, FRESH = simulated_conjoint(), simulated_conjoint(seed=1)
SHELF = pd.DataFrame({"body": ["plastic", "steel"], "quiet": [False, True]}, index=["basic", "hush"])
TASK = pd.DataFrame(
    {"respondent": 1, "task": 1, "body": ["plastic", "steel", "none"], "quiet": [0, 1, None], "price": [25, 45, None]}
)


def fit(table=STUDY, **options):
    defaults = {"person": "respondent", "no_purchase": {"body": "none"}, "features": ["body", "quiet", "price"]}
    return demand.fit_logit(table, situation=["respondent", "task"], chosen="chosen", **defaults | options)


@pytest.fixture(scope="module", params=[1, 2])
def found(request):
    return fit(segments=request.param)


def chances(found):
    """Segments by the rows of TASK."""
    steel, quiet, price, purchase = np.atleast_2d(found.coefficients).T
    odds = np.exp([purchase + 25 * price, purchase + steel + quiet + 45 * price, 0 * price]).T
    return odds / odds.sum(axis=1, keepdims=True)


def test_predictions_mix_the_segments_by_share_or_by_membership(found):
    stranger = found.shares.to_numpy() @ chances(found)
    assert found.predict(TASK[::-1]).sort_index().tolist() == pytest.approx(stranger)
    assert found.predict(TASK.assign(respondent=0), personal=True).tolist() == pytest.approx(stranger)
    assert found.predict(TASK, personal=True).tolist() == pytest.approx(
        found.memberships.loc[1].to_numpy() @ chances(found)
    )
    assert pickle.loads(pickle.dumps(found)).predict(TASK).equals(found.predict(TASK))


def test_buying_nothing_needs_no_row():
    found = fit(STUDY[STUDY["body"] != "none"], no_purchase=True)
    assert found.predict(TASK[:2]).tolist() == pytest.approx(chances(found)[0, :2])


def test_other_people_are_scored_by_their_chances():
    one, two = fit(), fit(segments=2)
    assert one.score(FRESH) == pytest.approx(np.log(one.predict(FRESH)[FRESH["chosen"]]).sum())
    assert two.score(FRESH) > one.score(FRESH)


def test_the_market_agrees_with_the_predictions(found):
    market = found.market(SHELF)
    assert market.probabilities([25, 45]).tolist() == pytest.approx(found.predict(TASK).tolist()[:2])
    assert market.utilities.columns.tolist() == ["basic", "hush"]
    assert found.market(SHELF.set_index("body").assign(price=9, cost=1)).utilities.to_numpy() == pytest.approx(
        market.utilities.to_numpy()
    )


def test_without_no_purchase_everyone_buys():
    kettles = STUDY[STUDY["body"] != "none"]
    bought = kettles[kettles.groupby(["respondent", "task"])["chosen"].transform("any")]
    market = fit(bought, no_purchase=None).market(SHELF)
    assert market.no_purchase_utility.tolist() == [-np.inf]
    assert market.probabilities([500, 500]).sum() == pytest.approx(1)


def test_the_market_knows_the_prices_seen_with_each_level():
    market = fit(STUDY.assign(price=STUDY["price"] + 15 * (STUDY["body"] == "steel"))).market(SHELF)
    assert market.price_range.to_numpy().tolist() == [[20, 60], [35, 75]]


def test_an_amount_that_the_fit_never_saw_is_named(found):
    with pytest.warns(UserWarning, match=r"'quiet' of 'hush' is outside what the fit has seen \(0 to 1\)"):
        assert len(found.market(SHELF.assign(quiet=[0.5, 3])).cautions) == 1


def test_willingness_to_pay_ends_where_a_test_would_reject_it():
    found = fit()
    estimate, *ends = found.willingness_to_pay().loc["quiet"]
    pair = ["quiet", "price"]
    assert estimate == pytest.approx(-found.coefficients["quiet"] / found.coefficients["price"])
    for end, sign in zip(ends, (1, -1), strict=True):
        mix = np.array([1, end])
        spread = np.sqrt(mix @ found.covariance.loc[pair, pair] @ mix)
        assert mix @ found.coefficients[pair] / spread == pytest.approx(sign * 1.96, abs=1e-3)


def test_a_price_under_another_name_is_checked_when_it_is_named():
    table = simulated_conjoint(KETTLE_BUYERS.assign(price=0.02, purchase=-1)).rename(columns={"price": "p"})
    found = fit(table, features=["body", "quiet", "p"])
    with pytest.warns(UserWarning, match="do not clearly mind price") as warned:
        assert found.market(SHELF, price="p").cautions == (str(warned[0].message),)
    assert found.willingness_to_pay("p").loc["quiet"].tolist() == pytest.approx([np.nan, -np.inf, np.inf], nan_ok=True)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda found: found.market(SHELF.drop(columns="quiet")), "lacks the column 'quiet'"),
        (lambda found: found.market(SHELF.assign(body="glass")), "row 'basic', column 'body', is 'glass'"),
        (lambda found: found.market(SHELF, price="cost"), "not a numeric feature"),
        (lambda found: found.willingness_to_pay("body"), "not a numeric feature"),
        (lambda found: found.predict(TASK.drop(columns="task")), "situation names 'task'"),
        (lambda found: found.predict(TASK.drop(columns="price")), "features names 'price'"),
        (lambda found: found.score(TASK), "chosen names 'chosen'"),
    ],
)
def test_bad_input_is_named(found, ask, message):
    with pytest.raises(InputError, match=message):
        ask(found)
