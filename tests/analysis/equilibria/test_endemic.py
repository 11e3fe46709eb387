import functools

import numpy as np
import pytest
from helpers import SAMPLES, build, value_of

import lafiya
from lafiya.model.expressions.printing import to_text
from lafiya.present.blocks import Section
from lafiya.present.sections.mathematics.analysis import analysis_sections


@functools.cache
def analysed(name):
    model = lafiya.load(SAMPLES / "models" / f"{name}.toml")
    return model, model.analyze(thresholds=False, until=1)


def evaluated(values, *groups):
    for name, formula in (item for group in groups for item in group.items()):
        values = values | {name: value_of(to_text(formula), **values)}
    return values


def test_cai_and_others_have_s_as_k_over_r0():
    model, analysis = analysed("cai2009")
    equation = analysis.endemic_equation
    assert to_text(equation.states["S"]) == "K/R0"
    assert to_text(equation.solution) == "mu*(R0 - 1)"
    assert (equation.signs, equation.always_feasible) == (("positive", "of 1 - R"), True)
    text = " ".join(map(str, Section("", analysis_sections(model.spec, analysis)).walk()))
    assert "exactly one endemic state if R0 > 1, and none otherwise" in text


def test_the_formulas_are_given_below_the_threshold_and_hold_above_it():
    model, analysis = analysed("sicae")
    equation, changes = analysis.endemic_equation, {"beta": 1.5, "d": 0.3}
    assert equation.roots == ()
    values = model.parameters | changes
    values["R0"] = value_of(analysis.r0.expression, **values)
    root = {equation.unknown: equation.solution}
    values = evaluated(values, equation.abbreviations, root, equation.states)
    run = model.with_values(**changes).simulate(5000)
    assert [values[n] for n in "SICAE"] == pytest.approx([run[n][-1] for n in "SICAE"], rel=1e-5)


def test_a_leaky_vaccine_gives_the_quadratic_of_kribs_zaleta_and_velasco_hernandez():
    """Math. Biosci. 164:183 (2000), in the force of infection."""
    beta, mu, c, phi, theta, sigma = 4.4, 0.01, 1, 0.5, 0.03, 0.2
    model = build(
        ["I"],
        compartments={"S": 0.9, "V": 0, "I": 0.1},
        parameters={"beta": beta / 1.25, "mu": mu, "c": c, "phi": phi, "theta": theta, "s": sigma},
        equations={
            "S": "mu - beta*S*I - (mu + phi)*S + c*I + theta*V",
            "V": "phi*S - s*beta*V*I - (mu + theta)*V",
            "I": "beta*(S + s*V)*I - (mu + c)*I",
        },
    )
    analysis, b = model.analyze(thresholds=False, until=1), beta / 1.25
    middle = mu + theta + sigma * (mu + c + phi) - sigma * b
    last = (mu + c) * (mu + theta + phi) - b * (mu + theta + sigma * phi)
    equation = analysis.endemic_equation
    assert analysis.r0.value < 1
    assert equation.signs == ("positive", "not shown", "of 1 - R")
    assert np.array(equation.values) / equation.values[0] * sigma == pytest.approx(
        [sigma, middle, last]
    )
    assert equation.roots == pytest.approx(sorted(np.roots([sigma, middle, last])))
    for point in analysis.equilibria[1:]:
        values = evaluated(model.parameters, point.closed_form.formulas)
        assert {name: values[name] for name in point.state} == pytest.approx(point.state)


def test_the_total_keeps_its_name_in_the_jacobian():
    model = build(
        ["I"],
        compartments={"S": 990, "I": 10, "R": 0},
        parameters={"b": 0.5, "g": 0.1, "mu": 0.02, "L": 20},
        definitions={"N": "S + I + R"},
        equations={"S": "L - b*S*I/N - mu*S", "I": "b*S*I/N - (g + mu)*I", "R": "g*I - mu*R"},
    )
    endemic = model.analyze(thresholds=False, until=1).equilibria[1]
    assert to_text(endemic.stability.compact_jacobian[0][2]) == "b*I*S/N^2"
