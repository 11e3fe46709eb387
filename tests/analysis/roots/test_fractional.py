"""Matignon's condition."""

import math

import pytest
from helpers import KNOWN, build, known
from pytest import approx

import lafiya


def brusselator(**values):
    """At (1, b) the eigenvalues have the sum b - 2 and the product 1."""
    return build(
        [],
        'order = "q"',
        compartments={"x": 1, "y": 2},
        parameters={"q": 0.5, "b": 3, **values},
        equations={"x": "1 - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"},
    )


@pytest.mark.parametrize(("order", "stable"), [(0.6, True), (0.7, False), (1, False)])
def test_an_unstable_focus_is_stable_below_its_critical_order(order, stable):
    (point,) = brusselator(q=order).analyze().equilibria
    assert point.stable is stable
    assert point.stability.critical_order == approx(2 / 3)
    assert not point.stability.blocks


def test_varying_the_order_finds_the_critical_one_with_no_period():
    found = brusselator().bifurcate("q", 0.1, 1)
    (point,) = found.points
    assert (point.kind, point.period, point.stable) == ("hopf", None, "below")
    assert point.value == approx(2 / 3, rel=1e-8)
    assert "no exact cycles" in " ".join(found.notes)


@pytest.mark.parametrize("order", [0.5, 1])
def test_the_order_moves_a_hopf_point(order):
    (point,) = brusselator(q=order).bifurcate("b", 1, 5).points
    assert point.value == approx(2 + 2 * math.cos(order * math.pi / 2), rel=1e-8)
    assert point.period == (approx(2 * math.pi) if order == 1 else None)


def test_an_order_above_1_is_refused():
    with pytest.raises(lafiya.InputError, match="the order comes to"):
        brusselator().bifurcate("q", 0.5, 1.5)


def test_r0_and_equilibria_are_those_of_the_rates():
    ordinary = known("equations/cai2009").analyze(thresholds=False)
    found = known("variants/cai2009-fractional").analyze(thresholds=False)
    assert found.r0.expression == ordinary.r0.expression
    assert [p.state for p in found.equilibria] == [approx(p.state) for p in ordinary.equilibria]
    assert [p.stability.critical_order for p in found.equilibria] == [0, 2]
    assert ordinary.global_stability.general and not found.global_stability.general
    assert not (found.effective or found.proportions or found.centre_manifold)


def test_the_text_has_caputos_derivative_and_no_hurwitz_table(cli):
    text = cli("analyze", KNOWN / "variants/cai2009-fractional.toml", "--seconds", 0).out
    assert "Matignon" in text and "D^q N" in text
    assert "Hurwitz" not in text and "/dt" not in text
