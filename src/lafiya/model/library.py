"""Loads model files, and merges `extends`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from lafiya.errors import InputError, Location
from lafiya.files import PathLike
from lafiya.model.catalogue import MAX_FILE_SIZE, find_model, model_text, shipped_model
from lafiya.model.catalogue import catalog_names as catalog_names
from lafiya.model.core import CATALOG, FORMAT, Model
from lafiya.model.editions import FIRST, NEWEST, require_edition, split_edition
from lafiya.model.file.assessment_sections import OF_ONE_PLACE
from lafiya.model.file.document import Node, read_document
from lafiya.model.file.policy_sections import POLICY_SECTIONS, read_policy
from lafiya.model.file.reading import SECTIONS, SETTINGS, read_model
from lafiya.model.file.scope import Scope
from lafiya.model.file.strata import read_strata
from lafiya.model.file.tables import with_table
from lafiya.model.sbml.reading import read_sbml

MAX_BASES = 20

_SHORT_FORMS = {"compartments": "initial", "parameters": "value"}
_NOT_INHERITED = ("name", "description", "notes", "accept", "extends")


def load_model(name: PathLike) -> Model:
    found = find_model(name)
    return parse_model(found.text, found.path)


def is_shipped(model: Model) -> bool:
    """Whether it was opened by a name in the catalogue, and not from a user's file."""
    return isinstance(model.document, Node) and model.document.source.folder.is_relative_to(CATALOG)


def parse_model(text: str, path: Path, confined: bool = False) -> Model:
    """The model of `text`, as if it were the file at `path`. If `confined`, it names no files."""
    if len(text) > MAX_FILE_SIZE:
        raise InputError(
            "too-large",
            f"A model may be {MAX_FILE_SIZE // 2**20} MB at most.",
            "Write long tables as formulas, or read them from data.",
            Location(str(path)),
        )
    try:
        if text.lstrip().startswith("<"):
            return read_sbml(text, str(path))
        if confined:
            _require_confined(read_document(text, str(path), path.parent))
        root, note = _document(text, path, confined)
        return replace(read_model(_with_tables(root)), edition_note=note)
    except RecursionError:
        raise InputError(
            "too-large",
            "Its entries are nested too deeply within each other.",
            "Put each definition after those that it uses.",
            Location(str(path)),
        ) from None


def _with_tables(root: Node) -> Node:
    top = root.table()
    strata = read_strata(top["strata"].table() if "strata" in top else {})
    for section, main in _SHORT_FORMS.items():
        if section in top:
            entries = {k: with_table(n, main, strata) for k, n in top[section].table().items()}
            top[section] = replace(top[section], value=entries)
    return replace(root, value=top)


def _require_confined(root: Node) -> None:
    top = root.table()
    data = top["data"].table() if "data" in top and top["data"].value is not False else {}
    shipped = {f"catalog:{path.relative_to(CATALOG).as_posix()}" for path in CATALOG.rglob("*.csv")}
    base = top.get("extends")
    refused = [base] if base and not shipped_model(base.text(), NEWEST, base.location) else []
    files: list[Node] = []
    if "files" in data and data["files"].value is not False:
        files += data["files"].items()
    if "rounds" in top and top["rounds"].value is not False:
        files += [item for item in top["rounds"].table().values() if item.value is not False]
    refused += [item for item in files if item.text() not in shipped]
    for section in (top[key] for key in _SHORT_FORMS if key in top and top[key].value is not False):
        for entry in section.table().values():
            if isinstance(entry.value, dict) and "file" in entry.value:
                message = "A model given as text cannot read other files."
                raise entry.value["file"].error("missing-file", message, "Write the values in.")
    for link in refused:
        mend = "Name a model of the catalogue, and give data by uploading them."
        raise link.error("missing-file", "A model given as text cannot read other files.", mend)


def with_policy_file(
    model: Model, path: Path, text: str | None = None, keep: bool = False
) -> Model:
    """The model with a file's policy entries. Its scenarios replace the model's, unless `keep`.

    Its own baseline stays, and its other scenarios can still be named in `includes`.
    """
    root = read_document(model_text(path) if text is None else text, str(path), path.parent)
    top = root.table(("format", *POLICY_SECTIONS))
    _require_format(root, top)
    sections = {key: top[key].table() if key in top else {} for key in POLICY_SECTIONS}
    read = read_policy(model, sections, Scope.of(model))
    idle = [s.name for s in list(model.scenarios.values())[:1] if s.idle]
    names = (
        [*idle, *sections["scenarios"]]
        if sections["scenarios"] and not keep
        else list(read.scenarios)
    )
    document = model.document
    if isinstance(document, Node):
        dropped = {
            n: replace(root, value=False)
            for n in model.scenarios
            if n not in names and not _included(n, sections["scenarios"])
        }
        laid = top | (
            {"scenarios": replace(top["scenarios"], value=dropped | sections["scenarios"])}
            if dropped
            else {}
        )
        document = replace(document, value=document.table() | _merged(document.table(), laid))
    return replace(
        read, scenarios={name: read.scenarios[name] for name in names}, document=document
    )


