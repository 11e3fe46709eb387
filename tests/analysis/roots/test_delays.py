"""Models with delays, against closed forms."""

import math

import numpy as np
import pytest
from helpers import KNOWN, build, known, one_equation
from pytest import approx
from scipy.optimize import brentq
from scipy.special import lambertw

import lafiya
from lafiya.analysis.checks.claims import verdicts
from lafiya.analysis.roots.delayed import rightmost_roots

VALUES = {"Lambda": 20, "beta": 0.002, "mu": 0.1, "gamma": 0.15, "tau": 2}
SURVIVAL = math.exp(-0.2)
INCIDENCE = "beta*S(t - tau)*I(t - tau)"
PASSED = f"exp(-mu*tau)*{INCIDENCE}"
BIRTHS = {"birth": "-> S : Lambda", "death": {"from": "*", "per_capita": "mu"}}


def sei(infected="EI", head="", **sections):
    sections = {"parameters": VALUES, **sections}
    return build(infected, head, compartments={"S": 190, **dict.fromkeys(infected, 5)}, **sections)


def formula_value(model, text, **values):
    """A formula for R0 at other values than those that it was checked at."""
    parameters = {n: p.value.value for n, p in model.spec.parameters.items()} | values
    run = one_equation(0, parameters=parameters, outputs={"y": text}).simulate(until=1)
    return run["y"][0]


def delayed_incidence():
    equations = {"S": "Lambda - beta*S*I - mu*S", "I": f"{PASSED} - (mu + gamma)*I"}
    return sei("I", equations=equations)


def exposed_in_equations():
    equations = {
        "S": "Lambda - beta*S*I - mu*S",
        "E": f"beta*S*I - {PASSED} - mu*E",
        "I": f"{PASSED} - (mu + gamma)*I",
    }
    return sei(equations=equations)


def exposed_in_flows(head=""):
    flows = {"infection": "S -> E : beta*S*I", "onset": f"E -> I : {PASSED}"}
    return sei("EI", head, flows={**BIRTHS, **flows, "exit": "I -> : gamma*I"})


@pytest.mark.parametrize(
    "make",
    [
        delayed_incidence,
        exposed_in_equations,
        exposed_in_flows,
        lambda: exposed_in_flows('new_infections = ["onset"]'),
        lambda: exposed_in_flows('new_infections = ["infection"]'),
    ],
)
def test_r0_has_the_survival_factor_however_the_latent_period_is_written(make):
    model = make()
    found = model.analyze(thresholds=False)
    r0 = 0.002 * 200 * SURVIVAL / 0.25
    assert found.r0.value == approx(r0)
    assert formula_value(model, found.r0.expression, tau=3, mu=0.05) == approx(
        0.002 * 400 * math.exp(-0.15) / 0.2
    )
    assert found.elasticities["tau"] == approx(-0.2)
    free, endemic = found.equilibria
    assert (free.stable, endemic.stable) == (False, True)
    assert endemic.state["S"] == approx(200 / r0)
    gain = 0.4 * SURVIVAL  # z = gain*exp(-2 z) - 0.25
    assert free.stability.eigenvalues[0] == approx(lambertw(2 * gain * math.exp(0.5)) / 2 - 0.25)
    assert not free.stability.blocks and not endemic.stability.jacobian_formula
    assert found.effective.values[0] == approx(r0 * 190 / 200)
    assert not found.global_stability.shown and not found.centre_manifold


@pytest.mark.parametrize("as_flows", [True, False])
def test_two_infectious_stages_of_fixed_length_each_add_their_person_time(as_flows):
    first, second = "exp(-mu*tau)*new(t - tau)", "exp(-mu*(tau + 1))*new(t - tau - 1)"
    flows = {"a": "S -> E : new", "b": f"E -> F : {first}", "c": f"F -> I : {second}"}
    equations = {
        "S": "Lambda - new - mu*S",
        "E": f"new - {first} - mu*E",
        "F": f"{first} - {second} - mu*F",
        "I": f"{second} - mu*I",
    }
    rates = {"flows": BIRTHS | flows} if as_flows else {"equations": equations}
    model = sei("EFI", definitions={"new": "beta*S*(3*E + 2*F + I)"}, **rates)
    a, b = SURVIVAL, math.exp(-0.3)
    assert model.r0().value == approx(0.4 * (3 * (1 - a) + 2 * (a - b) + b) / 0.1)


