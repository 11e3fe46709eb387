"""Text that is rewritten step by step, and still knows where each character was pasted.

The common notation is plain text, with these marks:

    ⟪S⟫  the derivative of S     ⟦a⊘b⟧  a built-up fraction     ⟨force⟩  letters that are one name
    “…”  words within a formula  ℮  Euler's number              ⍰  an unknown command
    $  the edge of a formula     ¶  the edge of a table         ⁇  what has two readings
    \\n  a new line or row        \\v  a new line that TeX ignores  \\t  a new cell, or a wide gap
    ⌈W⌉  the increment dW
"""

from __future__ import annotations

import bisect
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from lafiya.errors import InputError, Location

MAX_CHARACTERS = 300_000
MAX_FORMULA = 5_000
MAX_NESTING = 30
MAX_NAMES = 1_000

LETTER = r"[^\W\d_]"
WORD = rf"(?:⟨\w{{1,60}}⟩|{LETTER})(?:_\{{[^{{}}\n]{{0,60}}\}}|⟨\w{{1,60}}⟩|[\w']){{0,80}}+"
NAME = rf"{WORD}(?:\^(?:\{{[^{{}}\n]{{1,30}}\}}|\(\w{{1,9}}\)|\w{{1,9}}+|[*+]))?"
"""A word may be several names side by side. A name is a word that stands alone."""
OF_TIME = r"(?: *[(\[] *(?:t|τ|tau) *[)\]])?"
OPERAND = rf"\s*(?P<open>[(\[{{] *)?(?P<name>{NAME}){OF_TIME}(?(open) *[)\]}}])\s*"
"""What a derivative is taken of."""
NUMBER = r"(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
TALL_BRACKET = r"[\x00-\x03\x10-\x15]"
"""The codes of TeX's tall round and square brackets, which a PDF's text keeps."""
ON_ONE_LINE = "Write the formula on one line, with each fraction as (numerator)/(denominator)."
_CLOSERS = {"(": ")", "[": "]", "{": "}", "⟦": "⟧", "“": "”"}
_LAST = re.compile(r"(?:\\[A-Za-z]+|.)\}*", re.DOTALL)


class Source:
    """What was pasted. `tex` marks the characters that follow TeX's rules.

    `sections` are where they start, and `model_sections` those whose titles speak of the model.
    """

    def __init__(self, text: str, file: str) -> None:
        self.text, self.file = text, file
        self.tex = bytearray(len(text) + 1)
        self.sections: list[int] = []
        self.model_sections: set[int] = set()
        self._starts = [0, *(match.end() for match in re.finditer("\n", text))]

    def line(self, offset: int) -> int:
        return bisect.bisect(self._starts, offset)

    def place(self, start: int, end: int) -> Location:
        line = self.line(start)
        first = self._starts[line - 1]
        text = self.text[first:].partition("\n")[0]
        width = min(end, first + len(text)) - start
        shown = "".join(c if c.isprintable() else " " for c in text)
        return Location(self.file, line, shown, start - first, width)


@dataclass(frozen=True, eq=False)
class Text:
    chars: str
    offsets: Sequence[int]
    source: Source

    def __len__(self) -> int:
        return len(self.chars)

    def __getitem__(self, part: slice) -> Text:
        return Text(self.chars[part], self.offsets[part], self.source)

    def put(self, chars: str, at: int) -> Text:
        """Other characters, as if they stood at a position of this text."""
        offset = self.offsets[min(at, len(self) - 1)] if self else 0
        return Text(chars, [offset] * len(chars), self.source)

    def join(self, parts: Iterable[Text]) -> Text:
        listed = list(parts)
        offsets = list(itertools.chain.from_iterable(part.offsets for part in listed))
        return Text("".join(part.chars for part in listed), offsets, self.source)

    def sub(self, pattern: str, new: str | Callable[[re.Match[str]], str]) -> Text:
        parts, done = [], 0
        for match in re.finditer(pattern, self.chars):
            chars = match.expand(new) if isinstance(new, str) else new(match)
            if chars != match[0]:
                old = self.offsets[match.start() : match.end()]
                kept = [*old, *[old[-1]] * len(chars)][: len(chars)]
                parts += [self[done : match.start()], Text(chars, kept, self.source)]
                done = match.end()
        return self.join([*parts, self[done:]]) if parts else self

    def split(self, pattern: str) -> Iterator[tuple[str, Text]]:
        """Each part, with the separator before it."""
        before, done = "", 0
        for match in re.finditer(pattern, self.chars):
            yield before, self[done : match.start()]
            before, done = match[0], match.end()
        yield before, self[done:]

    def parts(self, pattern: str) -> list[Text]:
        return [part.strip() for _, part in self.split(pattern)]

    def strip(self, more: str = "") -> Text:
        blank = " \t\n\v" + more
        return self[len(self) - len(self.chars.lstrip(blank)) : len(self.chars.rstrip(blank))]

    @property
    def is_tex(self) -> bool:
        return any(self.source.tex[offset] for offset in self.offsets)

    @property
    def span(self) -> tuple[int, int]:
        last = _LAST.match(self.source.text, max(self.offsets, default=0))
        return min(self.offsets, default=0), last.end() if last else 0

    @property
    def line(self) -> int:
        return self.source.line(self.span[0])

    @property
    def section(self) -> int:
        return bisect.bisect(self.source.sections, self.span[0])

    @property
    def written(self) -> str:
        """As it was pasted, on one line."""
        pasted = self.source.text[slice(*self.span)]
        return " ".join("".join(c if c.isprintable() else " " for c in pasted).split())

    def error(self, code: str, message: str, mend: str) -> InputError:
        return InputError(code, message, mend, self.source.place(*self.span))

    def ambiguous(self, message: str, mend: str) -> InputError:
        return self.error("ambiguous-equation", message, mend)

    def unsupported(self, what: str, mend: str = "") -> InputError:
        mend = mend or (
            "Only equations of first order can be pasted, or ones with constant delays, Ito noise "
            "or Caputo's derivative."
        )
        return self.error("unsupported-equation", f"This is {what}.", mend)

    def too_deep(self) -> InputError:
        message = f"This is nested more than {MAX_NESTING} deep."
        return self.error("too-large", message, "Give its parts names, on lines of their own.")


def quoted(text: Text) -> str:
    """With its words as well as its line, since a box to paste into numbers no lines."""
    return f'"{text.written[:60]}" (line {text.line})'


def bracket_pairs(chars: str, openers: str = "([{⟦“") -> dict[int, int]:
    """Where each bracket that is closed is closed. One after a backslash does not count."""
    marks = re.escape(openers + "".join(_CLOSERS[opener] for opener in openers))
    pairs, open_at = {}, list[int]()
    for match in re.finditer(rf"\\.|[{marks}]", chars):
        if match[0] in openers:
            open_at.append(match.start())
        elif open_at and _CLOSERS[chars[open_at[-1]]] == match[0]:
            pairs[open_at.pop()] = match.start()
    return pairs
