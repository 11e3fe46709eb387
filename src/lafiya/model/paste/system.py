"""Which statements are the model's differential equations, and which cannot be taken."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from lafiya.model.paste.characters import SCRIPT, TWINS
from lafiya.model.paste.differentials import DT
from lafiya.model.paste.fractional import Operator
from lafiya.model.paste.names import PROSE, is_word, key, spelt
from lafiya.model.paste.statements import Statement, before_prose
from lafiya.model.paste.text import LETTER, Text

_ORDER = (
    rf"(?<!{LETTER})(?:ABC|CF|C)?[dD{SCRIPT['D']}∂](?:_\{{[^{{}}]*\}}|_\w)?"
    rf"\^(\{{[^{{}}]*\}}|\([^()]*\)|\w)(?:_\w)? *[(\[]? *{LETTER}"
)


def second_shapes(found: Sequence[Statement]) -> dict[int, str]:
    """Letters such as ε that stand for their first shape, ϵ.

    They do unless formulas use both shapes, or both are given values or equations.
    """
    lefts = {char for s in found if s.sides for char in s.left.chars}
    rights = {
        c
        for s in found
        if not s.is_numeric
        for side in s.sides
        for c in before_prose(side)[0].chars
    }
    return {
        ord(second): first
        for second, first in TWINS.items()
        if not any({first, second} <= letters for letters in (lefts, rights))
    }


def _listed_out(text: Text) -> Text:
    """dy = [a; b] as dy(1) = a and dy(2) = b."""
    pattern = rf"(?m)^[ \t]*(d{LETTER}(?:_?dt)?|⟪({LETTER})⟫) *= *\[([^\[\]=]*;[^\[\]=]*)\]"
    if not (match := re.search(pattern, text.chars)):
        return text
    rows = filter(None, text[slice(*match.span(3))].parts(";"))
    left = f"d{match[2]}" if match[2] else match[1]
    parts = (
        part for i, row in enumerate(rows, 1) for part in (row.put(f"\n{left}({i}) = ", 0), row)
    )
    return text.join([text[: match.start()], *parts, text[match.end() :]])


def with_vectors_named(text: Text) -> Text:
    """A script's dy(1) = ... y(1) ..., with the names that lines such as S = y(1) give."""
    text = _listed_out(text)
    index = r" *[(\[] *([0-9]{1,3})(?:, *[1:])? *[)\]]|_\{([0-9]{1,3})\}"
    left = re.search(
        rf"(?m)^[ \t]*(d({LETTER})(?:_?dt)?|({LETTER})_?dot)(?:{index.partition('|')[0]}) *=",
        text.chars,
    )
    if not left or "⟪" in text.chars:
        return text
    vector, names = left[2] or left[3], {}

    def named(match: re.Match[str]) -> str:
        names[match[2] or match[3]] = match[1]
        return ""

    def name(match: re.Match[str]) -> str:
        number = match[1] or match[2]
        return names.get(number, f"{vector}_{number}")

    text = text.sub(rf"\b(\w{{1,30}}) *= *{vector}(?:{index})(?= *(?:[;,\n]|$))", named)
    text = text.sub(rf"\b{left[1]}(?:{index})", lambda match: f"⟪{name(match)}⟫")
    if re.search(rf"\( *t *, *{vector} *, *Z\b", text.source.text):
        text = _with_lags_named(text, lambda number: names.get(number, f"{vector}_{number}"))
    return text.sub(rf"\b{vector}(?:{index})", name)


def _with_lags_named(text: Text, state: Callable[[str], str]) -> Text:
    """In MATLAB's dde23, Z(i, j) is the i-th compartment at the j-th lag."""
    listed = r"(\[[^\[\]\n]{1,200}\]|[\w.]{1,30})"
    call = re.search(
        rf"dde23\( *(?:@\([^()]*\) *\w+\([^()]*\)|[@']?\w+'?) *, *{listed}", text.source.text
    )
    given = call[1] if call else "lags"
    if vector := re.search(rf"\b{re.escape(given)} *= *(\[[^\[\]\n]{{1,200}}\])", text.chars):
        given = vector[1]
    lags = re.split(r" *[,;] *|(?<=\w) +(?=\w)", given.strip("[] ")) if call or vector else []
    columns = {"Z": "1"}

    def named(match: re.Match[str]) -> str:
        columns[match[1]] = match[2]
        return ""

    def past(match: re.Match[str]) -> str:
        j = int(match[3] or columns[match[1]])
        return f"{state(match[2])}(t - ({lags[j - 1] if 0 < j <= len(lags) else f'lag_{j}'}))"

    text = text.sub(r"\b(\w{1,30}) *= *Z\( *: *, *([0-9]{1,3}) *\)", named)
    return text.sub(rf"\b({'|'.join(columns)})\( *([0-9]{{1,3}})(?: *, *([0-9]{{1,3}}))? *\)", past)