def test_a_latent_period_without_deaths_leaves_r0_alone():
    flows = {"a": "S -> E : beta*S*I", "b": f"E -> I : {INCIDENCE}", "c": "I -> : gamma*I"}
    assert sei(flows=flows).r0().value == approx(0.002 * 200 / 0.15)
    force = {"a": "S -> E : new", "b": "E -> I : new(t - tau)", "c": "I -> : gamma*I"}
    with pytest.raises(lafiya.ComputationError, match="left only after a delay"):
        sei(flows=force, definitions={"new": "beta*S*(E + I)"}).r0()


def test_the_virus_model_of_herz_and_of_nelson_and_perelson():
    model = build(
        ["Y", "V"],
        compartments={"T": 1000, "Y": 0, "V": 1},
        parameters={"s": 10, "d": 0.01, "k": 2.4e-5, "m": 0.3, "a": 0.5, "N": 3000, "c": 23}
        | {"tau": 1.5},
        equations={
            "T": "s - d*T - k*V*T",
            "Y": "k*exp(-m*tau)*T(t - tau)*V(t - tau) - a*Y",
            "V": "N*a*Y - c*V",
        },
    )
    found, gain = model.analyze(thresholds=False), 2.4e-5 * 1000 * 3000 * math.exp(-0.45)
    assert found.r0.value == approx(gain / 23)
    rate = brentq(lambda z: (z + 0.5) * (z + 23) - 0.5 * gain * math.exp(-1.5 * z), 0, 5)
    assert found.equilibria[0].stability.eigenvalues[0] == approx(rate)
    assert found.equilibria[1].stable


def test_each_stratum_may_have_its_own_delay():
    model = build(
        ["I"],
        strata={"risk": ["low", "high"]},
        compartments={"S": {"by": "risk", "initial": 100}, "I": {"by": "risk", "initial": 1}},
        parameters={"tau": {"by": "risk", "value": [1, 4]}, "mu": 0.1, "beta": 0.002},
        definitions={"new": "beta*S*sum(I)"},
        equations={"S": "10 - new - mu*S", "I": "exp(-mu*tau)*delay(new, tau) - 0.2*I"},
    )
    found = model.analyze(thresholds=False)

    def gain(z):
        return 0.2 * sum(math.exp(-(0.1 + z) * tau) for tau in (1, 4))

    assert found.r0.value == approx(gain(0) / 0.2)
    rate = brentq(lambda z: z + 0.2 - gain(z), 0, 1)
    assert found.equilibria[0].stability.eigenvalues[0] == approx(rate)


@pytest.mark.parametrize(("a", "b", "tau"), [(0, 1, 1), (1, 3, 25), (50, 1, 0.5), (1, 2, 1e-9)])
def test_no_root_to_the_right_of_those_given_is_missed(a, b, tau):
    roots = rightmost_roots(np.array([[[-a]], [[-b]]], float), np.array([0, tau]))
    exact = lambertw(-b * tau * math.exp(a * tau), np.arange(-300, 300)) / tau - a
    exact = exact[exact.real >= roots.real.min() - 1e-7]
    assert sorted(roots, key=np.imag) == approx(sorted(exact, key=np.imag), rel=1e-9)


def test_hutchinsons_threshold():
    model = one_equation("r*x*(1 - x(t - tau)/K)", parameters={"r": 0.8, "tau": 1, "K": 50})
    (point,) = model.bifurcate("tau", 0, 4).points
    assert (point.kind, point.stable) == ("hopf", "below")
    assert point.value == approx(math.pi / 2 / 0.8, rel=1e-8)
    assert point.period == approx(4 * point.value, rel=1e-8)
    assert [p.value for p in model.bifurcate("r", 0.1, 3).points] == approx([math.pi / 2])


