"""Any result as HTML, or as a document."""

from __future__ import annotations

from pathlib import Path

from lafiya.files import PathLike
from lafiya.model.core import Model
from lafiya.model.pairing.flows import drawn_flows
from lafiya.present.blocks import Section
from lafiya.present.notebook import result_section
from lafiya.present.writers.documents import write_document
from lafiya.present.writers.html import fragment


def as_html(kind: str, model: Model | None, result: object) -> str:
    return fragment(as_section(kind, model, result))


def as_document(kind: str, model: Model | None, result: object, path: PathLike) -> Path:
    return write_document(as_section(kind, model, result), path)


def as_section(kind: str, model: Model | None, result: object) -> Section:
    if model and kind in ("Model", "Diagram"):
        result = drawn_flows(model)
    return result_section(kind, model, result)
