"""The tasks that each call one public function with the values of a form."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import lafiya
from lafiya import api
from lafiya.api.notebook import shown
from lafiya.api.outside import unassessed
from lafiya.app import forms
from lafiya.app.fields import arguments, number
from lafiya.app.work.outline import own_measures, range_of, unknown_choices
from lafiya.app.work.task import Answer, Order, task
from lafiya.model.core import base_name
from lafiya.present.writers.sheets import row_writer

MEASURES = "measures:"
_FORMS = {"html": "HTML", "docx": "Word", "tex": "LaTeX"}
_SPREAD = 20.0
_FEW_UNKNOWNS = 15


@task("Simulating", "model", "data", "fit")
def simulation(order: Order) -> Answer:
    model, given = order.model(), arguments(forms.SIMULATION, order.typed)
    span = given.pop("until", None), given.pop("every", None)
    orders = [number(x, "Fractional orders to compare") for x in given.pop("orders", ())]
    found: Any
    if given.pop("stochastic", False) or model.spec.noise:
        found = model.stochastic(*span, **given, progress=order.progress)
    elif orders or model.spec.order:
        found = model.across_orders(orders or None, *span)
    else:
        found = model.simulate(*span)
    with row_writer(order.folder / "run.csv", list(found.columns)) as write:
        write(zip(*(column.tolist() for column in found.columns.values()), strict=True))
    return Answer(lafiya.to_html(found), {"Every series (CSV)": "run.csv"})


@task("Analysing", "model", "data", "fit")
def analysis(order: Order) -> Answer:
    model, given = order.model(), arguments(forms.ANALYSIS, order.typed)
    _require_infected(model)
    large = bool(model.calibration and len(model.calibration.peak) > _FEW_UNKNOWNS)
    return order.shown(
        model.analyze(**{"at": model.spec.policy.start, **given}, thresholds=not large)
    )


def _require_infected(model: lafiya.Model) -> None:
    if model.spec.infected is None:
        message = "It is not said which compartments are infected."
        raise lafiya.InputError("missing-key", message, "Tick them under --infected.")


@task("Following the branches", "model", "data", "fit")
def bifurcation(order: Order) -> Answer:
    return order.shown(_bifurcation(order))


def _bifurcation(order: Order) -> object:
    model, given = order.model(), arguments(forms.BIFURCATION, order.typed)
    if (name := given.get("parameter")) not in model.parameters:
        raise lafiya.InputError("bad-option", "No parameter is chosen.", "Choose one under --vary.")
    value = model.parameters[name]
    low, high = range_of(model.spec, name, value, 0, 3 * value or 1)
    ends = given.get("low", low), given.get("high", high)
    return model.bifurcate(name, *ends, at=given.get("at"))


@task("Sampling", "model", "data", "fit")
def sensitivity(order: Order) -> Answer:
    return order.shown(_sensitivity(order))


def _sensitivity(order: Order) -> object:
    model, given = order.model(), arguments(forms.SENSITIVITY, order.typed)
    spec, values, spread = model.spec, model.parameters, given.pop("spread", _SPREAD) / 100
    own = {name: span for name in values if (span := spec.parameters[base_name(name)].range)}
    vary = {}
    for name in filter(values.__contains__, given.pop("vary", own)):
        ends = (values[name] * (1 + side * spread) for side in (-1, 1))
        vary[name] = range_of(spec, name, values[name], *ends)
    assumed = [name for name in vary if name not in own]
    if not vary:
        raise lafiya.InputError(
            "nothing-free", "No parameter is ticked.", "Tick some under --vary."
        )
    first = "R0" if spec.infected else next(iter([*model.outputs, *model.compartments]))
    options = {"of": first, "method": "prcc", **given}
    found = model.sensitivity(**options, vary=vary, progress=order.progress)
    note = f"The ranges of {', '.join(assumed)} are assumed: {spread:.0%} either way"
    note += ", and no share beyond 1."
    return shown(spec, replace(found, warnings=(*found.warnings, *[note] * bool(assumed))))


@task("Fitting", "model", "data")
def fit(order: Order) -> Answer:
    """What is left as the model has it is left to the model, so that a kept fit is found again."""
    model, typed = order.model(), order.typed
    given, own = arguments(forms.FIT, typed), own_measures(model)
    if "free" in given:
        given["free"] = [name for name in given["free"] if name in unknown_choices(model.spec)]
        if not given["free"]:
            raise lafiya.InputError("nothing-free", "Nothing is ticked.", "Tick some under --free.")
        if set(given["free"]) == set(api.fit.own_unknowns(model.spec)):
            del given["free"]
    tied = {name: [*typed.get(MEASURES + name, ()), output][0] for name, output in own.items()}
    if tied != own:
        given["observe"] = {output: name for name, output in tied.items() if output}
        if not 0 < len(given["observe"]) == sum(map(bool, tied.values())):
            message = "At least one series must measure an output, and no two the same."
            raise lafiya.InputError("nothing-observed", message, "Choose under --observe.")
    found = unassessed(model).fit(**given, progress=order.progress)
    return Answer(data=(found.to_json(), found.converged, found.warnings))


@task("Drawing the fit", "model", "data", "fit")
def fitted(order: Order) -> Answer:
    return order.shown(api.fit.assessed_fit(order.model()))


@task("Comparing the scenarios", "model", "data", "policy", "ticks", "fit")
def comparison(order: Order) -> Answer:
    given = arguments(forms.COMPARISON, order.typed)
    return order.shown(order.fitted_model().compare(**given, progress=order.progress))


@task("Splitting the budget", "model", "data", "policy", "fit")
def budget(order: Order) -> Answer:
    given = arguments(forms.BUDGET, order.typed)
    return order.shown(order.fitted_model().allocate(**given, progress=order.progress))


@task("Dividing the epidemic among the areas", "model", "data", "areas", "fit")
def areas(order: Order) -> Answer:
    given = arguments(forms.AREAS, order.typed)
    return order.shown(order.fitted_model().areas(**given, progress=order.progress))


@task("Seeking the best controls", "model", "data", "fit")
def control(order: Order) -> Answer:
    return order.shown(_control(order))


def _control(order: Order) -> object:
    model, given = order.model(), arguments(forms.CONTROL, order.typed)
    controls = {
        name: model.spec.parameters[base_name(name)].range or (0.0, 1.0)
        for name in given.pop("controls", ())
        if name in model.parameters
    }
    for name, text in given.pop("bounds", {}).items():
        low, _, high = text.partition(":")
        controls[name] = number(low, "Other bounds"), number(high, "Other bounds")
    if not controls or "objective" not in given:
        mend = "Tick some under --control, and write --minimize."
        raise lafiya.InputError("bad-option", "It needs controls, and a running cost.", mend)
    given["maximize" if given.pop("maximize", False) else "minimize"] = given.pop("objective")
    return model.control(controls, **given, progress=order.progress)


def _results_for_report(order: Order, names: list[str]) -> Iterator[object]:
    """Each is made again, from its own form's controls, which come as "task/control"."""
    works = {"bifurcation": _bifurcation, "sensitivity": _sensitivity, "control": _control}
    for name, work in works.items():
        if name in names:
            own = (key for key in order.typed if key.startswith(f"{name}/"))
            yield work(replace(order, typed={k.partition("/")[2]: order.typed[k] for k in own}))


