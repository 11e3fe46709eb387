import math

import pytest
from helpers import build, write

import lafiya


def clinic(**more):
    sections = {
        "compartments": {"I": 900, "T": 100},
        "parameters": {
            "tau": {"value": 0.1, "range": [0, 2], "control": True},
            "share": {"value": 0.5, "unit": "fraction"},
        },
        "flows": {"start": "I -> T : share*tau*I"},
        "outputs": {"treated": "T", "waiting": "I"},
        "targets": {"most": {"of": "treated", "at_least": 800, "at": 2030}},
        "observations": {"treated": {}, "waiting": {}},
        "costs": {
            "art": {"of": "T", "each": 600, "illustrative": True},
            "visit": {"of": "start", "each": 5, "illustrative": True},
        },
        "policy": {"currency": "US$", "deaths": "0.1*I"},
    }
    return build(head="start = 2000\nuntil = 2035", **sections | more)


@pytest.mark.parametrize(
    ("change", "mend"),
    [({"share": 90}, "write 0.9"), ({"treated": 1}, "The levers are tau"), ({"tua": 1}, '"tau"')],
)
def test_a_scenario_that_cannot_be_is_refused_before_any_run(change, mend):
    with pytest.raises(lafiya.InputError, match=mend):
        clinic(scenarios={"s": {"from": 2026, "set": change}}).compare()


def test_a_comparison_says_what_its_fit_never_saw():
    scenario = {"from": 2026, "scale": {"tau": 0.5}, "reach": {"most": "tau"}}
    data = write("d.csv", "year,waiting\n2002,815\n2004,736\n2006,668\n2008,602\n")
    said = " ".join(clinic(scenarios={"s": scenario}).with_data(data).compare(draws=8).warnings)
    for text in ("The data end at 2008", "No data were fitted for treated", "undoes the change"):
        assert text in said


def test_times_left_on_another_clock_are_found():
    model = clinic(scenarios={"s": {"from": 15, "scale": {"tau": 2}}})
    assert [f.subject for f in model.check() if f.code == "different-clocks"] == ["s"]


@pytest.mark.parametrize("heading", ["cost (MWK)", "Cost in MWK", "cost (kwacha per person)"])
def test_a_currency_in_a_heading_is_not_taken_for_dollars(heading):
    with pytest.raises(lafiya.InputError, match="cannot be added up"):
        clinic().with_costs(write("p.csv", f"item,{heading}\nart,160000\n"))


def test_the_costs_that_are_still_illustrative_are_named():
    model = clinic().with_costs(write("p.csv", "item,cost (USD)\nart,90\n"))
    assert "The unit costs of visit are illustrative" in lafiya.to_html(model.compare())


@pytest.mark.parametrize(("price", "doubted"), [(90, False), (78_000, True), ("1.2", True)])
def test_a_price_far_from_the_models_is_doubted(price, doubted):
    model = clinic().with_costs(write("p.csv", f"item,cost\nart,{price}\n"))
    assert ("where the model's is 600" in " ".join(model.compare().warnings)) == doubted


def test_a_private_target_steers_its_scenario_and_is_not_listed():
    own = {"of": "treated", "at_least": 850, "at": 2030, "private": True}
    model = clinic(targets={"own": own}, scenarios={"s": {"from": 2020, "reach": {"own": "tau"}}})
    found = model.compare()
    assert found.scenarios[1].targets[0].value.value == pytest.approx(850, rel=1e-3)
    assert "each target" not in lafiya.to_html(found)


def test_todays_coverage_may_come_from_the_model():
    programme = {"cost": "art", "need": "I + T", "coverage": "T/(I + T)", "scale": {"tau": [0, 3]}}
    model = clinic(programmes={"art": programme}, policy={"from": 2020, "deaths": "0.1*I"})
    (share,) = model.allocate().programmes
    assert share.current_coverage == pytest.approx(1 - 0.9 * math.exp(-1))


def test_what_if_shows_each_level_of_a_stratified_output():
    model = build(
        strata={"sex": ["f", "m"]},
        compartments={"x": {"by": "sex", "initial": [1, 2]}},
        parameters={"k": 1},
        flows={"loss": "x -> : k*x"},
        outputs={"left": "x"},
    )
    changed = model.what_if({"k": 0.5}, until=2).comparison.scenarios[1]
    assert changed.bands["left[m]"].value[-1] == pytest.approx(2 / math.e)
