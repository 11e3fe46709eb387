"""What a model file says about policy: what to count, scenarios, targets, costs and programmes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from lafiya.errors import Location
from lafiya.model.expressions.tree import ONE, Expr


@dataclass(frozen=True, kw_only=True)
class Policy:
    """What comparisons count from `start` to `until`. `discount` is a yearly rate.

    `infections`, `deaths` and `disability` are rates, and `years_lost` is for each death. They
    may vary by strata, and are then summed.

    What the period sets going is followed to `horizon`, and then dies away in a mean time `tail`.
    `threshold` is what a DALY averted is worth, and `donors` their share of today's spending.
    The definitions in `as_baseline` keep the baseline's values in every scenario.
    """

    start: float | None = None
    until: float | None = None
    horizon: float | None = None
    tail: float = 0.0
    discount: float = 0.03
    threshold: float | None = None
    donors: float = 0.0
    currency: str = ""
    infections: Expr | None = None
    deaths: Expr | None = None
    disability: Expr | None = None
    years_lost: Expr | None = None
    as_baseline: tuple[str, ...] = ()
    show: tuple[str, ...] = ()
    cascade: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Target:
    """`series` at time `at` is at least `level`, or at most; of its value at `since`, if given.

    One that is not `listed` only steers a scenario, and is no target of the country's.
    """

    name: str
    label: str
    series: str
    at: float
    level: float
    at_least: bool
    since: float | None = None
    listed: bool = True


@dataclass(frozen=True, kw_only=True)
class Cost:
    """A price on `units`, which accrue per unit of time: a flow, or people for person-time.

    A `fixed` cost keeps the units that it has at the policy's start. A price is `borrowed` if it
    was found in another `place` than the one modelled. `replaced` is the model's own price, where
    a table has given another in the same currency.
    """

    name: str
    label: str
    units: Expr
    each: float
    range: tuple[float, float] | None = None
    illustrative: bool = False
    source: str = ""
    year: int | None = None
    place: str = ""
    borrowed: bool = False
    fixed: bool = False
    replaced: float | None = None


@dataclass(frozen=True)
class Effect:
    """What a programme makes of a value at no coverage and at full; today's lies between."""

    name: str
    action: Literal["set", "scale"]
    none: float
    full: float


@dataclass(frozen=True, kw_only=True)
class Programme:
    """Spending buys coverage of `need` at the price of `cost`, with returns that saturate.

    `coverage` is today's: a number, or a formula taken at the policy's start. The price is that of
    the first person covered, or the `average` over those covered today.
    """

    name: str
    label: str
    cost: str
    need: Expr
    coverage: Expr
    saturation: float
    floor: float | Literal["current"]
    effects: tuple[Effect, ...]
    average: bool = False
    donors: float | None = None
    location: Location | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, kw_only=True)
class Change:
    """Set or scale a value: for the whole run, or from `start`, ramped in until `full`.

    `weight` is how much of it is in force besides, and `programme` the one whose effect it is.
    """

    name: str
    action: Literal["set", "scale"]
    value: Expr
    start: float | None = None
    full: float | None = None
    end: float | None = None
    weight: Expr = field(default=ONE, repr=False)
    programme: str = field(default="", repr=False)
    location: Location | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Reach:
    """Meet a target by moving a `lever` as far as it takes, timed like a Change.

    A scenario that includes the one which wrote it moves the lever at least as far as that did.
    """

    scenario: str
    target: str
    lever: str
    start: float | None
    full: float | None
    end: float | None


@dataclass(frozen=True)
class Withdrawal:
    """Donors take back a `share` of their money, timed like a Change.

    `spending` is what each programme is left with, once that has been worked out.
    """

    share: float
    reallocate: bool
    start: float | None
    full: float | None
    end: float | None
    spending: Mapping[str, float] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Changes to compare with the model as it stands. Those of one `group` share a figure.

    A `risk` is something that may happen, not an option to choose, so it has no cost-effectiveness.
    `break_even` names the cost whose price is sought at which the scenario pays.
    `dialled` gives the values of any further parameters that its changes rest on.
    """

    name: str
    label: str
    changes: tuple[Change, ...]
    reaches: tuple[Reach, ...] = ()
    risk: bool = False
    group: str = ""
    show: tuple[str, ...] = ()
    note: str = ""
    withdrawal: Withdrawal | None = None
    break_even: str = ""
    dialled: Mapping[str, float] = field(default_factory=dict, hash=False, repr=False)
    location: Location | None = field(default=None, compare=False, repr=False)

    @property
    def idle(self) -> bool:
        return not (self.changes or self.reaches or self.withdrawal)
