"""Whatever a file holds, reading it gives a valid instance or our own error."""

import json
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpufvrp
from tests.files.reading.formats.test_benchmark_files import SOLOMON, VRP
from tests.files.reading.formats.test_json_and_plans import DOCUMENT, TEXT
from tests.files.reading.tables.test_tables import GERMAN, ORDERS, SHEET, workbook

ODD = [
    "",
    "-1",
    "1e999",
    "9" * 400,
    "nan",
    "null",
    "[]",
    "{}",
    '"',
    ",",
    ";",
    "\n",
    "\0",
    "²",
    "0",
    "1.000",
    "99:99",
    "0001-01-01T00:00+10:00",
    "true",
]
JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=5)
        | st.dictionaries(st.sampled_from(["poisson", "scenarios", "x"]), inner)
    ),
    max_leaves=12,
)


@st.composite
def damaged(draw, text):
    pieces = re.findall(r"[\w.:]+|[^\w.:]", text)
    for _ in range(draw(st.integers(1, 3))):
        pieces[draw(st.integers(0, len(pieces) - 1))] = draw(
            st.sampled_from(ODD) | st.sampled_from(pieces)
        )
    return "".join(pieces)


def check(path, **overrides):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", gpufvrp.InputWarning)
            instance = gpufvrp.read(path, capacity=50, **overrides)
    except gpufvrp.InputError as error:
        message = str(error)
    else:
        for values in (
            instance.distances,
            instance.travel(1),
            instance.demands.highest,
            instance.service,
        ):
            assert np.isfinite(values).all()
            assert (values >= 0).all()
        assert (instance.windows[:, 0] <= instance.windows[:, 2]).all()
        return
    assert message.startswith(str(path.parent))


@pytest.mark.parametrize(
    "text", [TEXT, VRP, SOLOMON, ORDERS, GERMAN], ids=["json", "vrplib", "solomon", "csv", "german"]
)
@settings(max_examples=120)
@given(data=st.data())
def test_damaged_text(file, text, data):
    check(file("input", data.draw(damaged(text))))


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("history", "customer,day,amount\nMill,1,2.5\nInn,1,3\nMill,2,4\n"),
        (
            "distances",
            ",Depot,Bäcker,Mill,Inn\nDepot,0,1,1,1\nBäcker,1,0,1,1\nMill,1,1,0,1\nInn,1,1,1,0\n",
        ),
        (
            "distances",
            json.dumps(
                {
                    "code": "Ok",
                    "durations": [[0, 1, 2, 3]] * 4,
                    "sources": [{"location": [11.5, 48.1], "distance": 2e4}] * 4,
                }
            ),
        ),
    ],
    ids=["history", "matrix", "osrm"],
)
@settings(max_examples=80)
@given(data=st.data())
def test_damaged_side_files(file, key, text, data):
    check(file("orders.csv", ORDERS), **{key: file("side", data.draw(damaged(text)))})


@settings(max_examples=200)
@given(
    st.sampled_from(
        [
            *DOCUMENT,
            "distances",
            "travel_times",
            "rounding",
            "travel_factors",
            "demand",
            "window",
            "x",
            "id",
        ]
    ),
    JSON_VALUES,
)
def test_any_json_value_anywhere(file, key, value):
    customer = DOCUMENT["customers"][0] | {key: value}
    change = {"customers": [customer]} if key in ("demand", "window", "x", "id") else {key: value}
    check(file("input.json", json.dumps(DOCUMENT | change)))


@given(st.binary(max_size=60), st.integers(0, 5000))
def test_arbitrary_bytes_alone_and_inside_a_workbook(file, junk, at):
    book = workbook(Orders=SHEET)
    check(file("junk", junk))
    check(file("book.xlsx", book[:at] + junk + book[at + len(junk) :]))
