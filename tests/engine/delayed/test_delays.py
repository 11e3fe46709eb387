import bisect
import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from helpers import build, known
from scipy.integrate import solve_ivp

import lafiya
from lafiya.engine.compiler.workspace import Setting
from lafiya.engine.runs.solver import Solver

TIMES = np.linspace(0, 8, 17)


def signed(rate, start=1, **sections):
    compartments = {"x": {"initial": start, "signed": True}}
    return build(compartments=compartments, equations={"x": rate}, **sections)


def by_steps(times, tau):
    """x' = -x(t - tau) from a history of 1, by the method of steps."""
    tau = Fraction(tau)

    def at(t):
        terms = range(math.floor(t / tau) + 2)
        return float(sum((-1) ** k * (t - (k - 1) * tau) ** k / math.factorial(k) for k in terms))

    return np.array([at(Fraction(t)) for t in times])


@pytest.mark.parametrize("tau", [1, 0.3, 1 / 32])
@pytest.mark.parametrize("rate", ["-x(t - tau)", "-delay(x, tau)"])
def test_the_method_of_steps(rate, tau):
    run = signed(rate, parameters={"tau": tau}).simulate(times=TIMES)
    assert run["x"] == pytest.approx(by_steps(TIMES, tau), abs=5e-11)


def test_each_draw_has_its_own_delay_and_none_is_the_ordinary_model():
    model = signed("-x(t - tau)", parameters={"tau": 1})
    runs = model.ensemble({"tau": [0, 1e-9, 1, -1, 0.3, 20]}, TIMES)
    assert runs.counts == {"ok": 5, "invalid-start": 1}
    assert runs.values[:2, :, 0] == pytest.approx(np.exp([-TIMES] * 2), abs=1e-6)
    assert runs.values[2, :, 0] == pytest.approx(by_steps(TIMES, 1), abs=1e-6)
    assert runs.values[5, :, 0] == pytest.approx(1 - TIMES)
    alone = model.ensemble({"tau": [0.3]}, TIMES).values[0]
    assert (alone == runs.values[4]).all()


def test_the_order_is_five():
    def error(step):
        # With this delay, x = exp(sin(t)) and what is added to its rate make up a closed form.
        model = signed("cos(t)*x + x(t - 1) - exp(sin(max(t - 1, 0)))")
        solver = Solver(model.spec, [4], tolerance=0.1)
        solver.settings |= {Setting.LONGEST_STEP: step}
        return abs(solver.solve(np.empty((1, 0))).values[0, 0, 0] - math.exp(math.sin(4)))

    assert math.log2(error(1 / 16) / error(1 / 64)) / 2 == pytest.approx(5, abs=0.4)


@pytest.mark.parametrize(("tau", "settles"), [(1.5, True), (1.65, False)])
def test_hutchinsons_equation_cycles_beyond_half_of_pi(tau, settles):
    run = signed(f"x*(1 - x(t - {tau}))", 0.5).simulate(times=np.linspace(780, 800, 81))
    swing = np.ptp(run["x"])
    assert swing < 1e-6 if settles else swing > 0.5


def cai_by_steps(times, tau=2.0, wait=0.7):
    ends = sorted({round(i * tau + j * wait, 9) for i in range(30) for j in range(80)})
    starts, pieces, y = [], [], np.array([150.0, 30, 20, 0])
    first = y

    def past(t):
        return first if t <= 0 else pieces[bisect.bisect_left(starts, t) - 1](t)

    def rates(t, state):
        (s, i, j, a), (s0, i0, j0, _), back = state, past(t - tau), past(t - wait)[2]
        infected = math.exp(-0.02 * tau) * 0.0015 * (i0 + 0.3 * j0) * s0
        return [
            2.4 - 0.0015 * (i + 0.3 * j) * s - 0.02 * s,
            infected - 0.03 * i + 0.01 * back,
            0.01 * i - 0.04 * j - 0.01 * back,
            0.02 * j - 0.353 * a,
        ]

    for span in itertools.pairwise(end for end in ends if end <= times[-1] + wait):
        found = solve_ivp(rates, span, y, "DOP853", dense_output=True, rtol=1e-12, atol=1e-12)
        starts, pieces, y = [*starts, span[0]], [*pieces, found.sol], found.y[:, -1]
    return np.array([past(t) for t in times])


