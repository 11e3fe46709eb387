"""Delays, noise and a fractional order in equations, manuscripts and exported files."""

import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import KNOWN, build, from_text, one_equation

import lafiya
from lafiya.model.file.writing import model_toml
from lafiya.model.flatten import right_hand_sides
from lafiya.present.blocks import Math
from lafiya.present.sections.model.description import equations_section

KINDS = {"delay": "tau", "noise": "sigma", "fractional": "q"}


def variant(kind):
    return KNOWN / "variants" / f"cai2009-{kind}.toml"


def equations(model):
    return [block for block in equations_section(model.spec).blocks if isinstance(block, Math)]


@pytest.mark.parametrize(
    ("model", "text", "latex"),
    [
        ({"rate": "-x(t - 2)"}, "dx/dt = -x(t - 2)", r"\frac{d{x}}{dt} = - x(t - 2)"),
        (
            {"rate": "delay(a*x + 1, a + 1)^2", "parameters": {"a": 1}},
            "dx/dt = delay(a*x + 1, a + 1)^2",
            r"= {\left(a\, x(t - \left(a + 1\right)) + 1\right)}^{2}",
        ),
        ({"rate": "-x", "head": "order = 0.9"}, "D^0.9 x = -x", r"{}^{C}D_{t}^{0.9}\, x = - x"),
        (
            {"rate": "1 - x", "noise": {"W1": {"x": "-2*x"}}},
            "dx = (1 - x) dt - 2*x dW1",
            r"d{x} = \left(1 - x\right)\, d{t} - 2\, x\, d{W_{1}}",
        ),
    ],
)
def test_the_equations_as_papers_write_them(model, text, latex):
    (shown,) = equations(one_equation(**model))
    assert shown.text == text
    assert latex in " ".join(shown.pieces)


@pytest.mark.parametrize("kind", KINDS)
def test_what_is_printed_is_pasted_back_as_the_same_model(kind):
    model = lafiya.load(variant(kind))
    values = "".join(f"{name} = 0.5\n" for name in model.spec.parameters)
    starts = "".join(f"{name}(0) = 1\n" for name in model.spec.states)
    text = "\n".join(f"$${' '.join(e.pieces)}$$" for e in equations(model))
    again = from_text(lafiya.read_equations(f"{text}\n{values}{starts}").toml).spec
    assert again.kinds == (kind,)
    assert len(again.delays) == len(model.spec.delays)
    assert len(again.diffusion) == len(model.spec.diffusion)


@pytest.mark.parametrize("kind", KINDS)
def test_a_copy_is_the_same_model(kind):
    model = lafiya.load(variant(kind), {KINDS[kind]: 0.6})
    from_parts = model_toml(replace(model.spec, document=None), Path())
    for text in (lafiya.export(model, "toml").text, from_parts):
        copy, own = from_text(text).spec, model.spec
        assert right_hand_sides(copy) == right_hand_sides(own)
        assert (copy.order, copy.diffusion, copy.kinds) == (own.order, own.diffusion, (kind,))
        assert copy.parameters[KINDS[kind]].value.value == 0.6


@pytest.mark.parametrize(("kind", "key"), [("noise", "noise"), ("fractional", "order")])
def test_a_variant_may_be_ordinary_again(kind, key, tmp_path):
    file = tmp_path / "plain.toml"
    file.write_text(f"format = 1\nextends = '{variant(kind)}'\n{key} = false\n")
    assert key not in tomllib.loads(lafiya.export(file, "toml").text)


def test_sbml_is_refused_by_name():
    pytest.importorskip("libsbml")
    only_reported = build(compartments={"x": 1}, equations={"x": "-x"}, outputs={"y": "x(t - 1)"})
    models = [*map(variant, KINDS), only_reported]
    for model, said in zip(models, ("a delay", "Ito noise", "fractional", '"y"'), strict=True):
        with pytest.raises(lafiya.InputError) as caught:
            lafiya.export(model, "sbml")
        assert (caught.value.code, said in caught.value.message) == ("wrong-kind", True)
