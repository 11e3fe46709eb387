import pytest
from helpers import write

import lafiya

MODEL = """
format = 1
until = 5
[strata]
group = ["town", "village"]
[compartments]
X = { by = "group", initial = 100 }
[parameters]
k = 0.2
[inputs]
reach = { indicator = "reach", beyond = "held", times = [0], values = [0.5] }
[equations]
X = "-k*X"
[outputs]
everyone = "sum(X)"
in_town = { value = "X[town]", label = "In town" }
in_village = { value = "X[village]", label = "In the village" }
village_loss = { value = "k*X[village]", label = "Leaving the village" }
reached = { value = "reach*sum(X)", label = "Reached" }
[observations]
everyone = {}
in_town = {}
in_village = {}
[fit]
free = ["k"]
"""
FIGURES = {
    "everyone": [181, 165, 147],
    "in_town": [91, 81, 75],
    "in_village": [90, 83, 73],
    "reach": [0.4, 0.5, 0.6],
}


def files(*lacking):
    write("model.toml", MODEL)
    rows = [
        f"{time},{name},{value}"
        for name, values in FIGURES.items()
        for time, value in enumerate(values, start=1)
        if name not in lacking
    ]
    write("data.csv", "\n".join(["time,indicator,value", *rows]))


@pytest.mark.parametrize(
    ("lacking", "expected"),
    [
        ((), {}),
        (("in_village",), {"in_village": ("in_village", "village_loss")}),
        (("in_town", "reach"), {"in_town": ("in_town",), "reach": ("reached",)}),
    ],
)
def test_a_fit_names_what_its_data_lack_and_what_rests_on_that(lacking, expected):
    files(*lacking)
    lafiya.fit("model.toml", "data.csv").save("fit.json")
    assert {gap.indicator: gap.results for gap in lafiya.load_fit("fit.json").gaps} == expected


def test_a_series_that_was_only_left_out_is_not_lacking():
    files()
    assert not lafiya.fit("model.toml", "data.csv", observe={"everyone": "everyone"}).gaps


def test_the_brief_says_so(cli, tmp_path):
    files("in_village", "reach")
    assert cli("report", "model.toml", "--data", "data.csv", "-o", "r.html").status == 0
    brief = (tmp_path / "r.html").read_text(encoding="utf-8").partition("Where the epidemic")[0]
    assert "rest on assumption: Reached" in brief
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "In the village; Leaving the village" in page
    assert ">in_village<" in page


def test_a_budget_says_which_of_its_programmes_serve_people_with_no_data():
    files("in_village")
    programmes = "".join(
        f'{g} = {{ cost = "visit", need = "X[{g}]", scale = {{ k = [1, 0.5] }} }}\n'
        for g in ("town", "village")
    )
    policy = '[policy]\ndeaths = "k*X"\n[costs]\nvisit = { of = "0", each = 1 }\n[programmes]\n'
    model = lafiya.load(write("model.toml", MODEL + policy + programmes), data="data.csv")
    said = " ".join(model.allocate(50, minimize="deaths", draws=8, other_budgets=False).warnings)
    assert 'served by "village". Their' in said
