import functools

import numpy as np
import pytest
from helpers import SAMPLES, build, known, value_of

import lafiya
from lafiya.model.expressions.printing import to_text
from lafiya.present.notation import Notation
from lafiya.present.sections.mathematics.analysis import analysis_record, analysis_sections
from lafiya.present.sections.mathematics.strains import strains_section


@functools.cache
def analysed(name):
    model = lafiya.load(SAMPLES / "models" / f"{name}.toml")
    return model, model.analyze(until=1, seconds=20 if name == "tb-hiv" else 0)


def competing(b1=0.6, b2=0.4, births="20", share=0, head=""):
    """A `share` of those who catch the first strain get the second."""
    flows = {
        "births": f"-> S : {births}",
        "first": f"S -> A : {1 - share}*b1*S*A/N",
        "second": "S -> B : b2*S*B/N",
        "recovery": "A -> S : 0.18*A",
        "cure": "B -> S : 0.18*B",
    }
    flows |= {"death": {"from": "*", "per_capita": "0.02"}} if births != "0" else {}
    flows |= {"resistance": f"S -> B : {share}*b1*S*A/N"} if share else {}
    model = build(
        ["A", "B"],
        head,
        compartments={"S": 900, "A": 60, "B": 40},
        parameters={"b1": b1, "b2": b2},
        definitions={"N": "S + A + B"},
        flows={name: flow for name, flow in flows.items() if flow != "-> S : 0"},
    )
    analysis = model.analyze(thresholds=False, until=1)
    assert analysis_sections(model.spec, analysis)
    return analysis.strains


def test_tuberculosis_and_hiv_each_have_their_number():
    model, analysis = analysed("tb-hiv")
    tb, hiv = analysis_record(analysis)["strains"]
    assert (tb["infected"], hiv["infected"]) == (["L", "I"], ["J1", "A"])
    published = ("beta*c*k/((mu + k + r1)*(mu + d + r2))", "lambda*sigma/(alpha1 + mu)")
    other = {name: x * (1 + i / 50) for i, (name, x) in enumerate(model.parameters.items())}
    for strain, formula in zip((tb, hiv), published, strict=True):
        assert strain["r0"]["value"] == pytest.approx(value_of(formula, **model.parameters))
        ours = value_of(strain["r0"]["expression"], **other)
        assert ours == pytest.approx(value_of(formula, **other))


def test_tuberculosis_invades_hiv_by_the_matrices_written_by_hand():
    model, analysis = analysed("tb-hiv")
    p, tb = model.parameters, analysis.strains[0]
    force = p["lambda"] * p["sigma"] - p["alpha1"] - p["mu"]
    s = p["Lambda"] / (force + p["mu"])
    j = force * s / (p["alpha1"] + p["mu"])
    n = s + j + p["alpha1"] * j / (p["mu"] + p["f"])
    new = p["beta"] * p["c"] * np.outer([s / n, 0, j / n, 0], [0, 1, 0, 1])
    exits = [force + p["k"] + p["r1"], p["d"] + p["r2"]]
    exits += [p["alpha2"] + p["k_s"] + p["r_s"], p["alpha3"] + p["d_s"]]
    moves = np.diag(np.add(exits, p["mu"]))
    moves[[1, 2, 3], [0, 0, 2]] = -p["k"], -force, -p["k_s"]
    assert tb.invasion == pytest.approx(max(abs(np.linalg.eigvals(new @ np.linalg.inv(moves)))))
    values = p | tb.invading.state
    for name, formula in tb.invading.abbreviations.items():
        values[name] = value_of(to_text(formula), **values)
    assert value_of(to_text(tb.invading.formula), **values) == pytest.approx(tb.invasion)


def test_malaria_is_backward_and_hiv_forward():
    malaria, hiv = analysed("hiv-malaria")[1].strains
    assert (malaria.r0.value, hiv.r0.value) == pytest.approx((0.86235, 2.153522), rel=1e-5)
    assert (malaria.direction, hiv.direction) == ("backward", "forward")
    found = {threshold.parameter: threshold.value for threshold in malaria.thresholds}
    assert found["beta_M"] == pytest.approx(1.12056, rel=1e-5)
    assert [point.stable for point in malaria.equilibria] == [False, True]


def test_superinfection_as_van_den_driessche_and_watmough_give_it():
    first, second = known("two-strains").analyze(thresholds=False, until=1).strains
    r1, r2 = 0.5 / 0.22, 0.9 / 0.32
    assert first.invasion == pytest.approx(r1 / r2 + 0.6 / 0.22 * (1 - 1 / r2))
    assert second.invasion == pytest.approx(0.9 / r1 / (0.32 + 0.6 * (1 - 1 / r1)))


@pytest.mark.parametrize(
    "changes",
    [{}, {"births": "0"}, {"births": "0.05*N"}, {"head": 'new_infections = ["first", "second"]'}],
    ids=["open", "closed", "growing", "declared"],
)
def test_competitors_invade_by_the_ratio_of_their_rates(changes):
    first, second = competing(**changes)
    assert (first.invasion, second.invasion) == pytest.approx((1.5, 1 / 1.5))
    assert sum(first.equilibria[0].state.values()) == pytest.approx(1000)


def test_there_is_no_invasion_number_where_the_others_cannot_persist():
    first, second = competing(b2=0.1)
    assert (first.invasion, second.invasion) == (None, pytest.approx(1 / 6))


def test_a_strain_that_gives_rise_to_another_is_never_alone():
    sensitive, resistant = competing(share=0.25)
    assert (sensitive.infected, sensitive.gives_rise_to) == (("A",), (1,))
    assert (sensitive.invasion, resistant.invasion) == (pytest.approx(0.45 / 0.4), None)
    assert sensitive.thresholds[0].value == pytest.approx(0.2 / 0.75)


def test_hosts_and_vectors_are_one_disease():
    assert known("vector-host").analyze(seconds=0, thresholds=False, until=1).strains == ()


def test_a_large_model_has_only_the_number_of_each_strain():
    model = build(
        ["I"],
        strata={"age": 32, "kind": ["wild", "resistant"]},
        compartments={"S": 1000, "I": {"by": ["age", "kind"], "initial": 1}},
        parameters={"b": {"by": "kind", "value": [0.02, 0.01]}},
        flows={"new": "S -> I : b*S*sum(I, age)/1064", "back": "I -> S : 0.32*I"},
    )
    analysis = model.analyze(seconds=0, thresholds=False, until=1)
    assert [strain.r0.value for strain in analysis.strains] == pytest.approx([2, 1])
    table = strains_section(analysis.strains, Notation(), False).blocks[-1]
    assert [row[1] for row in table.rows] == [
        f"32 compartments, all {x}" for x in ("wild", "resistant")
    ]
