"""All that was found about one model, from which its report is written."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lafiya.analysis.analyze import Analysis
    from lafiya.analysis.checks.claims import Verdict
    from lafiya.analysis.checks.finding import Finding
    from lafiya.analysis.sensitivity.indices import Sensitivity
    from lafiya.engine.runs.orders import AcrossOrders
    from lafiya.engine.runs.trajectory import Trajectory
    from lafiya.engine.stochastic.summary import StochasticRuns
    from lafiya.inference.areas.results import Areas
    from lafiya.inference.results import Fit
    from lafiya.model.core import Flow, Model
    from lafiya.policy.budgets.allocation import Allocation
    from lafiya.policy.scenarios.results import Comparison
    from lafiya.present.blocks import Section


@dataclass(frozen=True, eq=False, kw_only=True)
class ReportContents:
    """A part is None if it does not apply, or if it failed; `failures` then says why.

    `backtest` is a fit with its last years withheld, and `command` makes the report again.
    """

    model: Model
    flows: Sequence[Flow]
    findings: Sequence[Finding]
    verdicts: Sequence[Verdict]
    run: Trajectory | None
    analysis: Analysis | None
    sensitivity: Sensitivity | None
    fit: Fit | None
    backtest: Fit | None
    comparison: Comparison | None
    allocation: Allocation | None
    failures: Mapping[str, str]
    command: str
    model_text: str
    areas: Areas | None = None
    noisy: StochasticRuns | None = None
    orders: AcrossOrders | None = None
    included: Sequence[Section] = ()
