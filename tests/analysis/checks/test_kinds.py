"""The checks on models with delays, noise or a fractional order."""

import math

import numpy as np
import pytest
from helpers import KNOWN, build

import lafiya
from lafiya.model.delays import without_delays
from lafiya.model.expressions.printing import to_text
from lafiya.model.pairing.flows import drawn_flows

VALUES = {"Lambda": 20, "beta": 0.0005, "mu": 0.02, "d": 0.1}
ARRIVALS = "exp(-mu*tau)*beta*S(t - tau)*I(t - tau)"
SI = {"S": "Lambda - beta*S*I - mu*S", "I": "beta*S*I - (mu + d)*I"}


def model(equations=(), head="", starts=(), parameters=(), **sections):
    equations = SI | dict(equations)
    return build(
        [name for name in equations if name in "EIV"],
        head,
        compartments=dict.fromkeys(equations, 20) | {"S": 990, "I": 10} | dict(starts),
        parameters=VALUES | dict(parameters),
        equations=equations,
        **sections,
    )


def delayed(equations, parameters=(), **more):
    latent = {"I": f"{ARRIVALS} - (mu + d)*I"}
    return model(latent | equations, parameters={"tau": 2, **dict(parameters)}, **more)


def found(checked, notes=()):
    return {f.code: f for f in lafiya.check(checked) if f.severity != "note" or f.code in notes}


EXPOSED = {"E": f"beta*S*I - {ARRIVALS} - mu*E"}


@pytest.mark.parametrize(
    ("equations", "more"),
    [
        ({}, {}),
        (EXPOSED, {}),
        ({"I": "beta*S(t - tau)*I(t - tau) - (mu + d)*I"}, {}),
        ({"I": "p*beta*delay(S*I, tau) - (mu + d)*I"}, {"parameters": {"p": 0.9}}),
        ({"I": "p*beta*delay(S*I, tau) - (mu + d)*I"}, {"parameters": {"p": "exp(-mu*tau)"}}),
        ({"I": "b*S(t - tau)*I(t - tau) - (mu + d)*I"}, {"parameters": {"b": 0.0004}}),
        ({"S": "Lambda - beta*S*I(t - tau) - mu*S", "I": "beta*S*I(t - tau) - (mu + d)*I"}, {}),
        ({"E": "beta*S*I - delay(beta*S*I, tau)", "I": "delay(beta*S*I, tau) - (mu + d)*I"}, {}),
        (
            {
                "V": "k*d*exp(-mu*w)*I(t - w) - 3*V",
                "S": "Lambda - beta*S*V - mu*S",
                "I": "exp(-mu*tau)*beta*S(t - tau)*V(t - tau) - d*I",
            },
            {"parameters": {"k": 50, "w": 1}},
        ),
        (
            {"R": "d*I - exp(-mu*w)*d*I(t - w) - mu*R", "S": SI["S"] + " + exp(-mu*w)*d*I(t - w)"},
            {"parameters": {"w": 3}},
        ),
        (
            {
                "S": "Lambda - force*S - mu*S",
                "E": "force*S - exp(-mu*tau)*force(t - tau)*S(t - tau) - mu*E",
                "I": "exp(-mu*tau)*delay(1000*beta*I*S/N, tau) - (mu + d)*I",
            },
            {"definitions": {"N": "S + E + I", "force": "1000*beta*I/N"}},
        ),
    ],
)
def test_the_standard_delayed_forms_are_sound(equations, more):
    assert found(delayed(equations, **more)) == {}


@pytest.mark.parametrize(
    ("equations", "code"),
    [
        ({"S": "Lambda - mu*S"}, "unbalanced-flow"),
        ({"I": f"0.3*{ARRIVALS} - (mu + d)*I"}, "unbalanced-flow"),
        ({"I": "exp(-mu*tau)*d*S(t - tau)*I(t - tau) - (mu + d)*I"}, "mismatched-transfer"),
        ({"I": "exp(mu*tau)*beta*S(t - tau)*I(t - tau) - (mu + d)*I"}, "mismatched-transfer"),
        ({"I": "exp(-mu*tau)*beta*S*I(t - tau) - (mu + d)*I"}, "mismatched-delay"),
        ({"I": "beta*S*I - mu*I - d*I(t - tau)", "A": "d*I - mu*A"}, "mismatched-delay"),
        (EXPOSED | {"I": "exp(-mu*tau)*beta*S*I - (mu + d)*I"}, "mismatched-delay"),
        ({"I": "beta*S*I - mu*I - d*I(t - tau)"}, "delayed-loss"),
        ({"E": f"beta*S*I - {ARRIVALS} - (mu + d)*E"}, "delayed-loss"),
    ],
)
def test_slips_in_delayed_forms_are_found(equations, code):
    assert code in found(delayed(equations))


