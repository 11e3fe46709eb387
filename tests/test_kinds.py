"""Delay and fractional models go through the same fits, scenarios, indices and controls."""

import math

import numpy as np
import pandas as pd
import pytest
from helpers import build, known, one_equation
from scipy.special import erfcx

import lafiya


def test_the_order_can_be_fitted():
    times = np.arange(1.0, 13)
    data = pd.DataFrame({"time": times, "x": 100 * erfcx(0.7 * times**0.5)})
    model = one_equation("-k*x", 100, head='order = "q"', parameters={"q": 0.9, "k": 0.3})
    fit = model.fit(data, free=["q", "k"], noise="normal", method="mle")
    assert fit.estimates == pytest.approx({"q": 0.5, "k": 0.7}, rel=1e-5)
    with pytest.raises(lafiya.InputError, match="no longer matches"):
        one_equation("-k*x", 100, parameters={"q": 0.9, "k": 0.3}).with_fit(fit)


def test_a_delay_can_be_fitted():
    times = np.arange(0.5, 6, 0.5)
    data = pd.DataFrame({"time": times, "y": times + np.maximum(times - 1.7, 0) ** 2 / 2})
    model = build(
        compartments={"x": 1, "y": 0},
        parameters={"tau": {"value": 1, "range": [0, 4]}},
        equations={"x": "1", "y": "x(t - tau)"},
    )
    assert model.fit(data, noise="normal", method="mle").estimates["tau"] == pytest.approx(
        1.7, 1e-5
    )


def arriving(scenario):
    return build(
        head="until = 10",
        compartments={"x": 0},
        parameters={"rate": 2, "tau": 3},
        definitions={"sent": "rate*(t > 0)"},
        flows={"arrival": "-> x : sent(t - tau)"},
        scenarios={"change": scenario},
    )


def test_a_scenario_takes_effect_after_the_delay():
    before, after = arriving({"from": 4, "set": {"rate": 5}}).compare().scenarios
    assert before.bands["x"].value[-1] == pytest.approx(14)
    assert after.bands["x"].value[[7, 10]] == pytest.approx([8, 23])


def test_a_scenario_may_change_a_delay_only_from_the_start():
    _, after = arriving({"set": {"tau": 1}}).compare().scenarios
    assert after.bands["x"].value[-1] == pytest.approx(18)
    with pytest.raises(lafiya.InputError, match="must be constant"):
        arriving({"from": 4, "set": {"tau": 1}}).compare()


def test_a_fractional_scenario_keeps_its_memory_across_draws():
    model = one_equation(
        "rate",
        0,
        head="order = 0.5\nuntil = 10",
        parameters={"rate": 1},
        scenarios={"stop": {"from": 6, "set": {"rate": 0}}},
    )
    found = model.compare()
    expected = (10**0.5 - 4**0.5) / math.gamma(1.5)
    assert found.scenarios[1].bands["x"].value[-1] == pytest.approx(expected)
    assert any("not numbers of people" in warning for warning in found.warnings)


def test_indices_share_the_variance_between_a_delay_and_a_start():
    """y(5) = 5 - tau + b, so the shares are as the squares of the ranges."""
    model = build(
        compartments={"y": "b"},
        parameters={"tau": {"value": 1, "range": [0, 2]}, "b": {"value": 1, "range": [0, 1]}},
        equations={"y": "delay(t > 0, tau)"},
    )
    indices = model.sensitivity("y", 5).indices
    assert [indices[name]["first"] for name in ("tau", "b")] == pytest.approx([0.8, 0.2], abs=0.02)


def test_control_with_a_delay_meets_its_closed_form():
    """A push at time t gains 1 - t by the end, and is best at half of that."""
    model = build(
        compartments={"x": 0, "y": 0},
        parameters={"u": 0},
        equations={"x": "u", "y": "x(t - 1)"},
    )
    found = model.control({"u": (0, 1)}, minimize="u^2", final="-y", until=2)
    assert found.objective == pytest.approx(-1 / 12, rel=1e-5)
    assert found.conditions is None


@pytest.mark.parametrize("kind", ["delay", "fractional"])
def test_a_sweep_gives_each_draw_the_run_that_it_has_alone(kind):
    name, value = ("tau", 3.5) if kind == "delay" else ("q", 0.6)
    swept = known(f"variants/cai2009-{kind}").sweep({name: [value] * 3}, 30)
    alone = known(f"variants/cai2009-{kind}", **{name: value}).simulate(30)
    assert swept.bands["I"].value == pytest.approx(alone["I"], rel=1e-6)
