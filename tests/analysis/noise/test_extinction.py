"""The Lyapunov exponent under Ito noise, against closed forms."""

import numpy as np
import pytest
from helpers import KNOWN, build, known, one_equation
from pytest import approx
from scipy import stats

import lafiya
from lafiya.analysis.noise.estimate import estimate
from lafiya.model.expressions.printing import to_text

GRAY = {"beta": 0.5, "mu": 20, "gamma": 25, "N": 100}
OPEN = {"Lambda": 20, "beta": 0.002, "mu": 0.1, "k": 0.25, "s1": 0.2, "s2": 0.3}


def analysed(model, **settings):
    return model.analyze(thresholds=False, **settings)


def sis(sigma, alone=False):
    parameters = GRAY | {"sigma": sigma}
    if alone:
        return build(
            ["I"],
            compartments={"I": 1},
            parameters=parameters,
            equations={"I": "beta*I*(N - I) - (mu + gamma)*I"},
            noise={"W": {"I": "sigma*I*(N - I)"}},
        )
    return build(
        ["I"],
        compartments={"S": "N - 1", "I": 1},
        parameters=parameters,
        equations={"S": "mu*N - beta*S*I + gamma*I - mu*S", "I": "beta*S*I - (mu + gamma)*I"},
        noise={"W": {"S": "-sigma*S*I", "I": "sigma*S*I"}},
    )


def with_aids(noise, incidence="beta*S*I", births="Lambda"):
    return build(
        ["I", "A"],
        compartments={"S": 190, "I": 5, "A": 0},
        parameters=OPEN,
        equations={
            "S": f"{births} - {incidence} - mu*S",
            "I": f"{incidence} - k*I",
            "A": "0.15*I - 0.5*A",
        },
        noise=noise,
    )


EACH = {"W1": {"S": "s1*S"}, "W2": {"I": "s2*I"}, "W3": {"A": "0.1*A"}}


@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize(("sigma", "dies_out"), [(0.035, True), (0.03, False)])
def test_the_threshold_of_gray_et_al(sigma, dies_out, alone):
    found = analysed(sis(sigma, alone))
    noise = found.noise
    assert noise.exact and noise.dies_out is dies_out
    assert noise.lyapunov_exponent == approx(50 - 45 - sigma**2 * 100**2 / 2)
    assert noise.threshold.value == approx(50 / 45 - sigma**2 * 100**2 / 90)
    others = {"beta": 2, "mu": 3, "gamma": 4, "N": 5, "sigma": 0.6}
    text = to_text(noise.threshold.expression)
    run = one_equation(0, parameters=others, outputs={"y": text}).simulate(until=1)
    assert run["y"][0] == approx(10 / 7 - 0.36 * 25 / 14)
    assert [p.stable for p in found.equilibria] == [dies_out, None]
    assert [p.stable_without_noise for p in found.equilibria] == [False, True]


def test_noise_in_the_susceptibles_averages_out_of_mass_action():
    found = analysed(with_aids(EACH))
    assert found.noise.exact and found.noise.moving == ("S",)
    assert found.noise.lyapunov_exponent == approx(0.4 - 0.25 - 0.045)
    assert found.noise.threshold.value == approx((0.4 - 0.045) / 0.25)
    assert [p.stable for p in found.equilibria] == [None, None]


def test_saturating_incidence_is_averaged_over_the_inverse_gamma_law():
    noise = analysed(with_aids(EACH, "0.6*S*I/(100 + S)")).noise
    law = stats.invgamma(1 + 2 * 0.1 / 0.2**2, scale=2 * 20 / 0.2**2)
    low, high = noise.interval
    exact = law.expect(lambda s: 0.6 * s / (100 + s)) - 0.25 - 0.045
    assert low < exact < high < 0.4 - 0.25 - 0.045
    assert not noise.exact and noise.threshold is None


