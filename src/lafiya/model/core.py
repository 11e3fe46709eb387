"""The immutable Model that every other floor works on."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal, TypeAlias

from lafiya.errors import Location
from lafiya.model.assessment_plan import AssessmentPlan
from lafiya.model.claims import Claim
from lafiya.model.expressions.tree import Call, Expr, Name, Number, names, stratum_of, walk
from lafiya.model.fit_plan import FitPlan, Observation, Prior
from lafiya.model.policy import Cost, Policy, Programme, Scenario, Target

FORMAT = 1
MOST_BOXES = 40
"""The most compartments that a flow diagram draws."""
CATALOG = Path(__file__).resolve().parent.parent / "catalog"

UNITS_IN_A_YEAR = {
    "year": 1.0,
    "month": 12.0,
    "week": 365.25 / 7,
    "day": 365.25,
    "hour": 365.25 * 24,
    "minute": 365.25 * 24 * 60,
    "second": 365.25 * 24 * 3600,
}

Strata: TypeAlias = Mapping[str, tuple[str, ...]]
Kind: TypeAlias = Literal["delay", "noise", "fractional"]


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """Anything with a name. `axes` are the index variables of the strata that it varies by."""

    name: str
    axes: tuple[str, ...] = ()
    label: str = ""
    unit: str = ""
    source: str = ""
    location: Location | None = field(default=None, compare=False, repr=False)

    @property
    def symbol(self) -> Name:
        return Name(self.name, self.axes)


@dataclass(frozen=True, kw_only=True)
class Compartment(Quantity):
    """A `tally` only counts those who have left; a `signed` one may rightly be negative."""

    initial: Expr
    tally: bool = False
    signed: bool = False


@dataclass(frozen=True, kw_only=True)
class Parameter(Quantity):
    """A constant. A `control` is one that policy can move; a `walk_step` belongs to an input.

    One that is `held` keeps its value when a scenario changes those that it is made of. A
    `vessel` is the size of an SBML compartment.
    """

    value: Expr
    range: tuple[float, float] | None = None
    prior: Prior | None = None
    control: bool = False
    walk_step: bool = False
    held: bool = False
    vessel: bool = field(default=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Input(Quantity):
    """A value that changes with time, and holds its end values outside `times`.

    With an `indicator` it takes its times and values from the data, when there are data.
    `covered` is then their span, and `beyond` says how it goes on outside that. A "held" one may
    be missing from the data, and leads up to them along the knots that were `assumed` for it.
    Its figures stand `shift` after their times, and the parameter `last` gets the last of those.
    """

    times: tuple[Expr, ...]
    values: tuple[Expr, ...]
    between: Literal["step", "linear"] = "step"
    indicator: str = ""
    beyond: Literal["level", "growth", "held"] = "level"
    covered: tuple[float, float] | None = None
    assumed: tuple[tuple[Expr, Expr], ...] = ()
    shift: float = 0.0
    last: str = ""


@dataclass(frozen=True, kw_only=True)
class Formula(Quantity):
    """A definition, an output, or the right-hand side of one compartment's equation."""

    value: Expr


@dataclass(frozen=True, kw_only=True)
class Flow(Quantity):
    """People a unit of time from `origin` to `target`; None is the outside.

    The flows that one line of the file makes with `from = "*"` share its name. `doubt` says why
    one that was recovered from equations may join the wrong ends.
    """

    origin: Name | None
    target: Name | None
    rate: Expr
    doubt: str = field(default="", compare=False, repr=False)

    @property
    def arrow(self) -> str:
        return " -> ".join(end.name if end else "outside" for end in (self.origin, self.target))


@dataclass(frozen=True, kw_only=True)
class Reaction(Quantity):
    """Changes that happen together. The model's equations hold them too, added up."""

    rate: Expr
    changes: tuple[tuple[str, Expr], ...]


@dataclass(frozen=True, kw_only=True)
class Wiener(Quantity):
    """A Wiener process, or a separate one for each level of its `axes`.

    Each of the `terms` is named for a compartment, which gains that term times dW.
    """

    terms: tuple[Formula, ...]


