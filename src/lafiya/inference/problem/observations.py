"""Pairs the series of a table with the outputs that they measure."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from lafiya.data.cells.words import folded
from lafiya.data.tidy import Point, Table
from lafiya.errors import InputError, listing, suggest
from lafiya.inference.problem import cumulative, periods
from lafiya.inference.problem.noise import Noise, noise_model
from lafiya.inference.problem.percent_or_fraction import in_units_of, share_scale
from lafiya.model.core import Model, base_name
from lafiya.model.file.naming import expand_names
from lafiya.model.fit_plan import NOISES, Observation

_TRIAL_COLUMNS = (
    "tested",
    "trials",
    "n",
    "n tested",
    "number tested",
    "total",
    "sample size",
    "size",
)


@dataclass(frozen=True, eq=False)
class Series:
    """The figures for one output, in order of time. The last `withheld` are not fitted to.

    The `noise` of a running total is that of its `increments`. With `own_periods`, the output is
    counted over the period of each figure.
    """

    observation: Observation
    points: tuple[Point, ...]
    noise: Noise
    withheld: int = 0
    increments: cumulative.Increments | None = None
    own_periods: bool = False

    def as_levels(self, same_figures: bool = False) -> Series:
        """With independent errors in its levels; if asked, in just those that end an increment."""
        points = self.points
        if same_figures and self.increments:
            points = points[len(points) - len(self.increments.gains) :]
        noise = noise_model(points[: len(points) - self.withheld], self.observation, 1.0)
        return replace(self, points=points, noise=noise, increments=None)


def observations(
    model: Model, table: Table, observe: Mapping[str, str] | None, noise: str | None, trials: str
) -> tuple[list[Observation], list[str]]:
    """What to fit to: as asked; else as the file says; else the columns named like outputs."""
    measurable = {**model.definitions, **model.compartments, **model.outputs}
    notes = []
    if observe:
        chosen = [_asked(model, table, output, column) for output, column in observe.items()]
    elif model.observations:
        chosen = [o for o in model.observations.values() if o.indicator in table.indicators]
        if absent := [o.indicator for o in model.observations.values() if o not in chosen]:
            notes.append(f"Not in the data, so not fitted to: {listing(absent)}.")
    else:
        spelt = {
            folded(e): e for output in model.outputs.values() for e, _ in model.elements(output)
        }
        split = {base_name(spelt[n]) for n in map(folded, table.indicators) if n in spelt}
        outputs = {
            name: name
            for name in table.indicators
            if base_name(name) in measurable
            and name.endswith((base_name(name), "]"))
            and not (name in split and measurable[name].axes)
        }
        outputs |= {
            n: spelt[folded(n)]
            for n in table.indicators
            if folded(n) in spelt and n not in outputs and spelt[folded(n)] not in outputs
        }
        same = list(outputs)
        chosen = [_asked(model, table, output, name) for name, output in outputs.items()]
        notes.append(f"Matched to outputs by name: {listing(same)}.")
    if not chosen:
        raise InputError(
            "nothing-observed",
            "No series of the data is tied to an output. The data hold "
            f"{listing(table.indicators) or 'nothing'}.",
            "Say which measures which, with --observe OUTPUT=COLUMN.",
            model.where("observations"),
        )
    if noise is not None:
        chosen = [_with_noise(observation, _noise_name(noise)) for observation in chosen]
    return [replace(o, trials=trials or o.trials) for o in chosen], notes


def _noise_name(text: str) -> str:
    squeezed = "".join(filter(str.isalpha, text.lower()))
    names = {name.replace("-", ""): name for name in NOISES}
    names |= dict.fromkeys(("negbin", "nbinom", "negbinomial"), "negative-binomial")
    if squeezed not in names:
        raise InputError("bad-option", f'There is no noise "{text}".', suggest(text, NOISES))
    return names[squeezed]


def _with_noise(observation: Observation, noise: str) -> Observation:
    if observation.noise == noise:
        return observation
    return replace(observation, noise=noise, sd=None, scatter=0.0)  # they were on another scale


def _asked(model: Model, table: Table, output: str, column: str) -> Observation:
    measurable = {**model.definitions, **model.compartments, **model.outputs}
    name, *others = expand_names(model, output, measurable, "an output or compartment")
    if others:
        message = f'"{output}" has several elements, but a series measures one.'
        raise InputError(
            "stratum-mismatch", message, f'Choose one, as in --observe "{name}={column}".'
        )
    indicator = table.find(column)
    known = next((o for o in model.observations.values() if o.output == name), None)
    return replace(known or Observation(output=name, indicator=""), indicator=indicator)


def gather(
    model: Model,
    table: Table,
    chosen: Sequence[Observation],
    hold_out: float = 0,
    free: Collection[str] = (),
) -> tuple[list[Series], list[str], list[str]]:
    """The series to fit to, with notes and warnings.

    `hold_out` is a span at the end of the data, on the model's clock.
    """
    notes: list[str] = []
    warnings: list[str] = []
    figures = [table.series(o.indicator) for o in chosen]
    _require_same_clock(model, [point for points in figures for point in points])
    timed = [
        periods.timed(model, o.output, points, notes, warnings)
        for o, points in zip(chosen, figures, strict=True)
    ]
    last = max(points[-1].time for points, _ in timed)
    found = []
    for observation, (points, own_periods) in zip(chosen, timed, strict=True):
        whole = share_scale(model, observation.output)
        if observation.noise == "binomial":
            points = _as_shares(points, observation, table, notes)
        points = in_units_of(observation, points, whole, notes)
        if observation.noise == "binomial":
            whole = whole or 1.0
        elif observation.noise in ("poisson", "negative-binomial") and any(
            p.value % 1 for p in points
        ):
            notes.append(
                f"{observation.indicator} is not whole numbers, though {observation.noise} noise "
                "is for counts."
            )
        if early := sum(point.time < model.start for point in points):
            notes.append(
                f"{observation.indicator}: {early} figures from before the model's start, "
                f"{model.start:g}, are left out."
            )
        points = points[early:]
        kept = [p for p in points if observation.programme or p.time <= last - hold_out + 1e-9]
        if kept:
            gains = cumulative.increments(model, observation, points, free, warnings)
            known = [gain for gain in gains.gains if gain.time <= kept[-1].time] if gains else []
            if gains and known:
                noise = noise_model(known, observation, 1.0, gains.periods[: len(known)])
            else:
                gains, noise = None, noise_model(kept, observation, whole or 1.0)
            withheld = len(points) - len(kept)
            found.append(Series(observation, tuple(points), noise, withheld, gains, own_periods))
        elif points:
            notes.append(
                f"{observation.indicator} lies wholly in the withheld years, and is not used."
            )
    if not any(not series.observation.programme or not hold_out for series in found):
        raise InputError(
            "nothing-observed", "No figure is left to fit to.", "Hold out fewer years."
        )
    return found, notes, warnings


def _require_same_clock(model: Model, points: Sequence[Point]) -> None:
    first, last = min(p.time for p in points), max(p.time for p in points)
    counted = all(point.timing.unit or point.timing.placed for point in points)
    if last < model.start and counted and model.start >= 1000:
        raise InputError(
            "different-clocks",
            f"The data count from {first:g} to {last:g}, but the model starts at {model.start:g}.",
            "Give the date of the data's time 0, as in --origin 2020-03-01.",
            model.where("start"),
        )
    if last < model.start or (model.start < 1000 and 1800 < first <= last < 2200 and not counted):
        raise InputError(
            "different-clocks",
            f"The data run from {first:g} to {last:g}, but the model starts at {model.start:g}.",
            f"Write start = {first:g} at the top of the model file, and every other time in it as "
            f"a calendar year. Or give the date of time 0, as in --origin {first:g}.",
            model.where("start"),
        )


def _as_shares(
    points: list[Point], observation: Observation, table: Table, notes: list[str]
) -> list[Point]:
    """Binomial figures as shares of those tested, whether they came as shares or as counts."""
    name = observation.indicator
    if (observation.trials and folded(observation.trials) != "tested") or any(
        p.tested is None for p in points
    ):
        usual = [c for c in table.indicators if folded(c) in _TRIAL_COLUMNS and c != name]
        if not observation.trials and len(usual) != 1:
            message = f"Binomial noise needs to know how many were tested for {name}."
            raise InputError(
                "unknown-column", message, "Name that column with --trials.", points[0].origin
            )
        column = table.find(observation.trials or usual[0])
        tested = {(p.time if p.end is None else p.end): p.value for p in table.series(column)}
        points = [replace(p, tested=tested.get(p.time if p.end is None else p.end)) for p in points]
        notes.append(f'The numbers tested for {name} are taken from "{column}".')
    for point in points:
        if not point.tested or point.tested < 0:
            message = f"{name} at {point.time:g} has no positive number tested."
            raise InputError(
                "bad-observation", message, "Give it, or remove the row.", point.origin
            )
    if any(point.value % 1 or point.unit for point in points):
        return points
    notes.append(f"{name} is read as the number positive.")
    return [
        replace(p, value=p.value / (p.tested or 1), low=None, high=None, unit="fraction")
        for p in points
    ]
