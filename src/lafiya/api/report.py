"""Reports."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Thread
from typing import Any, TypeVar

from lafiya.analysis.algebra.symbolic import MOST_STATES
from lafiya.analysis.checks.claims import verdicts
from lafiya.api.allocate import allocate
from lafiya.api.analyze import analyze
from lafiya.api.areas import area_document, for_report, report_atlas
from lafiya.api.check import check
from lafiya.api.compare import compare
from lafiya.api.data import require_own_times
from lafiya.api.export import export
from lafiya.api.fit import calibrated
from lafiya.api.fit import fit as fit_model
from lafiya.api.html import as_section
from lafiya.api.loading import Data, Loaded, ModelLike, loaded
from lafiya.api.notebook import shown_as
from lafiya.api.outside import earlier_rounds, unassessed
from lafiya.api.sensitivity import sensitivity
from lafiya.api.simulate import across_orders, simulate
from lafiya.api.stochastic import stochastic
from lafiya.data.areas.atlas import Atlas
from lafiya.data.options import ReadOptions
from lafiya.engine.ensembles.parallel import thread_count
from lafiya.engine.runs.trajectory import time_grid
from lafiya.errors import LafiyaError
from lafiya.files import PathLike, require_writable
from lafiya.inference.assessed import Assessment
from lafiya.inference.assessment.outside import assess
from lafiya.inference.results import Fit
from lafiya.inference.storage.results_cache import digest, remembered
from lafiya.model.expressions.tree import ZERO
from lafiya.model.pairing.flows import drawn_flows
from lafiya.policy.scenarios.accounts import with_accounts
from lafiya.present.blocks import Section
from lafiya.present.figures.charts import picture_format
from lafiya.present.report import report_document
from lafiya.present.report_contents import ReportContents
from lafiya.present.sections.brief.cautions import cautions
from lafiya.present.writers.documents import document_form, write_document, write_figures
from lafiya.present.writers.html import drawings
from lafiya.progress import Progress, silent

_T = TypeVar("_T")
_WITHHELD, _LEAST_SPAN = 5, 15
_FEW_UNKNOWNS = 6
_MOST_SAMPLED_STATES = 60
_DRAWS, _LIFETIME_DRAWS = (1000, 200), (128, 48)
"""For scenarios, and for splits. With 128, a median's error is a 35th of its 95% interval."""


def report(
    model: ModelLike,
    output: PathLike,
    *,
    until: float | None = None,
    horizon: float | None = None,
    discount: float | None = None,
    brief: bool = False,
    manuscript: bool = False,
    include: Sequence[object] = (),
    area: str | None = None,
    area_data: Data | None = None,
    area_reading: ReadOptions | None = None,
    boundaries: PathLike | None = None,
    tables: PathLike | None = None,
    figures: PathLike | None = None,
    figure_format: str = "png",
    seed: int = 0,
    threads: int | None = None,
    command: str = "",
    progress: Progress = silent,
    warn: Callable[[Sequence[str]], None] | None = None,
) -> Path:
    """Check, analyse, fit, project and compare, and write it all as .html, .docx or .tex.

    With `brief` it is the opening pages alone, and with `area` that area's page.
    With `manuscript` a fitted model's mathematics comes first, as another's does. `include` holds
    results to add, such as a bifurcation.
    `area_data` and `boundaries` are as for `areas`.
    `tables` names an .xlsx or .csv file for its tables, and `figures` a folder for its figures.
    `command` is what the report says made it. `warn` is handed its cautions.
    """
    for path in filter(None, (output, tables)):
        document_form(path)
        require_writable(path)
    kind, given = picture_format(f"figure.{figure_format}"), loaded(model)
    time_grid(given.spec, until)
    require_own_times(given, until, horizon)
    own: dict[str, Any] = {"horizon": horizon, "discount": discount}
    if own := {key: value for key, value in own.items() if value is not None}:
        with_accounts(given.spec, (), until, discount, horizon)
        given = replace(given, spec=replace(given.spec, policy=replace(given.spec.policy, **own)))
    times = (f" --{k} {v}" for k, v in {"until": until, **own}.items() if v is not None)
    command = command or f"lafiya report model.toml --seed {seed}{''.join(times)}"
    included = [as_section(*shown_as(result), result) for result in include]
    atlas = report_atlas(given, area_data, boundaries, area_reading, asked=area is not None)
    if atlas and area is not None:
        page = area_document(given, atlas, area, seed, threads, progress)
        _write_parts(page, tables, figures, kind)
        if warn:
            warn(page.alerts)
        return write_document(page, output)
    ready = calibrated(given, seed, threads, progress)
    bases = _bases(given, ready, until, seed)
    contents = _contents(given, ready, atlas, bases, until, seed, threads, command, progress)
    document = report_document(replace(contents, included=included), manuscript and not brief)
    progress("Writing the report", 0, 1)
    shown = replace(document, blocks=document.blocks[:1]) if brief else document
    titles = [plot.title for plot in shown.plots], atlas and atlas.basis
    write_document(
        shown, output, _kept(titles, None if include else bases[0], partial(drawings, shown))
    )
    _write_parts(document, tables, figures, kind)
    if warn:
        warn(cautions(contents, Section("", document.blocks[1:]).alerts))
    return Path(output)