def _included(name: str, scenarios: dict[str, Node]) -> bool:
    entries = (node.table().get("includes") for node in scenarios.values())
    return any(item.text() == name for entry in entries if entry for item in entry.items())


def _document(
    text: str, path: Path, confined: bool = False, descendants: tuple[Path, ...] = ()
) -> tuple[Node, str]:
    """The tree of a model file, laid over that of the file which it extends.

    With it comes a note, if that is an earlier edition only because no file named one.
    """
    shown = path.relative_to(CATALOG).as_posix() if path.is_relative_to(CATALOG) else str(path)
    root = read_document(text, shown, path.parent)
    top = root.table()
    _require_format(root, top)
    root.table([*SETTINGS, *SECTIONS])
    named = top.get("edition")
    edition = require_edition(named.number(), named.location) if named else None
    if "extends" not in top:
        return root, ""
    link = top["extends"]
    found = shipped_model(link.text(), edition) if confined else None
    base = found or find_model(link.text(), edition, path, link.source.locate(link.span))
    lineage = (*descendants, path.resolve())
    if base.path.resolve() in lineage:
        raise link.error(
            "circular-definition",
            f'"{link.value}" leads back to this file.',
            'Remove "extends" from the file that is the base.',
        )
    if len(lineage) > MAX_BASES:
        raise link.error(
            "too-large",
            f"More than {MAX_BASES} files each extend the next.",
            "Merge some of them with: lafiya export FILE --to toml",
        )
    tree, note = _document(base.text, base.path, descendants=lineage)
    under = tree.table()
    inherited = under["edition"].value if "edition" in under else None
    if named and inherited not in (None, edition):
        raise named.error(
            "unknown-edition",
            f'This says edition {edition}, but "{link.value}" is of edition {inherited}.',
            'Remove this line, or change the edition where "extends" leads.',
        )
    unnamed = edition is None and split_edition(link.text())[1] is None
    if unnamed and inherited == FIRST and base.path.is_relative_to(CATALOG):
        note = (
            f'{path.name} names no edition of "{link.value}", so it opens with the first, and '
            f"gives the numbers that it always gave. To move on, write edition = {NEWEST} below "
            f'"extends" and fit again. To stay, write edition = {FIRST}.'
        )
    return replace(root, value=_merged(under, top)), note


def _require_format(root: Node, top: dict[str, Node]) -> None:
    if "format" not in top:
        root.table([*SETTINGS, *SECTIONS])
        raise root.error(
            "missing-key",
            "The file does not say which format it is in.",
            f"Make its first line: format = {FORMAT}",
        )
    if top["format"].number() != FORMAT:
        raise top["format"].error(
            "unknown-format",
            f"This version of Lafiya reads format {FORMAT}.",
            f"Upgrade Lafiya, or write format = {FORMAT}.",
        )


def _merged(base: dict[str, Node], variant: dict[str, Node]) -> dict[str, Node]:
    merged = {key: node for key, node in base.items() if key not in _NOT_INHERITED}
    if (place := _place(variant)) and _place(base) not in ("", place):
        merged = {key: node for key, node in merged.items() if key not in OF_ONE_PLACE}
    for own, other in (("flows", "equations"), ("equations", "flows")):
        if own in variant and own not in base:
            merged.pop(other, None)
    for key, node in variant.items():
        if key in (*SECTIONS, "order") and node.value is False:
            merged.pop(key, None)
        elif key in SECTIONS and key in merged:
            entries = merged[key].table()
            for name, entry in node.table().items():
                if entry.value is False and name in entries:
                    del entries[name]
                else:
                    entries[name] = _revised(key, entries.get(name), entry)
            merged[key] = replace(node, value=entries)
        else:
            merged[key] = node
    return merged


def _place(top: dict[str, Node]) -> str:
    data = top["data"].value if "data" in top else None
    return str(data["place"].value).casefold() if isinstance(data, dict) and "place" in data else ""


def _revised(section: str, old: Node | None, new: Node) -> Node:
    """A new value keeps the old entry's unit, label and range, but not its source."""
    if old is None or section not in _SHORT_FORMS:
        return new
    main = _SHORT_FORMS[section]
    before, after = (n.table() if isinstance(n.value, dict) else {main: n} for n in (old, new))
    if main in after or "file" in after:
        before = {
            key: node
            for key, node in before.items()
            if key not in (main, "file", "source") or (key == main and main in after)
        }
    return replace(new, value=before | after)
