"""What every page of a project says first: whether its numbers can be quoted, and if not, why."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import lafiya
from lafiya.app.state.desk import Desk
from lafiya.app.work.outline import Outline

FAULT_PAGES = {"data": "data", "prices": "budget", "scenarios": "scenarios"}


@dataclass(frozen=True)
class Caution:
    """`page` is where it is settled. With `offers_fit` it comes with a button that starts one."""

    text: str
    page: str = ""
    offers_fit: bool = False


def cautions(desk: Desk) -> Iterator[Caution]:
    if desk.unsaved:
        yield Caution(
            f"Your work is not being saved. {desk.unsaved.message} Download the project to keep it."
        )
    if refusal := desk.ask("outline").refusal:
        why = "has values to fill in" if refusal.code == "missing-value" else "cannot be read"
        yield Caution(f"The model {why}, so nothing is computed.", "model")
        return
    if "outline" not in desk.earlier:
        return
    outline: Outline = desk.earlier["outline"].data
    for part, page in FAULT_PAGES.items():
        if part in outline.faults:
            yield Caution(f"The {part} cannot be used as they stand.", page)
    if "data" not in outline.faults:
        yield from _of_the_fit(desk, outline)
    if outline.method or not desk.is_fitting or "findings" in desk.jobs:
        yield from _of_the_checks(desk)  # which would only slow a first fit
    yield from map(Caution, outline.cautions)


def _of_the_fit(desk: Desk, outline: Outline) -> Iterator[Caution]:
    fitting = desk.jobs.get("fit")
    idle, stale = not desk.is_fitting, outline.faults.get("fit")
    if not outline.method and (outline.fittable or stale):
        why = f"The saved fit is not used. {stale.message}" if stale else "The model is not fitted."
        text = f"{why} {'Its numbers' if idle else 'Until the fit ends, any numbers'} are first"
        text += " guesses: do not quote them."
        yield Caution(text, "fit" * idle, idle and outline.wants_data and outline.fittable)
    elif not outline.method and outline.wants_data:
        text = "The model has no data, so its numbers are of no real place: do not quote them."
        yield Caution(text, "data")
    elif outline.method == "map" and outline.own_method == "bayes":
        text = (
            "This is the best fit alone, with no bands yet. Quote no number without its interval."
        )
        yield Caution(text, offers_fit=idle)
    if fitting and fitting.refusal and "unasked" in fitting.typed:
        yield Caution(f"The fit failed. {fitting.refusal.message}", "fit")


def _of_the_checks(desk: Desk) -> Iterator[Caution]:
    job = desk.ask("findings")
    if job.refusal and not isinstance(job.refusal, lafiya.InputError):
        yield Caution(f"The model could not be checked. {job.refusal.message}", "model")
    answer = job.answer or (desk.earlier.get("findings") if job.running else None)
    if errors := [f for f in answer.data if f.severity == "error"] if answer else []:
        yield Caution(
            f"The check finds {len(errors)} error{'s' * (len(errors) > 1)} in this model, so do "
            f"not quote its numbers. {errors[0].message}",
            "model",
        )