@pytest.mark.parametrize(
    ("rate", "mean"),
    [
        ("0.3*exp(x)", 0.3 * np.exp(0.125)),
        ("max(0.3 + x, 0)", 0.3 * stats.norm.cdf(0.6) + 0.5 * stats.norm.pdf(0.6)),
    ],
)
def test_a_rate_of_transmission_that_wanders_about_its_mean(rate, mean):
    """x is an Ornstein-Uhlenbeck process with a variance of 1/4."""
    model = build(
        ["I"],
        compartments={"S": 200, "I": 1, "x": {"initial": 0, "signed": True}},
        definitions={"new": f"{rate}*S*I/(S + I)"},
        equations={"S": "20 - new - 0.1*S", "I": "new - 0.25*I", "x": "-2*x"},
        noise={"W": {"x": "1"}},
    )
    low, high = analysed(model).noise.interval
    assert 0.05 < low < mean - 0.25 < high


def test_the_estimate_agrees_with_khasminskiis_formula_in_two_dimensions():
    """The log u of x1/x2 is a diffusion of its own, with a stationary density in closed form."""
    (a, b), (c, d) = drift = np.array([[-0.5, 0.9], [0.3, -0.6]])
    s, u = 0.8, np.linspace(-8, 8, 4001)
    log = 2 / s**2 * ((a - d - s**2 / 2) * u - b * np.exp(-u) - c * np.exp(u))
    exact = d + c * np.average(np.exp(u), weights=np.exp(log))
    coefficients = np.array([drift, [[s, 0], [0, 0]]])
    found = estimate(coefficients, None, 0)
    assert abs(found.value - exact) < found.doubt < 0.01
    assert found == estimate(coefficients, None, 0) != estimate(coefficients, None, 1)


def test_noise_that_all_classes_share_alike_is_exact():
    model = build(
        ["E", "I"],
        compartments={"S": 200, "E": 1, "I": 1},
        equations={"S": "20 - 0.002*S*I - 0.1*S", "E": "0.002*S*I - 0.1*E", "I": "0.1*E - 0.1*I"},
        noise={"W": {"E": "0.5*E", "I": "0.5*I"}},
    )
    found = analysed(model)
    assert found.noise.exact and found.noise.lyapunov_exponent == approx(0.2 - 0.1 - 0.125)
    assert found.r0.value == approx(4) and found.equilibria[0].stable


def test_no_noise_gives_the_ordinary_rate_of_growth():
    found = analysed(known("variants/cai2009-noise", sigma=0, sigma_A=0))
    assert found.noise.lyapunov_exponent == approx(max(np.roots([1, -0.1, -0.00814])))


def test_an_interval_that_holds_zero_decides_nothing():
    rate = 0.295 / stats.invgamma(6, scale=1000).expect(lambda s: s / (100 + s))
    noise = analysed(with_aids(EACH, f"{rate}*S*I/(100 + S)")).noise
    assert noise.dies_out is None and "not decided" in noise.reason


@pytest.mark.parametrize(
    ("noise", "births", "words"),
    [
        ({"W": {"I": "0.1"}}, "Lambda", "no disease-free state"),
        ({"W": {"I": "0.1*sqrt(I)"}}, "Lambda", "no derivative"),
        (EACH, "0.5*S*(1 - S/250)", "average over that motion"),
    ],
)
def test_what_has_no_exponent_says_why(noise, births, words):
    found = analysed(with_aids(noise, births=births))
    assert found.noise.lyapunov_exponent is None and words in found.noise.reason
    assert {p.stable for p in found.equilibria} == {None}


def test_the_command_labels_what_is_without_noise(cli):
    arguments = ("analyze", KNOWN / "variants/cai2009-noise.toml", "--seconds", 0, "--seed", 3)
    text, record = cli(*arguments).out, cli(*arguments, "--json").json
    assert "Endemic (stable without noise)" in text and "infection can spread" not in text
    assert (record["kind"], record["noise"]["seed"]) == ("noise", 3)
    assert [p["stable"] for p in record["equilibria"]] == [False, None]


def test_a_bifurcation_diagram_is_refused():
    with pytest.raises(lafiya.InputError, match="Ito noise"):
        sis(0.03).bifurcate("beta", 0.1, 1)
