"""Every scenario beside the model as it stands, on the same draws."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lafiya.data.binding import short_inputs
from lafiya.engine.ensembles.bands import Band
from lafiya.engine.ensembles.ensemble import Ensemble, count_statuses, describe_failures
from lafiya.engine.runs.trajectory import time_grid
from lafiya.errors import ComputationError
from lafiya.model.core import Model, base_name
from lafiya.model.evaluate import Array
from lafiya.model.policy import Reach, Target
from lafiya.policy.scenarios.accounts import OUTCOMES
from lafiya.policy.scenarios.doubtful_projections import (
    early_scenarios,
    impossible_values,
    late_starting_sizes,
    offset_changes,
    uncounted_totals,
)
from lafiya.policy.scenarios.ledger import Ledger
from lafiya.policy.scenarios.levers import Lever, dial_settings, solve_levers, surplus
from lafiya.policy.scenarios.lifetime import LAPSE, lifetime_notes
from lafiya.policy.scenarios.results import Attainment, Comparison, Interval, Outcome, Solved
from lafiya.policy.scenarios.runner import Runner
from lafiya.policy.scenarios.study import Extra, Study
from lafiya.progress import Progress, silent


def compare(
    model: Model,
    draws: Mapping[str, Array],
    until: float | None = None,
    discount: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = silent,
    horizon: float | None = None,
    extra: Extra | None = None,
) -> Comparison:
    doubts = [
        *impossible_values(model, draws),
        *early_scenarios(model),
        *offset_changes(model),
        *late_starting_sizes(model),
        *uncounted_totals(model),
    ]
    study = Study(model, draws, until, discount, horizon, extra or Extra())
    scenarios, accounts, levers, count = study.scenarios, study.accounts, study.levers, study.count
    times, lasting, notes = time_grid(model, until), accounts.horizon is not None, [*accounts.notes]
    dates = [date for t in model.targets.values() for date in (t.at, t.since) if date is not None]
    runner = study.runner([*times, *dates, accounts.until], threads)
    solved: list[tuple[Array, Ensemble]] = []
    earlier: dict[Reach, Array] = {}
    for i, own in enumerate(levers):
        progress("Running the scenarios", i, len(scenarios))
        if own:
            solved.append(solve_levers(runner, i, own, earlier))
            earlier = dict(zip(scenarios[i].reaches, solved[-1][0].T, strict=True)) | earlier
        else:
            solved.append((np.empty((count, 0)), runner.run(i, np.arange(count))))
    onward, followed = runner, []
    if accounts.horizon is not None:
        onward = runner.over([accounts.horizon])
        for i, (own, (positions, _)) in enumerate(zip(levers, solved, strict=True)):
            progress("Following them to the horizon", i, len(scenarios))
            dials = dial_settings(runner, own, positions)
            dials[:, runner.dials.index(LAPSE)] = 1
            followed.append(onward.run(i, np.arange(count), dials))
    runs = [*(run for _, run in solved), *followed]
    kept = ~np.any([run.failed for run in runs], axis=0)
    warnings = list(describe_failures(count_statuses(np.max([run.status for run in runs], axis=0))))
    warnings += [
        *doubts,
        *short_inputs(model, accounts.until),
    ]
    if not kept.any():
        raise ComputationError(
            "run-failed",
            f"No draw ran in every scenario. {' '.join(warnings)}",
            "Simulate the model to see why.",
        )
    ledger = Ledger(accounts, runner, solved[0][1], kept, seed)
    tallies = [ledger.tally(runner, run) for _, run in solved]
    lifetimes = [ledger.tally(onward, run, for_life=True) for run in followed]
    columns = np.searchsorted(runner.times, times)
    outcomes = []
    longest = lifetimes or tallies
    for i, (scenario, own, (positions, run)) in enumerate(
        zip(scenarios, levers, solved, strict=True)
    ):
        period = ledger.summary(tallies[i], tallies[0])
        targets = {
            name: _attainment(runner, run, t, (accounts.start, times[-1]), kept)
            for name, t in model.targets.items()
        }
        outcomes.append(
            Outcome(
                name=scenario.name,
                label=scenario.label,
                totals=period.totals,
                averted=period.averted,
                cost=period.cost,
                extra_cost=period.extra_cost,
                targets=tuple(targets.values()),
                levers=tuple(
                    _solved(lever, x, targets)
                    for lever, x in zip(own, positions[kept].T, strict=True)
                ),
                bands={name: Band.of(run.outputs[name][kept][:, columns]) for name in study.shown},
                scenario=scenario,
                draws={name: x for name, x in tallies[i].items() if name in (*OUTCOMES, "cost")},
                lifetime=ledger.summary(lifetimes[i], lifetimes[0]) if lifetimes else None,
                break_even=ledger.break_even(scenario.break_even, longest[i], longest[0]),
            )
        )
        warnings += _shortfalls(model, outcomes[-1], targets)
        if scenario.break_even and not outcomes[-1].break_even:
            notes.append(
                f'The price at which "{scenario.label}" pays is not shown: it does not buy more '
                f'of "{scenario.break_even}" than the baseline in every draw.'
            )
    if onward is not runner:
        notes += lifetime_notes(model, scenarios, accounts)
    return Comparison(
        tuple(outcomes),
        times,
        accounts.start,
        accounts.until,
        accounts.discount,
        int(kept.sum()),
        tuple(model.costs.values()),
        ledger.economics(scenarios, tallies),
        _drivers(
            {name: values[kept] for name, values in draws.items()}, tallies[0].get("infections")
        ),
        tuple(warnings),
        tuple(notes),
        accounts.horizon,
        model.policy.tail * lasting,
        model.policy.threshold,
        ledger.economics(scenarios, lifetimes) if lifetimes else None,
        Interval.of(np.sum([*ledger.spending.values()], axis=0)) if ledger.spending else None,
        {name: Interval.of(amounts) for name, amounts in ledger.spending.items()},
    )


def _drivers(draws: Mapping[str, Array], total: Array | None) -> dict[str, float]:
    if total is None or np.ptp(total) == 0:
        return {}
    ranks = total.argsort().argsort()
    found = {
        n: float(np.corrcoef(x.argsort().argsort(), ranks)[0, 1])
        for n, x in draws.items()
        if np.ptp(x)
    }
    return dict(sorted(found.items(), key=lambda item: -abs(item[1])))


def _attainment(
    runner: Runner, run: Ensemble, target: Target, span: tuple[float, float], kept: Array
) -> Attainment:
    met = surplus(runner, run, target)[kept] >= 0
    counted = met & (
        runner.times >= min(span[0], target.at)
        if target.since is None
        else runner.times > target.since
    )
    counted &= runner.times <= max(span[1], target.at)
    first = np.where(counted.any(axis=1), runner.times[counted.argmax(axis=1)], math.inf)
    return Attainment(
        target.name,
        float(met[:, np.searchsorted(runner.times, target.at)].mean()),
        Interval.of(runner.at(run, target.series, target.at)[kept]),
        Interval.of(first),
    )


def _solved(lever: Lever, positions: Array, targets: Mapping[str, Attainment]) -> Solved:
    action, name = lever.change.action, lever.target.name
    value = Interval.of(lever.dialled(positions) + (action == "scale"))
    return Solved(name, lever.reach.lever, action, value, targets[name].chance)


def _where(reached: float) -> str:
    return f" in {1 - reached:.1%} of the draws" if reached else ""


def _unbounded(model: Model, lever: Solved) -> str:
    parameter = model.parameters.get(base_name(lever.lever))
    if not parameter or parameter.range:
        return ""
    how = "multiplied by" if lever.action == "scale" else "set to"
    return (
        f" {lever.lever} has no range, and was {how} {lever.value.value:.3g}; give it one to say "
        "how far it may go."
    )


def _shortfalls(model: Model, outcome: Outcome, targets: Mapping[str, Attainment]) -> Sequence[str]:
    return [
        f'In "{outcome.label}", no value of {lever.lever} within its range was found that reaches '
        f'"{model.targets[lever.target].label}"{_where(lever.reached)}. The results are for the '
        f"nearest it came; the median is {targets[lever.target].value.value:.4g}."
        + _unbounded(model, lever)
        for lever in outcome.levers
        if lever.reached < 1
    ]
