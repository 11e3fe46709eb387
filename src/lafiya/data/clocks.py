"""Puts the times of a table on a model's clock."""

from __future__ import annotations

import calendar
import datetime
import itertools
import math
from collections.abc import Iterable
from dataclasses import replace

from lafiya.data.cells.dates import calendar_time, day_number, decimal_year, year_of_day
from lafiya.data.cells.timing import Timing
from lafiya.data.tidy import Point, Table
from lafiya.errors import InputError
from lafiya.model.core import UNITS_IN_A_YEAR, Model

_IN_A_YEAR = {**UNITS_IN_A_YEAR, "quarter": 4.0, "fortnight": 365.25 / 14}
_DAY = datetime.timedelta(days=1)
_Placed = tuple[float, float]
"""When a figure's period begins and ends."""


def on_clock(model: Model, table: Table, origin: str | None) -> Table:
    """Times in the model's unit, each at the beginning of its period. `origin` is time 0."""
    groups: dict[Timing, list[Point]] = {}
    for point in table.points:
        if not math.isnan(point.time):
            groups.setdefault(point.timing, []).append(point)
    zero = _origin(model, origin, groups) if origin else None
    moved: dict[int, Point] = {}
    notes, faults = list(table.notes), dict(table.faults)
    for timing, points in groups.items():
        times = sorted({point.time for point in points})
        try:
            placed, note = _placed(model, timing, times, zero, points[0])
        except InputError as fault:
            faults |= {point.indicator: fault for point in points}
            continue
        notes += note
        for point in points if placed else ():
            begins, ends = placed[point.time]
            moved[id(point)] = replace(
                point,
                time=round(begins, 9),
                end=round(ends, 9) if timing.side == "end" else None,
                timing=replace(timing, length=round(ends - begins, 9), placed=True),
            )
    figures = tuple(moved.get(id(point), point) for point in table.points)
    return replace(table, points=figures, notes=tuple(dict.fromkeys(notes)), faults=faults)


def _keeps_calendar(model: Model) -> bool:
    return model.start >= 1000 and model.time_unit in ("", "year")


def _is_dated(timing: Timing, times: list[float]) -> bool:
    return timing.calendar or (not timing.unit and all(1800 <= time < 2200 for time in times))


def _origin(model: Model, origin: str, groups: dict[Timing, list[Point]]) -> datetime.date:
    zero = calendar_time(origin)
    serves = not groups or any(
        timing.placed
        or _is_dated(timing, [point.time for point in points])
        or (timing.unit and _keeps_calendar(model))
        for timing, points in groups.items()
    )
    if zero is None:
        raise InputError("bad-option", f'--origin cannot be "{origin}".', "Write it as 2020-03-01.")
    if not model.time_unit:
        raise InputError(
            "bad-option",
            "--origin needs to know what the model's times count.",
            'Write time_unit = "year", or "month", "week" or "day", at the top of the model file.',
            model.where("time_unit"),
        )
    if not serves:
        message = "--origin places dated figures, and these have no dates."
        raise InputError("bad-option", message, "Leave it out.", model.where("time_unit"))
    return _date(zero, bool(year_of_day(origin)))


def require_own_clock(model: Model, origin: str | None, times: Iterable[float | None]) -> None:
    """Where time 0 has a date, a time that reads as a later calendar year is a slip."""
    zero = calendar_time(origin) if origin and model.start < 1000 else None
    if zero is None or model.time_unit not in ("year", "month"):
        return
    for time in times:
        if time is not None and zero - 1 < time < 2200:
            own = (time - zero) * _IN_A_YEAR[model.time_unit]
            raise InputError(
                "different-clocks",
                f"{time:g} looks like a calendar year, but the model counts {model.time_unit}s "
                f"since {origin}.",
                f"For the year {time:g}, write {own:.6g}."
                + f" Or leave out --origin, and write start = {zero:.6g} at the top of the model "
                "file: all times are then calendar years." * (model.time_unit == "year"),
            )


def _placed(
    model: Model, timing: Timing, times: list[float], zero: datetime.date | None, first: Point
) -> tuple[dict[float, _Placed], list[str]]:
    """Where each time falls, with what to say of it; nothing, if they stand as they are."""
    if timing.placed:
        return {}, []
    if _is_dated(timing, times) and (zero or (timing.calendar and _keeps_calendar(model))):
        placed = _dated(model, timing, times, zero)
        notes = [f"Times are {model.time_unit}s since {zero}."] if zero else []
    elif timing.calendar and model.time_unit not in ("", "year"):
        raise InputError(
            "different-clocks",
            f"The data are dated, from {times[0]:g} to {times[-1]:g}, but the model counts "
            f"{model.time_unit}s.",
            f"Give the date of time 0, as in --origin {_date(times[0], timing.exact)}.",
            first.origin,
        )
    else:
        placed, notes = _counted(model, timing, times, zero, first)
    if placed and timing.side == "end":
        begins, ends = placed[times[0]]
        notes.append(
            f'Each time in "{timing.heading}" ends a period: the first runs from {begins:g} to '
            f"{ends:g} on the model's clock."
        )
    return placed, notes