def test_cells_that_turn_infectious_at_a_lower_rate_beside_virus_that_is_absorbed():
    equations = {
        "S": "Lambda - beta*S*V - mu*S",
        "I": "b*S(t - tau)*V(t - tau) - d*I",
        "V": "n*burst*I - beta*S*V - 3*V",
    }
    cells = delayed(equations, {"b": 0.0004, "n": 50, "burst": 0.09})
    assert list(found(cells, ["unsure-pairing"])) == ["unsure-pairing"]


def test_a_flow_that_takes_from_the_past():
    flows = {"in": "-> S : 1", "move": "S -> I : 0.1*S(t - 2)", "out": "I -> : 0.1*I"}
    finding = found(build(compartments={"S": 100, "I": 0}, flows=flows))["delayed-loss"]
    assert "0.1*S(t - 2)" in finding.message


def test_the_least_start_of_an_exposed_class_is_the_integral_of_its_past():
    least = 0.0005 * 990 * 10 * (1 - math.exp(-0.02 * 2)) / 0.02
    dying_out = {"S": "-beta*S*I - 50*S"}
    short = delayed(EXPOSED | dying_out, starts={"E": 0.9 * least})
    assert f"{least:.6g}" in found(short)["start-below-history"].mend
    assert short.simulate(until=10)["E"].min() < -0.05 * least
    enough = delayed(EXPOSED | dying_out, starts={"E": 1.001 * least})
    assert "start-below-history" not in found(enough)
    assert enough.simulate(until=10)["E"].min() > 0


def test_the_total_keeps_its_delays_and_the_diagram_joins_the_two_ends():
    turnover = found(delayed({}), ["turnover"])["turnover"].message
    assert "S(t - tau)*I(t - tau)" in turnover.partition("dN/dt")[2]
    drawn = [(f.arrow, to_text(f.rate)) for f in drawn_flows(delayed({}).spec)]
    assert [rate for arrow, rate in drawn if arrow == "S -> outside"] == ["mu*S"]
    assert ["I(t - tau)" in rate for arrow, rate in drawn if arrow == "S -> I"] == [True]
    arrows = {f.arrow for f in drawn_flows(delayed(EXPOSED).spec) if f.origin and f.target}
    assert arrows == {"S -> E", "E -> I"}


def test_those_who_die_on_the_way_are_one_exit():
    undelayed = without_delays(lafiya.load(KNOWN / "variants" / "cai2009-delay.toml").spec)
    exits = {to_text(f.rate) for f in drawn_flows(undelayed) if f.arrow == "S -> outside"}
    assert exits == {"mu*S", "(1 - exp((-mu)*tau))*infection"}


def with_units(**more):
    units = {"Lambda": "people/year", "beta": "1/people/year", "mu": "1/year", "d": "1/year"}
    given = {name: (VALUES[name], unit) for name, unit in units.items()} | more
    return {name: {"value": value, "unit": unit} for name, (value, unit) in given.items()}


def test_a_delay_is_a_time():
    assert found(delayed({}, with_units(tau=(2, "year")))) == {}
    assert found(model({"I": "beta*S(t - 1)*I(t - 1) - (mu + d)*I"}, parameters=with_units())) == {}
    plain = {"I": "beta*S(t - tau)*I(t - tau) - (mu + d)*I"}
    assert (
        "a delay" in found(delayed(plain, with_units(tau=(2, "1/year"))))["unit-mismatch"].message
    )
    assert "tau" in found(delayed(plain, with_units(tau=(2, "day"))))["unit-mismatch"].message


