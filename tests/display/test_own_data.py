import base64
import datetime as dt
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from offerlab import assortment, examples, files, joint, pricing
from offerlab.display import own_data
from offerlab.display.own_data.pictures import promised_and_earned


def widths(bars):
    return [bar.get_width() for bar in bars]


def names(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def linked_file(html):
    return base64.b64decode(re.search(r'download="[^"]+"[^>]*base64,([^"]+)"', html)[1])


def test_the_picture_shows_orders_sales_and_where_the_revenue_goes():
    units, money = own_data.picture(assortment.evaluate(examples.three_products(), [3800, 0, 7500])).axes
    assert names(units) == ["P1", "P2", "P3"]
    assert [widths(bars) for bars in units.containers] == [[3800, 0, 7500], pytest.approx([3800, 0, 7000])]
    *terms, profit = money.containers[0]
    assert names(money)[:: len(terms)] == ["Revenue", "Profit"]
    assert terms[0].get_width() == pytest.approx(156_200)
    assert [bar.get_x() for bar in terms[1:]] + [profit.get_width()] == pytest.approx(np.cumsum(widths(terms)))


def test_the_picture_gives_prices_and_marks_what_is_not_offered():
    units, _ = own_data.picture(joint.evaluate(examples.small_shop(), {"Leather": 40}, {"Leather": 3})).axes
    assert [text.get_text() for text in units.texts] == ["none", "3 at 40"]


def test_a_long_line_shows_its_best_sellers_and_dollars_are_plain_text():
    labels = [rf"$\x{number}$" for number in range(20)]
    problem = pricing.Problem(pd.DataFrame(np.repeat(np.eye(20), range(20), axis=0), columns=labels), [1])
    figure = own_data.picture(pricing.evaluate(problem, 1))
    assert "data:image" in figure._image_tag()
    assert names(figure.axes[0]) == labels[5:]
    assert widths(figure.axes[0].containers[0]) == list(range(5, 20))


def test_the_held_out_figure_draws_each_split_and_the_means():
    study = pd.DataFrame({"promised": [9, 10, 11], "held_out": [4, 8, 6], "current": [5, 5, 5], "gap": 0})
    figure = own_data.held_out(study)
    ax = figure.axes[0]
    assert [list(line.get_ydata()) for line in ax.lines[:3]] == [[9, 4, 5], [10, 8, 5], [11, 6, 5]]
    means, _, (intervals,) = ax.containers[0]
    assert list(means.get_ydata()) == [10, 6, 5]
    assert intervals.get_segments()[0][:, 1] == pytest.approx([7.516, 12.484], abs=1e-3)
    assert "40% less" in repr(figure)


def test_promised_and_earned_are_drawn_for_each_method_and_size():
    study = pd.DataFrame(
        [
            {"respondents": size, "method": method, "promised": promised + luck, "earned": 100 + size / 10 - luck}
            for size in (10, 40)
            for luck in (-1, 1)
            for method, promised in (("plain optimum", 130), ("survey prices", 103))
        ]
    )
    figure = promised_and_earned(study)
    drawn = [[list(bars[0].get_ydata()) for bars in ax.containers] for ax in figure.axes]
    assert drawn == [[[130, 130], [101, 104]], [[103, 103], [101, 104]]]
    assert "promises 29% more" in repr(figure)


def test_a_download_carries_its_file_on_the_site_and_leaves_it_out_of_a_notebook(tmp_path, monkeypatch):
    (tmp_path / "a&b.csv").write_bytes(b"A\n5\n")
    download = own_data.Download(tmp_path / "a&b.csv")
    assert "text/html" not in download._repr_mimebundle_()
    monkeypatch.setenv("OFFERLAB_SITE", "1")
    html = download._repr_mimebundle_()["text/html"]
    assert linked_file(html) == b"A\n5\n"
    assert "a&b" not in html


def test_the_site_shows_a_finished_example_in_place_of_the_panel(monkeypatch):
    monkeypatch.setenv("OFFERLAB_SITE", "1")
    html = own_data.Panel(examples.five_customers())._repr_mimebundle_()["text/html"]
    assert "open this chapter in Jupyter" in html
    assert openpyxl.load_workbook(io.BytesIO(linked_file(html)))["summary"]["B2"].value == 260


def upload(panel, *paths):
    details = {"type": "", "size": 0, "last_modified": dt.datetime.now(dt.UTC)}
    panel._upload.value = [{"name": path.name, "content": memoryview(path.read_bytes()), **details} for path in paths]
    return panel._screen.value


def test_a_bare_survey_solves_as_it_is_and_also_becomes_a_template(tmp_path):
    panel, survey = own_data.Panel(), examples.five_customers().valuations
    survey.to_csv(tmp_path / "survey.csv")
    screen = upload(panel, tmp_path / "survey.csv")
    assert "19 prices from 5 to 95" in screen
    assert panel.problem == pricing.Problem(survey, range(5, 96, 5))
    (tmp_path / "problem.xlsx").write_bytes(linked_file(screen))
    assert "the pricing model, with 5 customers" in upload(panel, tmp_path / "problem.xlsx")
    assert panel.problem == pricing.Problem(survey, range(5, 96, 5))
    assert panel._ticks.children == ()
    panel._button.click()
    assert panel.plan.status == "optimal"


def test_the_user_ticks_the_products_and_sees_what_was_read(tmp_path):
    (tmp_path / "form.csv").write_text("respondent,Age,Mug,Flask\nA,34,7,21\nB,58,9,\nC,41,8,19\n")
    panel = own_data.Panel()
    screen = upload(panel, tmp_path / "form.csv")
    age, mug, flask = panel._ticks.children[1:]
    assert [tick.value for tick in (age, mug, flask)] == [False, True, True]
    assert age.description.startswith("Age (")
    assert re.findall(r">([^<>]+)</t[hd]>", screen)[:6] == ["Respondent", "Mug", "Flask", "A", "7", "21"]
    mug.value = flask.value = False
    assert panel._button.disabled
    assert "Tick at least one" in panel._screen.value
    mug.value = True
    panel._button.click()
    assert panel.plan.products["price"].to_dict() == {"Mug": 7}


def test_the_panel_offers_a_report_against_the_current_plan(tmp_path):
    files.write_problem(examples.five_customers(), tmp_path)
    (tmp_path / "current_plan.csv").write_text("product,price\nPremium,65\nStandard,55\n")
    panel = own_data.Panel()
    assert "a current plan to compare with" in upload(panel, *tmp_path.iterdir())
    panel._button.click()
    page = linked_file(panel._screen.value.partition("The report")[2]).decode()
    assert "<h1>Change 1 of 2 prices to earn 20 more</h1>" in page


def test_a_faulty_file_clears_the_last_problem_and_is_explained_in_escaped_text(tmp_path):
    panel = own_data.Panel()
    files.write_problem(examples.small_shop(), tmp_path)
    upload(panel, *tmp_path.iterdir())
    assert panel.problem == examples.small_shop()
    (tmp_path / "price_points.csv").write_text("price\n<b>\n")
    assert "price_points.csv, cell A2, is the text &#x27;&lt;b&gt;" in upload(panel, *tmp_path.iterdir())
    assert panel.problem is None


@pytest.mark.parametrize(
    ("error", "words"), [(MemoryError("full"), "MemoryError: full"), (KeyboardInterrupt, "Stopped")]
)
def test_a_solve_that_breaks_off_says_so_and_can_be_tried_again(tmp_path, monkeypatch, error, words):
    def fail(*_, **__):
        raise error

    panel = own_data.Panel()
    files.write_problem(examples.small_shop(), tmp_path / "shop.xlsx")
    upload(panel, tmp_path / "shop.xlsx")
    monkeypatch.setattr(joint, "solve", fail)
    panel._button.click()
    assert words in panel._screen.value
    assert not panel._button.disabled


def test_a_typed_path_is_read_in_place_and_nothing_is_left_beside_it(tmp_path):
    panel = own_data.Panel()
    examples.festival_survey().to_csv(tmp_path / "survey.csv")
    panel._path.value = str(tmp_path / "survey.csv")
    assert "Download survey-problem.xlsx" in panel._screen.value
    assert [path.name for path in tmp_path.iterdir()] == ["survey.csv"]
    files.write_problem(examples.three_products(), tmp_path / "shop")
    panel._path.value = str(tmp_path / "shop")
    panel._button.click()
    assert "It earns 8,445.00, or 21,405.00 in cash" in panel._screen.value