def _write_parts(
    document: Section, tables: PathLike | None, figures: PathLike | None, kind: str
) -> None:
    if tables:
        write_document(document, tables)
    if figures:
        write_figures(document, figures, kind)


def _contents(
    given: Loaded,
    ready: Loaded,
    atlas: Atlas | None,
    bases: tuple[str | None, str | None],
    until: float | None,
    seed: int,
    threads: int | None,
    command: str,
    progress: Progress,
) -> ReportContents:
    failures: dict[str, str] = {}

    def attempt(part: str, applies: object, work: Callable[[], _T]) -> _T | None:
        """One part that fails is said to have, and does not cost the reader the others."""
        if not applies:
            return None
        progress(part, 0, 0)
        try:
            return work()
        except LafiyaError as error:
            failures[part] = error.message
            return None

    spec, fit, (whole, dynamics) = ready.spec, ready.calibration, bases
    # Algebra has a time limit, so it must not share the processor; a large model gets none.
    large = len(spec.states) > MOST_STATES
    aside = large and thread_count(threads) > 1
    analyse = _kept(
        "analysis",
        dynamics,
        lambda: analyze(
            ready, at=_present(ready), until=until, seed=seed, thresholds=not (large and fit)
        ),
        final=lambda found: not found.ran_out_of_time,
    )
    analysed = _begun(analyse) if aside and spec.infected is not None else analyse
    many, few = _DRAWS if spec.policy.horizon is None else _LIFETIME_DRAWS
    funded = any(programme.coverage != ZERO for programme in spec.programmes.values())
    told = silent if aside else progress
    budget = _kept(
        "allocation",
        whole,
        lambda: allocate(
            ready,
            until=until,
            extra="usual",
            other_budgets=False,
            draws=few,
            threads=threads,
            progress=told,
        ),
    )
    allocated = _begun(budget) if aside and funded else budget
    checked, outside = fit and spec.assessment, partial(_assessment, ready, dynamics, threads)
    assessed = _begun(outside) if aside and checked else outside
    divided = None
    if atlas:
        division = partial(for_report, ready, atlas, seed, threads)
        divided = _kept(("areas", atlas.basis), dynamics, division)
        divided = _begun(divided) if aside else divided
    backtest = attempt(
        "The forecast score",
        _can_backtest(ready),
        _kept("backtest", dynamics, lambda: _backtest(given, ready, seed, threads, progress)),
    )
    comparison = attempt(
        "The projection",
        fit or spec.scenarios,
        _kept(
            "comparison",
            whole,
            lambda: compare(
                ready, until=until, draws=many, seed=seed, threads=threads, progress=progress
            ),
        ),
    )
    allocation = attempt("The budget", funded, allocated)
    assessment = attempt("The outside checks and breakdowns", checked, assessed)
    findings = _kept("findings", whole, lambda: check(ready))()
    analysis = attempt("The analysis", spec.infected is not None, analysed)
    areas = attempt("The areas", True, divided) if divided else None
    ranged = sum(p.range is not None for p in spec.parameters.values()) > 1
    of = "R0" if analysis and analysis.r0 else next(iter([*spec.outputs, *spec.states]))
    return ReportContents(
        model=spec,
        flows=drawn_flows(spec),
        findings=[f for f in findings if f.code != "short-data"],  # each run warns to its end
        verdicts=verdicts(given.spec),
        run=attempt("The simulation", not (fit or spec.noise), lambda: simulate(ready, until)),
        noisy=attempt(
            "The simulation",
            spec.noise,
            lambda: stochastic(ready, until, seed=seed, threads=threads, progress=progress),
        ),
        orders=attempt(
            "The runs across orders",
            spec.order and not fit,
            lambda: across_orders(ready, until=until),
        ),
        analysis=analysis and replace(analysis, warnings=()),  # the findings are there in full
        sensitivity=attempt(
            "Sensitivity",
            ranged and not (fit and fit.draws) and len(spec.states) <= _MOST_SAMPLED_STATES,
            lambda: sensitivity(ready, of, until, method="prcc", seed=seed, threads=threads),
        ),
        fit=fit and replace(fit, assessment=assessment),
        backtest=backtest,
        comparison=comparison,
        allocation=allocation,
        areas=areas,
        failures=failures,
        command=command,
        model_text=export(given, "toml").text if spec.document else "",
    )


