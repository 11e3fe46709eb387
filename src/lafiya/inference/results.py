"""What a fit gives."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from lafiya.data.tidy import Point
from lafiya.files import PathLike, write_text
from lafiya.inference.assessed import Assessment
from lafiya.inference.json_values import stored
from lafiya.model.evaluate import Array

if TYPE_CHECKING:
    import pandas as pd

KIND, FORMAT = "lafiya fit", 1


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval, which is None where it is not shown.

    `learnt` is the share of the prior's variance, in normal scores, that the data removed.
    """

    name: str
    value: float
    low: float | None = None
    high: float | None = None
    prior: str = ""
    remark: str = ""
    learnt: float | None = None
    rhat: float | None = None
    ess: float | None = None


@dataclass(frozen=True)
class FittedPoint:
    """The model beside one figure.

    `low` and `high` bound 95% of new figures; `curve_low` and `curve_high` the model's own value.
    For a `withheld` figure, `value` is the forecast, which carries on any error that persists.
    """

    indicator: str
    output: str
    time: float
    value: float
    low: float | None
    high: float | None
    curve_low: float | None
    curve_high: float | None
    observed: float
    observed_low: float | None = None
    observed_high: float | None = None
    censored: str = ""
    withheld: bool = False


@dataclass(frozen=True)
class Agreement:
    """How closely one series is met. `within` of the `bounded` figures hold the fitted value."""

    indicator: str
    noise: str
    dispersion: float | None
    points: int
    bounded: int
    within: int
    mean_error: float | None


@dataclass(frozen=True)
class Diagnostics:
    """The worst R-hat and the least effective sample size among all that was sampled."""

    chains: int
    steps: int
    rhat: float
    ess: float


@dataclass(frozen=True)
class Forecast:
    """`inside` of the withheld `points` lie in the 95% predictive band."""

    indicator: str
    points: int
    inside: int
    mean_error: float | None
    naive_error: float | None


@dataclass(frozen=True)
class Profile:
    """The fall in log likelihood at each value. An end of the 95% interval may be None."""

    name: str
    values: tuple[float, ...]
    drops: tuple[float, ...]
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Gap:
    """A series that the data lack, and the outputs that therefore rest on assumption.

    `assumed` says that the model reads it as an input, and its own values stand in.
    """

    indicator: str
    results: tuple[str, ...]
    assumed: bool = False


@dataclass(frozen=True)
class Basis:
    """The entries of the model and the figures that a fit was made from."""

    model: Mapping[str, str]
    data: tuple[Point, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """Estimates and fitted values. `draws` carry their uncertainty into projections.

    `peak` holds the values that fit best together, which Bayesian medians need not do.
    `assessment` holds what the model file asks to see beside the fit, and is not saved with it.
    `edition` is that of the national model, if the model comes from it.
    """

    model: str
    place: str
    method: str
    seed: int
    version: str
    edition: int | None = None
    converged: bool
    warnings: tuple[str, ...] = ()
    diagnostics: Diagnostics | None = None
    parameters: tuple[Estimate, ...]
    peak: Mapping[str, float]
    fitted: tuple[FittedPoint, ...]
    agreement: tuple[Agreement, ...]
    log_likelihood: float
    sum_of_squares: float
    gaps: tuple[Gap, ...] = ()
    hold_out: float = 0.0
    forecast: tuple[Forecast, ...] = ()
    profiles: tuple[Profile, ...] = ()
    notes: tuple[str, ...] = ()
    basis: Basis = field(repr=False)
    draws: Mapping[str, Array] = field(default_factory=dict, repr=False)
    reused: bool = field(default=False, compare=False)
    assessment: Assessment | None = field(default=None, compare=False)

    def save(self, path: PathLike) -> None:
        """Write a file that `load(model, fit=path)` and `--fit` take."""
        write_text(path, self.to_json())

    def to_json(self) -> str:
        """The text of that file."""
        record = {"kind": KIND, "format": FORMAT, **stored(self)}
        return json.dumps(record, allow_nan=False) + "\n"

    @property
    def estimates(self) -> dict[str, float]:
        return {estimate.name: estimate.value for estimate in self.parameters}

    def to_frame(self) -> pd.DataFrame:
        """The fitted values, one row for each figure."""
        import pandas as pd

        return pd.DataFrame(self.fitted)


TREND_POINTS = 5
DROP = 1.920729410347062
"""Half the 95% point of chi-square with one degree of freedom."""
