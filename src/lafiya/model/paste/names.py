"""Which names a run of letters holds: one, as in "force", or several, as in "bSI"."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from lafiya.model.expressions.tree import Expr
from lafiya.model.paste.characters import GREEK, SCRIPT
from lafiya.model.paste.text import LETTER, Text

FUNCTIONS = ("exp", "ln", "log", "sqrt", "sin", "cos", "tanh", "min", "max", "abs")
VERBS = ("is", "are", "be", "denotes", "denote", "represents", "represent", "stands", "being")
_LINKS = (
    "where with and the for which subject let given such that when while from here so if or in of "
    "at as to by on we an then otherwise else respectively"
)
PROSE = frozenset((*VERBS, *_LINKS.split()))

_SPELT = {ord(letter): name for name, letter in GREEK.items()}
_SPELT |= {ord(new): f"var{old}" for old, new in SCRIPT.items()}
_SPELT |= {ord("℮"): "e", ord("'"): "_prime", ord(","): "_"}
_MARKS = {"*": "star", "+": "plus", "-": "minus"}
_GREEK_WORD = "|".join(sorted(GREEK, key=len, reverse=True))
_SUBSCRIPT = rf"_(?:\{{[^{{}}]*\}}|[0-9]+|[a-z]+(?!_)|[A-Z]+(?![a-z_])|{LETTER}|⟨\w+⟩)"
_TAIL = re.compile(rf"[0-9]*(?:{_SUBSCRIPT})*'*")
_BASE = re.compile(rf"⟨\w+⟩|{_GREEK_WORD}|{LETTER}")
SYMBOL = rf"(?:{_BASE.pattern}){_TAIL.pattern}"
"""A name as mathematics has them: one letter and its scripts."""
_FEW_LETTERS = 3


def spelt(name: str) -> str:
    """ "η_{A}" as "eta_A". A superscript stays after its ^."""
    base, mark, label = name.partition("^")
    label = "".join(_MARKS.get(char, char) for char in label)
    letters = (base + mark + label).translate(_SPELT)
    return "".join(c for c in letters if c in "_^" or c.isalpha() or "0" <= c <= "9")


def key(name: str) -> str:
    """The same for I1 and I_1, but not for pi and p_i."""
    joined = name.replace("_", "", 1)
    return name if joined in GREEK or joined in FUNCTIONS else joined


def is_word(letters: str) -> bool:
    """Whether it looks like language, and not like symbols."""
    wordy = re.fullmatch(r"[A-Z]?[a-zà-ÿ]{3,}|[A-Z][a-z]{2}|[A-Z]{5,}", letters)
    return (
        bool(wordy)
        and letters not in FUNCTIONS
        and not re.fullmatch(rf"(?:{_GREEK_WORD})+.?", letters)
    )


@dataclass
class Vocabulary:
    """What the text says of its names, by their keys.

    `alone` are those that stand by themselves in an equation.
    `starred`: products are written with *, as in a program, so letters side by side are one name.
    `shifts` are each name that was followed by (t - lag), with the lag and the place.
    """

    declared: dict[str, str] = field(default_factory=dict)
    states: set[str] = field(default_factory=set)
    valued: set[str] = field(default_factory=set)
    alone: set[str] = field(default_factory=set)
    time: str = "t"
    starred: bool = False
    lost_bars: bool = False
    lone_e: bool = False
    spellings: dict[str, str] = field(default_factory=dict)
    shifts: list[tuple[str, Expr, Text]] = field(default_factory=list)

    def declare(self, name: str) -> None:
        self.declared.setdefault(key(name), name)

    def use(self, name: str) -> str:
        """Its key. The model takes the spelling that is used first."""
        flat = "_" not in name and not name[-1:].isdigit()
        self.spellings.setdefault(key(name), self.declared.get(key(name), name) if flat else name)
        return key(name)

    def split(self, word: Text, subscripted: bool, called: bool) -> list[Text]:
        """The reading with the fewest names that the text says nothing of.

        Where a formula is not `subscripted`, as one from a PDF, "Sh" may stand for a declared S_h.
        A word that is `called`, before a bracket, may end in a function.
        """
        whole = spelt(word.chars)
        if self.declared.get(key(whole)) == whole or whole in FUNCTIONS:
            return [word]
        cuts = self._readings(word, not (subscripted or word.is_tex), called)
        first, *others = ([word[a:b] for a, b in pairwise(c)] for c in cuts or [(0, len(word))])
        known = [key(spelt(piece.chars)) in self.declared for piece in first]
        if self.starred and not word.is_tex and first[1:] and word.chars.isascii():
            if key(whole) in self.declared:
                return [word]
            keys = [key(spelt(piece.chars)) for piece in first]
            if not self.states.issuperset(keys):
                if not {*self.declared, *self.alone}.issuperset(keys) or "_" in whole:
                    return [word]
                others = [[word]]
        lower = "".join(
            "-" if not re.fullmatch("[a-z]", p.chars) else "k" if k else "u"
            for p, k in zip(first, known, strict=True)
        )
        if any(
            len(run) >= _FEW_LETTERS + word.is_tex and run.count("u") > 1
            for run in lower.split("-")
        ):
            others = [[word]]
        if others:
            one, other = ("*".join(spelt(p.chars) for p in pieces) for pieces in (first, others[0]))
            raise word.ambiguous(
                f'"{word.written}" could be {one} or {other}.',
                "Write * between factors, or give the name a value on a line of its own. Put words "
                "that are no part of the formula on another line.",
            )
        return first

    def _readings(self, word: Text, loose: bool, called: bool) -> list[tuple[int, ...]]:
        best: dict[int, tuple[float, list[tuple[int, ...]]]] = {0: (0, [(0,)])}
        for start in range(len(word)):
            if start not in best:
                continue
            so_far, paths = best[start]
            for end, cost in dict(self._names_at(word.chars, start, loose, called)).items():
                least, others = best.get(end, (float("inf"), []))
                if so_far + cost <= least:
                    longer = [(*path, end) for path in paths]
                    best[end] = so_far + cost, (others * (so_far + cost == least) + longer)[:2]
        return best[len(word)][1] if len(word) in best else []

    def _names_at(
        self, chars: str, start: int, loose: bool, called: bool
    ) -> Iterator[tuple[int, float]]:
        """Where a name that starts here may end, and how new it would be."""
        base = _BASE.match(chars, start)
        if not base:
            return
        shortest = start + 1 if len(base[0]) == 2 else base.end()  # "mu" may be m and u
        for stem in {shortest, base.end()}:
            tail = _TAIL.match(chars, stem)
            assert tail
            yield tail.end(), 0.5 if stem - start == 2 else 1
        for state in self.states if loose else ():  # beside Sh, μh is one name too
            flat = re.fullmatch("[A-Z]([a-z]{1,2})", self.declared[state])
            if flat and flat[1] not in self.declared and chars.startswith(flat[1], base.end()):
                yield base.end() + len(flat[1]), 1
        for end in range(shortest, len(chars) + 1):
            piece = chars[start:end]
            if re.match(r"[0-9_'}⟩]", chars[end : end + 1]) or piece.count("{") > piece.count("}"):
                continue
            name = spelt(piece)
            known = self.declared.get(key(name))
            alike = known == name or (known and (loose or "_" in name or name[-1:].isdigit()))
            if (alike and piece[-1] != "_") or (name in FUNCTIONS and called and end == len(chars)):
                yield end, 0