@dataclass(frozen=True, kw_only=True)
class Event(Quantity):
    """Unstratified compartments jump to values computed from the state just before.

    It has a `time` or a `condition`. A time before the start never comes. A condition fires it at
    each turn from false to true, and at the start if it holds there and `fires_at_start`.
    Events of one moment fire in the model's order, each on the state that the last one left.
    """

    time: Expr | None = None
    assignments: tuple[tuple[str, Expr], ...]
    condition: Expr | None = None
    fires_at_start: bool = True

    @property
    def trigger(self) -> Expr:
        """Its time or its condition."""
        trigger = self.time or self.condition
        assert trigger is not None
        return trigger

    @property
    def expressions(self) -> tuple[Expr, ...]:
        return (self.trigger, *(value for _, value in self.assignments))


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """A compartmental model. Each definition comes after those that it uses.

    `order` is that of Caputo's derivative, where the equations are fractional.
    `document` is what its reader kept of the file, for a writer of the same format.
    `edition` is that of the national model which it comes from, and `edition_note` says why, where
    that is an earlier one than was asked for by name.
    """

    name: str
    file: str
    compartments: Mapping[str, Compartment]
    time_unit: str = ""
    start: float = 0.0
    until: float | None = None
    description: str = ""
    citation: str = ""
    notes: tuple[str, ...] = ()
    edition: int | None = None
    edition_note: str = ""
    strata: Strata = field(default_factory=dict)
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    inputs: Mapping[str, Input] = field(default_factory=dict)
    definitions: Mapping[str, Formula] = field(default_factory=dict)
    flows: tuple[Flow, ...] = ()
    equations: Mapping[str, Formula] = field(default_factory=dict)
    reactions: tuple[Reaction, ...] = ()
    events: tuple[Event, ...] = ()
    noise: tuple[Wiener, ...] = ()
    order: Expr | None = None
    outputs: Mapping[str, Formula] = field(default_factory=dict)
    infected: tuple[str, ...] | None = None
    new_infections: tuple[str, ...] | None = None
    as_inputs: tuple[str, ...] = ()
    observations: Mapping[str, Observation] = field(default_factory=dict)
    fit: FitPlan = field(default_factory=FitPlan)
    assessment: AssessmentPlan = field(default_factory=AssessmentPlan)
    data_files: tuple[Path, ...] = ()
    place: str = ""
    scenarios: Mapping[str, Scenario] = field(default_factory=dict)
    policy: Policy = field(default_factory=Policy)
    targets: Mapping[str, Target] = field(default_factory=dict)
    costs: Mapping[str, Cost] = field(default_factory=dict)
    programmes: Mapping[str, Programme] = field(default_factory=dict)
    claims: Mapping[str, Claim] = field(default_factory=dict)
    accepted: tuple[str, ...] = ()
    document: object = field(default=None, repr=False)
    locations: Mapping[str, Location] = field(default_factory=dict, repr=False)

    def where(self, key: str = "") -> Location:
        """The line of a top-level key or section, or else just the file."""
        return self.locations.get(key) or Location(self.file)

    def shape(self, axes: Iterable[str]) -> tuple[int, ...]:
        return tuple(len(self.strata[stratum_of(axis)]) for axis in axes)

    def elements(self, quantity: Quantity) -> Iterator[tuple[str, tuple[int, ...]]]:
        """The name and levels of each element: ("S[adult,women]", (1, 0)). The last axis is
        fastest.
        """
        for levels in itertools.product(*map(range, self.shape(quantity.axes))):
            yield element_name(self.strata, quantity.name, quantity.axes, levels), levels

    def name_text(self, name: Name) -> str:
        """A name as it is written, with the levels that it fixes."""
        if all(isinstance(item, str) for item in name.index):
            return name.name
        chosen = zip(self.quantities[name.name].axes, name.index, strict=True)
        fixed = {axis: item for axis, item in chosen if isinstance(item, int)}
        return element_name(self.strata, name.name, fixed, fixed.values())

    @cached_property
    def states(self) -> tuple[str, ...]:
        """The compartments, element by element, in the order of the state vector."""
        return tuple(name for c in self.compartments.values() for name, _ in self.elements(c))

    @cached_property
    def quantities(self) -> Mapping[str, Quantity]:
        """Everything that an expression can name."""
        return {**self.compartments, **self.parameters, **self.inputs, **self.definitions}

    @cached_property
    def uses(self) -> dict[str, set[str]]:
        """The names that each parameter, input and definition is written with."""
        formulas: dict[str, Formula | Parameter] = {**self.parameters, **self.definitions}
        uses = {name: names(formula.value) for name, formula in formulas.items()}
        for name, series in self.inputs.items():
            uses[name] = {"t"}.union(*map(names, series.times + series.values))
        return uses

    def dependencies(self, *expressions: Expr) -> set[str]:
        """Every name that the expressions rest on, through definitions, inputs and parameters."""
        found: set[str] = set().union(*map(names, expressions))
        pending = list(found)
        while pending:
            new = self.uses.get(pending.pop(), set()) - found
            found |= new
            pending.extend(new)
        return found

    def varies(self, expr: Expr) -> bool:
        """Whether it changes with time, if only through a compartment."""
        return any(name == "t" or name in self.compartments for name in self.dependencies(expr))

    @cached_property
    def at_most_one(self) -> set[str]:
        """The fractional order, and each p whose complement, 1 - p, the motion rests on."""
        used = (d.value for d in self.definitions.values() if d.name in self.used)
        calls = (n for e in (*self.dynamics, *used) for n in walk(e) if isinstance(n, Call))
        rests = (c.args[1] for c in calls if c.op == "+" and c.args[:-1] == (Number(1),))
        taken = (rest.args[0] for rest in rests if isinstance(rest, Call) and rest.op == "neg")
        return {n.name for n in (self.order, *taken) if isinstance(n, Name)}

    @cached_property
    def _chains(self) -> dict[str, list[Formula]]:
        return {}

    def definitions_for(self, name: str) -> list[Formula]:
        """The definitions that one rests on, in order, and then itself."""
        if name not in self._chains:
            needed = self.dependencies(Name(name))
            self._chains[name] = [d for d in self.definitions.values() if d.name in needed]
        return self._chains[name]

    @cached_property
    def used(self) -> set[str]:
        """Every name that the dynamics rest on."""
        return self.dependencies(*self.dynamics)

    @cached_property
    def used_by_events(self) -> set[str]:
        return self.dependencies(*(part for event in self.events for part in event.expressions))

    @property
    def event_times(self) -> list[Expr]:
        return [event.time for event in self.events if event.time]

    @property
    def dynamics(self) -> list[Expr]:
        """The expressions that move the state."""
        return [flow.rate for flow in self.flows] + [e.value for e in self.equations.values()]

    @property
    def diffusion(self) -> list[Expr]:
        return [term.value for process in self.noise for term in process.terms]

    @cached_property
    def delays(self) -> dict[Expr, Quantity]:
        """Each delay that the state's motion rests on, with the first entry that has it."""
        used = self.used | self.used_by_events | self.dependencies(*self.diffusion)
        formulas = [d for d in self.definitions.values() if d.name in used]
        formulas += [*self.equations.values(), *(t for w in self.noise for t in w.terms)]
        entries: list[tuple[Quantity, Expr]] = [(f, f.value) for f in formulas]
        entries += [(flow, flow.rate) for flow in self.flows]
        entries += [(event, part) for event in self.events for part in event.expressions]
        found: dict[Expr, Quantity] = {}
        for entry, expr in entries:
            for delay in delays_in(expr):
                found.setdefault(delay, entry)
        return found

    @cached_property
    def looks_back(self) -> bool:
        """Whether anything is delayed, if only in an output."""
        formulas = (*self.definitions.values(), *self.outputs.values())
        return bool(self.delays) or any(delays_in(formula.value) for formula in formulas)

    @property
    def kinds(self) -> tuple[Kind, ...]:
        """What sets it apart from an ordinary model. Once validated, it has one at most."""
        has: dict[Kind, object] = {
            "delay": self.delays,
            "noise": self.noise,
            "fractional": self.order,
        }
        return tuple(kind for kind, feature in has.items() if feature)

    @cached_property
    def is_autonomous(self) -> bool:
        return "t" not in self.used


def delays_in(expr: Expr) -> list[Expr]:
    return [node.args[1] for node in walk(expr) if isinstance(node, Call) and node.op == "delay"]


def element_name(strata: Strata, name: str, axes: Iterable[str], levels: Iterable[int]) -> str:
    chosen = [strata[stratum_of(axis)][level] for axis, level in zip(axes, levels, strict=True)]
    return f"{name}[{','.join(chosen)}]" if chosen else name


def base_name(element: str) -> str:
    return element.partition("[")[0].strip()
