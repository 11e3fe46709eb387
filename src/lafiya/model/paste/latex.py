"""LaTeX in the common notation. Plain text passes through, so the two may be mixed."""

from __future__ import annotations

import re

from lafiya.model.paste.characters import GREEK, SCRIPT
from lafiya.model.paste.macros import argument
from lafiya.model.paste.names import FUNCTIONS, PROSE
from lafiya.model.paste.text import LETTER, MAX_NESTING, WORD, Text, bracket_pairs


def _each(names: str, value: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), value)


_SYMBOLS = {
    **{prefix + name: f" {letter} " for name, letter in GREEK.items() for prefix in ("", "up")},
    **{f"var{name}": f" {letter} " for name, letter in GREEK.items() if name[0].isupper()},
    **{name: f" {name}" for name in FUNCTIONS if name != "sqrt"},
    **_each(
        "left right big Big bigg Bigg bigl bigr Bigl Bigr biggl biggr Biggl Biggr middle ! / - "
        "displaystyle textstyle scriptstyle nonumber notag limits allowbreak rm it bf em sf tt "
        "small footnotesize scriptsize tiny normalsize large centering noindent hline toprule "
        "midrule bottomrule addlinespace endhead endfirsthead endfoot endlastfoot protect relax "
        "raggedright arraybackslash bfseries itshape xspace boldmath mathstrut",
        "",
    ),
    **_each(", ; : > & thinspace enspace", " "),
    **_each("quad qquad hfill eqno", "\t"),
    **_each("\\ cr newline tabularnewline", "\n"),
    **_each("item par smallskip medskip bigskip newpage maketitle Rightarrow implies iff", "$"),
    **_each("coloneqq equiv triangleq approx simeq doteq", "="),
    **_each("le leq leqslant", "≤"),
    **_each("ge geq geqslant", "≥"),
    **_each("dots ldots cdots", "..."),
    **_each("{ lbrace lbrack lparen", "("),
    **_each("} rbrace rbrack rparen", ")"),
    **_each("ast star", "*"),
    **{"cdot": "·", "times": "×", "div": "/", "prime": "'", "partial": "∂", "pm": "±", "in": "∈"},
    **{"ne": "≠", "neq": "≠", "lt": "<", "gt": ">", "sum": "∑", "int": "∫", "nabla": "∇"},
    **{"%": "%", "_": "_", " ": " ", "\n": " ", "$": " ", "#": " ", "ell": " l ", "over": "⊘"},
    **{"wedge": " Λ ", "Re": SCRIPT["R"], "forall": " for ", "lvert": " abs(", "rvert": ")"},
}
_ACCENTS = {
    **{"dot": "\u0307", "ddot": "\u0308"},
    **_each("hat widehat", "\u0302"),
    **_each("tilde widetilde", "\u0303"),
    **_each("bar overline", "\u0304"),
}
_WITH_ARGUMENTS = {
    **_each("label tag ref eqref phantom hphantom vphantom vspace color cline cmidrule", "-"),
    **_each("hspace footnote includegraphics rowcolor cellcolor tnote noalign", "-"),
    **_each("mathbf boldsymbol bm mathsf mathbb boxed smash underline lefteqn makecell", "+"),
    **{"textcolor": "-+", "multirow": "--+", "setlength": "--", "rule": "--"},
}
"""Which arguments are dropped, and which is kept."""
_WORDS = r"text(?:rm|normal|it|bf|up)?|[mh]box|emph|intertext"
_UPRIGHT = ("mathrm", "mathit", "operatorname")
_DISPLAYS = (
    r"(?:equation|align|flalign|alignat|eqnarray|gather|multline|displaymath|math|dmath|"
    r"IEEEeqnarray|empheq|numcases)\*?"
)
_TABLES = r"(?:tabular[xy*]?|longtable|tblr|supertabular)"
_SPECIFIED = {"tabularx": 2, "tabulary": 2, "tabular*": 2}
_PART = re.compile(
    r"\$\\hspace\{0pt\}\$|\\(?:left|right) *[.|]|\\[A-Za-z]+|\\.|\$\$?|[{&~\n_^]|[^\\${&~\n_^]+|.",
    re.DOTALL,
)
_OPTION = re.compile(r"\*?(?:\[[^\[\]\n]{0,60}\]){0,2}")
_SPACING = re.compile(r"\*?(?: *\[ *-?[0-9.]+ *[a-z]{2} *\])?")


