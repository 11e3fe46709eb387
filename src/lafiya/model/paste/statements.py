"""Finds each "left = right" among lines, rows and sentences, without yet parsing the right."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

from lafiya.model.paste.fractional import Operator
from lafiya.model.paste.names import PROSE, SYMBOL, VERBS, is_word, key, spelt
from lafiya.model.paste.quantities import is_numeric
from lafiya.model.paste.text import MAX_FORMULA, NAME, TALL_BRACKET, WORD, Text, bracket_pairs

Kind = Literal["derivative", "start", "value"]

_BREAK = r"(?:[\n\v\t$;,¶|]|[.:](?=[\s$]|\Z)| {4})(?:[\s$;,¶|]|[.:](?=[\s$]|\Z))*+"
_RELATION = re.compile("[=<>≤≥≠∈]")
_OPERATORS = tuple("-+*/×·^=")
_PROSE = re.compile(
    "“|(?<![^\\s(])(?i:"
    + "|".join(word for word in PROSE if word[2:])
    + r")(?![^\s,:])|(?<!\S)(?:"
    + "|".join(word for word in PROSE if not word[2:])
    + r")(?= +[\w⟨⟪(])"
)
LEFT = re.compile(
    rf"⟪(?P<derivative>{NAME})⟫|(?P<inverse>1 ?/ ?|⟦1⊘)?(?P<name>{NAME})⟧?"
    rf"(?: ?[(\[] *(?P<arguments>0|[0-9]{{1,3}}(?:, ?1)?|{WORD}(?: *, *{WORD}){{0,20}}) *[)\]])?"
    r"(?P<prime>')?"
)
_TUPLE = re.compile(r"[(\[]((?:[^()\[\]]|\(0\)){3,400})[)\]]( ?\(0\))?$")
_SUPPOSED = re.compile(r"(?i)\b(?:if|when|whenever|suppose|setting|putting|case|unless)[\s$]*$")


@dataclass(frozen=True)
class Statement:
    """`sides` are all that the name is said to equal, and `stray` what follows and may belong.

    A derivative may have a fractional `operator`, or be written as a `differential`.
    """

    kind: Kind
    name: str
    left: Text
    sides: tuple[Text, ...] = ()
    arguments: tuple[str, ...] = ()
    inverse: bool = False
    supposed: bool = False
    tabled: bool = False
    stray: Text | None = None
    operator: Operator | None = None
    differential: bool = False
    about: dict[str, Text] = field(default_factory=dict)

    @property
    def key(self) -> str:
        return key(self.name)

    @property
    def whole(self) -> Text:
        return self.left.join([self.left, *(before_prose(side)[0] for side in self.sides)])

    @property
    def is_numeric(self) -> bool:
        return bool(self.sides) and is_numeric(self.sides[0])


def subject(left: Text) -> Statement | None:
    """What a text that is only a name, a start or a derivative speaks of."""
    if not (match := LEFT.fullmatch(left.chars)):
        return None
    if match["derivative"]:
        return Statement("derivative", spelt(match["derivative"]), left)
    name, inverse = match["name"] + (match["prime"] or ""), bool(match["inverse"])
    if name.endswith("^{-1}"):
        name, inverse = name.removesuffix("^{-1}"), True
    arguments = tuple(spelt(a) for a in (match["arguments"] or "").split(",") if a)
    if arguments in (("0",), ("t_0",)):
        return Statement("start", spelt(name), left)
    return Statement("value", spelt(name), left, arguments=arguments, inverse=inverse)


def before_prose(text: Text) -> tuple[Text, Text]:
    """A formula, and the words or inequality that end it."""
    ends = [m.start() for m in (_PROSE.search(text.chars), _RELATION.search(text.chars)) if m]
    cut = min(ends, default=len(text))
    if ends and text.chars[:cut].rstrip().endswith("(") and ")" in text.chars[cut:]:
        cut = text.chars.rindex("(", 0, cut) if _PROSE.match(text.chars, cut) else cut
    return text[:cut].strip(), text[cut:]


def statements(text: Text) -> tuple[list[Statement], list[Text]]:
    """With the left sides of the equalities that are about no one name."""
    found: list[Statement] = []
    others: list[Text] = []
    for lead, clause, stray in _clauses(text):
        start = len(found)
        first, *sides = clause.parts("=")
        if len(sides) == 1 and "+" in first.chars and all(map(subject, first.parts(r"\+"))):
            total = before_prose(sides[0])[0]  # S + I = N
            if re.fullmatch(rf"{SYMBOL}(?:\(t\))?", total.chars) and "⟪" not in first.chars:
                first, sides = total, [first]
        lefts, rights = _lefts(first, lead, others) if sides else [], list[Text]()
        for position, side in enumerate(sides, 1):
            if position == len(sides):
                found += _completed(lefts, [*rights, side or clause[-1:]])
            elif (also := subject(side)) and not rights and _is_simple(also):
                lefts.append(also)
            elif _is_gloss(side) and not re.search(rf"\s{SYMBOL}$", side.chars[-80:]):
                rights.append(side)
            elif (cut := _next_subject(side)) is not None:
                found += _completed(lefts, [*rights, side[:cut].strip()])
                lefts, rights = _lefts(side[cut:], side.chars[:cut], others), []
            else:
                rights.append(side)
        if stray and found[start:] and found[-1].sides:
            found[-1] = replace(found[-1], stray=stray)
    return found, others


def _is_gloss(side: Text) -> bool:
    """Whether it says in words what a name means, as in "β = Contact rate"."""
    first, second, *_ = *re.findall(r"[^\s-]+", side.chars[:80]), "", ""
    if re.match(r"⟦? ?“|[A-Z][a-z]{5,}$", side.chars):
        return not re.search(r"” *[^\s⊘⟧]", side.chars)
    worded = is_word(first) or first in ("the", "a", "an") or re.fullmatch("[A-Z]{3,4}", first)
    return (
        bool(worded)
        and _is_language(side.chars)
        and second.isalpha()
        and not re.search("[+*]| - ", side.chars)
    )


def _is_simple(statement: Statement) -> bool:
    return statement.kind != "value" or bool(re.fullmatch(SYMBOL, statement.left.chars))


def _last_subject(side: Text) -> int | None:
    starts = (m.end() for m in re.finditer(r"^|[\s”:]", side.chars))
    return next((i for i in starts if i > len(side) - 200 and LEFT.fullmatch(side.chars, i)), None)


def _next_subject(side: Text) -> int | None:
    """Where a new statement starts, in what lies between two equals signs."""
    cut, (_, rest) = _last_subject(side), before_prose(side)
    if _PROSE.match(rest.chars):
        return len(side) - len(rest) + max(m.end() for m in _PROSE.finditer(rest.chars))
    if not cut or side.chars[:cut].rstrip().endswith(_OPERATORS):
        return None
    return cut if side.chars[cut] == "⟪" or is_numeric(side[:cut]) else None


def _lefts(side: Text, lead: str, others: list[Text]) -> list[Statement]:
    side = side.strip()
    if (listed := _TUPLE.search(side.chars[-420:])) and "," in listed[1] and not subject(side):
        items = side[len(side) - len(listed[0]) :][1 : len(listed[1]) + 1].parts(",")
        members = [member for item in items if (member := subject(item))]
        if len(members) == len(items):
            kind: Kind = "start" if listed[2] else members[0].kind
            return [
                replace(m, kind=kind, arguments=(f"#{i}", f"#{len(items)}"))
                for i, m in enumerate(members)
            ]
    cut = _last_subject(side)
    before = side.chars[:cut].strip()
    last = re.split(r"[\s“]", before)[-1]
    led = (
        last.lower() in PROSE
        or is_word(last)
        or re.fullmatch(r"[-*·+]|\(?[0-9.a-z]{1,4}\)|[0-9]+\.|.*[:”]", before, re.DOTALL)
    )
    if cut is None or (before and not led) or not (found := subject(side[cut:])):
        others.append(side)
        return []
    if before in ("-", "+") and side.is_tex:
        others.append(side)
        return []
    kind = "start" if last.lower() in ("init", "initial") and found.kind == "value" else found.kind
    return [replace(found, kind=kind, supposed=bool(_SUPPOSED.search((lead + " " + before)[-40:])))]


def _completed(lefts: list[Statement], rights: list[Text]) -> Iterator[Statement]:
    for left in lefts:
        if left.arguments[:1] and left.arguments[0].startswith("#"):
            position, count = (int(mark[1:]) for mark in left.arguments)
            items = before_prose(rights[-1])[0][1:-1].parts(",")
            if len(items) == count:
                yield replace(left, arguments=(), sides=(items[position],))
        elif not (left.kind == "derivative" and lefts[1:] and rights[-1].chars == "0"):
            glosses = [side for side in rights if left.kind != "derivative" and _is_gloss(side)]
            sides = tuple(side for side in rights if side not in glosses)
            yield replace(left, sides=sides, about={"label": glosses[0]} if glosses else {})


def _clauses(text: Text) -> Iterator[tuple[str, Text, Text | None]]:
    """Each with the words before it, and what follows if that may be part of it."""
    lead, parts, equality = "", list[Text](), False
    for gap, piece in _pieces(text):
        if parts and _continues(parts, equality, gap, piece):
            parts += [piece.put(" ", 0), piece]
            equality = equality or "=" in piece.chars
            continue
        clause = text.join(parts)
        if equality:
            open_ended = not _PROSE.search(clause.chars.rpartition("=")[2])
            yield lead, clause, piece if open_ended and _is_stray(gap, piece) else None
        lead, parts, equality = clause.chars[-40:], [piece], "=" in piece.chars
    if equality:
        yield lead, text.join(parts), None


def _pieces(text: Text) -> Iterator[tuple[str, Text]]:
    """Brackets round an equality part it from the rest, and nothing breaks within others.

    Nor does anything before an equals sign.
    """
    chars, inside = list(text.chars), bytearray(len(text))
    for start, end in bracket_pairs(text.chars).items():
        if text.chars.find("=", start, end) >= 0:
            chars[start] = chars[end] = "$"
        elif end - start < MAX_FORMULA and text.chars.find("¶", start, end) < 0:
            inside[start:end] = b"\1" * (end - start)
    for sign in re.finditer(r"(?<![\s$])[\s$]++=", text.chars):
        inside[sign.start() : sign.end()] = b"\1" * len(sign[0])
    masked = "".join("x" if within else char for char, within in zip(chars, inside, strict=True))
    gap, done = "", 0
    for match in (*re.finditer(_BREAK, masked), None):
        if piece := text[done : match.start() if match else None].strip():
            yield gap, piece.sub(r"[\s$]", " ")
            gap = ""
        if match:
            gap, done = gap + match[0], match.end()


def _is_language(chars: str) -> bool:
    found = [is_word(word) or word in PROSE for word in re.findall(r"[^\s,()]+", chars)]
    return any(a and b for a, b in pairwise(found))


def _continues(parts: list[Text], equality: bool, gap: str, piece: Text) -> bool:
    chars, last = piece.chars, parts[-1].chars
    if not equality:
        return False
    start = before_prose(piece)[0].chars
    new = "=" in chars and not _PROSE.search(chars.partition("=")[0].rstrip()[1:])
    if last.endswith(_OPERATORS) and not re.search(r"[0-9]\*+$", last):
        return not new and (piece.is_tex or not re.search("[.,]", gap))
    if chars.startswith(_OPERATORS):
        bullet = new and not piece.is_tex and _last_subject(piece.parts("=")[0]) is not None
        return not (bullet or _is_language(start) or ("=" in chars and len(start) < 2))
    if _RELATION.search(chars) or gap.strip(" \t\v"):
        return False
    if "\t" not in gap and "\v" in gap:
        return True
    remark = not chars[0].isdigit() or chars.startswith("1/")
    return remark and is_numeric(parts[-1].parts("=")[-1])


def _is_stray(gap: str, piece: Text) -> bool:
    start, rest = before_prose(piece)
    explained = rest.chars.startswith(VERBS) and not start.chars.isdigit()
    if re.search("[$;:¶]", gap) or _RELATION.match(rest.chars) or explained:
        return False
    if re.match(TALL_BRACKET, piece.source.text[piece.offsets[0]]):
        return True
    if not re.search(r"\w", start.chars) or _is_language(start.chars) or start.chars[0] in "⍰⟪":
        return False
    has_word = any(is_word(word) for word in re.findall(r"[^\W\d_]+", start.chars))
    return not has_word or bool(re.search(r"[+*^]| - ", start.chars))
