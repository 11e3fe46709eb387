"""The pages of a project, and the order in which each of its two users meets them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from lafiya.app import forms
from lafiya.app.fields import Field


@dataclass(frozen=True)
class Page:
    """Its `task` takes the form of the same name. With no `button` it runs by itself."""

    slug: str
    title: str
    about: str = ""
    task: str = ""
    fields: Sequence[Field] = ()
    button: str = ""
    template: str = "tool"


_ALL = (
    Page("model", "Model", fields=forms.INFECTED, template="model"),
    Page("curves", "Curves", "", "curves", forms.CURVES, template="curves"),
    Page(
        "analysis",
        "Analysis",
        "R0, the equilibria and their stability, with what can be proved.",
        "analysis",
        forms.ANALYSIS,
    ),
    Page(
        "simulation",
        "Simulation",
        "Every compartment and output over time.",
        "simulation",
        forms.SIMULATION,
        "Simulate",
    ),
    Page(
        "bifurcation",
        "Bifurcation",
        "How the equilibria change as one parameter does.",
        "bifurcation",
        forms.BIFURCATION,
        "Follow the branches",
    ),
    Page(
        "sensitivity",
        "Sensitivity",
        "Which parameters matter most, over their ranges.",
        "sensitivity",
        forms.SENSITIVITY,
        "Find the indices",
    ),
    Page("data", "Data", fields=(*forms.PLACE, *forms.READING, *forms.SURVEY), template="data"),
    Page("fit", "Fit", "", "fit", forms.FIT, "Fit", "fit"),
    Page(
        "scenarios",
        "Scenarios",
        "",
        "comparison",
        forms.COMPARISON,
        "Compare the scenarios",
        "scenarios",
    ),
    Page("budget", "Prices and budget", "", "budget", forms.BUDGET, "Split the budget", "budget"),
    Page(
        "areas", "Map", "The national fit, divided among states or districts.", "areas", forms.AREAS
    ),
    Page(
        "control",
        "Control",
        "The path of each control that makes a cost least.",
        "control",
        forms.CONTROL,
        "Find the best controls",
    ),
    Page("report", "Report", "", "report", forms.REPORT, "Write it", "report"),
)
PAGES = {page.slug: page for page in _ALL}
_FOR_ANALYSTS = ("curves", "scenarios", "budget", "areas", "report", "data")
_NOT_FOR_MODELLERS = ("simulation", "budget", "areas")


def menu(for_a_country: bool) -> tuple[list[Page], list[Page]]:
    """The pages on show, and those under "More"."""
    first = _FOR_ANALYSTS if for_a_country else [s for s in PAGES if s not in _NOT_FOR_MODELLERS]
    return [PAGES[slug] for slug in first], [page for page in _ALL if page.slug not in first]