def with_derivatives(
    found: Sequence[Statement], operators: Mapping[int, Operator]
) -> list[Statement]:
    """Takes S' for a derivative unless it is a constant, and a script's dS if nothing else is."""
    rights = spelt(" ".join(side.chars.replace("^", "") for s in found for side in s.sides))
    result = []
    for statement in found:
        name = statement.name
        right = statement.sides[0].chars if statement.sides else ""
        if statement.kind == "derivative" and (
            found_at := operators.get(statement.left.offsets[0])
        ):
            if re.match(r"[^∫]{0,80}(?:Γ|⊘ ?\(?[1n] ?-)[^∫]{0,80}∫", right):
                continue  # the operator's own definition
            statement = replace(statement, operator=found_at)
        if statement.kind == "value" and right:
            if order := re.match(_ORDER, statement.left.chars):
                raise statement.left.unsupported(*_order(order[1]))
            is_increment = re.match(
                rf"d(?:[a-su-z](?![a-z])|(?![a-z]){LETTER})", statement.left.chars
            )
            if is_increment and re.search(rf"{DT}|d[WB].*\(t\)", right):
                statement = replace(
                    statement, kind="derivative", name=name[1:], arguments=(), differential=True
                )
        if statement.kind == "value" and "_prime" in name and statement.sides:
            steady = statement.sides[0].chars == "0" or re.match("[A-Z]", statement.left.chars)
            if (steady and name not in rights) or not statement.is_numeric:
                if name.count("_prime") > 1:
                    raise statement.left.unsupported("a derivative of second order")
                statement = replace(
                    statement, kind="derivative", name=name.replace("_prime", ""), arguments=()
                )
        result.append(statement)
    if any(statement.kind == "derivative" for statement in result):
        return result
    return [
        replace(s, kind="derivative", name=name, arguments=()) if (name := _scripted(s)) else s
        for s in result
    ]


def _scripted(statement: Statement) -> str:
    """The S of a script's dS, or the x1 of its dx1. There is none in dt or delta."""
    if statement.kind != "value" or not statement.sides or statement.is_numeric:
        return ""
    match = re.fullmatch(r"d_?([A-Z].*|[a-su-z](?:[_0-9].*)?)", statement.name)
    return match[1] if match else ""


def _order(power: str) -> tuple[str, str]:
    if power.strip("{}()").isdigit():
        return "a derivative of higher order", ""
    return "a fractional derivative in a form that is not read", "For Caputo's, write D^α S = ..."


def without_forerunners(found: Sequence[Statement]) -> tuple[list[Statement], list[str]]:
    """Papers give an ordinary model first, and then the fractional or stochastic one they study."""
    equations = [s for s in found if s.kind == "derivative"]
    later = {s.key for s in equations if s.operator or s.differential}
    ordinary = [s for s in equations if not (s.operator or s.differential)]
    first = [s for s in ordinary if s.left.section == ordinary[0].left.section]
    if not (first and later) or {s.key for s in first} - later - {"N"}:
        return list(found), []
    what = "a fractional order" if any(s.operator for s in equations) else "noise"
    note = (
        f"The ordinary equations from line {first[0].left.line} are left out, since the text "
        f"gives them again with {what}."
    )
    return [s for s in found if s not in ordinary], [note]


def with_histories(found: Sequence[Statement]) -> tuple[list[Statement], list[str]]:
    """S(θ) = 100 before the start is a start. Any other history is left out."""
    if not any(re.search(r"\( ?t ?-", side.chars) for s in found for side in s.sides):
        return list(found), []
    states, kept, lines = {s.key for s in found if s.kind == "derivative"}, [], []
    for s in found:
        is_past = len(s.arguments) == 1 and s.arguments != ("t",) and s.arguments[0].isalpha()
        if not (s.kind == "value" and s.key in states and s.sides and is_past):
            kept.append(s)
        elif s.is_numeric:
            kept.append(replace(s, kind="start", arguments=()))
        else:
            lines.append(s.left.line)
    return kept, [f"The history on line {line} is left out." for line in lines[:1]]


def refuse_unread(others: Sequence[Text], equations: Sequence[Statement], text: Text) -> None:
    """Of the equalities that are about no one name, none may be an equation of the model."""
    states = {statement.key for statement in equations}
    section = min((statement.left.section for statement in equations), default=None)
    fractional = any(statement.operator for statement in equations)
    for left in others:
        near = section in (None, left.section)
        if (near or not fractional) and (order := re.search(_ORDER, left.chars[-200:])):
            raise left.unsupported(*_order(order[1]))
        if not near:
            continue
        if "\u0308" in left.chars:
            raise left.unsupported("a derivative of second order")
        if "∂" in left.chars:
            raise left.unsupported("a partial differential equation")
        derived = {key(spelt(name)) for name in re.findall("⟪([^⟫]*)⟫", left.chars)}
        if derived - states or re.search(
            rf"\bd ?{LETTER}.{{0,40}}[/⊘] ?\(?d ?{LETTER}|\u0307|⍰ ?{{?{LETTER}", left.chars
        ):
            raise left.error(
                "syntax",
                "This looks like a differential equation, but its left side cannot be read.",
                "Leave one derivative by time alone on the left, as in dS/dt = ...",
            )
    for bare in re.finditer(
        r"(?<![^\n$\v])[ \t]*⟪([^⟫]*)⟫[ \t]*[-+:(\w⟦]|=[ \t]*⟪([^⟫]*)⟫", text.chars
    ):
        place = text[slice(*bare.span(1 if bare[1] else 2))]
        after = text.chars[bare.end() - 1 :][:20].split()
        unknown = key(spelt(bare[1] or bare[2] or "")) not in states and place.section == section
        if unknown and not (after and (after[0] in PROSE or is_word(after[0]))):
            message = "This derivative has no equation."
            raise place.error("syntax", message, "Write it on the left, as in dS/dt = ...")
    for index in re.finditer(r"\b([ijkn]) *(?:= *[01] *[,.] *[0-9.]|∈ *[({] *\w *,)", text.chars):
        if any(re.search(rf"[_^]{index[1]}$", statement.name) for statement in equations):
            raise text[slice(*index.span())].unsupported(
                "a family of equations, by an index",
                "Write each out, or use strata in a model file.",
            )