def test_cai_with_two_delays_agrees_with_scipy():
    model, times = known("variants/cai2009-delay"), np.arange(31.0)
    expected = cai_by_steps(times)
    assert model.simulate(times=times).to_frame().values[:, 1:] == pytest.approx(expected, rel=1e-9)
    assert model.ensemble({"tau": [2]}, times).values[0] == pytest.approx(expected, rel=1e-6)


def test_cai_with_no_delay_is_the_ordinary_model():
    ours = known("variants/cai2009-delay", tau=0, wait=0).simulate(50).to_frame().values
    assert ours == pytest.approx(known("equations/cai2009").simulate(50).to_frame().values, 1e-9)


def test_a_jump_comes_back_after_the_delay():
    model = build(
        compartments={"x": 0, "y": 0},
        equations={"x": "0", "y": "x(t - 1.3)"},
        events={"dose": {"at": 2, "set": {"x": 5}}},
        outputs={"earlier": "x(t - 1.3)", "total": "cumulative(delay(x, 0.5))"},
    )
    run = model.simulate(times=TIMES)
    assert run["y"] == pytest.approx(5 * np.maximum(TIMES - 3.3, 0), abs=1e-10)
    assert list(run["earlier"]) == list(5.0 * (TIMES > 3.3))
    assert run["total"] == pytest.approx(5 * np.maximum(TIMES - 2.5, 0), abs=1e-10)


def test_inputs_time_and_definitions_are_delayed_too():
    model = build(
        head="start = 2000",
        compartments={"x": 0, "y": 0, "z": 0},
        inputs={"u": {"times": [2000, 2001], "values": [0, 1]}},
        definitions={"since": "t - 2000", "late": "since(t - 1)"},
        equations={"x": "u(t - 2)", "y": "delay(t > 2002.5, 1)", "z": "1 + late(t - 0.5) + 0.5"},
    )
    run = model.simulate(times=2000 + TIMES)
    assert run["x"] == pytest.approx(np.maximum(TIMES - 3, 0), abs=1e-9)
    assert run["y"] == pytest.approx(np.maximum(TIMES - 3.5, 0), abs=1e-9)
    assert run["z"] == pytest.approx(TIMES**2 / 2, abs=1e-8)


def test_a_condition_on_the_past_is_located():
    model = build(compartments={"x": 0, "y": 0}, equations={"x": "1", "y": "x(t - 1) > 2.25"})
    assert model.simulate(times=TIMES)["y"] == pytest.approx(np.maximum(TIMES - 3.25, 0), abs=1e-9)


def test_strata_may_each_have_their_own_delay():
    model = build(
        strata={"group": ["a", "b"]},
        compartments={"x": {"by": "group", "initial": 1, "signed": True}, "y": 0},
        parameters={"tau": {"by": "group", "value": [1, 0.3]}},
        equations={"x": "-x(t - tau)", "y": "sum(delay(x, tau)) - x[a](t - 1)"},
    )
    run = model.simulate(times=TIMES)
    assert run["x[a]"] == pytest.approx(by_steps(TIMES, 1), abs=1e-10)
    assert run["x[b]"] == pytest.approx(by_steps(TIMES, 0.3), abs=1e-10)
    assert run["y"] == pytest.approx(1 - run["x[b]"], abs=1e-10)


def test_a_history_longer_than_its_store_is_kept_as_far_back_as_it_is_needed():
    """200 states leave room for 1,024 steps, and this run takes several times as many."""
    model = build(
        strata={"group": [f"g{i}" for i in range(200)]},
        compartments={"x": {"by": "group", "initial": 0, "signed": True}},
        equations={"x": "cos(t) + sin(max(t - 1, 0)) - x(t - 1)"},
    )
    assert model.simulate(times=[300])["x[g7]"] == pytest.approx(math.sin(300), abs=1e-9)
    with pytest.raises(lafiya.ComputationError, match="delay"):
        build(
            strata={"group": [f"g{i}" for i in range(200)]},
            compartments={"x": {"by": "group", "initial": 0, "signed": True}},
            equations={"x": "cos(t) + 1e-9*x(t - 250)"},
        ).simulate(times=[300])


@pytest.mark.parametrize(
    ("rate", "said"),
    [
        ("-delay(x, x)", "must be constant"),
        ("-x(t - 0.1*t)", "must be constant"),
        ("-delay(x, -1)", "cannot rest on the future"),
        ("-x(t + 1)", 'written "I\\(t - tau\\)"'),
        ("-tau(t - 1)", "To multiply"),
    ],
)
def test_what_is_no_constant_delay_is_refused(rate, said):
    with pytest.raises(lafiya.InputError, match=said):
        signed(rate, parameters={"tau": 1})
