"""A user's own unit costs, from a table with a row for each item."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from lafiya.data.cells.numbers import looks_numeric
from lafiya.data.cells.places import same_place
from lafiya.data.cells.sheet import Cell, Row, cell_text
from lafiya.data.cells.words import TOTALS, folded
from lafiya.data.layout.records import Records
from lafiya.data.layout.units_row import below_units, is_rule
from lafiya.data.options import ReadOptions
from lafiya.errors import InputError, suggest
from lafiya.files import PathLike
from lafiya.model.core import Model
from lafiya.model.file.editing import read_expression
from lafiya.model.file.scope import DYNAMIC
from lafiya.model.policy import Cost

_HEADINGS = {
    "item": ("item", "name", "intervention", "programme", "program"),
    "cost": ("cost", "unit cost", "each", "price", "unit price", "value"),
    "low": ("low", "lower", "min", "minimum"),
    "high": ("high", "upper", "max", "maximum"),
    "of": ("of",),
    "source": ("source",),
    "year": ("year", "price year"),
    "currency": ("currency",),
}

_FAR = 10
_CURRENCY = re.compile(r"\((.*)\)|[ _,]+(?:in )?((?!LOW|MIN|MAX)[A-Z]{3}|US\$|[$€£₦])$")
_SIGN = r"US ?\$|[A-Z]{3}|[$€£₦]"
_AMOUNT = re.compile(rf"({_SIGN})? ?([-+\d.,' ]+?) ?({_SIGN})?")
_SCALED = re.compile(r"(?i)thousand|million|billion|000s?\b(?<!\d{4})|\b(?:k|m|mn|bn)\b")


def _currency(text: str) -> str:
    """The currency that a cell or a bracket names, in one spelling."""
    found = re.search(r"US\$|\b(?!PER|THE|FOR)[A-Z]{3}\b|[$€£₦]", text)
    name = found[0] if found else re.sub(r"(?i)\bper\b.*|each|\d+", "", text).strip(" ,")
    return "US$" if name.upper() in ("USD", "$", "US DOLLARS", "DOLLARS") else name


def _roles(headings: list[str]) -> dict[str, int]:
    plain = [folded(_CURRENCY.sub("", heading)) for heading in headings]
    return {
        role: plain.index(w) for role, words in _HEADINGS.items() for w in words[::-1] if w in plain
    }


def _without_signs(
    records: Records, columns: Collection[int]
) -> tuple[Records, dict[int, set[str]]]:
    """Amounts such as "$130" or "130 NGN" as numbers, and the currencies named on each line."""
    rows: list[Row] = []
    named: dict[int, set[str]] = {}
    for line, cells in records.rows():
        for i in columns:
            match = _AMOUNT.fullmatch(" ".join(cell_text(cells[i]).split()))
            if match and (sign := match[1] or match[3]) and looks_numeric(match[2]):
                cells[i] = match[2]
                named.setdefault(line, set()).add(_currency(sign.replace(" ", "")))
        rows.append((line, cells))
    return replace(records, sheet=replace(records.sheet, rows=lambda: iter(rows))), named


def _is_no_item(cells: list[Cell], item: str) -> bool:
    return is_rule(cells) or folded(item) in TOTALS


def with_prices(model: Model, path: PathLike, options: ReadOptions) -> Model:
    """An item that the model lacks needs a column "of", which says what it is the price of."""
    records = Records.open(path, options, lambda row: len(_roles(row)))
    roles, costs = _roles(records.headings), dict(model.costs)
    if not {"item", "cost"} <= roles.keys():
        mend = (
            'Head them "item" and "cost"; "low", "high", "source", "currency" and "of" may follow.'
        )
        raise InputError(
            "unknown-column",
            "The table of costs lacks its columns.",
            mend,
            records.sheet.at(records.line),
        )
    amounts = [roles[role] for role in ("cost", "low", "high") if role in roles]
    heading = records.headings[roles["cost"]]
    records, stated, _ = below_units(records, amounts, roles["item"])
    unit = stated.get(roles["cost"], "")
    if scale := _SCALED.search(f"{heading} {unit}"):
        message = f'The costs seem to be scaled ("{scale[0]}"), and are never multiplied out.'
        mend = "Give each cost in full."
        raise InputError("ambiguous-unit", message, mend, records.sheet.at(records.line))
    records, signs = _without_signs(records, amounts)
    read = records.number_reader(amounts)
    known = {folded(word): name for name, cost in costs.items() for word in (cost.label, name)}
    currencies: dict[str, set[str]] = {}
    bracket, own = _CURRENCY.search(heading), _currency(model.policy.currency)
    headed = _currency(bracket[1] or bracket[2] or "") if bracket else ""
    if sign := re.search(rf"(?!PER)(?:{_SIGN})", unit):
        headed = _currency(sign[0])
    elif unit:
        headed = headed or _currency(unit.strip("()[]"))
    for line, cells in records.rows():
        place = records.sheet.at(line)
        item, of, source, currency, year = (
            cell_text(cells[roles[r]]) if r in roles else ""
            for r in ("item", "of", "source", "currency", "year")
        )
        if folded(item) not in known and _is_no_item(cells, item):
            continue
        each, low, high = (
            read(roles[r], cells[roles[r]], line) if r in roles else None
            for r in ("cost", "low", "high")
        )
        name = known.get(folded(item), item)
        if name in currencies:
            raise InputError("repeated-name", f'"{item}" has two rows.', "Keep one.", place)
        if name not in costs and not of:
            mend = (
                f"{suggest(item, costs)} For a new item, say what it is the price of in a column "
                '"of".'
            )
            raise InputError(
                "unknown-name", f'The model has no cost "{item}".', mend.strip(), place
            )
        if (
            each is None
            or each < 0
            or (low is None) != (high is None)
            or not (low or 0) <= each <= (each if high is None else high)
        ):
            mend = "Give a cost that is not negative, and both bounds around it or neither."
            raise InputError(
                "bad-number", f'The cost of "{item}" is missing or outside its bounds.', mend, place
            )
        units = (
            read_expression(model, of, DYNAMIC, str(place), summed=True)
            if of
            else costs[name].units
        )
        dated = re.fullmatch("([0-9]{4})(?:[.,]0+)?", year)
        costs[name] = Cost(
            name=name,
            label=costs[name].label if name in costs else item,
            units=units,
            each=each,
            range=None if low is None or high is None else (low, high),
            source=(source or "your table") + f", {year}" * bool(year and not dated),
            year=int(dated[1]) if dated else None,
            fixed=name in costs and costs[name].fixed and not of,
        )
        currencies[name] = ({_currency(currency), *signs.get(line, ())} - {""}) or {headed or own}
        if (was := model.costs.get(name)) and not of and currencies[name] == {own}:
            costs[name] = replace(costs[name], replaced=was.replaced or was.each)
    if not currencies:
        message = "The table of costs has no rows."
        raise InputError("bad-table", message, "Give a row for each item.", records.sheet.at())
    used = set[str]().union(*currencies.values()) | (
        {own} if costs.keys() - currencies.keys() else set()
    )
    if len(used - {""}) > 1:
        message = f"Costs in {' and '.join(sorted(used - {''}))} cannot be added up."
        raise InputError(
            "ambiguous-unit",
            message,
            f"Give all of {', '.join(costs)} in one currency.",
            records.sheet.at(),
        )
    policy = replace(model.policy, currency=max(used, default=""))
    if own and policy.currency != own:
        policy = replace(policy, threshold=None)
    return replace(model, costs=costs, policy=policy)


def far_prices(model: Model) -> Iterator[str]:
    for cost in model.costs.values():
        if cost.replaced and cost.each and not 1 / _FAR <= cost.each / cost.replaced <= _FAR:
            yield (
                f'Your price of "{cost.label}" is {model.policy.currency} {cost.each:,.6g}, where '
                f"the model's is {cost.replaced:,.6g}. Is it in another currency, or its decimal "
                "mark misread?"
            )


def in_place(model: Model, place: str) -> Model:
    """The model with the prices that were found elsewhere marked as borrowed."""
    costs = {
        name: replace(cost, borrowed=bool(cost.place) and not same_place(cost.place, place))
        for name, cost in model.costs.items()
    }
    return replace(model, costs=costs)
