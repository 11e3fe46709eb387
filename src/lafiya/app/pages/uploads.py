"""Tells what an uploaded file is from what it holds, and puts it where it belongs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import Literal

import lafiya
from lafiya.app import forms
from lafiya.app.state.desk import Desk

Kind = Literal["project", "model", "equations", "scenarios", "fit", "table"]
_DOCUMENTS = (".pdf", ".doc", ".docx", ".odt", ".rtf", ".ppt", ".pptx", ".png", ".jpg", ".jpeg")
_EQUATION = re.compile(rb"\\frac|\\dot|d\w+(\(t\))?\s*/\s*dt|\w'(\(t\))?\s*=|diff\(")


def kind_of(name: str, content: bytes) -> Kind:
    ending, head = PurePath(name).suffix.lower(), content[: 2**20].replace(b"\0", b"")
    if ending == ".lafiya":
        return "project"
    if ending == ".json" and b'"FeatureCollection"' not in head:
        return "fit"
    if b"<sbml" in head[:4096]:
        return "model"
    if ending == ".toml" or re.search(rb"(?m)^\s*format\s*=\s*\d", head):
        whole = re.search(rb"(?m)^\s*(\[compartments|extends\s*=)", head)
        return "scenarios" if b"[scenarios" in head and not whole else "model"
    text = ending in (".txt", ".md", ".m") and _EQUATION.search(head)
    return "equations" if ending == ".tex" or text else "table"


def take_files(desk: Desk, files: Sequence[tuple[str, bytes]], purpose: str = "") -> str:
    """Says what became of each. Nothing is replaced without a way back.

    `purpose` is what the page that took them asks for.
    """
    said = []
    for name, content in sorted(files, key=lambda file: file[0].lower().endswith(".pjnz")):
        kind = kind_of(name, content)
        if kind == "project":
            message = f"{name} is a whole project."
            raise lafiya.InputError("bad-option", message, "Open it from the first page.")
        if kind == "table":
            said.append(_take_table(desk, name, content, purpose))
        elif kind == "fit":
            desk.keep(earlier_fit=desk.project.fit, fits_itself=False)
            desk.drop("fit")
            desk.use_fit(lafiya.read_text(name, content))
            said.append(f"{name} is now the project's fit.")
        elif kind == "scenarios":
            desk.keep(earlier_scenarios=desk.project.scenarios)
            desk.change(scenarios=lafiya.read_text(name, content))
            said.append(f"{name} is now your scenarios, on the Scenarios page.")
        elif kind == "model":
            desk.replace_model(lafiya.read_text(name, content))
            said.append(f"{name} is now the model.")
        else:
            desk.retype("paste", desk.typed("paste") | {"text": [lafiya.read_text(name, content)]})
            desk.ask("paste", desk.typed("paste"), again=True)
            said.append(f"{name} is read as equations, on the Model page.")
    return " ".join(said)


def _take_table(desk: Desk, name: str, content: bytes, asked: str) -> str:
    project, ending = desk.project, PurePath(name).suffix.lower()
    if ending in _DOCUMENTS:
        mend = "Copy its table into a spreadsheet, or paste its equations on the Model page."
        raise lafiya.InputError("bad-option", f"{name} is a document or a picture.", mend)
    if any(file.content == content for file in project.files):
        return f"{name} is in the project already."
    heading = content[:400].replace(b"\0", b"").lower().partition(b"\n")[0]
    purpose = "figures"
    if ending in (".geojson", ".json"):
        purpose = "boundaries"
    elif ending == ".pjnz" and (project.files_for("figures") or "catalog:" in project.model):
        purpose = "demography"
    elif ending in (".dta", ".sav"):
        purpose = "survey"
    elif asked == "prices" or re.search(rb"\bitem\b.*(cost|price)", heading):
        purpose = "prices"
    desk.change(files=project.with_file(name, content, purpose).files)
    return f"{desk.project.files[-1].name} is on the Data page, as: {forms.PURPOSES[purpose]}."