def without_latex(text: Text) -> Text:
    for _, line in text.split("\n"):
        if re.search(r"\\[A-Za-z]", line.chars):
            _mark(line)
    return _Converter(text).converted(slice(0, len(text)), 0)


def _mark(text: Text) -> None:
    for offset in text.offsets:
        text.source.tex[offset] = True


class _Converter:
    def __init__(self, text: Text) -> None:
        self.text, self.chars, self.pairs = text, text.chars, bracket_pairs(text.chars, "{")
        self.math = self.inline = self.table = False
        self.at = 0

    def converted(self, part: slice, depth: int) -> Text:
        if depth > MAX_NESTING:
            raise self.text[part.start - 1 : part.start].too_deep()
        parts, after, self.at = [], self.at, part.start
        while match := _PART.match(self.chars, self.at, max(part.stop, self.at)):
            piece, self.at = self.text[match.start() : match.end()], match.end()
            if self.math:
                _mark(piece)
            for new in self._piece(piece, depth + 1):
                parts.append(self.text.put(new, match.start()) if isinstance(new, str) else new)
        self.at = max(after, self.at)
        return self.text.join(parts)

    def _skip(self, pattern: re.Pattern[str] = _OPTION) -> str:
        match = pattern.match(self.chars, self.at)
        self.at = match.end() if match else self.at
        return match[0] if match else ""

    def _raw(self) -> slice:
        inside, self.at = argument(self.chars, self.at, self.pairs)
        return inside

    def _next(self, depth: int) -> Text:
        return self.converted(self._raw(), depth).strip()

    def _piece(self, piece: Text, depth: int) -> list[Text | str]:
        chars = piece.chars
        if chars in ("$", "$$", r"\(", r"\)", r"\[", r"\]"):
            self.math = not self.math if chars[0] == "$" else chars[1] in "(["
            self.inline = self.math and chars == "$"
            return [" " if self.table else "$"]
        if chars == "\n":
            if re.match(r" *\n", self.chars[self.at : self.at + 80]) and not self.table:
                self.math, self.inline = self.math and not self.inline, False  # a dollar of money
                return ["\n"]
            return [" " if self.table else "\v" if self.math else "\n"]
        if chars == "{" and self.at - 1 in self.pairs:
            self.at -= 1
            inner = self._next(depth)
            if "⊘" in inner.chars and "⟦" not in inner.chars:
                return ["⟦", inner, "⟧"]
            if inner.chars == ",":
                return [inner]
            alone = re.fullmatch(rf"(?:{WORD})?", re.sub(r" *([_^]) *", r"\1", inner.chars))
            return [" ", inner] if alone else [piece, inner, "}"]
        if chars in ("_", "^"):
            digits = re.match(r"-?[0-9]+", self.chars[self.at : self.at + 20])
            if self.chars[self.at : self.at + 1] == "{" or (piece.is_tex and not digits):
                if self.chars[self.at : self.at + 1] not in ("(", "\n", "$"):
                    return [piece, "{", self._next(depth), "}"]
            elif piece.is_tex and digits:
                self.at += digits.end()
                return [piece, "{" + digits[0] + "}"]
        if chars.startswith("\\") and chars[1:]:
            return self._command(chars[1:], depth)
        glue = {"&": "\t", "~": " ", r"$\hspace{0pt}$": " "}
        return [glue.get(chars, piece)]

    def _command(self, name: str, depth: int) -> list[Text | str]:
        if name[-1] in ".|" and name[:-1]:
            return [{"l|": " abs(", "r|": ")"}.get(name[0] + name[-1], " ")]
        if name in _SYMBOLS:
            if name in ("\\", "addlinespace", "item"):
                self._skip(_SPACING)
            glued = name in GREEK and re.match("[0-9']", self.chars[self.at : self.at + 1])
            return [_SYMBOLS[name].rstrip() if glued else _SYMBOLS[name]]
        if name in ("frac", "dfrac", "tfrac", "cfrac", "nicefrac", "sfrac"):
            return ["⟦", self._next(depth), "⊘", self._next(depth), self.text.put("⟧", self.at - 1)]
        if name == "prescript":
            return ["^{", self._next(depth), "}_{", self._next(depth), "}", self._next(depth)]
        if name == "sqrt":
            degree = self._skip().strip("[]")
            root: list[Text | str] = ["(", self._next(depth), ")"]
            return [*root, f"^{{1/({degree})}}"] if degree else [" sqrt", *root]
        if name in _ACCENTS:
            inner = self._next(depth)
            return [" ", inner[:1], _ACCENTS[name], inner[1:]]
        if name in ("mathcal", "mathscr", "mathfrak"):
            return [" ", self._next(depth).sub("[A-Z]", lambda match: SCRIPT[match[0]])]
        if re.fullmatch(_WORDS, name) or name in _UPRIGHT:
            return self._words(name, depth)
        if name in ("underbrace", "overbrace"):
            inner = self._next(depth)
            if self._skip(re.compile(r"\s*[_^]")):
                self._raw()
            return ["{", inner, "}"]
        if name in ("begin", "end"):
            return [self._environment(name == "begin", self.chars[self._raw()])]
        return self._layout(name, depth)

    def _layout(self, name: str, depth: int) -> list[Text | str]:
        self._skip(re.compile(r"\([lr]{1,2}\)") if name == "cmidrule" else re.compile(r"\*"))
        if name in _WITH_ARGUMENTS:
            self._skip()
            kept = [(role, self._raw()) for role in _WITH_ARGUMENTS[name]]
            return [" ", *(self.converted(part, depth) for role, part in kept if role == "+")]
        if name == "multicolumn":
            count, _ = self.chars[self._raw()], self._raw()
            return [
                self._next(depth),
                "\t" * (int(count) - 1 if re.fullmatch("[1-9]", count) else 0),
            ]
        if name.startswith("cite"):
            self._skip()
            return ["“[" + re.sub(r"[^\w-]+", " ", self.chars[self._raw()]) + "]”"]
        if re.fullmatch("(sub)*section|chapter|paragraph|title|caption", name):
            self._skip()
            source, start = self.text.source, self.text.offsets[self.at - 1]
            table, self.table = self.table, False
            title, self.table = self._next(depth), table
            if name in ("section", "chapter"):
                source.sections.append(start)
                if re.search("(?i)model|equations|formulation", title.chars):
                    source.model_sections.add(len(source.sections))
            return ["\n$", title, "$\n"]
        return ["⍰"]

    def _words(self, name: str, depth: int) -> list[Text | str]:
        script = re.search(r"[_^]\{?\\\w+$", self.chars[max(self.at - 20, 0) : self.at])
        upright, math = name in _UPRIGHT or bool(script), self.math
        inner, self.math = self._next(depth), math
        word = inner.chars
        if word == "e" and (math or upright):
            return [" ℮"]
        if word in FUNCTIONS or re.fullmatch(rf"d? ?{LETTER}(_.*)?|\W*", word):
            return [" ", inner]
        if not (math or upright or name == "text"):
            return [inner]
        if re.fullmatch(r"\w+", word) and (upright or word not in PROSE):
            return [" ⟨", inner, "⟩"]
        return [" ", inner] if upright else [" “", inner, "” "]

    def _environment(self, begins: bool, name: str) -> str:
        table = re.fullmatch(_TABLES, name)
        if begins:
            self._skip(
                re.compile(r" *\[[^\[\]\n]{0,60}\]" if name == "empheq" else r"\[[a-zH!]{1,5}\]")
            )
            counted = re.match("array|alignat|alignedat|IEEEeqnarray|empheq|numcases", name)
            for _ in range(_SPECIFIED.get(name, bool(table or counted))):
                self._raw()
        if table:
            self.table = begins
            return "\n¶\n"
        if re.fullmatch(_DISPLAYS, name):
            self.math = begins
            return "$"
        return "\n⊏\n" if begins else "\n⊐\n"
