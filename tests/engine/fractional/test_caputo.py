import math

import mpmath
import numpy as np
import pytest
from helpers import KNOWN, build, cai_rates, known, one_equation
from pycaputo.controller import make_graded_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepCompleted
from pycaputo.fode.caputo import PECE
from pycaputo.stepping import evolve
from scipy.special import erfcx

import lafiya
from lafiya.engine.compiler.workspace import Setting
from lafiya.engine.runs.solver import Solver

TIMES = np.linspace(0, 8, 9)


def mittag_leffler_decay(order, times):
    """E(-t^order), from its Laplace transform."""
    with mpmath.workdps(25):
        image = lambda s: s ** (mpmath.mpf(order) - 1) / (s**order + 1)  # noqa: E731
        return [float(mpmath.invertlaplace(image, t, method="talbot")) if t else 1 for t in times]


def of_order(order, rate, start=1, head="", **sections):
    parameters = {"q": order}
    return one_equation(rate, start, head=f'order = "q"\n{head}', parameters=parameters, **sections)


@pytest.mark.parametrize("order", [0.1, 0.5, 0.9, 0.999, 1])
def test_decay_is_mittag_lefflers(order):
    run = of_order(order, "-x").simulate(times=TIMES)
    assert run["x"] == pytest.approx(mittag_leffler_decay(order, TIMES), rel=1e-10)


def test_each_draw_has_its_own_order():
    model, orders = of_order(0.5, "-x"), [0.3, 0.7, 1, 0, 1.2]
    runs = model.ensemble({"q": orders}, TIMES)
    assert runs.counts == {"ok": 3, "invalid-start": 2}
    for order, values in zip(orders[:3], runs.values, strict=False):
        assert values[:, 0] == pytest.approx(mittag_leffler_decay(order, TIMES), rel=1e-6)
    assert (model.ensemble({"q": [0.7]}, TIMES).values[0] == runs.values[1]).all()


def test_a_stiff_decay_on_a_calendar_clock():
    run = of_order(0.5, "-1000*x", 1e6, "start = 1990").simulate(times=1990 + TIMES)
    assert run["x"] == pytest.approx(1e6 * erfcx(1000 * TIMES**0.5), rel=1e-8)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7, 1e-10])
def test_the_error_keeps_to_its_estimate(tolerance):
    run = of_order(0.5, "-x").simulate(times=TIMES, tolerance=tolerance)
    assert tolerance / 300 < abs(run["x"] / erfcx(TIMES**0.5) - 1).max() < tolerance


@pytest.mark.parametrize("order", [0.4, 0.8])
def test_the_order_of_convergence_is_five_and_the_derivatives(order):
    """The derivative of t^(9 + q) is a polynomial, which leaves no singular start."""
    gain = math.gamma(10 + order) / math.factorial(9)
    model = of_order(order, f"{gain!r}*t^4*t^4*t", 1)

    def error(step):
        solver = Solver(model.spec, [1], tolerance=0.1)
        solver.settings |= {Setting.LONGEST_STEP: step}
        return abs(solver.solve(np.empty((1, 0))).values[0, 0, 0] - 2)

    assert math.log2(error(1 / 16) / error(1 / 32)) == pytest.approx(5 + order, abs=0.25)


def test_the_past_is_remembered_across_a_switch():
    """The fractional integral of a rate that is 1 from time 2 to 3, and of one cut at x = 1."""
    run = of_order(0.6, "(t > 2)*(t < 3)", 0).simulate(times=TIMES)
    ramps = np.maximum(TIMES - 2, 0) ** 0.6 - np.maximum(TIMES - 3, 0) ** 0.6
    assert run["x"] == pytest.approx(ramps / math.gamma(1.6), abs=1e-10)
    model = build(
        head="order = 0.6", compartments={"x": 0, "y": 0}, equations={"x": "1", "y": "x > 2"}
    )
    crossing = (2 * math.gamma(1.6)) ** (1 / 0.6)
    expected = np.maximum(TIMES - crossing, 0) ** 0.6 / math.gamma(1.6)
    assert model.simulate(times=TIMES)["y"] == pytest.approx(expected, abs=1e-9)


def test_a_total_over_time_is_an_ordinary_integral():
    run = of_order(0.5, "1", 0, outputs={"total": "cumulative(x)"}).simulate(times=TIMES)
    assert run["total"] == pytest.approx(TIMES**1.5 / math.gamma(2.5), rel=1e-10)


def test_cai_agrees_with_pycaputo():
    def rates(t, y):
        return cai_rates(y)

    mesh = make_graded_controller(0, 30, 1200, r=1.5)
    method = PECE((CaputoDerivative(0.85),) * 4, mesh, rates, (np.array([150.0, 30, 20, 0]),), 2)
    steps = [event for event in evolve(method) if isinstance(event, StepCompleted)][100::100]
    run = known("variants/cai2009-fractional").simulate(times=[step.t for step in steps])
    assert run.to_frame().values[:, 1:] == pytest.approx(np.array([s.y for s in steps]), rel=1e-5)


def test_cai_at_order_one_is_the_ordinary_model():
    ours = known("variants/cai2009-fractional", q=1).simulate(50).to_frame().values
    assert ours == pytest.approx(known("equations/cai2009").simulate(50).to_frame().values, 1e-9)


def test_runs_across_orders_take_the_rates_with_them(cli):
    found = of_order(0.5, "-2^q*x").across_orders([0.5, 1], until=2, every=1)
    assert found.runs[1]["x"] == pytest.approx(np.exp([0, -2, -4]))
    assert found.runs[0.5]["x"] == pytest.approx(erfcx(np.sqrt([0, 2, 4])))
    model = KNOWN / "variants" / "cai2009-fractional.toml"
    done = cli("simulate", model, "--orders", "0.8,1", "--until", 1, "--every", 1, "--json")
    assert done.json["columns"]["derivative_order"] == [1, 1, 0.8, 0.8]
    assert cli("simulate", "sitr", "--orders", "0.9").status == 2


@pytest.mark.parametrize(
    ("head", "sections", "said"),
    [
        ("order = 1.5", {}, "above 0 and at most 1"),
        ("order = 0", {}, "above 0 and at most 1"),
        ("order = 0.9", {"events": {"e": {"at": 1, "set": {"x": 2}}}}, "cannot have events"),
        ("order = 0.9", {"outputs": {"y": "x(t - 1)"}}, "both a delay and a fractional order"),
        ("order = 0.9", {"noise": {"W": {"x": "x"}}}, "both Ito noise and a fractional order"),
    ],
)
def test_what_has_no_meaning_is_refused(head, sections, said):
    with pytest.raises(lafiya.InputError, match=said):
        one_equation("-x", head=head, **sections)
