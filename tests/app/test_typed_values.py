"""What may be typed in a control, and how far a parameter is taken unasked."""

import pytest
from helpers import build

import lafiya
from lafiya.app.fields import number
from lafiya.app.work.curves import moved_values
from lafiya.app.work.outline import levers_of, range_of


@pytest.mark.parametrize(
    ("text", "label", "value"),
    [
        ("30%", "Coverage (%)", 30),
        ("3 %", "The yearly discount rate", 0.03),
        ("$250,000,000", "Budget", 2.5e8),
        ("US$ 1.5 billion", "Budget", 1.5e9),
        ("1/4", "rate", 0.25),
    ],
)
def test_numbers_as_people_type_them(text, label, value):
    assert number(text, label) == value


@pytest.mark.parametrize("text", ["1,200", "1/0", "1/", "%", "250m", "1/2/3", "nan"])
def test_a_doubtful_number_is_refused(text):
    with pytest.raises(lafiya.InputError):
        number(text, "Budget")


def test_an_efficacy_and_a_fractional_order_stay_within_one():
    model = build(
        head='order = "a"',
        compartments={"x": 1},
        parameters={"a": 0.9, "e": 0.9, "r": 0.9},
        flows={"gain": "-> x : (1 - e)*r*x"},
    )
    assert {x.name: (x.low, x.high) for x in levers_of(model)} == {
        "a": (0.1, 1),
        "e": (0, 1),
        "r": (0, 1.8),
    }
    assert range_of(model.spec, "e", 0.9, 0.72, 1.08) == (0.72, 1)
    with pytest.raises(lafiya.InputError, match="from 0 to 1"):
        moved_values(model, {"lever:a": ["1.2"]})
