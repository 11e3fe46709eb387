"""The five source models as their papers set them, and as Lafiya's own manuscripts do."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from helpers import from_text, write

import lafiya
from lafiya.model.catalogue import catalog_names
from lafiya.model.evaluate import Values
from lafiya.model.expressions.tree import total
from lafiya.present.blocks import Section
from lafiya.present.sections.model.description import equations_section, value_tables
from lafiya.present.writers.latex import manuscript

PAPERS = Path(__file__).with_name("papers")


def rates(spec, states):
    values = Values(spec, dict(zip(spec.states, states, strict=True)))

    def flows(end, name):
        return total(f.rate for f in spec.flows if getattr(getattr(f, end), "name", "") == name)

    return [
        values.number(
            spec.equations[name].value
            if spec.equations
            else flows("target", name) - flows("origin", name)
        )
        for name in spec.states
    ]


def assert_same_rates(spec, other, within):
    assert [s.replace("_", "") for s in spec.states] == [s.replace("_", "") for s in other.states]
    for states in np.random.default_rng(1).uniform(1e3, 1e7, (3, len(spec.states))):
        assert rates(spec, states) == pytest.approx(rates(other, states), rel=within)


@pytest.mark.parametrize(
    ("paper", "name", "infected", "r0"),
    [
        ("sitr", "sitr-as-printed", "I,T", 0.00245902),
        ("suleja", "suleja", "L_A,L_C,I", 0.41890675),
        ("resistance", "resistance", "I_1,I_2,I_3,A", 2.33312693),
        ("seirus", "seirus-as-printed", "I1,R1,U1,A1,I2,R2,U2,A2", 0.554751),
    ],
)
def test_a_papers_equations_give_its_r0(cli, paper, name, infected, r0):
    done = cli("new", "m.toml", "--from", PAPERS / f"{paper}.tex", "--infected", infected, "--json")
    assert done.json.get("missing") == [], done.err
    pasted, shipped = lafiya.load("m.toml"), lafiya.load(name)
    assert_same_rates(pasted.spec, shipped.spec, 1e-12)
    assert pasted.r0().value == pytest.approx(r0, rel=2e-6)
    assert pasted.r0().value == pytest.approx(shipped.r0().value, rel=1e-9)


def test_a_paper_with_no_values_lists_them_and_opens_once_they_are_given(cli):
    source = ("--from", PAPERS / "enugu.tex", "--infected", "I_1,I_2,I_3")
    done = cli("new", "m.toml", *source)
    assert "dS/dt = tau*S - beta*S*I_2 - lambda_1*S - k*S" in done.out
    assert "missing for S(0), I_1(0), I_2(0), I_3(0), R(0), tau, beta," in done.out
    file = tomllib.loads(Path("m.toml").read_text(encoding="utf-8"))
    assert {*file["compartments"].values(), *file["parameters"].values()} == {"?"}
    refused = cli("check", "m.toml")
    assert (refused.status, "missing-value" in refused.out + refused.err) == (2, True)

    shipped = lafiya.load("enugu")
    values = Values(shipped.spec)
    names = [*shipped.spec.parameters, *shipped.spec.compartments]
    settings = [part for name in names for part in ("--set", f"{name}={values[name]}")]
    assert cli("new", "m.toml", *source, *settings, "--overwrite").status == 0
    assert_same_rates(lafiya.load("m.toml").spec, shipped.spec, 1e-12)
    for model in (lafiya.load("m.toml"), shipped):  # S grows without bound, so neither has an R0
        with pytest.raises(lafiya.LafiyaError, match="no-disease-free-state"):
            model.r0()


UNSTRATIFIED = [name for name in catalog_names() if name not in ("national", "nigeria")]


@pytest.mark.parametrize("name", UNSTRATIFIED)
def test_a_manuscripts_equations_and_tables_are_read_back(name):
    """Its tables give six digits."""
    spec = lafiya.load(name).spec
    pasted = lafiya.read_equations(
        manuscript(Section(name, [equations_section(spec), *value_tables(spec)]))
    )
    assert pasted.missing == ()
    assert_same_rates(from_text(pasted.toml).spec, spec, 1e-4)


def test_a_model_file_named_txt_is_still_copied(cli):
    lafiya.new("model.txt", "sitr")
    assert cli("new", "copy.toml", "--from", "model.txt", "--infected", "I").status == 0
    assert lafiya.load("copy.toml").spec.infected == ("I",)


def test_bad_options_and_texts_write_no_file(cli):
    write("e.txt", "dS/dt = -bS")
    write("none.txt", "S = 3")
    write("long.txt", "dS/dt = -S\n" + "word " * 60_000)
    write("wide.txt", "".join(f"dx{i}/dt = 1\n" for i in range(1001)))
    for arguments, code in [
        (("wide.txt",), "too-large"),
        (("e.txt", "--infected", "I"), "unknown-name"),
        (("e.txt", "--set", "c=1"), "unknown-name"),
        (("e.txt", "--set", "b=1+"), "syntax"),
        (("none.txt",), "no-equations"),
        (("long.txt",), "too-large"),
        (("absent.tex",), "missing-file"),
    ]:
        done = cli("new", "m.toml", "--from", *arguments)
        assert (done.status, code in done.err, Path("m.toml").exists()) == (2, True, False)
