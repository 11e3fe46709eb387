"""A Model as SBML Level 3 Version 2, with strata written out."""

from __future__ import annotations

import itertools
import re
import unicodedata
from typing import Any

from lafiya.errors import InputError
from lafiya.model.core import UNITS_IN_A_YEAR, Event, Input, Model, Quantity, delays_in
from lafiya.model.evaluate import Values
from lafiya.model.expressions.tree import TIME, ZERO, Call, Expr, Name, Number, map_children, walk
from lafiya.model.flatten import flatten
from lafiya.model.kinds import require_kind
from lafiya.model.sbml.events import interfere
from lafiya.model.sbml.mathml import ANNOTATION, libsbml, written


def write_sbml(model: Model) -> tuple[str, list[str]]:
    """The text, and a note on each thing that SBML cannot hold."""
    mend = "Export it --to toml or --to latex, which hold all of it."
    require_kind(model, "SBML export", mend=mend)
    for formula in (*model.definitions.values(), *model.outputs.values()) * model.looks_back:
        if delays_in(formula.value):
            message = (
                f'SBML export is not available for a model with a delay, as "{formula.name}" has.'
            )
            raise InputError("wrong-kind", message, mend, formula.location)
    return _Writer(model).write()


class _Writer:
    def __init__(self, model: Model) -> None:
        self.flat, self.ids = flatten(model), dict[str, str]()
        self.document = libsbml.SBMLDocument(3, 2)
        self.target = self.document.createModel()
        self.taken: set[str] = set()
        for name in sorted(
            self.flat.quantities, key=lambda name: not re.fullmatch(r"\w+", name, re.ASCII)
        ):
            self.ids[name] = self.new_id(name)

    def new_id(self, name: str) -> str:
        spelt = (
            c if c.isascii() else unicodedata.name(c, "x").split()[-1].lower()
            for c in unicodedata.normalize("NFKC", name)
        )
        identifier = re.sub(r"^(?=\d|$)", "x", re.sub(r"\W+", "_", "".join(spelt).rstrip("]")))
        while identifier in self.taken:
            identifier += "_"
        self.taken.add(identifier)
        return identifier

    def math(self, expr: Expr, is_condition: bool = False) -> Any:
        return written(self._plain(expr), self.ids, is_condition)

    def _plain(self, expr: Expr) -> Expr:
        """SBML's clock starts at 0, and it has no inputs to take a slope of."""
        if expr == TIME:
            return TIME + self.flat.start
        if isinstance(expr, Call) and expr.op == "slope" and isinstance(expr.args[0], Name):
            return self._plain(_piecewise(self.flat.inputs[expr.args[0].name], slope=True))
        return map_children(expr, self._plain)

    def write(self) -> tuple[str, list[str]]:
        flat, target, notes = self.flat, self.target, []
        target.setId(self.new_id("model"))
        target.setName(flat.name)
        self._describe()
        vessel = self.new_id("everyone")
        _set(target.createCompartment(), Id=vessel, Size=1.0, Constant=True, SpatialDimensions=3.0)
        for name, compartment in flat.compartments.items():
            species = self._named(target.createSpecies(), compartment, self.ids[name])
            _set(
                species,
                Compartment=vessel,
                HasOnlySubstanceUnits=True,
                BoundaryCondition=False,
                Constant=False,
            )
            self._start(species.setInitialAmount, name, compartment.initial)
        for name, parameter in flat.parameters.items():
            element = self._named(target.createParameter(), parameter, self.ids[name])
            element.setConstant(True)
            self._start(element.setValue, name, parameter.value)
        for name, series in flat.inputs.items():
            self._rule(series, self.ids[name], _piecewise(series, slope=False))
        for name, definition in flat.definitions.items():
            self._rule(definition, self.ids[name], definition.value)
        left_out = []
        for name, output in flat.outputs.items():
            if any(
                isinstance(node, Call) and node.op in ("integral", "later")
                for node in walk(output.value)
            ):
                left_out.append(name)
            elif output.value != Name(name):
                self._rule(output, self.new_id(name), output.value)
        self._dynamics()
        self._events()
        if left_out:
            notes.append(
                "SBML cannot look at other times, so these outputs are left out: "
                f"{', '.join(left_out)}."
            )
        if flat.start:
            notes.append(f"SBML's time 0 is this model's time {flat.start:g}.")
        if (
            flat.scenarios
            or flat.observations
            or flat.claims
            or flat.assessment
            or any(p.range or p.prior for p in flat.parameters.values())
        ):
            notes.append(
                "Ranges, priors, observations, outside checks, scenarios and claims have no place "
                "in SBML, and are left out."
            )
        return libsbml.writeSBMLToString(self.document), notes

    def _describe(self) -> None:
        flat, target = self.flat, self.target
        if flat.infected is not None:
            infected = " ".join(self.ids[name] for name in flat.infected)
            target.setAnnotation(
                f'<lafiya:model xmlns:lafiya="{ANNOTATION}" lafiya:infected="{infected}"/>'
            )
        if flat.time_unit:
            definition = _set(target.createUnitDefinition(), Id="clock_unit")
            seconds = UNITS_IN_A_YEAR["second"] / UNITS_IN_A_YEAR[flat.time_unit]
            _set(
                definition.createUnit(),
                Kind=libsbml.UNIT_KIND_SECOND,
                Exponent=1,
                Scale=0,
                Multiplier=seconds,
            )
            target.setTimeUnits("clock_unit")

    def _named(self, element: Any, quantity: Quantity, identifier: str) -> Any:
        return _set(element, Id=identifier, Name=quantity.label or quantity.name)

    def _start(self, set_value: Any, name: str, value: Expr) -> None:
        if isinstance(value, Number):
            set_value(float(value.value))
        else:
            _set(
                self.target.createInitialAssignment(), Symbol=self.ids[name], Math=self.math(value)
            )

    def _rule(self, quantity: Quantity, identifier: str, value: Expr) -> None:
        self._named(self.target.createParameter(), quantity, identifier).setConstant(False)
        _set(self.target.createAssignmentRule(), Variable=identifier, Math=self.math(value))

    def _dynamics(self) -> None:
        flat, target = self.flat, self.target
        for flow in flat.flows:
            reaction = _set(
                self._named(target.createReaction(), flow, self.new_id(flow.name)), Reversible=False
            )
            for end, create in (
                (flow.origin, reaction.createReactant),
                (flow.target, reaction.createProduct),
            ):
                if end:
                    _set(create(), Species=self.ids[end.name], Stoichiometry=1.0, Constant=True)
            direct = {
                node.name for node in walk(flow.rate) if isinstance(node, Name)
            } & flat.compartments.keys()
            for name in sorted(direct - {end.name for end in (flow.origin, flow.target) if end}):
                reaction.createModifier().setSpecies(self.ids[name])
            reaction.createKineticLaw().setMath(self.math(flow.rate))
        for name, equation in flat.equations.items():
            _set(target.createRateRule(), Variable=self.ids[name], Math=self.math(equation.value))

    def _events(self) -> None:
        flat, values = self.flat, Values(self.flat)
        steps = dict.fromkeys(
            time
            for series in flat.inputs.values()
            if series.between == "step"
            for time in series.times[1:]
        )
        # Events that change nothing make other solvers stop at each step of an input.
        events = [*(Event(name="", time=time, assignments=()) for time in steps), *flat.events]
        ordered = any(
            interfere(flat, a, b)
            and not (a.time and b.time and values.number(a.time) != values.number(b.time))
            for a, b in itertools.combinations(flat.events, 2)
        )
        for position, event in enumerate(events):
            element = _set(
                self.target.createEvent(),
                Id=self.new_id(event.name or "event"),
                UseValuesFromTriggerTime=not ordered,
            )
            if event.time:
                trigger = written(Call(">=", (TIME, event.time - flat.start)), self.ids, True)
                past = values.number(event.time) < flat.start
            else:
                trigger, past = self.math(event.trigger, True), not event.fires_at_start
            _set(element.createTrigger(), InitialValue=past, Persistent=True, Math=trigger)
            if ordered:
                element.createPriority().setMath(self.math(Number(len(events) - position)))
            for name, value in event.assignments:
                _set(
                    element.createEventAssignment(), Variable=self.ids[name], Math=self.math(value)
                )


def _set(element: Any, **attributes: object) -> Any:
    for key, value in attributes.items():
        getattr(element, f"set{key}")(value)
    return element


def _piecewise(series: Input, slope: bool) -> Expr:
    """A balanced tree of conditions, so that a long table is not deeply nested."""
    times, values = series.times, series.values
    pieces = [ZERO if slope else values[0]]
    for k, value in enumerate(values):
        rise = (
            (values[k + 1] - value) / (times[k + 1] - times[k])
            if series.between == "linear" and k + 1 < len(times)
            else ZERO
        )
        pieces.append(rise if slope else value + rise * (TIME - times[k]))

    def between(first: int, last: int) -> Expr:
        if first == last:
            return pieces[first]
        middle = (first + last) // 2
        return Call(
            "if",
            (Call("<", (TIME, times[middle])), between(first, middle), between(middle + 1, last)),
        )

    return between(0, len(times))
