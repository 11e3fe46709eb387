"""Fills the templates. A page is a function of its desk, and asks for the work that it shows."""

from __future__ import annotations

import functools
import operator
from collections.abc import Collection, Mapping
from typing import Any

import jinja2
from markupsafe import Markup

import lafiya
from lafiya.app import forms
from lafiya.app.fields import Field, as_typed
from lafiya.app.pages import scenario_file
from lafiya.app.pages.actions import FILE, given_to
from lafiya.app.pages.catalogue import PAGES, Page, menu
from lafiya.app.pages.standing import cautions
from lafiya.app.pages.typed_prices import typed_prices
from lafiya.app.pages.wording import with_controls
from lafiya.app.state.desk import Desk
from lafiya.app.state.workers import Job
from lafiya.app.work.curves import GOAL, LEVER
from lafiya.app.work.outline import Outline
from lafiya.app.work.starting import VALUE
from lafiya.app.work.tools import MEASURES


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lafiya.app.pages"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        forms=forms,
        Field=Field,
        PAGES=PAGES,
        FILE=FILE,
        GOAL=GOAL,
        LEVER=LEVER,
        VALUE=VALUE,
        MEASURES=MEASURES,
    )
    environment.filters.update(
        plain=_plain,
        combine=operator.or_,
        same=lambda names: {str(name): str(name) for name in names},
    )
    return environment


class View:
    """`held` are the keys of the answers that the browser has, which need not be sent again."""

    def __init__(self, desk: Desk, page: Page, held: Collection[str]) -> None:
        self.desk, self.page, self.held, self.base = desk, page, held, f"/projects/{desk.key}"
        self.project, self.unreadable = desk.project, desk.ask("outline").refusal
        desk.fit_unasked()
        self.cautions = list(cautions(desk))
        self.menu, self.more = menu(desk.for_a_country)
        last = None if self.unreadable else desk.earlier.get("outline")
        self.outline: Outline | None = last.data if last else None

    def words(self, text: object) -> Markup:
        return with_controls(text, self.base, self.page)

    def html(self, text: str) -> Markup:
        return self.words(Markup(text))

    def job(self, task: str, by_itself: bool = False) -> Job | None:
        """One that runs by itself starts now, unless it was cancelled."""
        if by_itself and task not in self.desk.cancelled:
            return self.desk.ask(task, given_to(self.desk, task))
        return self.desk.jobs.get(task)

    def has_other_settings(self, job: Job) -> bool:
        return job.typed != given_to(self.desk, job.task.name)

    def choices(
        self, field: Field, own: Mapping[str, Mapping[str, str]] | None = None
    ) -> Mapping[str, str]:
        """A list of the model's starts blank, so that nothing is chosen unseen."""
        if not isinstance(field.choices, str):
            return field.choices
        extents = {"brief": "The brief alone", "whole": "The brief and all that is behind it"}
        paper = {"manuscript": "A manuscript, with the mathematics first"}
        extents = extents | paper if self.desk.for_a_country else paper | extents
        lists = {
            **(self.outline.choices if self.outline else {}),
            **(own or {}),
            "extents": extents,
        }
        blank = field.kind == "select" and field.choices not in ("responses", "extents")
        return ({"": ""} if blank else {}) | dict(lists.get(field.choices, {}))

    def file_controls(self, file: lafiya.ProjectFile) -> dict[str, list[str]]:
        typed = {name: as_typed(value) for name, value in file.options.items()}
        return typed | {"purpose": [file.purpose], "by": list(file.options.get("by", ()))}

    def fault_in(self, file: lafiya.ProjectFile) -> lafiya.LafiyaError | None:
        """One of the project's faults that names this file."""
        faults = self.outline.faults.values() if self.outline else ()
        return next((fault for fault in faults if file.name in str(fault)), None)

    @property
    def faulty_files(self) -> bool:
        return any(map(self.fault_in, self.project.files))

    @property
    def pasted(self) -> dict[str, Any]:
        """What came of the equations that were last pasted. Only its lists are of use."""
        return {k: x for k, x in self.desk.kept("pasted", dict).items() if isinstance(x, list)}

    def can_undo(self, part: str) -> bool:
        return bool(self.desk.kept(f"earlier_{part}", str))

    @property
    def own_scenarios(self) -> Mapping[str, str]:
        return scenario_file.own_labels(self.project.scenarios)

    @property
    def typed_prices(self) -> dict[str, list[str]]:
        return typed_prices(self.project)


def _plain(x: object, digits: int = 6) -> object:
    return f"{float(f'{x:.{digits}g}'):.12g}" if isinstance(x, float) else x


def project_page(desk: Desk, page: Page, held: Collection[str], epoch: str) -> str:
    view = View(desk, page, held)
    return _templates().get_template(f"{page.template}.html").render(v=view, desk=desk, epoch=epoch)


def first_page(**context: Any) -> str:
    return _templates().get_template("first.html").render(**context)
