"""Models as files."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from lafiya import api
from lafiya.api.analyze import analyze
from lafiya.api.loading import Loaded, ModelLike, is_project, loaded
from lafiya.engine.runs.solver import require_inputs
from lafiya.errors import InputError, suggest
from lafiya.files import PathLike, write_text
from lafiya.model.core import base_name
from lafiya.model.file.writing import model_toml
from lafiya.model.pairing.flows import drawn_flows
from lafiya.model.sbml.writing import write_sbml
from lafiya.present.blocks import Section
from lafiya.present.sections.mathematics.analysis import analysis_sections
from lafiya.present.sections.model.description import model_section
from lafiya.present.writers.documents import is_word, write_document, write_manuscript
from lafiya.present.writers.latex import manuscript
from lafiya.project.archive import save_project

FORMS = ("sbml", "toml", "latex", "word", "project")
_SECONDS = 60.0


@dataclass(frozen=True)
class Export:
    """`notes` say what the form could not hold."""

    text: str
    notes: tuple[str, ...] = ()


def export(model: ModelLike, to: str, output: PathLike | None = None) -> Export:
    """The model in another form, which is also written to `output` if that is given.

    "word" and "latex" give the same manuscript, for Word if `output` ends in .docx. The `text` of
    either is LaTeX. A "project" holds its data, scenarios, prices and fit too.
    """
    ready = loaded(model)
    if to not in FORMS:
        raise InputError("bad-option", f'A model cannot be exported to "{to}".', suggest(to, FORMS))
    if to == "word" and not is_word(output):
        raise InputError("bad-option", "Word needs a .docx file to write.", "Add -o FILE.docx.")
    if to == "project":
        if not (output and is_project(output)):
            raise InputError(
                "bad-option", "A project needs a file to write.", "Add -o FILE.lafiya."
            )
        save_project(project := api.projects.packing.to_project(ready), output)
        return Export(project.model)
    if to in ("latex", "word"):
        return _manuscript(ready, output)
    if to == "sbml":
        require_inputs(ready.spec)
        text, notes = write_sbml(ready.spec)
    else:
        changed = {"infected"} if ready.regrouped else set()
        changed |= set(map(base_name, ready.calibration.peak if ready.calibration else ()))
        text, notes = (
            model_toml(
                ready.spec,
                Path(output or "x").absolute().parent,
                changed | set(map(base_name, ready.settings)),
            ),
            [],
        )
    if output:
        write_text(output, text)
    return Export(text, tuple(notes))


def _manuscript(ready: Loaded, output: PathLike | None) -> Export:
    """The model and analysis sections of a paper. Figures need a folder, and so a file."""
    spec = ready.spec
    analysis = (
        [] if spec.infected is None else analysis_sections(spec, analyze(ready, seconds=_SECONDS))
    )
    document = Section(spec.name, [model_section(spec, drawn_flows(spec)), *analysis])
    notes = [
        *ready.unfitted,
        *document.alerts,
        *["The analysis is left out, since no infected compartments are named."] * (not analysis),
    ]
    if output and is_word(output):
        write_document(document, output)
        return Export(manuscript(document), tuple(notes))
    if output:
        return Export(write_manuscript(document, Path(output)), tuple(notes))
    return Export(
        manuscript(document), (*notes, "The figures are left out; -o FILE.tex writes them too.")
    )