def _counted(
    model: Model, timing: Timing, times: list[float], zero: datetime.date | None, first: Point
) -> tuple[dict[float, _Placed], list[str]]:
    """Times that count from 0, in a unit of their own."""
    unit = timing.unit if model.time_unit and timing.unit else model.time_unit
    factor = _IN_A_YEAR[model.time_unit] / _IN_A_YEAR[unit] if unit else 1.0
    gap = min((b - a for a, b in itertools.pairwise(times)), default=1.0)
    spaced = factor > 1 and len(times) > 2 and abs(gap / factor - 1) < 0.09
    if not timing.unit_given and (spaced or timing.several_units):
        why = f"rises by {gap:g} at a time" if spaced else "names several units"
        raise InputError(
            "different-clocks",
            f'The column "{timing.heading}" {why}, so its unit is not clear.',
            f"Add --time-unit {model.time_unit or 'day'}, or whichever unit it counts.",
            first.origin,
        )
    offset = decimal_year(zero) if zero and _keeps_calendar(model) else 0.0
    if factor == 1 and not offset and timing.side != "end":
        return {}, []
    length = gap * factor if timing.side == "end" else 0.0
    placed = {t: (offset + t * factor - length, offset + t * factor) for t in times}
    note = (
        f'"{timing.heading}" counts {unit}s{f" since {zero}" * bool(offset)}, and the model '
        f"{model.time_unit}s, so its times are multiplied by {factor:g}; --time-unit overrides "
        "that."
    )
    return placed, [note] * (factor != 1 or bool(offset))


def _dated(
    model: Model, timing: Timing, times: list[float], zero: datetime.date | None
) -> dict[float, _Placed]:
    if not zero and timing.side != "end":
        return {}
    exact = timing.exact or any(not _is_month(time) for time in times)
    dates = [_date(time, exact) for time in times]
    if timing.side == "end":
        dates = [_after(date, (0, 1) if exact else (_months_named(dates), 0)) for date in dates]
    months, days = _period(dates, timing.period)

    def clock(date: datetime.date) -> float:
        if zero is None:
            return _months(date) / 12 if months else decimal_year(date)
        if model.time_unit == "year" and not months:
            return decimal_year(date) - decimal_year(zero)
        if model.time_unit in ("year", "month"):
            return (_months(date) - _months(zero)) / 12 * _IN_A_YEAR[model.time_unit]
        return (date - zero).days / 365.25 * _IN_A_YEAR[model.time_unit]

    if timing.side == "end":
        spans = [(_after(date, (-months, -days)), date) for date in dates]
    else:
        spans = [(date, _after(date, (months, days))) for date in dates]
    placed = {t: (clock(a), clock(b)) for t, (a, b) in zip(times, spans, strict=True)}
    if zero and model.time_unit == "year" and not timing.exact and timing.side != "end":
        start = _months(zero) / 12 if zero.day == 1 else decimal_year(zero)
        return {t: (t - start, t - start + b - a) for t, (a, b) in placed.items()}
    return placed


def _period(dates: list[datetime.date], named: str) -> tuple[int, int]:
    """In months or else days: what the heading names, or the shortest gap between the dates."""
    if named in ("year", "quarter", "month"):
        return round(12 / _IN_A_YEAR[named]), 0
    if named in ("fortnight", "week"):
        return 0, round(365.25 / _IN_A_YEAR[named])
    pairs = list(itertools.pairwise(sorted(set(dates))))
    if pairs and all(date.day == 1 for date in dates):
        return round(min(_months(b) - _months(a) for a, b in pairs)), 0
    return 0, min(((b - a).days for a, b in pairs), default=0)


def _months_named(dates: list[datetime.date]) -> int:
    """How many a label such as 2020, 2020Q1 or 2020-03 stands for."""
    return next(n for n in (12, 3, 1) if all((date.month - 1) % n == 0 for date in dates))


def _is_month(time: float) -> bool:
    return abs(time * 12 - round(time * 12)) < 1e-4


def _date(time: float, exact: bool) -> datetime.date:
    if exact or not _is_month(time):
        return datetime.date.fromordinal(round(day_number(time)))
    year, month = divmod(round(time * 12), 12)
    return datetime.date(year, month + 1, 1)


def _months(date: datetime.date) -> float:
    days = calendar.monthrange(date.year, date.month)[1]
    return 12 * date.year + date.month - 1 + (date.day - 1) / days


def _after(date: datetime.date, period: tuple[int, int]) -> datetime.date:
    year, month = divmod(12 * date.year + date.month - 1 + period[0], 12)
    day = min(date.day, calendar.monthrange(year, month + 1)[1])
    return datetime.date(year, month + 1, day) + period[1] * _DAY
