"""One character for each symbol, however Word, a PDF or a keyboard gave it; and no comments."""

from __future__ import annotations

import re
import string
import unicodedata

from lafiya.model.paste.text import Text

_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega "
    "varepsilon vartheta varrho varphi varpi varsigma varkappa"
)
GREEK = dict(zip(_NAMES.split(), "αβγδϵζηθικλμνξπρστυϕχψωΓΔΘΛΞΠΣΥΦΨΩεϑϱφϖςϰ", strict=True))
SCRIPT = {letter: chr(0x1D4D0 + i) for i, letter in enumerate(string.ascii_uppercase)}
TWINS = dict(zip("εϑϱφϰ", "ϵθρϕκ", strict=True)) | {new: old for old, new in SCRIPT.items()}
"""Second shapes of a letter, which most authors use in place of the first and some beside it."""

_SYMBOL_FONT = "ΑΒΧΔΕΦΓΗΙϑΚΛΜΝΟΠΘΡΣΤΥςΩΞΨΖ[ ]  _αβχδεϕγηιφκλμνοπθρστυϖωξψζ"
_SAME = {
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    **dict(zip("µ∆\u2126Ʌ∧ɛɣɑⅆⅇ℮⟨⟩〖〗％", "μΔΩΛΛεγαd℮℮(){}%", strict=True)),
    **dict.fromkeys("−–—‐‑‒﹣－", "-"),
    **dict.fromkeys("⋅∙•·", "·"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("′’‘´ʹʼ", "'"),
    **dict.fromkeys("≡≔≜≈≃＝", "="),
    **dict.fromkeys("“”", '"'),
    **dict.fromkeys("⟪⟫⟦⟧⊘⁇⌈⌉", "⍰"),
    **dict.fromkeys("\u200b\u200c\u200d\u2060\ufeff\xad█■├┤▒", ""),
    **dict.fromkeys("\u2061\u2062⎧⎨⎩⎪⎫⎬⎭¶", " "),
    **dict.fromkeys("\v\f\x85\u2028\u2029", "\n"),
    **{"∗": "*", "″": "''", "⩽": "≤", "⩾": "≥", "…": "...", "⋯": "...", "˙": "\u0307"},
}
_SMALL = "[²³¹ʰ-ʸˡ-ˣᴬ-ᵪᶜᶠᶻ⁰-ₜⱼ]+"


def plain_characters(text: Text) -> Text:
    text = text.sub(_SMALL, _scripts).sub(r"[^\t\n -~]", lambda match: _character(match[0]))
    return _without_comments(text)


def _scripts(match: re.Match[str]) -> str:
    result, last = "", ""
    for small in match[0]:
        mark = "_" if unicodedata.decomposition(small).startswith("<sub>") else "^"
        result += ("}" * bool(last) + mark + "{") * (mark != last)
        result, last = result + unicodedata.normalize("NFKC", small), mark
    return result + "}"


def _character(char: str) -> str:
    if char in _SAME:
        return _SAME[char]
    if "\uf020" <= char <= "\uf07a":  # Word's Symbol font
        code = ord(char) - 0xF000
        return _character(_SYMBOL_FONT[code - 0x41]) if code > 0x40 else chr(code)
    kind, *codes = unicodedata.decomposition(char).split() or [""]
    if kind == "<font>":
        base = _character(chr(int(codes[0], 16)))
        return SCRIPT.get(base, base) if "SCRIPT" in unicodedata.name(char) else base
    if kind == "<fraction>":
        return "⟦" + unicodedata.normalize("NFKC", char).replace("⁄", "⊘") + "⟧"
    if kind == "<wide>" or "ﬀ" <= char <= "ﬆ":
        return unicodedata.normalize("NFKC", char)
    if codes == ["0307"] or (char.isupper() and codes in (["0302"], ["0303"], ["0304"])):
        return unicodedata.normalize("NFD", char)
    return " " if char.isspace() else char if char.isprintable() else "⍰"


def _without_comments(text: Text) -> Text:
    """After a number, % may be a percentage or start a comment, as it does in TeX and MATLAB."""
    tex = bool(re.search(r"\\begin\b|\\\[|\\\\|\$", text.chars))
    code = tex or bool(re.search(r"(?m)^ *%|; *(%|$)|\w\*\w", text.chars))

    def comment(match: re.Match[str]) -> str:
        number = re.search(r"[0-9]( ?)$", text.chars[max(match.start() - 2, 0) : match.start()])
        if match[0] == "\\\\" or match[0] == "\\%":
            return match[0]
        if not number or (number[1] and tex):
            return ""
        share = not number[1] or re.match(r"% *($|[,;)|\t]|(per|of)\b)", match[0])
        return "⁇" if tex else match[0] if share else "" if code else "⁇"

    text = text.sub(r"\\[\\%]|%.*", comment)
    return text.sub(r"(?m)(?<![\\\w{])(?:#(?![0-9(])|(?<![:/])//).*|^ *```.*|(?<=; )%.*", "")
