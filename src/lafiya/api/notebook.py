"""Lets results show themselves in a notebook, though they know nothing of figures."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from lafiya import api
from lafiya.api.loading import ModelLike, loaded
from lafiya.errors import InputError
from lafiya.files import PathLike
from lafiya.model.core import Model

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Diagram:
    model: str


def shown(model: Model | None, result: _Result) -> _Result:
    object.__setattr__(
        result, "_repr_html_", partial(_as_html, type(result).__name__, model, result)
    )
    object.__setattr__(result, "_shown_as_", (type(result).__name__, model))
    return result


def _as_html(kind: str, model: Model | None, result: object) -> str:
    return api.html.as_html(kind, model, result)


def to_html(result: object) -> str:
    """A model or a result as a piece of HTML that needs no network, as a notebook shows it.

    An ensemble is only arrays, and findings are only text: neither has a form in HTML.
    """
    if not hasattr(result, "_repr_html_"):
        raise InputError("wrong-type", f"A {type(result).__name__} cannot be shown as HTML.")
    return str(result._repr_html_())


def write(result: object, path: PathLike) -> Path:
    """What `to_html` shows of a result, as .html, .docx or .tex; or its tables as .xlsx or .csv."""
    return api.html.as_document(*shown_as(result), result, path)


def shown_as(result: object) -> tuple[str, Model | None]:
    if not hasattr(result, "_shown_as_"):
        raise InputError(
            "wrong-type", f"A {type(result).__name__} cannot be written as a document."
        )
    kind, model = result._shown_as_
    return kind, model


def diagram(model: ModelLike) -> Diagram:
    """The flow diagram, for a notebook or `to_html`."""
    spec = loaded(model).spec
    return shown(spec, Diagram(spec.name))
