"""The fast path gives the cells, the values and the messages of the plain one."""

import warnings
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from offerlab import InputError, files
from offerlab.files.cells import delimited
from offerlab.files.cells.sheets import Sheet
from offerlab.files.cells.spans import split
from tests.helpers.sheets import text_file

PIECES = [
    "",
    "a",
    "7",
    " ",
    "\xa0",
    "é",
    "\0",
    '"',
    '""',
    '"a,b"',
    '"a\r\nb"',
    '"a""b"',
    ",",
    ",",
    ",",
    "\n",
    "\r\n",
    "\r",
]
CELLS = [
    "",
    "7",
    "-7",
    "007",
    "0.125",
    "1.5",
    "1,5",
    "1.234",
    "1,234",
    "5.",
    "n/a",
    "$5",
    "5%",
    "x",
    "1e12",
    "9" * 12,
    " 4",
]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), min_size=1, max_size=12), st.sampled_from([1, 25]))
def test_the_cells_are_those_of_the_csv_module(pieces, times):
    text = "".join(pieces) * times
    if (spans := split("here", text, ",")) is not None:
        cells = delimited.parse("here", text, ",")
        filled = Sheet("here", cells).filled()
        assert np.array_equal(np.argwhere(spans.filled()), np.argwhere(filled))
        assert spans[np.nonzero(filled)].tolist() == cells[filled].tolist()


def test_numbers_are_those_of_float_to_the_last_bit():
    random = np.random.default_rng(0)
    values = random.random(20_000) * 10.0 ** random.integers(-3, 12, 20_000) * random.choice([-1, 1], 20_000)
    texts = [f"{value:.{digits}f}" for value, digits in zip(values, random.integers(0, 11, 20_000), strict=True)]
    texts += [text for text in map(repr, values.tolist()) if "e" not in text]
    texts += ["9007199254740993", "9007199254740995", "18446744073709551617", "0.0000000000000000000001", "-0"]
    read, decimals = split("here", "\n".join(texts), ",").plain_numbers(np.arange(len(texts)), 0, ".")
    assert read.tolist() == list(map(float, texts))
    assert decimals.tolist() == [len(text.partition(".")[2]) for text in texts]


@pytest.mark.parametrize("text", ["", "-", "007", "1.", ".5", "1.2.3", "1e3", "1 2", "--1", "1" * 25, "1" * 300, "٣"])
def test_any_other_cell_is_left_to_the_full_reader(text):
    assert split("here", f"{text},1\n", ",").plain_numbers(np.arange(1), 0, ".")[1].tolist() == [-1]


@pytest.mark.slow
@settings(max_examples=150)
@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 2), st.sampled_from([*CELLS, "Total"])), max_size=3))
def test_both_paths_give_the_same_table_or_message(tmp_path_factory, edits):
    rows = [[str(number + 1), f"{20 + number}.25", str(50 - number)] for number in range(6)]
    for row, column, cell in edits:
        rows[row][column] = cell
    path = text_file(tmp_path_factory.getbasetemp() / "both.csv", "\n".join(map(";".join, [["ID", "A", "B"], *rows])))

    def outcome():
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                return files.read_valuations(path).to_csv(), [str(warning.message) for warning in caught]
            except InputError as error:
                return str(error)

    with mock.patch.object(delimited, "split", return_value=None):
        expected = outcome()
    assert outcome() == expected


def test_spaces_after_a_closing_quote_and_a_very_long_cell(tmp_path):
    text = f'customer,A,B,note\n"Ann" ,3,5,"{"x" * 200_000}"\n "B, ""the"" ,b"  ,4,6,\n'
    assert files.read_valuations(text_file(tmp_path / "a.csv", text))["B"].to_dict() == {"Ann": 5, 'B, "the" ,b': 6}


@pytest.mark.parametrize(("row", "advice"), [('"Ann,3', "not closed"), ('"Ann" Lee,3', "Text follows a closing")])
def test_a_stray_quote_is_named_for_what_it_is(tmp_path, row, advice):
    with pytest.raises(InputError, match=f"row 2, cannot be split into cells.*{advice}"):
        files.read_valuations(text_file(tmp_path / "a.csv", f"customer,A\n{row}\nBob,4\n"))


@given(st.lists(st.sampled_from(["", "a", "a\0", "é", "12345678", "123456789", "12345678a", "x" * 70]), min_size=1))
def test_codes_tell_cells_apart_as_their_text_does(texts):
    spans = split("", "".join(f"0,{text}\n" for text in texts) + "0\n", ",")
    distinct = list(dict.fromkeys(texts))
    assert spans.codes(np.arange(len(texts) + 1), 1).tolist() == [*map(distinct.index, texts), len(distinct)]


def test_time_stamps_to_the_hour_keep_their_dates():
    stamps = ["13/05/24 9:10:11", "13/05/24 9:59:00", "14/05/24 9:10:11", "On:13/05/24", "On:14/05/24"]
    assert split("", "\n".join(stamps), ",").codes(np.arange(5), 0, to_the_hour=True).tolist() == [0, 0, 1, 2, 3]