def test_the_critical_delays_of_a_linear_equation():
    model = one_equation("1 - a*x - b*x(t - tau)", parameters={"a": 1, "b": 2, "tau": 0})
    first, second = model.bifurcate("tau", 0, 6).points
    speed = math.sqrt(3)
    assert first.value == approx(math.acos(-0.5) / speed, rel=1e-8)
    assert second.value == approx(first.value + 2 * math.pi / speed, rel=1e-8)
    assert (first.stable, second.stable) == ("below", None)
    assert second.period == approx(2 * math.pi / speed)


def test_two_equal_losses_with_different_delays():
    """At z = i w, w (1 + 3) = pi, and w = 2 b cos(w (3 - 1)/2)."""
    model = one_equation("1 - b*x(t - 1) - b*x(t - 3)", parameters={"b": 0.1})
    (point,) = model.bifurcate("b", 0.1, 1).points
    assert point.value == approx(math.pi / 4 / (2 * math.cos(math.pi / 4)), rel=1e-8)
    assert point.period == approx(8)


def test_stability_is_lost_and_regained_where_the_equilibrium_moves_with_the_delay():
    """Nicholson's equation with deaths before maturity: z + 1 = (1 - x) exp(-z tau)."""
    model = one_equation("80*exp(-0.5*tau)*x(t - tau)*exp(-x(t - tau)) - x", parameters={"tau": 1})

    def excess(tau):
        b = math.log(80) - 0.5 * tau - 1
        return tau * math.sqrt(b**2 - 1) - math.acos(-1 / b)

    points = model.bifurcate("tau", 0, 6).points
    assert [p.value for p in points] == approx([brentq(excess, 0, 2), brentq(excess, 2, 4.7)])
    assert [p.stable for p in points] == ["below", "above"]


def test_the_delay_at_which_r0_is_1_is_a_transcritical_point():
    (point,) = exposed_in_flows().bifurcate("tau", 0, 8).points
    assert (point.kind, point.direction) == ("transcritical", "forward")
    assert point.value == approx(math.log(1.6) / 0.1)


@pytest.mark.parametrize(("tau", "stable"), [(1.0, True), (2.5, False)])
def test_a_delayed_loss_can_unsettle_the_disease_free_state_below_the_threshold(tau, stable):
    equations = {"S": "Lambda - beta*S*I - mu*S", "I": "beta*S*I - 0.4*I - I(t - tau)"}
    found = sei("I", equations=equations, parameters=VALUES | {"tau": tau}).analyze()
    assert found.r0.value == approx(0.4 / 1.4)
    assert found.equilibria[0].stable is stable  # I' = -I(t - tau), so up to pi/2
    assert ("Though R0 < 1" in found.r0.no_threshold) is not stable
    assert found.region.unproven == ("I",)


def test_a_conserved_sum_adds_no_zero_root():
    flows = {"infection": "S -> I : beta*S*I(t - tau)", "cure": "I -> S : gamma*I"}
    found = sei("I", flows=flows).analyze(thresholds=False)
    endemic = found.equilibria[1]
    assert endemic.stable and endemic.state["I"] == approx(195 - 75)
    rate = lambertw(2 * 0.15 * math.exp(2 * 0.39)) / 2 - 0.39
    assert endemic.stability.eigenvalues[0] == approx(rate)
    assert found.region.bounded


@pytest.mark.parametrize("as_flows", [True, False])
def test_a_fixed_period_of_immunity_keeps_a_first_integral(as_flows):
    """Hethcote, Stech & van den Driessche 1981: S + I + (the integral of I over tau) is 1."""
    flows = {"a": "S -> I : 3*S*I", "b": "I -> R : I", "c": "R -> S : I(t - tau)"}
    equations = {"S": "I(t - tau) - 3*S*I", "I": "3*S*I - I", "R": "I - I(t - tau)"}
    model = build(
        ["I"],
        compartments={"S": "0.99 - 0.01*tau", "I": 0.01, "R": "0.01*tau"},
        parameters={"tau": 2},
        **({"flows": flows} if as_flows else {"equations": equations}),
    )
    free, endemic = model.analyze(thresholds=False).equilibria
    assert free.state["S"] == approx(1) and free.stable is False
    assert endemic.state["I"] == approx(2 / 9) and endemic.stable
    assert endemic.elasticities["I"]["tau"] == approx(-2 / 3)
    assert model.simulate(until=200)["I"][-1] == approx(2 / 9, rel=1e-5)

    def excess(tau):
        """z^2 + c z + c (1 - exp(-z tau)) = 0, with c = 3 I."""
        c = 2 / (1 + tau)
        speed = math.sqrt(2 * c - c**2)
        return speed * tau - (2 * math.pi - math.acos(c - 1))

    (point,) = model.bifurcate("tau", 0, 12).points
    assert (point.kind, point.value) == ("hopf", approx(brentq(excess, 2, 12)))


