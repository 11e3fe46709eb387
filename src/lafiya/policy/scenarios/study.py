"""All that one compiled model must hold for a comparison, and for the budgets beside it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lafiya.model.core import Model
from lafiya.model.evaluate import Array
from lafiya.model.kinds import require_no_noise
from lafiya.model.policy import Scenario
from lafiya.policy.scenarios.accounts import account, pace, with_accounts
from lafiya.policy.scenarios.ledger import series_of
from lafiya.policy.scenarios.levers import Lever
from lafiya.policy.scenarios.lifetime import LAPSE, LONGER, lapsing, with_period
from lafiya.policy.scenarios.runner import Runner

BASELINE = Scenario(name="baseline", label="As it stands", changes=())
_SHOWN = 4


@dataclass(frozen=True)
class Extra:
    """Scenarios that are run but not compared, with their dials and what they count."""

    scenarios: tuple[Scenario, ...] = ()
    dials: tuple[str, ...] = ()
    counted: tuple[str, ...] = ()
    discounts: tuple[float, ...] = ()


class Study:
    """The first of `scenarios` is the baseline. No run goes beyond the time `farthest`."""

    def __init__(
        self,
        model: Model,
        draws: Mapping[str, Array],
        until: float | None,
        discount: float | None,
        horizon: float | None,
        extra: Extra,
    ) -> None:
        require_no_noise(model, "A comparison of scenarios or budgets")
        self.draws, self.extra, self.scenarios = draws, extra, list(model.scenarios.values())
        if not (self.scenarios and self.scenarios[0].idle):
            taken = "baseline" in model.scenarios
            self.scenarios.insert(0, replace(BASELINE, name="as it stands") if taken else BASELINE)
        self.accounts = with_accounts(
            model, self.scenarios, until, discount, horizon, extra.discounts
        )
        self.count = count = max(map(len, draws.values()), default=1)
        self.levers = [
            [
                Lever.of(model, reach, f"<lever {i}>", draws, count)
                for i, reach in enumerate(s.reaches)
            ]
            for s in self.scenarios
        ]
        self.shown = shown_series(model)
        self.series = [*self.shown, *(target.series for target in model.targets.values())]

    def runner(self, times: Sequence[float], threads: int | None) -> Runner:
        accounts, extra, lasting = self.accounts, self.extra, self.accounts.horizon is not None
        moved = [
            replace(s, changes=(*s.changes, *(lever.change for lever in own)))
            for s, own in zip(self.scenarios, self.levers, strict=True)
        ]
        moved += extra.scenarios
        dials = sorted({lever.dial for own in self.levers for lever in own})
        counted = (of(name) for name in extra.counted for of in (account, pace))
        return Runner(
            with_period(accounts.model, accounts.until) if lasting else accounts.model,
            list(map(lapsing, moved)) if lasting else moved,
            [*dials, *extra.dials, *[LAPSE, LONGER] * lasting],
            np.unique(times),
            [*self.series, *series_of(accounts), *counted],
            self.draws,
            threads,
            busy=lasting,
            last=accounts.farthest if lasting else accounts.until,
        )


def shown_series(model: Model) -> list[str]:
    """What the file asks to see; else its first outputs, or compartments."""
    asked = [*model.policy.show, *(name for s in model.scenarios.values() for name in s.show)]
    outputs = [name for output in model.outputs.values() for name, _ in model.elements(output)]
    shown = asked or outputs[:_SHOWN] or model.states[:_SHOWN]
    return list(dict.fromkeys([*shown, *model.policy.cascade]))
