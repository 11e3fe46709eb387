"""An open project, and the work that is under way on it."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import lafiya
from lafiya.app import forms
from lafiya.app.fields import Typed
from lafiya.app.state.shelf import Shelf
from lafiya.app.state.workers import Job, Workers
from lafiya.app.work.outline import Outline
from lafiya.app.work.process import TASKS
from lafiya.app.work.task import Answer, digest


class Desk:
    """Each task has one job at most, which is dropped as soon as what it saw changes.

    `earlier` keeps a task's last answer, for controls to stand on while the next is under way.
    `version` rises with all that a page could show. A `notice` is why a form was refused.
    """

    def __init__(self, key: str, project: lafiya.Project, shelf: Shelf, workers: Workers) -> None:
        self.key, self.project, self.shelf, self.workers = key, project, shelf, workers
        self.stamp, self.version = shelf.stamp(key), 0
        self.jobs: dict[str, Job] = {}
        self.earlier: dict[str, Answer] = {}
        self.notice: tuple[str, lafiya.LafiyaError | str] | None = None
        self.unsaved: lafiya.LafiyaError | None = None
        self.cancelled: set[str] = set()
        self._dropped: dict[str, Job] = {}
        self._news, self._saved = asyncio.Event(), project
        self._saving, self._saves = asyncio.Lock(), set[asyncio.Task[None]]()

    def kept(self, name: str, kind: type) -> Any:
        """An entry of the project's `workbench`. A colleague's file may hold anything there."""
        entry = self.project.workbench.get(name)
        return entry if isinstance(entry, kind) else kind()

    def keep(self, **entries: object) -> None:
        self.change(workbench={**self.project.workbench, **entries})

    def typed(self, form: str) -> dict[str, list[str]]:
        entries = self.kept(f"form {form}", dict).items()
        return {name: list(map(str, texts)) for name, texts in entries if isinstance(texts, list)}

    def retype(self, form: str, typed: Mapping[str, Sequence[str]]) -> None:
        self.keep(**{f"form {form}": dict(typed)})

    @property
    def for_a_country(self) -> bool:
        return bool(self.kept("country", bool))

    def change(self, **fields: Any) -> None:
        self.project = changed = replace(self.project, **fields)
        for name, job in list(self.jobs.items()) if fields.keys() - {"workbench", "name"} else ():
            if job.basis != digest(job.task.seen(changed)):
                self.drop(name, job.task.grace)
        self._saves.add(saving := asyncio.create_task(self.save()))
        saving.add_done_callback(self._saves.discard)
        self.tell()

    async def save(self, anew: bool = False) -> None:
        async with self._saving:
            if self._saved is (project := self.project) and not anew:
                return
            try:
                await asyncio.to_thread(self.shelf.save, self.key, project)
                self._saved, self.stamp, self.unsaved = project, self.shelf.stamp(self.key), None
            except lafiya.LafiyaError as error:
                self.unsaved = error
                self.tell()

    async def refresh(self) -> None:
        """Takes in what another workbench has saved."""
        async with self._saving:
            if self._saved is self.project and self.shelf.stamp(self.key) not in (0, self.stamp):
                self.stamp = self.shelf.stamp(self.key)
                newer = await asyncio.to_thread(lafiya.read_project, self.shelf.path(self.key))
                self.change(**vars(newer))
                self._saved = self.project

    def ask(self, name: str, typed: Typed | None = None, again: bool = False) -> Job:
        """The job for these values, which is started unless it has been."""
        job, typed = self.jobs.get(name), typed or {}
        if job is None or job.typed != typed or again:
            self.drop(name, TASKS[name].grace)
            self.cancelled.discard(name)
            job = self.jobs[name] = Job(TASKS[name], self.project, typed, self.key)
            self.workers.start(job, self._told, self._dropped.pop(name, None))
            self.tell()
        return job

    def drop(self, name: str, grace: float = 0.0) -> None:
        if job := self.jobs.pop(name, None):
            job.stop(grace)
            self.workers.forget(job)
            self._dropped[name] = job
            self.tell()

    def cancel(self, name: str) -> None:
        """It does not start again until it is asked to."""
        self.cancelled.add(name)
        self.drop(name)
        if superseded := self._dropped.get(name):
            superseded.stop()

    def is_outdated(self, name: str) -> bool:
        return name in self._dropped and name not in self.cancelled

    @property
    def outline(self) -> Outline | None:
        """That of the project as it stands, if it has come."""
        answer = self.ask("outline").answer
        return answer.data if answer else None

    @property
    def is_fitting(self) -> bool:
        return "fit" in self.jobs and self.jobs["fit"].running

    @property
    def busy(self) -> bool:
        return any(job.running for job in self.jobs.values())

    def tell(self) -> None:
        self.version += 1
        self._news.set()
        self._news = asyncio.Event()

    async def news(self, seconds: float) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._news.wait(), seconds)

    def _told(self, job: Job) -> None:
        if job.answer and not job.running:
            self.earlier[job.task.name] = job.answer
            self.take(job, job.answer)
        self.tell()

    def take(self, job: Job, answer: Answer) -> None:
        """Puts into the project what a job has made for it."""
        if job.task.name == "fit":
            self._take_fit(job, *answer.data[:2])
        elif job.task.name == "paste":
            self.replace_model(answer.data[0])
            self.keep(pasted=answer.data[1])
        elif job.task.name == "with_levers":
            self.replace_model(answer.data)
            self.retype("levers", {})
        elif job.task.name in forms.IN_REPORT:
            typed = self.typed("report")
            ticked = dict.fromkeys([*typed.get("include", ()), job.task.name])
            self.retype("report", typed | {"include": list(ticked)})
        elif job.task.name == "outline":
            self.fit_unasked()

    def replace_model(self, text: str) -> None:
        if text != self.project.model:
            self.keep(earlier_model=self.project.model)
            self.change(model=text, infected=())

    def _take_fit(self, job: Job, text: str, converged: bool) -> None:
        """A fit that did not converge never takes the place of one that did, unless asked to."""
        now = self.earlier["outline"].data if "outline" in self.earlier else None
        if converged or "unasked" in job.typed or not (now and now.converged):
            self.use_fit(text)

    def use_fit(self, text: str) -> None:
        """What was made, or being made, from the last fit is made again."""
        redone = [
            j for j in self.jobs.values() if j.task.name in ("comparison", "budget", "report")
        ]
        self.change(fit=text)
        self.ask("outline")
        for job in redone:
            self.ask(job.task.name, job.typed)

    def fit_unasked(self) -> None:
        """Where the project fits itself: the best fit first, and then the model's own method."""
        now = self.outline if self.kept("fits_itself", bool) else None
        if now is None or not now.fittable or "data" in now.faults:
            return
        if not now.method and now.own_method == "bayes":
            self.ask("fit", {"unasked": [], "method": ["map"], "starts": ["1"]})
        elif now.method != now.own_method:
            self.ask("fit", {"unasked": []})
