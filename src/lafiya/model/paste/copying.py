"""What a PDF's text has lost: the height of powers, fraction bars, tall brackets and columns."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from lafiya.errors import listing
from lafiya.model.paste.names import PROSE, is_word
from lafiya.model.paste.statements import Statement
from lafiya.model.paste.text import ON_ONE_LINE, TALL_BRACKET, Source, Text, quoted
from lafiya.model.paste.values import Given, Values

_FLAT_POWER = re.compile(
    r"(?<![\w.^])(?<![0-9],)10([2-9]|1[0-2]| ?[-−–][0-9]{1,2})(?![.,]?[0-9]|[eE][-+]?[0-9])"
)
_LABEL = r"(?<!\S)\((?:[A-Z]?[0-9.]{1,8}[a-z]?|[a-z]{1,3})\)|\[[0-9, ]+\]|^\W*+d ?t *$"


def cautions(found: Sequence[Statement], values: Values, used: Sequence[Given]) -> list[str]:
    source = found[0].left.source
    places = [given.place for given in used if given.place and not given.place.is_tex]
    notes = [*_on_powers(places), *_on_neighbours(found, places, source)]
    if places:
        notes += [*_on_brackets(source), *_on_totals(found, values)]
    if any(given.value is None for given in used):
        notes += _on_columns(source)
    return [f"CHECK: {note}" for note in notes]


def _on_powers(places: Iterable[Text]) -> Iterator[str]:
    for place in places:
        for match in _FLAT_POWER.finditer(place.source.text, place.span[0], place.span[1] + 3):
            if match.start() in place.offsets:
                power = re.sub(" ?[-−–]", "-", match[1])
                read = f"10 minus {power[1:]}" if "-" in power else f"the number {match[0]}"
                yield (
                    f'{match[0]} in "{place.written}" (line {place.line}) is read as {read}, but '
                    f"a PDF gives 10^{power} in just this way. If that is meant, write 1e{power}."
                )


def _on_neighbours(
    found: Sequence[Statement], places: Iterable[Text], source: Source
) -> Iterator[str]:
    """Lines of bare symbols that no statement holds, above or below one that is used."""
    lines = [re.sub(_LABEL, "", line) for line in source.text.split("\n")]
    held = {source.line(offset) for statement in found for offset in statement.whole.offsets}
    tabled = {statement.left.line for statement in found if statement.tabled}
    for place in (place for place in places if place.line not in tabled):
        first, last = place.line, source.line(max(place.offsets))
        for edge, step in (first, -1), (last, 1):
            near = (n for n in range(edge + step, edge + 5 * step, step) if 0 < n <= len(lines))
            n = next((n for n in near if re.search(r"\w", lines[n - 1])), edge)
            line = " ".join(lines[n - 1].split())
            is_page_number = line.isdigit() and n != edge + step
            if n in held or is_page_number or not _is_fragment(line):
                continue
            doubt = (
                f'"{line[:60]}" (line {n}) could be a numerator, a denominator or a power in '
                f'"{" ".join(lines[edge - 1].split())[:60]}" (line {edge})'
            )
            # After a sign that ends its line, the denominator alone has been taken for the term.
            broken = any(re.search("[-−+=] *$", own) for own in lines[first - 1 : last - 1])
            if step < 0 and broken:
                raise place.ambiguous(f"{doubt}.", ON_ONE_LINE)
            yield f"{doubt}, and is not read. {ON_ONE_LINE}"


def _is_fragment(line: str) -> bool:
    words = re.findall("[A-Za-z]+", line)
    return not re.search(r"[=<>≤≥∈%#:|\\]|[a-z]{3}", line) and not any(
        is_word(word) or word.lower() in PROSE for word in words
    )


def _on_brackets(source: Source) -> Iterator[str]:
    lines = [str(source.line(match.start())) for match in re.finditer(TALL_BRACKET, source.text)]
    if lines:
        yield (
            f"Tall brackets were lost in copying, on line {listing(dict.fromkeys(lines))}. The "
            "formulas near there are read without them. Type them in."
        )


def _on_totals(found: Sequence[Statement], values: Values) -> Iterator[str]:
    """A total that nothing uses is the usual sign of a lost denominator."""
    mentioned = set(values.names.spellings)
    for statement in found:
        if statement.kind == "value" and statement.key not in mentioned:
            terms = values.terms(statement) if not statement.left.is_tex else set()
            if len(terms & values.names.states) > 1:
                yield (
                    f"No equation uses the total {quoted(statement.whole)}. If a term should be "
                    f"divided by it, that denominator is lost. {ON_ONE_LINE}"
                )


def _on_columns(source: Source) -> Iterator[str]:
    heading = re.search(r"(?im)^ *(?:\w+ )?values? *$", source.text)
    if heading and re.findall(r"(?m)^ *[0-9][0-9.,/]* *$", source.text[heading.end() :])[1:]:
        yield (
            f"The table at line {source.line(heading.start())} has one cell on each line, so its "
            "values cannot be matched to names for sure, and are not read. Put each row on one "
            "line, as pdftotext -layout does, or write name = value."
        )