def _bases(
    given: Loaded, ready: Loaded, until: float | None, seed: int
) -> tuple[str | None, str | None]:
    """Digests of all that a Bayesian fit's report rests on, with its policies and without."""
    fit = ready.calibration
    if not fit or fit.method != "bayes":
        return None, None
    common = digest(
        replace(fit, reused=False, assessment=None), given.data, given.set_elements, until, seed
    )
    models = [replace(spec, document=None) for spec in (given.spec, ready.spec)]
    bare = [replace(m, scenarios={}, targets={}, costs={}, programmes={}) for m in models]
    return common and digest(common, models), common and digest(common, bare)


def _kept(part: object, basis: str | None, work: Callable[[], _T], **rule: Any) -> Callable[[], _T]:
    return partial(remembered, basis and digest(part, basis), work, **rule)


def _begun(work: Callable[[], _T]) -> Callable[[], _T]:
    """Starts `work` on a thread that Ctrl-C need not wait for, and gives what waits for it."""
    future: Future[_T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as fault:
            future.set_exception(fault)

    Thread(target=run, daemon=True).start()
    return future.result


def _present(ready: Loaded) -> float | None:
    """For a fitted model: when policy starts, or else the last time in the data."""
    fit, start = ready.calibration, ready.spec.policy.start
    if fit is None:
        return None
    return max(row.time for row in fit.fitted) if start is None else start


def _assessment(ready: Loaded, basis: str | None, threads: int | None) -> Assessment:
    fit, rounds = ready.calibration, earlier_rounds(ready)
    assert fit
    return _kept(("assessment", rounds), basis, partial(assess, ready.spec, fit, rounds, threads))()


def _can_backtest(ready: Loaded) -> bool:
    fit = ready.calibration
    if not fit or fit.hold_out or ready.spec.time_unit != "year":
        return False
    times = {row.time for row in fit.fitted}
    return len(times) >= _LEAST_SPAN <= max(times) - min(times)


def _backtest(
    given: Loaded, ready: Loaded, seed: int, threads: int | None, progress: Progress
) -> Fit:
    """A normal approximation stands in for a second sampling."""
    fit = ready.calibration
    assert fit
    noise, *others = {series.noise.partition(",")[0] for series in fit.agreement}
    return fit_model(
        unassessed(given),
        noise=None if others else noise,
        observe={row.output: row.indicator for row in fit.fitted},
        free=list(fit.peak),
        method="mle" if fit.method == "mle" else "map",
        hold_out=_WITHHELD,
        starts=1 if len(fit.peak) > _FEW_UNKNOWNS else None,
        seed=seed,
        threads=threads,
        progress=progress,
    )
