import math

import numpy as np
import pytest
import sdeint
from helpers import KNOWN, build, cai_rates, known, one_equation
from scipy import stats

import lafiya
from lafiya.engine.stochastic.ito.paths import ItoRunner


def geometric(rate=0.5, sigma=0.8):
    return one_equation(f"{rate}*x", noise={"W": {"x": f"{sigma}*x"}})


def errors_on_the_same_paths(runner, exact, levels):
    """`exact` takes each process's value at time 1."""
    normals, errors = runner.normals(0, 0, 20_000, levels[-1]), []
    ends = normals.sum(axis=1).transpose(1, 0, 2).reshape(runner.processes, -1)
    expected = exact(*ends / math.sqrt(normals.shape[1]))
    for level in reversed(levels):
        errors.insert(0, runner.follow(normals, level).values[:, -1, 0] - expected)
        normals = (normals[:, ::2] + normals[:, 1::2]) / math.sqrt(2)
    return errors


def test_the_strong_order_is_one_with_two_processes():
    model = one_equation("0.5*x", noise={"W1": {"x": "0.8*x"}, "W2": {"x": "0.6*x"}})
    runner = ItoRunner(model.spec, np.array([1.0]))
    errors = errors_on_the_same_paths(runner, lambda a, b: np.exp(0.8 * a + 0.6 * b), range(3))
    sizes = [abs(error).mean() for error in errors]
    assert np.log2(sizes[0] / sizes[2]) / 2 == pytest.approx(1, abs=0.1)


