"""The folder in which each project is kept, as a .lafiya file."""

from __future__ import annotations

import contextlib
import datetime
import json
import os
import re
import secrets
import zipfile
from dataclasses import dataclass
from pathlib import Path

import platformdirs

import lafiya


@dataclass(frozen=True)
class Recent:
    key: str
    name: str
    changed: datetime.datetime


class Shelf:
    def __init__(self) -> None:
        usual = Path(platformdirs.user_data_dir("lafiya", False), "projects")
        self.folder = Path(os.environ.get("LAFIYA_PROJECTS") or usual)

    def new_key(self) -> str:
        return secrets.token_hex(6)

    def path(self, key: str) -> Path:
        if not re.fullmatch("[0-9a-f]{12}", key):
            raise lafiya.InputError("missing-file", "There is no such project.")
        return self.folder / f"{key}.lafiya"

    def stamp(self, key: str) -> int:
        """It changes when the file does, as when another workbench saves it."""
        with contextlib.suppress(OSError):
            return self.path(key).stat().st_mtime_ns
        return 0

    def save(self, key: str, project: lafiya.Project) -> None:
        with contextlib.suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
        lafiya.save_project(project, self.path(key), compress=False)

    def remove(self, key: str) -> None:
        with contextlib.suppress(OSError):
            self.path(key).unlink()

    def recent(self) -> list[Recent]:
        """The latest first."""
        found = []
        for path in self.folder.glob("[0-9a-f]" * 12 + ".lafiya"):
            name = "A damaged project"
            with contextlib.suppress(Exception), zipfile.ZipFile(path) as archive:
                name = str(json.loads(archive.read("project.json"))["name"])
            changed = datetime.datetime.fromtimestamp(self.stamp(path.stem) / 1e9)
            found.append(Recent(path.stem, name, changed))
        return sorted(found, key=lambda recent: recent.changed, reverse=True)