@pytest.mark.parametrize(
    ("noise", "codes"),
    [
        ({"W": {"S": "-s*S*I", "I": "s*S*I"}}, set()),
        ({"W1": {"S": "s*S"}, "W2": {"I": "s*I"}}, set()),
        ({"W": {"S": "s*S", "I": "s*I"}}, set()),
        ({"W": {"I": "s"}}, {"noise-at-zero"}),
        ({"W": {"S": "s*(S - 240)"}}, {"noise-at-zero"}),
        ({"W": {"I": "s*S*I"}}, {"unbalanced-noise"}),
        ({"W": {"S": "s*S*I", "I": "s*S*I"}}, {"unbalanced-noise"}),
        ({"W1": {"S": "-s*S*I"}, "W2": {"I": "s*S*I"}}, {"unbalanced-noise"}),
    ],
)
def test_noise(noise, codes):
    assert set(found(model(parameters={"s": 1e-4}, noise=noise), ["unbalanced-noise"])) == codes


def test_signed_compartments_may_have_any_noise_and_noise_is_per_root_of_time():
    signed = {"X": {"initial": 0, "signed": True}}
    assert found(model({"X": "-X"}, starts=signed, noise={"W": {"X": 0.1}})) == {}
    for unit, codes in (("1/sqrt(year)", []), ("year^-0.5", []), ("1/year", ["unit-mismatch"])):
        noisy = model(parameters=with_units(s=(0.1, unit)), noise={"W": {"I": "s*I"}})
        assert list(found(noisy, ["unit-unknown"])) == codes


RAISED = {"S": "Lambda^q - beta^q*S*I - mu^q*S", "I": "beta^q*S*I - (mu^q + d^q)*I"}
SCALED = {name: f"T^(1 - q)*({right})" for name, right in SI.items()}


@pytest.mark.parametrize("order", ["q", "0.9"])
@pytest.mark.parametrize("units", [False, True])
def test_rates_must_be_raised_to_the_order(order, units):
    def checked(equations):
        values = with_units(T=(1, "year")) if units else {"T": 1}
        values = {n: v for n, v in values.items() if n != "T" or equations is SCALED}
        equations = {name: right.replace("q", order) for name, right in equations.items()}
        values |= {"q": 0.9} if order == "q" else {}
        return found(model(equations, f'order = "{order}"', parameters=values))

    (plain,) = checked(SI).values()
    assert (plain.code, plain.severity) == ("rate-not-raised", "warning")
    assert "but Lambda, beta, mu and d are not" in plain.message
    assert checked(RAISED) == checked(SCALED) == {}
    partly = checked(RAISED | {"I": "beta^q*S*I - (mu^q + d)*I"})
    assert "but d is not" in partly["rate-not-raised"].message


def test_units_tell_whether_the_order_is_on_the_rate():
    def checked(rate, **values):
        given = {n: {"value": 0.5, "unit": unit} for n, unit in values.items()} | {"q": 0.9}
        decay = build(
            head='order = "q"', compartments={"x": 9}, parameters=given, equations={"x": rate}
        )
        return list(found(decay, ["unit-unknown"]))

    assert checked("-k*x", k="1/year^q") == checked("-p*k^q*x", k="1/year", p="fraction") == []
    assert checked("-p^q*k*x", k="1/year", p="fraction") == ["rate-not-raised"]
    assert checked("-k^q*x", k="1/day") == checked("-k^q*x", k="year")[:1] == ["unit-mismatch"]


def test_an_integral_of_a_flow_is_not_what_a_tally_counts():
    counted = build(
        head="order = 0.5",
        compartments={"x": 100, "gone": {"initial": 0, "tally": True}},
        parameters={"k": 1},
        flows={"leaving": "x -> gone : k^0.5*x"},
        outputs={"left": "cumulative(leaving)", "years": "cumulative(x)"},
    )
    (note,) = found(counted, ["ordinary-integral"]).values()
    assert note.message.startswith("left adds up") and "tally" in note.mend
    run = counted.simulate(until=10)
    assert np.allclose(run["x"] + run["gone"], 100) and run["left"][-1] > 200


def test_the_known_variants():
    codes = {f.stem: set(found(f)) for f in (KNOWN / "variants").glob("cai2009-*.toml")}
    assert codes["cai2009-delay"] == {"delayed-loss"}
    assert codes["cai2009-noise"] == {"noise-at-zero"}  # I has noise from J when it is empty
    assert codes["cai2009-fractional"] == {"rate-not-raised"}