def test_with_no_delay_the_answers_are_the_ordinary_ones():
    ordinary = known("equations/cai2009").analyze(thresholds=False)
    delayed = known("variants/cai2009-delay", tau=0, wait=0).analyze(thresholds=False)
    assert delayed.r0.value == approx(ordinary.r0.value)
    for one, other in zip(delayed.equilibria, ordinary.equilibria, strict=True):
        assert (one.state, one.stable) == (approx(other.state), other.stable)
        assert one.stability.eigenvalues == approx(other.stability.eigenvalues)


def test_a_strain_invades_at_the_rate_of_its_delay_equation():
    equations = {
        "S": "Lambda - beta*S*(I + 2*J) - mu*S",
        "I": "beta*S*I - 0.25*I",
        "J": "2*beta*exp(-mu*tau)*S(t - tau)*J(t - tau) - 0.25*J",
    }
    second = sei("IJ", equations=equations).analyze(thresholds=False).strains[1]
    assert second.invasion == approx(2 * SURVIVAL)
    assert second.invading.rate == approx(lambertw(SURVIVAL * math.exp(0.5)).real / 2 - 0.25)
    assert second.equilibria[0].stability.delayed


def test_a_growing_population_has_an_r0_only_if_its_past_size_does_not_matter():
    def growing(incidence):
        equations = {"S": "0.2*N - mu*S - 0.5*S*I/N", "I": f"{incidence} - (mu + gamma)*I"}
        return sei("I", definitions={"N": "S + I"}, equations=equations)

    found = growing("0.5*exp(-mu*tau)*delay(S*I/N, tau)").analyze(thresholds=False)
    assert found.r0.value == approx(2 * SURVIVAL)
    assert not found.in_shares and "in shares are not shown" in " ".join(found.search)
    with pytest.raises(lafiya.ComputationError, match="rests on its past"):
        growing("0.5*S*delay(I/N, tau)").r0()


def test_a_claim_at_a_later_time_is_judged_with_the_delay():
    """By the method of steps, x is 1 - t and then 1 - t + (t - 1)^2/2."""
    claims = {
        "state": {"of": "x", "at": 2, "value": -0.5},
        "earlier": {"of": "before", "at": 1.5, "value": 0.5},
        "slope": {"of": "derivative(x)", "value": -1},
    }
    model = one_equation("-before", definitions={"before": "x(t - 1)"}, claims=claims)
    assert [verdict.agrees for verdict in verdicts(model.spec)] == [True, True, None]


def test_a_negative_delay_is_refused():
    with pytest.raises(lafiya.InputError, match="delay is negative"):
        delayed_incidence().bifurcate("tau", -1, 2)


def test_the_text_shows_the_characteristic_equation_and_no_polynomial(cli):
    text = cli("analyze", KNOWN / "variants/cai2009-delay.toml", "--seconds", 0).out
    assert "det(z I - A - B*exp(-tau*z) - C*exp(-wait*z)) = 0" in text
    assert "Hurwitz" not in text and "Theorem" not in text


@pytest.mark.parametrize("kind", ["delay", "noise", "fractional"])
def test_a_series_and_proportions_are_refused_by_name(kind):
    model = known(f"variants/cai2009-{kind}")
    for work in (lambda: model.series(3), model.proportions):
        with pytest.raises(lafiya.InputError) as refusal:
            work()
        assert refusal.value.code == "wrong-kind"
