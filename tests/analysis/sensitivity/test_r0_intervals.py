import numpy as np
import pandas as pd
import pytest
from helpers import build
from scipy.integrate import solve_ivp

from lafiya.analysis.sensitivity.r0_intervals import effective_spread, r0_spread
from lafiya.present.sections.mathematics.reproduction import across_draws

BETAS = np.linspace(0.3, 0.7, 41)


def sir(**more):
    return build(
        ["I"],
        compartments={"S": 990, "I": 10, "R": 0},
        parameters={"beta": {"value": 0.5, "range": [0.1, 1]}, "gamma": 0.2},
        inputs={"contact": {"times": [0, 4], "values": [1, 0.8]}},
        flows={"infection": "S -> I : contact*beta*S*I/1000", "recovery": "I -> R : gamma*I"},
        **more,
    )


def susceptible(beta, times):
    def rates(t, y):
        force = (1 if t < 4 else 0.8) * beta * y[1] / 1000
        return [-force * y[0], force * y[0] - 0.2 * y[1]]

    return solve_ivp(rates, (0, max(times)), [990, 10], t_eval=times, rtol=1e-10, atol=1e-10).y[0]


def test_both_numbers_across_draws_with_inputs_as_they_are_then():
    found = r0_spread(sir().spec, {"beta": BETAS}, 10)
    assert (found.low, found.high) == pytest.approx((0.8 * 0.31 / 0.2, 0.8 * 0.69 / 0.2))
    each = [0.8 * beta / 0.2 * susceptible(beta, [10])[0] / 1000 for beta in BETAS]
    found = effective_spread(sir().spec, {"beta": BETAS}, 10)
    assert (found.low, found.high) == pytest.approx(np.quantile(each, [0.025, 0.975]), rel=1e-5)


def test_draws_with_no_r0_are_counted():
    found = r0_spread(sir().spec, {"gamma": np.array([-0.1, 0.2, 0.2, 0.2])}, 0)
    assert (found.low, found.draws, found.undefined) == (pytest.approx(2.5), 4, 1)
    assert "leaving out 1" in across_draws(found)


def test_a_fitted_models_analysis_carries_the_interval():
    times = np.arange(1.0, 13)
    noise = np.random.default_rng(1).normal(0, 10, len(times))
    table = pd.DataFrame({"time": times, "S": susceptible(0.5, times) + noise})
    fit = sir().fit(table, observe={"S": "S"}, method="bayes")
    (beta,), analysis = fit.parameters, sir().with_fit(fit).analyze()
    for spread, share in ((analysis.r0_spread, 1), (analysis.effective_spread, 0.99)):
        expected = (share * beta.low / 0.2, share * beta.high / 0.2)
        assert (spread.low, spread.high) == pytest.approx(expected, rel=0.005)
    assert sir().analyze().r0_spread is None