def test_the_weak_order_is_two():
    """For this linear equation a step's second moment is exact by Gauss's quadrature."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(8)

    def error(steps):
        runner = ItoRunner(geometric().spec, np.array([1 / steps]))
        runner.first_steps = np.minimum(runner.first_steps, 1)
        factors = runner.follow(nodes.reshape(1, 1, 1, 8), 0).values[:, -1, 0]
        return abs((weights @ factors**2 / weights.sum()) ** steps - math.exp(1 + 0.64))

    assert math.log2(error(64) / error(128)) == pytest.approx(2, abs=0.05)


def test_geometric_brownian_motion_is_lognormal():
    runs = geometric().stochastic(1, 1, runs=40_000)
    band, law = runs.bands["x"], stats.lognorm(0.8, scale=math.exp(0.5 - 0.32))
    assert band.mean[-1] == pytest.approx(math.exp(0.5), abs=4 * law.std() / 200)
    for x, share in ((band.low, 0.025), (band.value, 0.5), (band.high, 0.975)):
        assert law.cdf(x[-1]) == pytest.approx(share, abs=4 * math.sqrt(share * (1 - share)) / 200)
    assert runs.step.settled
    assert not runs.warnings


def gray(sigma):
    """The SIS model of Gray et al. (2011), at R0 = 1.11. R0S is 0.975 where sigma is 0.035."""
    return build(
        infected=["I"],
        compartments={"S": 10, "I": 90},
        flows={"infection": "S -> I : 0.5*S*I", "recovery": "I -> S : 45*I"},
        noise={"W": {"S": f"-{sigma}*S*I", "I": f"{sigma}*S*I"}},
    )


def test_grays_threshold_decides_extinction_where_the_drift_would_persist():
    dying = gray(0.035).stochastic(40, 40, runs=200)
    exponent = 50 - 45 - 0.035**2 * 100**2 / 2
    assert math.log(dying.bands["I"].value[-1]) / 40 == pytest.approx(exponent, abs=0.3)
    assert dying.extinction.probability > 0.95
    assert dying.bands["S"].mean + dying.bands["I"].mean == pytest.approx(100)
    lasting = gray(0.015).stochastic(10, 10, runs=1000)
    # Their mean of the stationary law.
    r0, noise = 50 / 45, 0.015**2
    rs = r0 - noise * 100**2 / 90
    mean = 2 * 0.5 * (rs - 1) * 45 / (2 * 0.5 * (0.5 - noise * 100) + noise * 5)
    assert lasting.bands["I"].mean[-1] == pytest.approx(mean, rel=0.06)


def test_cai_agrees_with_sdeint_on_the_same_path():
    def drift(y, t):
        return cai_rates(y)

    def noise(y, t):
        moved = 0.001 * (y[1] + 0.3 * y[2]) * y[0]
        return np.array([[-moved, 0], [moved, 0], [0, 0], [0, 0.1 * y[3]]])

    runner = ItoRunner(known("variants/cai2009-noise").spec, np.array([20.0]))
    normals = runner.normals(1, 0, 8, 8)
    times = np.linspace(0, 20, normals.shape[1] + 1)
    dw = normals[0, :, :, 3] * math.sqrt(times[1])
    iterated = (dw[:, :, None] * dw[:, None, :] - times[1] * np.eye(2)) / 2
    theirs = sdeint.itoSRI2(drift, noise, np.array([150.0, 30, 20, 0]), times, dW=dw, I=iterated)
    assert runner.follow(normals, 8).values[3, -1] == pytest.approx(theirs[-1], rel=5e-4)


def test_no_noise_is_the_ordinary_model():
    runs = known("variants/cai2009-noise", sigma=0, sigma_A=0).stochastic(50, runs=2)
    ordinary = known("equations/cai2009").simulate(50)
    for name in "SIJA":
        assert runs.bands[name].low == pytest.approx(
            ordinary[name], abs=1e-5 * ordinary[name].max()
        )


def test_a_seed_fixes_the_runs_on_any_number_of_threads():
    first, again, other = (
        geometric().stochastic(1, runs=300, seed=seed, threads=threads).bands["x"].mean
        for seed, threads in ((1, 1), (1, 2), (2, 1))
    )
    assert (first == again).all()
    assert first[-1] != other[-1]


def test_going_below_zero_is_told_and_not_clipped():
    runs = one_equation("0", noise={"W": {"x": 1}}).stochastic(1, 1, runs=4000)
    assert runs.bands["x"].low[-1] == pytest.approx(1 - 1.96, abs=0.15)
    assert "x below zero" in runs.warnings[0]
    assert "as computed" in runs.warnings[0]


def test_fellers_diffusion_dies_out_as_often_as_it_should():
    model = build(
        infected=["I"], compartments={"I": 2}, equations={"I": "I"}, noise={"W": {"I": "2*sqrt(I)"}}
    )
    runs = model.stochastic(6, 6, runs=2000)
    assert runs.extinction.probability == pytest.approx(math.exp(-1), abs=0.035)
    assert "put at zero" in runs.warnings[-1]


@pytest.mark.parametrize(("by", "variance"), [({}, 4), ({"by": "group"}, 2)])
def test_strata_share_a_process_or_have_one_each(by, variance):
    model = build(
        strata={"group": ["a", "b"]},
        compartments={"x": {"by": "group", "initial": 0, "signed": True}},
        equations={"x": "0"},
        noise={"W": {"x": 1, **by}},
        outputs={"square": "sum(x)^2"},
    )
    mean = model.stochastic(1, 1, runs=4000).bands["square"].mean[-1]
    assert mean == pytest.approx(variance, rel=0.1)


def test_inputs_events_and_totals_act_in_noisy_runs():
    model = build(
        compartments={"x": {"initial": 0, "signed": True}},
        inputs={"size": {"times": [0, 1.3], "values": [0, 1]}},
        equations={"x": "0"},
        noise={"W": {"x": "size"}},
        events={"gift": {"at": 0.5, "set": {"x": 3}}},
        outputs={"total": "cumulative(x)", "square": "(x - 3)^2"},
    )
    bands = model.stochastic(2, 1, runs=4000).bands
    assert bands["total"].high[1] == pytest.approx(1.5)
    assert bands["square"].mean[2] == pytest.approx(0.7, rel=0.1)


def test_the_command_gives_the_columns_of_other_stochastic_runs(cli):
    model = KNOWN / "variants" / "cai2009-noise.toml"
    done = cli("simulate", model, "--stochastic", "--runs", 50, "--json")
    assert {"I", "I_low", "I_high", "share_extinct"} <= done.json["columns"].keys()
    assert "Less than 1 is infected" in done.err
    assert "leaves out the model's noise" in cli("simulate", model).err


@pytest.mark.parametrize(
    "ask",
    [
        lambda model: model.fit(),
        lambda model: model.compare(),
        lambda model: model.sweep({"beta": [0.001]}),
        lambda model: model.ensemble({"beta": [0.001]}, [1]),
        lambda model: model.sensitivity("I", vary={"beta": (0, 1), "b": (0, 1)}),
        lambda model: model.control({"alpha": (0, 1)}, minimize="I"),
    ],
)
def test_what_would_ignore_the_noise_is_refused(ask):
    with pytest.raises(lafiya.InputError, match="not available for a model with Ito noise"):
        ask(known("variants/cai2009-noise"))


@pytest.mark.parametrize("kind", ["delay", "fractional"])
def test_other_kinds_have_no_stochastic_runs(kind):
    with pytest.raises(lafiya.InputError, match="A stochastic run is not available"):
        known(f"variants/cai2009-{kind}").stochastic()
