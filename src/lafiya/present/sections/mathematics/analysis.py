"""The analysis of a model, in the order of a paper."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lafiya.errors import listing
from lafiya.model.expressions.tree import Name, total
from lafiya.present.blocks import Alert, Block, Bullets, Math, Plots, Section, say
from lafiya.present.figures.charts import Curve, line_chart, time_label
from lafiya.present.notation import R0, Notation, named, named_all, symbol
from lafiya.present.rounding import rounded
from lafiya.present.sections.mathematics.equilibria import equilibria_section
from lafiya.present.sections.mathematics.noise import noise_section
from lafiya.present.sections.mathematics.positivity import positivity_blocks
from lafiya.present.sections.mathematics.reproduction import (
    across_draws,
    at_the_start,
    elasticity_table,
    reproduction_section,
    threshold_table,
)
from lafiya.present.sections.mathematics.strains import strains_section
from lafiya.present.sections.mathematics.theorems import theorems_section
from lafiya.present.wording import is_fitted
from lafiya.present.writers.json import plain

if TYPE_CHECKING:
    from lafiya.analysis.analyze import Analysis, Effective
    from lafiya.analysis.proofs.invariant_region import Region
    from lafiya.model.core import Model


def analysis_record(analysis: Analysis) -> dict[str, Any]:
    record, r0 = plain(analysis), analysis.r0
    record["r0"] = {
        "value": None,
        "expression": None,
        "reason": analysis.no_r0,
        "at_start": analysis.at_start,
    }
    if r0:
        record["r0"] = {
            **plain(r0),
            "expression": r0.expression,
            "start_disagrees": r0.start_disagrees,
            "new_infections": [f.arrow for f in r0.new_infections],
        }
    shares = analysis.proportions.equations if analysis.proportions else {}
    return dict(
        record, proportions={name: plain(equation.value) for name, equation in shares.items()}
    )


def analysis_sections(model: Model, analysis: Analysis) -> list[Section]:
    sections = [Section("Faults in the model", [Alert(text)]) for text in analysis.warnings]
    sections += [_region(analysis.region, model)] if analysis.region else []
    notation = Notation(model, exit_rates=analysis.r0.exit_rates if analysis.r0 else None)
    parts = [_reproduction(model, analysis, notation)]
    if analysis.strains:
        parts.append(strains_section(analysis.strains, notation, is_fitted(model)))
    parts.append(equilibria_section(analysis, notation))
    if analysis.noise:
        parts = [replace(part, title=f"{part.title}, without noise") for part in parts]
        parts.insert(0, noise_section(analysis.noise))
    sections += parts
    sections += theorems_section(analysis)
    wholes = {whole.name for whole in analysis.in_shares.wholes} if analysis.in_shares else None
    if analysis.proportions and set(_totals(analysis.proportions)) != wholes:
        sections.append(_proportions(analysis.proportions))
    if analysis.notes:
        sections.append(Section("Limits of this analysis", [Bullets(analysis.notes)]))
    return sections


def _region(region: Region, model: Model) -> Section:
    notation = Notation(model if model.order else None)
    blocks = positivity_blocks(region.positivity, model) if region.positivity else []
    for population in region.populations:
        whole = Name(population.name)
        if len(population.members) > 1:
            blocks.append(notation.equation(whole, total(map(Name, population.members))))
        blocks.append(notation.derivative(whole, population.rate))
        if population.limit is None:
            blocks.append(say("A bound on ", named(whole.name), " is not shown."))
            continue
        limit = notation.math(population.limit)
        bound = Math(
            (rf"{symbol(whole.name)} \leq", *limit.pieces), f"{whole.name} <= {limit.text}"
        )
        value = f", here {rounded(population.limit_value)},"
        if population.decay is None:
            never = "It never rises" + " above its start" * bool(model.order)
            blocks.append(
                say(f"{never}, so the region ", bound, f"{value} is positively invariant.")
            )
        else:
            blocks.append(
                say(
                    f"{'Its derivative is negative' if model.order else 'It falls'} wherever it is "
                    "above a limit, so the region ",
                    bound,
                    f"{value} is positively invariant and attracts every solution.",
                )
            )
    return Section("Positivity and the invariant region", blocks)


def _reproduction(model: Model, analysis: Analysis, notation: Notation) -> Section:
    blocks: list[Block] = (
        list(
            reproduction_section(analysis.r0, is_fitted(model), analysis.r0_spread, notation).blocks
        )
        if analysis.r0
        else [say(R0, f" is not shown. {analysis.no_r0}")]
    )
    if not analysis.r0 and analysis.at_start is not None:
        blocks.insert(0, say(at_the_start(analysis.at_start)))
    if invasion := analysis.invasion:
        sizes = listing(f"{name} is above {rounded(x, 7)}" for name, x in invasion.state.items())
        blocks.append(say(f"A few cases multiply when {sizes}."))
        if invasion.reproduction:
            blocks.append(Notation().math(invasion.reproduction, "R", "R"))
    if analysis.thresholds:
        healthy = [point for point in analysis.equilibria if point.kind == "disease-free"]
        drifts = any(any(point.growth.values()) for point in healthy)
        blocks += threshold_table(analysis.thresholds, "R0", notation, drifts, bool(analysis.kind))
    if any(analysis.elasticities.values()):
        blocks += elasticity_table(model, "Elasticities of R0", analysis.elasticities)
    if analysis.effective:
        blocks += _effective(model, analysis, analysis.effective)
    return Section("Reproduction number", blocks)


def _effective(model: Model, analysis: Analysis, effective: Effective) -> list[Block]:
    times, values = effective.times, effective.values
    if not np.isfinite(values).any():
        return []
    plot = line_chart(
        "Effective reproduction number",
        [Curve("R", times, values)],
        time_label(model),
        "cases from one case",
        [1.0],
    )
    ends = " and ".join(f"{rounded(values[i], 4)} at time {times[i]:g}" for i in (0, -1))
    caption = (
        "The cases that one case would cause if rates and susceptibles stayed as they are at that "
        "time."
    )
    text = f"The effective reproduction number is {ends}."
    if spread := analysis.effective_spread:
        now = rounded(effective.at(analysis.time), 3)
        text += f" At time {analysis.time:g} it is {now}. {across_draws(spread)}"
    return [say(text), Plots([plot], caption)]


def _totals(shares: Model) -> list[str]:
    return [name for name, part in shares.compartments.items() if part.label == "Total"]


def _proportions(shares: Model) -> Section:
    notation, totals = Notation(), _totals(shares)
    blocks: list[Block] = [
        say("Each small letter is a compartment's share of ", named_all(totals), ".")
    ]
    blocks += [
        notation.derivative(Name(name), equation.value)
        for name, equation in shares.equations.items()
    ]
    used = shares.dependencies(*(e.value for n, e in shares.equations.items() if n not in totals))
    if left := [name for name in totals if name in used]:
        blocks.append(
            say("The shares' equations hold ", named_all(left), ", so they are no closed system.")
        )
    return Section("The model in proportions", blocks, folded=True)
