"""A country's areas side by side, and the page of one of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from lafiya.errors import listing
from lafiya.present.blocks import (
    Alert,
    Block,
    Bullets,
    Cell,
    Figure,
    Grid,
    Plot,
    Plots,
    Section,
    say,
)
from lafiya.present.figures.map import MOST_LABELS, area_map, class_limits, interval_rows
from lafiya.present.rounding import NOT_SHOWN, worded

if TYPE_CHECKING:
    from lafiya.inference.areas.results import Area, Areas, AreaSource
    from lafiya.inference.assessed import Modelled

_LEADING, _LABELS_IF_MANY, _MOST_NEIGHBOURS = 5, 15, 8
_TREATED = 0.95**2


def areas_section(found: Areas, in_report: bool = False) -> Section:
    """A report folds the long table and the sources, and says elsewhere how files were read."""
    basis: list[Block] = [
        _sources(found),
        Bullets(
            [*filter(None, [found.assumptions.get("population")]), *_checks(found), *found.notes]
        ),
    ]
    said = (found.assumptions.get(key) for key in ("division", "new_infections"))
    blocks: list[Block] = [
        *map(Alert, found.warnings),
        say(_headline(found)),
        _picture(found),
        *map(say, filter(None, said)),
        _ranking(found, folded=in_report),
        Section(f"What the {_plural(found.kind)}' figures rest on", basis, folded=in_report),
    ]
    title = f"HIV by {found.kind}" + f" in {found.place}" * bool(found.place and not in_report)
    return Section(title + _dated(found), blocks)


def _plural(kind: str) -> str:
    return kind[:-1] + "ies" if kind.endswith("y") else f"{kind}s"


def _heading(words: str) -> str:
    return words[:1].upper() + words[1:]


def _dated(found: Areas) -> str:
    return f", {found.year}" if found.year else ""


def _shown(number: Modelled, texts: Sequence[str], unit: str = "") -> Figure:
    if math.isnan(number.value):
        return Figure(NOT_SHOWN, None)
    if number.low is None or number.high is None:
        return Figure(texts[0] + unit, number.value)
    return Figure(
        f"{texts[0]}{unit} ({texts[1]} to {texts[2]})", number.value, (number.low, number.high)
    )


def _ends(number: Modelled) -> list[float]:
    return [x for x in (number.value, number.low, number.high) if x is not None]


def _count(number: Modelled) -> Figure:
    digits = 2 if not number.low or not number.high or number.high > 1.1 * number.low else 3
    return _shown(number, [f"{float(f'{x:.{digits}g}'):,.0f}" for x in _ends(number)])


def _percent(number: Modelled) -> Figure:
    decimals = 1 if number.value >= 0.3 else 2 if number.value >= 0.03 else 3
    return _shown(number, [f"{x:.{decimals}f}" for x in _ends(number)], "%")


def _headline(found: Areas) -> str:
    ranked = sorted(found.areas, key=lambda area: -area.prevalence_pct.value)
    high, low = ranked[0], ranked[-1]
    text = (
        f"Prevalence at ages 15-49 runs from {_percent(low.prevalence_pct)} in {low.name} to "
        f"{_percent(high.prevalence_pct)} in {high.name}."
    )
    leading = found.areas[: min(_LEADING, len(found.areas) // 3)]
    if not found.benchmarked or len(leading) < 2:
        return text
    share = sum(area.plhiv.value for area in leading) / found.national["plhiv"].value
    return (
        f"{text} Of the {len(found.areas)} {_plural(found.kind)}, "
        f"{listing(area.name for area in leading)} have the most people with HIV: "
        f"{share:.0%} of the country's."
    )


def _map(found: Areas, named: Sequence[str], marked: str = "", width: float = 5.0) -> Plot:
    percents = {area.name: area.prevalence_pct.value for area in found.areas}
    title = f"HIV prevalence at 15-49{_dated(found)}"
    return area_map(title, found.outlines, percents, named, marked, width)


def _country(found: Areas) -> tuple[str, float] | None:
    whole = found.national.get("prevalence_pct")
    return (found.place or "the country", whole.value) if whole else None


def _picture(found: Areas) -> Plots:
    many = len(found.areas) > MOST_LABELS
    if found.outlines:
        named = [area.name for area in found.areas[: _LABELS_IF_MANY if many else None]]
        which = f"The first {len(named)} of the table are named. " * many
        caption = f"{which}Most intervals span more than one shade. " if _spans(found) else which
        return Plots([_map(found, named)], (caption + found.map_note).strip())
    ranked = sorted(found.areas, key=lambda area: -area.prevalence_pct.value)[:MOST_LABELS]
    rows = [(area.name, area.prevalence_pct) for area in ranked]
    plot = interval_rows(f"HIV prevalence at 15-49{_dated(found)}", rows, _country(found))
    return Plots([plot], f"The highest {len(rows)}. " * many + "Lines are 95% intervals.")


def _spans(found: Areas) -> bool:
    limits = class_limits([area.prevalence_pct.value for area in found.areas])
    ends = [_ends(area.prevalence_pct) for area in found.areas]
    return 2 * sum(any(min(own) < x < max(own) for x in limits) for own in ends) > len(ends)


def _ranking(found: Areas, folded: bool) -> Grid:
    def row(name: str, plhiv: Modelled, share: Modelled, new: Modelled, why: str) -> list[Cell]:
        counts = [_count(x) if found.benchmarked else "" for x in (plhiv, new)]
        return [name, counts[0], _percent(share), counts[1], why]

    rows = [
        row(a.name, a.plhiv, a.prevalence_pct, a.new_infections, a.why_wide) for a in found.areas
    ]
    if whole := found.national:
        name = found.place or "Total"
        rows.append(row(name, whole["plhiv"], whole["prevalence_pct"], whole["new_infections"], ""))
    by = "people with HIV" if found.benchmarked else "prevalence"
    columns = [
        _heading(found.kind),
        "People with HIV",
        "Prevalence at 15-49",
        "New infections",
        "Why the interval is wide",
    ]
    note = "With 95% intervals. Where two overlap, their order is uncertain."
    title = f"{_heading(_plural(found.kind))} ranked by {by}"
    return Grid(title, columns, rows, note, folded=folded).trimmed()


def _year(source: AreaSource) -> str:
    return str(source.year or "not stated")


def _sources(found: Areas) -> Grid:
    rows: list[list[Cell]] = [
        [s.label, _year(s), Figure(str(s.areas), s.areas), f"{s.error} {s.note}".strip()]
        for s in found.sources
    ]
    columns = ["Source", "Year", _heading(_plural(found.kind)), "How it is weighed"]
    return Grid(
        "Sources", columns, rows, "Each gives a pattern, and not the level." * found.benchmarked
    )


def _checks(found: Areas) -> list[str]:
    kind, test = found.kind, found.left_out
    lender = "its neighbours and from the rest" if found.spatial else "all the others alike"
    said = [f"Each {kind} borrows from {lender}, the more so the less precise its own figures are."]
    if test:
        each = (
            f"each {kind}"
            if test.turns >= len(found.areas) // 2
            else f"one in {test.turns} of the {_plural(kind)}"
        )
        said.append(
            f"With {each} left out in turn, {test.inside} of {test.figures} figures "
            f"({test.inside / test.figures:.0%}) lay within the 95% interval that the others "
            "predicted."
            + f" Those of {listing(test.outside, most=6)} did not."
            * bool(test.outside)
        )
    return said


def area_page(found: Areas, area: Area) -> Section:
    """One printed page."""
    blocks: list[Block] = [
        *map(Alert, found.warnings),
        say(_standing(found, area)),
        *[Alert(f"{area.why_wide}. Check these figures against local data.")] * bool(area.why_wide),
        *([_own_table(found, area)] if found.benchmarked else []),
        _own_pictures(found, area),
        Bullets(
            [
                *_own_evidence(found, area),
                *filter(None, map(found.assumptions.get, ("division", "new_infections"))),
            ]
        ),
    ]
    where = f"{area.name}, {found.place}" if found.place else area.name
    return Section(f"HIV in {where}{_dated(found)}", blocks)


def _ordinal(number: float) -> str:
    n = round(number)
    return f"{n}{'th' if 10 < n % 100 < 14 else {1: 'st', 2: 'nd', 3: 'rd'}.get(n % 10, 'th')}"


def _standing(found: Areas, area: Area) -> str:
    rank = area.rank
    span = (
        f", and could be from {_ordinal(rank.low)} to {_ordinal(rank.high)}"
        if rank.low and rank.high and rank.low < rank.high
        else ""
    )
    text = (
        f"Its prevalence at ages 15-49 is {_percent(area.prevalence_pct)}. From the highest, it is "
        f"{_ordinal(rank.value)} of {len(found.areas)} {_plural(found.kind)}{span}."
    )
    if not found.benchmarked:
        return text
    share = 100 * area.plhiv.value / found.national["plhiv"].value
    return (
        f"About {worded(area.plhiv.value)} people live with HIV in {area.name}, {worded(share)}% "
        f"of the country's. {text} Meeting 95-95-95 would put about "
        f"{worded(area.plhiv.value * _TREATED)} on treatment."
    )


def _own_table(found: Areas, area: Area) -> Grid:
    rows: list[list[Cell]] = [
        [name, form(getattr(area, measure)), form(found.national[measure])]
        for measure, name, form in (
            ("plhiv", "People with HIV", _count),
            ("prevalence_pct", "Prevalence at 15-49", _percent),
            ("new_infections", "New infections", _count),
        )
    ]
    columns = ["Measure", area.name, found.place or "The country"]
    return Grid("Estimates, with 95% intervals", columns, rows)


def _own_pictures(found: Areas, area: Area) -> Plots:
    sources = {source.name: source for source in found.sources}
    own = {
        sources[f.source].label: f.prevalence_pct for f in area.figures if sources[f.source].counted
    }
    near = [a for a in found.areas if a.name in area.neighbours][:_MOST_NEIGHBOURS]
    near.sort(key=lambda other: -other.prevalence_pct.value)
    rows = [
        (area.name, area.prevalence_pct),
        *own.items(),
        *((a.name, a.prevalence_pct) for a in near),
    ]
    title = "Its sources and neighbours" if near else "Prevalence at 15-49, by source"
    caption = (
        "Lines are 95% intervals. Hollow points are each source alone, brought to the same year. "
        * bool(own)
    )
    if not found.outlines:
        return Plots(
            [interval_rows(title, rows, _country(found), list(own), (4.8, 1.9))], caption.strip()
        )
    chart = _map(found, [], area.name, 3.8)
    plots = [chart, interval_rows(title, rows, _country(found), list(own), chart.size)]
    return Plots(plots, f"{area.name} is outlined. {caption}{found.map_note}".strip())


def _own_evidence(found: Areas, area: Area) -> list[str]:
    sources, said = {source.name: source for source in found.sources}, []
    for figure in area.figures:
        source = sources[figure.source]
        value = (
            f"{figure.published:.3g}%"
            if source.measure == "prevalence"
            else f"{figure.published:,.0f} people"
        )
        dated = f" ({source.year})" * bool(source.year)
        said.append(f"{source.label}{dated}: {value}. {source.error} {source.note}".strip())
    return said
