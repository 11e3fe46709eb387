"""What every task is given, and gives."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import lafiya
from lafiya.api.projects.opening import Opened, opened, written
from lafiya.app.fields import Typed
from lafiya.progress import Progress
from lafiya.project.contents import FIGURES, Project

Part: TypeAlias = Literal["model", "data", "policy", "ticks", "areas", "fit"]
_PURPOSES: dict[Part, tuple[str, ...]] = {
    "data": FIGURES,
    "policy": ("prices",),
    "areas": ("areas", "boundaries", "round"),
}
_MOST_KEPT = 3
_opened: dict[str, Opened[lafiya.Model]] = {}


@dataclass(frozen=True)
class Answer:
    """`files` lie in the order's folder, each under what its link says."""

    html: str = ""
    files: dict[str, str] = field(default_factory=dict)
    data: Any = None


@dataclass(frozen=True)
class Order:
    project: Project
    typed: Typed
    folder: Path
    progress: Progress

    def opened(self) -> Opened[lafiya.Model]:
        """Kept, since what has been compiled for a model is found again by its identity."""
        if (key := digest(self.project)) not in _opened:
            for oldest in list(_opened)[: max(len(_opened) + 1 - _MOST_KEPT, 0)]:
                del _opened[oldest]
            _opened[key] = opened(self.project, written(self.project, lafiya.Model))
        return _opened[key]

    def model(self) -> lafiya.Model:
        """With its fit, if that still applies."""
        found = self.opened()
        found.require_sound()
        return found.fitted

    def fitted_model(self) -> lafiya.Model:
        """For work that would otherwise make a fit of its own, unseen."""
        if (model := self.model()).fittable and not model.calibration:
            message = "The model has data, and has not been fitted to them."
            raise lafiya.InputError("missing-data", message, "Wait for the fit, or use --fit.")
        return model

    def shown(self, result: object) -> Answer:
        lafiya.write(result, self.folder / "tables.xlsx")
        return Answer(lafiya.to_html(result), {"All tables (Excel)": "tables.xlsx"})


@dataclass(frozen=True)
class Task:
    """It sees only the `parts` of a project that it names, so its answer holds while those do.

    One that is superseded gets `grace` seconds to end, so that what it has compiled is not lost.
    """

    work: Callable[[Order], Answer]
    parts: Collection[Part]
    doing: str
    grace: float = 0.0

    @property
    def name(self) -> str:
        return self.work.__name__

    def seen(self, project: Project) -> Project:
        purposes = [p for part in self.parts for p in _PURPOSES.get(part, ())]
        blanks: dict[Part, dict[str, Any]] = {
            "model": {"model": "", "infected": ()},
            "data": {"place": ""},
            "policy": {"scenarios": ""},
            "ticks": {"left_out": ()},
            "fit": {"fit": ""},
        }
        unseen = {k: x for part in blanks.keys() - self.parts for k, x in blanks[part].items()}
        files = tuple(project.files_for(*purposes))
        return replace(project, name="", workbench={}, files=files, **unseen)


def task(
    doing: str, *parts: Part, grace: float = 0.0
) -> Callable[[Callable[[Order], Answer]], Callable[[Order], Answer]]:
    def register(work: Callable[[Order], Answer]) -> Callable[[Order], Answer]:
        TASKS[work.__name__] = Task(work, parts, doing, grace)
        return work

    return register


TASKS: dict[str, Task] = {}


def digest(project: Project) -> str:
    files = [(f.name, f.digest, f.purpose, f.options) for f in project.files]
    small = (project.model, project.place, project.infected, project.scenarios, project.left_out)
    return hashlib.sha256(f"{small, files}{project.fit}".encode()).hexdigest()
