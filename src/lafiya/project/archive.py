"""A project as a zip file. No name in it is ever used as a path."""

from __future__ import annotations

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lafiya.errors import InputError, Location
from lafiya.files import PathLike, read_bytes, replacing
from lafiya.project.contents import Project, ProjectFile, require_modest
from lafiya.version import __version__

KIND, FORMAT = "lafiya project", 1
_PACKING = 2**20
_MANIFEST = "project.json"
_TEXTS = {"model": "model.toml", "scenarios": "scenarios.toml", "fit": "fit.json"}
_FIELDS = {"name": str, "place": str, "infected": list, "left_out": list, "workbench": dict}
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(ValueError, TypeError, KeyError, AttributeError, OverflowError),
)


def save_project(project: Project, path: PathLike, *, compress: bool = True) -> Path:
    """Write a project as one .lafiya file, which is whole or absent."""
    members, method = _members(project), zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    _require_modest({name: len(content) for name, content in members.items()}, Location(str(path)))
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, content in members.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, method)
    return Path(path)


def _members(project: Project) -> dict[str, bytes]:
    files = [(f"files/{i}/{file.name}", file) for i, file in enumerate(project.files, 1)]
    manifest = {
        **{"kind": KIND, "format": FORMAT, "version": __version__},
        **{key: getattr(project, key) for key in _FIELDS},
        "files": [
            {"member": member, "name": f.name, "purpose": f.purpose, "options": f.options}
            for member, f in files
        ],
    }
    members = {_MANIFEST: json.dumps(manifest, indent=1).encode()}
    members |= {name: getattr(project, key).encode() for key, name in _TEXTS.items()}
    return members | {member: file.content for member, file in files}


def read_project(path: PathLike, content: bytes | None = None) -> Project:
    """What a .lafiya file holds, or its `content`. `load` takes the file, and gives its model."""
    place = Location(str(path))
    content = read_bytes(path, Project.MOST_BYTES + _PACKING) if content is None else content
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = archive.infolist()
            if any(
                e.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for e in entries
            ):
                raise ValueError
            _require_modest({e.filename: e.file_size for e in entries}, place)
            return _project(archive, place)
    except _DAMAGE:
        raise InputError(
            "bad-project",
            "This is not a project, or it is damaged.",
            "Ask for another copy, or make one with: lafiya export MODEL --to project",
            place,
        ) from None


def _project(archive: zipfile.ZipFile, place: Location) -> Project:
    def read(name: str) -> bytes:
        with archive.open(name) as member:  # a bound keeps a false size from filling the memory
            return member.read(archive.getinfo(name).file_size + 1)

    manifest = json.loads(read(_MANIFEST))
    if manifest["kind"] != KIND or manifest["format"] < 1:
        raise ValueError
    if manifest["format"] > FORMAT:
        message = f"This project has format {manifest['format']}, and this Lafiya reads {FORMAT}."
        raise InputError("bad-project", message, "Install a newer Lafiya.", place)
    fields: dict[str, Any] = {key: manifest[key] for key in _FIELDS}
    lists = {key: tuple(fields[key]) for key, kind in _FIELDS.items() if kind is list}
    members, names = ([entry[key] for entry in manifest["files"]] for key in ("member", "name"))
    if (
        any(type(fields[key]) is not kind for key, kind in _FIELDS.items())
        or not all(isinstance(word, str) for words in lists.values() for word in words)
        or min(len(set(members)), len(set(names))) < len(members)
    ):
        raise ValueError
    texts = {key: read(n).decode() for key, n in _TEXTS.items()}
    files = (
        ProjectFile(entry["name"], read(entry["member"]), entry["purpose"], entry["options"])
        for entry in manifest["files"]
    )
    return Project(**{**fields, **lists, **texts, "files": tuple(files)})


def _require_modest(sizes: Mapping[str, int], place: Location) -> None:
    require_modest(len(sizes.keys() - {_MANIFEST, *_TEXTS.values()}), sum(sizes.values()), place)
