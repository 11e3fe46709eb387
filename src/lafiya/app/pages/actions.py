"""What typing in a control, and pressing a button, do to a project."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import lafiya
from lafiya.app import forms
from lafiya.app.fields import Typed, arguments
from lafiya.app.pages import scenario_file
from lafiya.app.pages.typed_prices import with_price
from lafiya.app.state.desk import Desk
from lafiya.app.work.outline import Outline

FILE = "file:"
_UNDONE = ("model", "scenarios", "fit")
_ONE_PERIOD, _PERIOD = ("comparison", "budget", "report"), ("until", "horizon", "discount")


def perform(desk: Desk, asked: Mapping[str, Any]) -> str:
    """Gives what there is to say of it."""
    if "do" in asked:
        return BUTTONS[asked["do"]](desk, str(asked["about"])) or ""
    _set_control(desk, str(asked["form"]), str(asked["name"]), list(map(str, asked["texts"])))
    return ""


def _set_control(desk: Desk, form: str, name: str, texts: list[str]) -> None:
    """Some controls show the project itself. The others are only remembered."""
    text, project = texts[0] if texts else "", desk.project
    if form == "project" and name in ("model", "scenarios"):
        desk.change(**{name: text})
    elif form == "project" and name in ("name", "place"):
        desk.change(**{name: text.strip()})
    elif form == "project" and name == "infected":
        desk.change(infected=tuple(texts))
    elif form == "project" and name == "ticked":
        desk.change(
            left_out=tuple(n for n in _outline(desk).choices["scenarios"] if n not in texts)
        )
    elif form == "prices":
        desk.change(files=with_price(project, name, text))
    elif form.startswith(FILE):
        files = (_set(f, name, texts) if FILE + f.name == form else f for f in project.files)
        desk.change(files=tuple(files))
    else:
        for each in _ONE_PERIOD if form in _ONE_PERIOD and name in _PERIOD else [form]:
            desk.retype(each, desk.typed(each) | {name: texts})


def _set(file: lafiya.ProjectFile, name: str, texts: list[str]) -> lafiya.ProjectFile:
    if name == "purpose":
        return replace(file, purpose="".join(texts))
    given = arguments((*forms.READING, *forms.SURVEY), {name: texts})
    options = {key: value for key, value in {**file.options, name: None, **given}.items() if value}
    return replace(file, options=options)


def given_to(desk: Desk, task: str) -> Typed:
    """The values of a task's form, and which user it is for."""
    typed = desk.typed(task) | (desk.typed("levers") if task == "curves" else {})
    for name in typed.get("include", []) if task == "report" else ():
        typed = typed | {f"{name}/{key}": texts for key, texts in desk.typed(name).items()}
    return typed | ({"country": []} if desk.for_a_country else {})


def _outline(desk: Desk) -> Outline:
    if "outline" not in desk.earlier:
        raise lafiya.InputError("bad-option", "The project is still opening.", "Try again.")
    outline: Outline = desk.earlier["outline"].data
    return outline


def _run(desk: Desk, task: str) -> None:
    if task == "fit":
        desk.keep(fits_itself=False)
    if task in ("paste", "with_levers"):
        desk.ask(task, desk.typed("paste" if task == "paste" else "levers"), again=True)
    else:
        desk.ask(task, given_to(desk, task), again=True)


def _cancel(desk: Desk, task: str) -> None:
    if task == "fit":
        desk.keep(fits_itself=False)
    desk.cancel(task)


def _fit_itself(desk: Desk, _: str) -> None:
    desk.keep(fits_itself=True)
    desk.drop("fit")
    desk.fit_unasked()


def _use_fit(desk: Desk, _: str) -> None:
    if (job := desk.jobs.get("fit")) and job.answer:
        desk.keep(earlier_fit=desk.project.fit)
        desk.use_fit(job.answer.data[0])


def _undo(desk: Desk, part: str) -> None:
    if part in _UNDONE and (earlier := desk.kept(f"earlier_{part}", str)):
        desk.keep(**{f"earlier_{part}": getattr(desk.project, part)})
        desk.change(**{part: earlier})


def _remove_file(desk: Desk, name: str) -> None:
    desk.change(files=tuple(file for file in desk.project.files if file.name != name))


def _tick_all(desk: Desk, which: str) -> None:
    desk.change(left_out=tuple(_outline(desk).choices["scenarios"]) * (which == "none"))


def _add_scenario(desk: Desk, _: str) -> None:
    outline, given = _outline(desk), arguments(forms.BUILDER, desk.typed("builder"))
    if "amount" not in given or given.get("parameter") not in outline.choices["levers"]:
        message = "The scenario changes nothing yet."
        raise lafiya.InputError("bad-option", message, "Give “What it changes” and “The number”.")
    dates = {"from": outline.start} | {k: given[k] for k in ("from", "by", "until") if k in given}
    if list(dates.values()) != sorted(dates.values()):
        message = "A change begins, is in full, and is lifted, in that order."
        raise lafiya.InputError("unordered-times", message, "Mend its times.")
    entry = {**dates, given.get("action", "scale"): {given["parameter"]: given["amount"]}}
    _add(desk, given.get("label", ""), {"scenarios": {"": entry}})


def _save_levers(desk: Desk, _: str) -> str:
    answer = desk.ask("curves", given_to(desk, "curves")).answer
    if not (answer and answer.data.scenario):
        message = "No lever has been moved." if answer else "The curves are not drawn yet."
        raise lafiya.InputError("bad-option", message, "Move one, and wait for the curves.")
    label = "".join(desk.typed("keeping").get("label", ()))
    _add(desk, label, answer.data.scenario)
    return f"“{label}” is now among the scenarios."


def _add(desk: Desk, label: str, file: dict[str, dict[str, dict[str, object]]]) -> None:
    (entry,), text = file["scenarios"].values(), desk.project.scenarios
    taken = {**_outline(desk).choices["scenarios"], **scenario_file.own_labels(text)}
    added = scenario_file.with_scenario(text, label, entry, file.get("targets", {}), taken)
    desk.change(scenarios=added)


def _remove_scenario(desk: Desk, name: str) -> None:
    desk.keep(earlier_scenarios=desk.project.scenarios)
    desk.change(scenarios=scenario_file.without_scenario(desk.project.scenarios, name))


BUTTONS: dict[str, Callable[[Desk, str], str | None]] = {
    "run": _run,
    "cancel": _cancel,
    "fit-itself": _fit_itself,
    "use-fit": _use_fit,
    "undo": _undo,
    "reset": lambda desk, form: desk.retype(form, {}),
    "remove-file": _remove_file,
    "tick": _tick_all,
    "add-scenario": _add_scenario,
    "save-levers": _save_levers,
    "remove-scenario": _remove_scenario,
}
"""Each takes what its button is about, and may say what it has done."""
