"""The section that shows each kind of result."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from lafiya.present.blocks import Plots, Section
from lafiya.present.sections.fitting.areas import areas_section
from lafiya.present.sections.fitting.fit import fit_section
from lafiya.present.sections.fitting.survey import survey_section
from lafiya.present.sections.mathematics.analysis import analysis_sections
from lafiya.present.sections.mathematics.bifurcation import bifurcation_section
from lafiya.present.sections.mathematics.reproduction import reproduction_section
from lafiya.present.sections.mathematics.sensitivity import contour_section, sensitivity_section
from lafiya.present.sections.mathematics.series import series_section
from lafiya.present.sections.model.description import diagram_blocks, model_section
from lafiya.present.sections.model.trajectory import (
    band_plots,
    orders_section,
    stochastic_section,
    trajectory_section,
)
from lafiya.present.sections.policy.allocation import allocation_section
from lafiya.present.sections.policy.comparison import comparison_section
from lafiya.present.sections.policy.control import control_section
from lafiya.present.wording import is_fitted

if TYPE_CHECKING:
    from lafiya.model.core import Model

_SECTIONS: dict[str, Callable[[Any, Any], Section]] = {
    "AcrossOrders": orders_section,
    "Allocation": allocation_section,
    "Analysis": lambda model, result: Section("", analysis_sections(model, result)),
    "Areas": lambda _, result: areas_section(result),
    "Bifurcation": bifurcation_section,
    "Comparison": comparison_section,
    "Contour": contour_section,
    "Diagram": lambda model, flows: Section("", diagram_blocks(model, flows)),
    "Fit": fit_section,
    "Model": model_section,
    "OptimalControl": control_section,
    "ReproductionNumber": lambda model, r0: reproduction_section(r0, is_fitted(model)),
    "Sensitivity": sensitivity_section,
    "Series": series_section,
    "StochasticRuns": stochastic_section,
    "Survey": lambda _, result: survey_section(result),
    "Sweep": lambda model, runs: Section("", [Plots(band_plots(model, runs.times, runs.bands))]),
    "Trajectory": trajectory_section,
}


def result_section(kind: str, model: Model | None, result: object) -> Section:
    return _SECTIONS[kind](model, result)
