"""Extinction under Ito noise."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lafiya.present.blocks import Block, Math, Section, say
from lafiya.present.notation import R0, Notation, literal, named_all
from lafiya.present.rounding import rounded, with_interval

if TYPE_CHECKING:
    from lafiya.analysis.noise.extinction import Extinction, StochasticThreshold

_THRESHOLD = literal("R_{0}^{S}", "R0S")


def exponent_in_words(found: Extinction) -> str:
    if found.lyapunov_exponent is None:
        return found.reason
    size = rounded(found.lyapunov_exponent, 7)
    if found.interval:
        size = f"about {with_interval(found.lyapunov_exponent, *found.interval)}"
    return (
        f"With noise, the top Lyapunov exponent at the disease-free state is {size}. {found.reason}"
    )


def noise_section(found: Extinction) -> Section:
    blocks: list[Block] = [say(exponent_in_words(found))]
    if found.lyapunov_exponent is not None:
        blocks.append(say(*_method(found)))
    if found.threshold:
        blocks += _threshold(found.threshold)
    rest = (
        "What follows is of the model without its noise. Stability under noise is shown for no "
        "endemic state."
    )
    return Section("Extinction under noise", [*blocks, say(rest)])


def _method(found: Extinction) -> list[str | Math]:
    parts: list[str | Math] = [
        "It is the rate at which a few cases grow on almost every path, by the equations of the "
        f"infected linearised there. Without noise it is {rounded(found.without_noise, 7)}. "
    ]
    if found.moving:
        parts += ["Noise keeps ", named_all(found.moving), " moving when nobody is infected, so "]
        parts += ["that state is no equilibrium, and the exponent is an average over this motion. "]
    if found.exact:
        return [*parts, "The value is exact."]
    return [
        *parts,
        f"It is estimated from paths with seed {found.seed}, and has a standard error of "
        f"{rounded(found.standard_error, 2)}. Halving the step to {rounded(found.step, 2)} moved "
        f"it by {rounded(found.step_error, 2)}. The interval is a 99% one, widened by twice that.",
    ]


def _threshold(found: StochasticThreshold) -> list[Block]:
    lead = say(
        "The stochastic threshold is ",
        _THRESHOLD,
        f" = {rounded(found.value, 7)}. It takes the place of ",
        R0,
        ": the exponent is negative exactly where it is below 1 (Gray et al. 2011).",
    )
    if not found.correction:
        return [lead]
    taken = Notation().math(found.correction)
    pieces = (f"{_THRESHOLD.pieces[0]} = {R0.pieces[0]} -", *taken.pieces)
    return [lead, Math(pieces, f"{_THRESHOLD} = {R0} - {taken}")]
