"""Values from tables: LaTeX's, Markdown's, and those copied from Word, a spreadsheet or a PDF."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from lafiya.model.paste.names import SYMBOL, VERBS, is_word
from lafiya.model.paste.quantities import PERIOD, is_numeric, words
from lafiya.model.paste.statements import Statement, subject
from lafiya.model.paste.text import NAME, NUMBER, Text

_ROLES = {
    "other": r"elasticit|sensitivity|index|indices|prcc|^s/?no?\b|^no\b|"
    r"^sd$|error|deviation|\bci\b|equilibri",
    "range": r"range|interval|bounds",
    "low": r"^(min|low)",
    "high": r"^(max|high|upper)",
    "source": r"source|^ref|citation",
    "label": r"descri|meaning|definition|interpretation|explanation",
    "value": r"value|baseline|estimate|initial|start|size|default",
    "unit": r"^unit|dimension",
    "symbol": r"symbol|notation|^param|variable|compartment|^name|^state|^class",
}
_CITATION = r"“?\[[^.]*\]”?|\(?(?:19|20)[0-9]{2}\)"
_SOURCE = r"\[[0-9, -]+\]|(?i:assumed|fitted|estimated|calculated)"
_PLAIN_SYMBOL = rf"(?:1 ?/ ?)?{SYMBOL}(?:\^\S+)?(?: ?\([0t]\))?"


def table_rows(text: Text) -> tuple[list[Statement], Text]:
    """What the tables say, and the text without them."""
    found: list[Statement] = []
    kept: list[Text] = []
    roles: list[str] = []
    above: list[Text] = []
    for gap, line in text.split("\n"):
        cells, read = _cells(line), list[Statement]()
        if line.chars.strip() == "¶":
            roles = []
        elif "⟪" in line.chars or not line.strip():
            pass
        elif heading := _heading(line, cells):
            roles = heading
            kept.append(line.put("\n¶", 0))
            continue
        elif "=" not in line.chars or len(cells) == len(roles):
            read = list(_across(above, cells) or _row(line, cells, roles))
        above = cells if line.strip() else above
        found += [replace(statement, tabled=True) for statement in read]
        if not read and len(cells) < 2 and "=" in line.chars:
            roles = []
        kept += [
            line.put(gap, 0),
            line.put("¶", 0)
            if any(s.sides for s in read) or (read and "=" not in line.chars)
            else line,
        ]
    return found, text.join(kept)


def _cells(line: Text) -> list[Text]:
    line = line.sub(r"[$\v]", " ")
    if "|" in line.chars:
        return line.strip().strip("|").parts(r"\|")
    if "\t" in line.chars:
        return [cell.strip('"') for cell in line.parts("\t")]
    for separator in (
        r"(?<=\S) {2,}(?=\S)" if not line.is_tex else " {4}",
        ";",
        ":",
        r",(?![^(\[{]{0,40}[)\]}])",
    ):
        cells = line.strip(";,.").parts(separator)
        if len(cells) > 1 and (separator[0] in " (" or subject(cells[0])):
            return [cell.strip('"') for cell in cells]
    return [line.strip()]


def _heading(line: Text, cells: list[Text]) -> list[str]:
    titles = [words(cell.chars).lower().strip("*") for cell in cells]
    if len(titles) == 1:
        titles = titles[0].split()
    if "=" in line.chars or any(is_numeric(cell) or len(cell) > 40 for cell in cells[1:]):
        return []
    roles = [
        next((r for r, pattern in _ROLES.items() if re.search(pattern, title)), "")
        for title in titles
    ]
    if len(cells) == 1:
        return roles if all(roles) and {"symbol", "value"} <= set(roles) else []
    if (
        "symbol" not in roles
        and "value" in roles
        and not re.fullmatch(_PLAIN_SYMBOL, cells[0].chars)
    ):
        roles[0] = "symbol" if roles.count("") < 2 and roles[0] in ("", "label") else roles[0]
    symbols = [bool(re.fullmatch(_PLAIN_SYMBOL, cell.chars)) for cell in cells]
    if "symbol" not in roles or symbols[0] or sum(symbols) > 1:
        return []
    return [role or ("other" if "value" in roles else "unknown") for role in roles]


def _subjects(cell: Text, plain: bool) -> list[Statement]:
    """Of a cell such as "β", "S(0)", "β1, β2" or "Transmission rate (β)"."""
    about = {}
    named = re.fullmatch(
        rf"(.*[a-z]{{3}}.*?) *(?:\( *({NAME}) *\)|, *({SYMBOL}))", cell.chars[:200]
    )
    if named and _starts_with_word(named[1]) and re.fullmatch(_PLAIN_SYMBOL, named[2] or named[3]):
        about, cell = (
            {"label": cell[: named.end(1)]},
            cell[slice(*named.span(2 if named[2] else 3))],
        )
    parts = [part.sub(r" +(?=\()", "") for part in cell.strip("“”*").parts(r",(?![^{(]{0,20}[})])")]
    found = [s for part in parts if (s := subject(part)) and s.kind != "derivative"]
    if len(found) < len(parts) or (
        plain and not all(re.fullmatch(_PLAIN_SYMBOL, p.chars) for p in parts)
    ):
        return []
    return [replace(statement, about=about) for statement in found]


def _across(above: list[Text], cells: list[Text]) -> list[Statement]:
    """Names along one row, and their values along the next."""
    if len(above) != len(cells) or len(cells) < 2:
        return []
    skip = not is_numeric(cells[0])
    if skip and _subjects(cells[0], plain=True):
        return []
    pairs = [(_subjects(name, plain=True), cell) for name, cell in zip(above, cells, strict=True)][
        skip:
    ]
    if len(pairs) < 2 or not all(len(names) == 1 and is_numeric(cell) for names, cell in pairs):
        return []
    return [replace(names[0], sides=(cell,)) for names, cell in pairs]


def _row(line: Text, cells: list[Text], roles: list[str]) -> Iterator[Statement]:
    if len(cells) == 1:
        cells, roles = _unspaced(cells[0], roles), []
    headed = len(roles) >= len(cells) > 1 and (len(roles) == len(cells) or "\t" in line.chars)
    if not headed:
        if "=" in line.chars or (roles and not {"value", "unknown"} & set(roles)):
            return
        roles = ["symbol"] * min(len(cells), 1) + ["unknown"] * (len(cells) - 1)
    symbols = [i for i, role in enumerate(roles[: len(cells)]) if role == "symbol" or not headed]
    starts = [i for i in symbols if _subjects(cells[i], plain=True)]
    starts = starts or [
        i for i in symbols[-1 if headed else 0 :][:1] if _subjects(cells[i], plain=False)
    ]
    for start, end in zip(starts, [*starts[1:], len(cells)], strict=False):
        about: dict[str, Text] = {}
        values: list[Text] = []
        for i in range(0 if start == starts[0] else start, end):
            role = _role(cells[i], roles[i], i < start, "label" in about or bool(values))
            if i != start and cells[i] and role == "value":
                values.append(cells[i])
            elif i != start and cells[i]:
                about.setdefault(role, cells[i])
        named = _subjects(cells[start], plain=False)
        if not headed and not values and not _starts_with_word(about.get("label", line[:0]).chars):
            continue
        for position, statement in enumerate(named):
            statement = replace(statement, about=about | statement.about)
            yield statement
            for value in values:
                items = value.parts(",") if named[1:] else [value]
                if len(items) == len(named):
                    yield replace(statement, sides=(items[position],))


def _role(cell: Text, role: str, before: bool, late: bool) -> str:
    """That of its heading, or else what it looks like."""
    if role == "symbol":
        role = "unknown"
    if role != "unknown":
        remark = re.fullmatch(
            r"\W*(?:NaN|N[/.]?[AD]|n[/.]?a|TB[DC])?\W*", cell.chars
        ) or _starts_with_word(cell.chars)
        return "other" if role == "value" and remark else role
    if re.fullmatch(_CITATION, cell.chars):
        return "source"
    if re.fullmatch(rf"(?:1? ?/|per )? ?(?:{PERIOD})(?:\^-1)?", words(cell.chars)):
        return "unit"
    if is_numeric(cell):
        return "other" if before else "value"
    return "source" if late else "label"


def _unspaced(line: Text, roles: list[str]) -> list[Text]:
    """The cells of a row that only single spaces part. Without a heading: a name and a number."""
    match = re.match(rf"(?:[0-9]{{1,2}} +)?({NAME}(?: ?\(0\))?) +", line.chars)
    if not match or line.chars.startswith(tuple(f"{verb} " for verb in VERBS), match.end()):
        return []
    name, rest = line[slice(*match.span(1))], line[match.end() :]
    if not roles:
        bare = re.fullmatch(
            rf"[^A-Za-z]*(?:{NUMBER})? *(?:(?:per |/)?(?:{PERIOD})\S*)?", rest.chars[:200]
        )
        return (
            [name, rest]
            if bare and rest.chars[:1].isdigit() and _subjects(name, plain=True)
            else []
        )
    numbers = [m.start() for m in re.finditer(r"(?<!\S)[(\[]?[0-9.]*[0-9]", rest.chars[:300])]
    first = next((i for i in numbers if not re.match(_CITATION, rest.chars[i:])), len(rest))
    cited = re.search(rf" (?:{_SOURCE}) *$", rest.chars[first:][:300])
    last = first + cited.start() if cited and roles[-1] == "source" else len(rest)
    return [name, rest[:first].strip(), rest[first:last], rest[last:].strip()]


def _starts_with_word(chars: str) -> bool:
    return is_word(re.split(r"\W", words(chars))[0])
