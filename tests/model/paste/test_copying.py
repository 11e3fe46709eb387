"""Text laid out as pdftotext gives it: by default, with -layout and with -raw."""

import tomllib

import pytest

import lafiya

SI = "S′ = Λ − βSI\nI′ = βSI − γI\n"


def cautions(text):
    notes = lafiya.read_equations(text).notes
    return [note for note in notes if note.startswith("CHECK")]


def model(text):
    return tomllib.loads(lafiya.read_equations(text).toml)


@pytest.mark.parametrize(
    ("given", "read", "mend"),
    [
        ("Λ = 104 , γ = 0.1", "the number 104", "1e4"),
        ("We take S(0) = 106.", "the number 106", "1e6"),
        ("Λ = 1012 per year", "the number 1012", "1e12"),
        ("β = 10−3", "10 minus 3", "1e-3"),
        ("β = 1/105", "the number 105", "1e5"),
        ("β = I/103", "the number 103", "1e3"),
        ("Parameter\tValue\nΛ\t102", "the number 102", "1e2"),
    ],
)
def test_a_number_that_may_be_a_power_of_ten_is_cautioned(given, read, mend):
    (note,) = cautions(SI + given)
    assert f"read as {read}," in note
    assert f"write {mend}." in note
    assert note in lafiya.read_equations(SI + given).toml


@pytest.mark.parametrize(
    "value", ["100", "101", "1013", "1040", "2104", "0.104", "104.5", "2,104", "104,000", "10^4"]
)
def test_other_numbers_are_not(value):
    assert not cautions(f"{SI}Λ = {value}")


def test_nor_are_those_in_latex_or_those_that_are_not_used():
    assert not cautions(r"\[\dot S = -aS\] with $a = 104$")
    assert not cautions(SI + "k = 104")


@pytest.mark.parametrize("value", ["2 × 104.", "2 × 1010"])
def test_a_factor_times_a_flattened_power_is_refused(value):
    with pytest.raises(lafiya.InputError, match="power of ten"):
        model(f"{SI}Λ = {value}")


@pytest.mark.parametrize(
    "form",
    [
        "d{0}\n= {1},\ndt\n",
        "     d{0}(t)\n          = {1},        (1)\n      dt\n",
        "d{0} = {1}\ndt\n",
        "d{0}\ndt\n= {1}, (2)\n",
        "d\n{0} = {1}\ndt\n",
        "d\ndt\n{0} = {1}\n",
        "\uf8f1 d{0}\n\uf8f4\n\uf8f4   = {1},\n\uf8f2\n\uf8f3 dt\n",
    ],
)
def test_stacked_derivatives(form):
    text = form.format("S", "Λ − βSI1") + form.format("I1", "βSI1 − γI1")
    assert model(text)["equations"] == {"S": "Lambda - beta*S*I1", "I1": "beta*S*I1 - gamma*I1"}
    assert not cautions(text)


def test_a_stacked_derivative_goes_on_below_its_dt():
    assert model("dS\n= a − b1 S\ndt\n− cS")["equations"] == {"S": "a - b1*S - c*S"}


FORCE = "dS\n= −λS\ndt\ndI\n= λS\ndt\nwhere N = S + I and\n"


@pytest.mark.parametrize(
    ("text", "quoted"),
    [
        (FORCE + "λ=\n\nβI\n.\nN\n", ['"N" (line 12)']),
        (FORCE + "      βI\n  λ=      .     (1)\n      N\n", ['"N" (line 10)']),
        (FORCE + "      βI\n  λ=\n      N\n", ['"βI" (line 8)']),
        (FORCE + "λ = 1\n70 is the rate", ['"70 is the rate" (line 9)']),
        ("       bS\nS′ = a −     ,\n       K", ['"K" (line 3)']),
        ("S′ = −\nbS\nK\nI′ =\nbS\n1 + I", ['"K" (line 3)', '"1 + I" (line 6)']),
        ("dS\nI\n= −bS\ndt\nN\nI\ndI\n= bS\ndt\nN", ['"dS" (line 1)']),
        ("dS     I\n  = −bS\ndt     N\ndI I\n= bS\ndt N", ['"dS" (line 1)', '"dI" (line 4)']),
        ("dS        dI\n   = −bS,     = bS\ndt        dt", ['"dS" (line 1)']),
        ("dS\ndt\n= rS\n\x12\n1 −\nS\nK\n\x13", ["tall bracket"]),
    ],
)
def test_stacked_fractions_are_refused_and_no_line_is_to_be_removed(text, quoted):
    with pytest.raises(lafiya.InputError) as caught:
        model(text)
    assert all(words in caught.value.message for words in quoted), str(caught.value)
    assert "(numerator)/(denominator)" in caught.value.mend
    assert "remove" not in caught.value.mend.lower()


def test_the_advice_gives_the_model():
    text = FORCE + "λ = (βI)/(N)"
    assert model(text)["definitions"] == {"lambda": "beta*I/N", "N": "S + I"}
    assert not cautions(text)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (FORCE + "λ = βI", 'No equation uses the total "N = S + I"'),
        ("S′ = −bS;\nK", '"K" (line 2) could be'),
        ("S′ = −μS;\n1\nwhere μ = 70 is the rate", '"1" (line 2) could be'),
        ("\x00\n\x01\ndS\n= bS a + c\ndt", "Tall brackets"),
        (SI + "\nParameter\nβ\nγ\n\nValue\n0.3\n0.1", "one cell on each line"),
    ],
)
def test_what_may_have_been_lost_is_cautioned(text, said):
    assert any(said in note for note in cautions(text))


def test_a_flattened_exponential_is_refused():
    with pytest.raises(lafiya.InputError, match="exponential"):
        model("I′ = be−μτ I(t − τ ) − γI")
    assert model("I′ = be − γI")["equations"] == {"I": "b*e - gamma*I"}


def test_sources_in_rows_parted_by_single_spaces():
    table = "Parameter Description Value Source\nβ Contact rate 1/54 [7]\nγ Exit rate 0.1 Assumed"
    read = model(SI + table)["parameters"]
    assert read["beta"] == {"value": "1/54", "label": "Contact rate", "source": "[7]"}
    assert read["gamma"] == {"value": 0.1, "label": "Exit rate", "source": "Assumed"}
