"""What many stochastic runs come to: their bands, and the chance that infection dies out."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lafiya.engine.ensembles.bands import Band, RunningBands, band_columns
from lafiya.engine.stochastic.ito.paths import StepCheck
from lafiya.model.core import Model
from lafiya.model.evaluate import Array
from lafiya.progress import Progress

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Extinction:
    """`probability` is that nobody is infected at the end, and `early` that infection died out
    without ever reaching `outbreak` people. Each has a 95% Wilson interval for the number of runs.

    Noise seldom takes a number to zero itself, so there fewer than `below` count as nobody.
    """

    probability: float
    interval: tuple[float, float]
    early: float
    early_interval: tuple[float, float]
    outbreak: float
    over_time: Array
    below: float = 0.0

    @property
    def nobody(self) -> str:
        return f"Less than {self.below:.3g} is" if self.below else "Nobody is"

    @property
    def sentences(self) -> list[str]:
        return [
            "{} infected at the end in {:.1%} of runs (95% interval {:.1%} to {:.1%}).".format(
                self.nobody, self.probability, *self.interval
            ),
            (
                "Infection dies out before {:,.10g} are infected at once in {:.1%} ({:.1%} to "
                "{:.1%})."
            ).format(self.outbreak, self.early, *self.early_interval),
        ]


@dataclass(frozen=True, eq=False)
class StochasticRuns:
    """Bands of each compartment and output, and the `examples` of the first few runs.

    `step` is that of a model with Ito noise.
    """

    times: Array
    runs: int
    bands: Mapping[str, Band]
    examples: Mapping[str, Array]
    extinction: Extinction | None
    warnings: tuple[str, ...]
    step: StepCheck | None = None

    @property
    def sentences(self) -> list[str]:
        settled = [self.step.sentence] if self.step and self.step.settled else []
        return [*(self.extinction.sentences if self.extinction else ()), *settled]

    @property
    def columns(self) -> dict[str, Array]:
        """Means under the plain names; with several runs, their bands and the share extinct."""
        if self.runs == 1:
            return {"time": self.times, **{name: band.mean for name, band in self.bands.items()}}
        extinct = {"share_extinct": self.extinction.over_time} if self.extinction else {}
        return {"time": self.times, **band_columns(self.bands, "mean"), **extinct}

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.columns)


def summarised(
    model: Model,
    times: Array,
    outputs: Sequence[str],
    start: Array,
    chunks: Iterable[tuple[Array, Array]],
    runs: int,
    progress: Progress,
) -> StochasticRuns:
    """Each chunk has values as [run, time, series], and the most infected at once in each run."""
    infected = np.isin(model.states, model.infected or ()).astype(float)
    below, outbreak = _levels(model, float(infected @ start), float(start.sum()))
    running, extinct, early, examples = RunningBands(), np.zeros(len(times)), 0, None
    for values, peaks in chunks:
        examples = values[:8] if examples is None else examples
        running.add(values)
        count = values[:, :, : len(infected)] @ infected
        free = count < below if below else count == 0
        extinct, early = (
            extinct + free.sum(axis=0),
            early + (free[:, -1] & (peaks < outbreak)).sum(),
        )
        progress("Running", running.count, runs)
    assert examples is not None
    series = (*model.states, *outputs)
    chance = Extinction(
        float(extinct[-1]) / runs,
        wilson(extinct[-1], runs),
        float(early) / runs,
        wilson(early, runs),
        outbreak,
        extinct / runs,
        below,
    )
    return StochasticRuns(
        times,
        runs,
        dict(zip(series, running.bands(), strict=True)),
        dict(zip(series, examples.transpose(2, 0, 1), strict=True)),
        chance if model.infected else None,
        (),
    )


def _levels(model: Model, infected: float, everyone: float) -> tuple[float, float]:
    """What counts as nobody, and as an outbreak. Noise may be in shares, or in concentrations."""
    if model.noise and (everyone <= 1 + 1e-9 or 0 < infected < 1):
        first = infected or 1e-3 * everyone
        return float(f"{first / 1000:.2g}"), float(f"{10 * first:.2g}")
    return float(bool(model.noise)), int(infected + np.clip(math.sqrt(everyone), 10, 100))


def wilson(successes: float, trials: int) -> tuple[float, float]:
    from scipy.stats import binomtest

    low, high = binomtest(int(successes), trials).proportion_ci(method="wilson")
    return float(low), float(high)