@task("Writing the report", "model", "data", "policy", "ticks", "areas", "fit")
def report(order: Order) -> Answer:
    model, given = order.fitted_model(), arguments(forms.REPORT, order.typed)
    form = given.pop("form", "html")
    extent = given.pop("extent", "brief" if "country" in order.typed else "manuscript")
    brief, names = extent == "brief", given.pop("include", [])
    if form not in _FORMS:
        raise lafiya.InputError("bad-option", f'A report cannot be written as "{form}".')
    name, folder = f"{'brief' if brief else 'report'}.{form}", order.folder
    (folder / "parts").mkdir()
    said: list[str] = []
    model.report(
        folder / "parts" / name if form == "tex" else folder / name,
        brief=brief,
        manuscript=extent == "manuscript",
        include=[] if brief else list(_results_for_report(order, names)),
        tables=folder / "tables.xlsx",
        command="lafiya report PROJECT.lafiya"
        + f" --{extent}" * (extent != "whole")
        + "".join(f" --{key} {value}" for key, value in given.items()),
        progress=order.progress,
        warn=said.extend,
        **given,
    )
    if form == "tex":
        shutil.make_archive(str(folder / name), "zip", folder / "parts")
        name += ".zip"
    what = f"The {'brief' if brief else 'report'} ({_FORMS[form]})"
    return Answer(files={what: name, "All tables (Excel)": "tables.xlsx"}, data=said)
