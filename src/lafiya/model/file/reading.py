"""From the tree of a model file to a Model."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from lafiya.errors import InputError, suggest
from lafiya.model.core import (
    UNITS_IN_A_YEAR,
    Compartment,
    Flow,
    Formula,
    Model,
    Parameter,
    base_name,
)
from lafiya.model.expressions.parser import canonical, is_name
from lafiya.model.expressions.tree import Expr, Name, layers, names
from lafiya.model.file import quantities
from lafiya.model.file.assessment_sections import ASSESSMENT_SECTIONS, read_assessment
from lafiya.model.file.document import Node, optional_text
from lafiya.model.file.fit_sections import read_study
from lafiya.model.file.flows import read_flows
from lafiya.model.file.naming import expand_names
from lafiya.model.file.policy_sections import POLICY_SECTIONS, read_policy
from lafiya.model.file.scope import DYNAMIC, OUTPUT, Scope
from lafiya.model.file.strata import read_axes, read_strata
from lafiya.model.size import MAX_DEPTH, MAX_LENGTH, require_modest
from lafiya.model.validate import require_few_states, validated

_KINDS = {
    "compartments": "compartment",
    "parameters": "parameter",
    "inputs": "input",
    "definitions": "definition",
    "flows": "flow",
    "outputs": "output",
}
SECTIONS = (
    "strata",
    *_KINDS,
    "equations",
    "noise",
    "events",
    "data",
    "observations",
    "fit",
    *ASSESSMENT_SECTIONS,
    *POLICY_SECTIONS,
    "claims",
)
SETTINGS = (
    *("format", "extends", "edition", "name", "description", "citation", "notes"),
    *("time_unit", "start", "until", "order", "infected", "new_infections", "as_inputs", "accept"),
)
_MAX_CHAIN = 40


def read_model(root: Node) -> Model:
    """The model of a document whose `extends` has been merged in."""
    return _Reader(root).model()


class _Reader:
    """Reads each entry when it is first named, so entries may come in any order."""

    def __init__(self, root: Node) -> None:
        self.root = root
        self.top = root.table([*SETTINGS, *SECTIONS])
        self.sections = {key: self.top[key].table() if key in self.top else {} for key in SECTIONS}
        if not self.sections["compartments"]:
            raise self.top.get("compartments", root).key_error(
                "missing-key", "The model has no compartments.", "List them under [compartments]."
            )
        self.strata = read_strata(self.sections["strata"])
        self.parameters: dict[str, Parameter] = {}
        for name, node in self.sections["inputs"].items():
            if steps := quantities.read_walk(node):
                self.parameters[steps[0].name] = steps[0]
                self.strata[quantities.walk_names(name)[1]] = steps[1]
        self.time_unit = self._time_unit()
        self.scope = Scope(self.strata, self.time_unit, self._kinds(), self._meaning)
        self.compartments: dict[str, Compartment] = {}
        self.definitions: dict[str, Formula] = {}
        self.outputs: dict[str, Formula] = {}
        self.flows: dict[str, list[Flow]] = {}
        self.reading: list[tuple[str, str]] = []

    def model(self) -> Model:
        sections, top = self.sections, self.top
        for name in sections["parameters"]:
            self._meaning("parameter", name)
        for name, node in sections["compartments"].items():
            self.compartments[name] = quantities.read_compartment(node, self.scope)
        require_few_states(self.strata, self.compartments, top["compartments"].location)
        for kind in ("definition", "flow", "output"):
            for name in sections[kind + "s"]:
                self._meaning(kind, name)
        order = [*sections["parameters"], *self.parameters]
        model = Model(
            name=optional_text(top, "name", Path(self.root.source.file).stem),
            file=self.root.source.file,
            description=optional_text(top, "description").strip(),
            citation=optional_text(top, "citation").strip(),
            notes=tuple(n.text().strip() for n in top["notes"].items()) if "notes" in top else (),
            edition=int(top["edition"].number()) if "edition" in top else None,
            time_unit=self.time_unit,
            start=top["start"].number() if "start" in top else 0.0,
            until=top["until"].number() if "until" in top else None,
            strata=self.strata,
            compartments=self.compartments,
            parameters={name: self.parameters[name] for name in order},
            inputs={k: quantities.read_input(n, self.scope) for k, n in sections["inputs"].items()},
            definitions=self.definitions,
            flows=tuple(flow for name in sections["flows"] for flow in self.flows[name]),
            equations=self._equations(),
            events=tuple(
                quantities.read_event(node, self.scope, self.compartments)
                for node in sections["events"].values()
            ),
            noise=tuple(
                quantities.read_wiener(node, self.scope, self.compartments)
                for node in sections["noise"].values()
            ),
            order=quantities.read_order(top["order"], self.scope) if "order" in top else None,
            outputs={name: self._output(name) for name in sections["outputs"]},
            accepted=tuple(n.text() for n in top["accept"].items()) if "accept" in top else (),
            document=self.root,
            locations={key: node.location for key, node in top.items()},
        )
        require_modest(model)
        model = replace(model, infected=self._infected(model), new_infections=self._infections())
        model = replace(model, as_inputs=self._as_inputs(model))
        model = read_assessment(read_study(validated(model), sections, self.scope), sections)
        return read_policy(model, sections, self.scope)

    def _time_unit(self) -> str:
        if "time_unit" not in self.top:
            return ""
        node = self.top["time_unit"]
        return replace(node, value=node.text().lower().removesuffix("s")).choice(UNITS_IN_A_YEAR)

    def _kinds(self) -> dict[str, list[str]]:
        kinds = {name: ["parameter"] for name in self.parameters}
        for section, kind in _KINDS.items():
            for name, node in self.sections[section].items():
                column = kind in ("compartment", "output")
                if kind != "flow" and (name == "t" or (column and name == "time")):
                    raise node.key_error("bad-name", f'"{name}" stands for time.', "Rename this.")
                if kind != "flow" and not is_name(name):
                    raise node.key_error(
                        "bad-name",
                        f'"{name}" cannot be a name.',
                        "Use letters, digits and underscores, and start with a letter.",
                    )
                earlier = kinds.setdefault(name, [])
                shares = kind == "flow" or (kind == "output" and "compartment" not in earlier)
                if earlier and not shares:
                    raise self._repeated(node, earlier[0])
                earlier.append(kind)
        return kinds

    def _repeated(self, node: Node, kind: str) -> InputError:
        first = self.sections[kind + "s"].get(node.key, node).location
        message = f'"{node.key}" already names a {kind}, at {first}.'
        return node.key_error("repeated-name", message, "Rename one of them.")

    def _meaning(self, kind: str, name: str) -> Expr:
        node = self.sections[kind + "s"].get(name)
        if node is None:
            return self.parameters[name].symbol
        if kind == "input":
            return Name(name)
        if kind == "compartment":
            by = node.fields("initial", quantities.COMPARTMENT_KEYS).get("by")
            return Name(name, read_axes(self.strata, by))
        if kind == "parameter":
            if name not in self.parameters:
                with self._entering(kind, node):
                    self.parameters[name] = quantities.read_parameter(node, self.scope)
            return self.parameters[name].symbol
        if kind == "flow":
            if name not in self.flows:
                with self._entering(kind, node):
                    self.flows[name] = read_flows(node, self.scope, self._ends())
            return _small(self.scope.combined_rate(self.flows[name]), node)
        done, context = (self.outputs, OUTPUT) if kind == "output" else (self.definitions, DYNAMIC)
        if name not in done:
            with self._entering(kind, node):
                done[name] = quantities.read_formula(node, self.scope, context)
        return _small(done[name].value, node) if kind == "output" else done[name].symbol

    def _ends(self) -> dict[str, Compartment]:
        if len(self.compartments) < len(self.sections["compartments"]):
            kind, name = self.reading[0]
            raise self.sections[kind + "s"][name].error(
                "misplaced-name",
                "A flow changes with the state, so no parameter or initial value can rest on it.",
            )
        return self.compartments

    @contextmanager
    def _entering(self, kind: str, node: Node) -> Iterator[None]:
        entry = (kind, node.key)
        if entry in self.reading:
            circle = [name for _, name in self.reading[self.reading.index(entry) :]]
            raise node.key_error(
                "circular-definition",
                f'"{node.key}" rests on itself: {" -> ".join([*circle, node.key])}.',
                "Write one of these in terms of compartments and parameters alone.",
            )
        if len(self.reading) > _MAX_CHAIN:
            raise node.key_error(
                "too-large",
                f"More than {_MAX_CHAIN} entries each rest on a later one.",
                "Put each entry after those that it uses.",
            )
        self.reading.append(entry)
        yield
        self.reading.pop()

    def _output(self, name: str) -> Formula:
        kind = self.scope.kinds[name][0]
        if kind not in ("output", "flow") and name not in names(self.outputs[name].value):
            raise self._repeated(self.sections["outputs"][name], kind)
        return self.outputs[name]

    def _equations(self) -> dict[str, Formula]:
        written = self.sections["equations"]
        moved = {
            end.name
            for flows in self.flows.values()
            for flow in flows
            for end in (flow.origin, flow.target)
            if end
        }
        for name, node in written.items():
            if name not in self.compartments:
                mend = suggest(name, self.compartments)
                raise node.key_error("unknown-name", f'"{name}" is not a compartment.', mend)
            if name in moved:
                raise node.key_error(
                    "flows-and-equations",
                    f'"{name}" has both flows and an equation.',
                    "Keep either [flows] or [equations].",
                )
        if not written and not self.flows:
            raise self.top["compartments"].key_error(
                "missing-key", "Nothing moves in this model.", "Add [flows] or [equations]."
            )
        for name, node in self.sections["compartments"].items():
            if written and name not in written and name not in moved:
                raise node.key_error(
                    "missing-equation",
                    f'"{name}" has no equation.',
                    f'Add one under [equations]; if it never changes, {name} = "0".',
                )
        return {
            name: quantities.read_equation(written[name], self.scope, compartment)
            for name, compartment in self.compartments.items()
            if name in written
        }

    def _infected(self, model: Model) -> tuple[str, ...] | None:
        if "infected" not in self.top:
            return None
        chosen: list[str] = []
        for item in self.top["infected"].items():
            found = expand_names(
                model, item.text(), model.compartments, "a compartment", item.location
            )
            if not set(found).isdisjoint(chosen):
                raise item.error("repeated-name", f'"{item.value}" is listed twice.', "Keep one.")
            chosen += found
        return tuple(state for state in model.states if state in set(chosen))

    def _as_inputs(self, model: Model) -> tuple[str, ...]:
        among, chosen = {**model.definitions, **model.compartments}, list[str]()
        ends = ((f.origin.name, f.target.name) for f in model.flows if f.origin and f.target)
        peopled = {name for pair in ends for name in pair} | {*map(base_name, model.infected or ())}
        for item in self.top["as_inputs"].items() if "as_inputs" in self.top else ():
            chosen += expand_names(
                model, item.text(), among, "a definition or compartment", item.location
            )
            if base_name(chosen[-1]) in peopled:
                raise item.error(
                    "misplaced-name",
                    f'"{item.value}" is infected, or people move between it and another '
                    "compartment, so it cannot be held as an input.",
                    "List only definitions, and compartments that stand apart.",
                )
        return tuple(chosen)

    def _infections(self) -> tuple[str, ...] | None:
        if "new_infections" not in self.top:
            return None
        chosen = []
        for item in self.top["new_infections"].items():
            text = canonical(item.text()).replace("→", "->")
            ends = [end.strip() for end in text.split("->")]
            known = self.compartments if len(ends) == 2 else self.flows
            for end in ends:
                if (end or len(ends) != 2) and end.partition("[")[0] not in known:
                    raise item.error(
                        "unknown-name",
                        f'"{end}" is not a {"compartment" if len(ends) == 2 else "flow"}.',
                        (
                            f'{suggest(end, known)} Give a flow\'s name, or its ends: "S -> I".'
                        ).strip(),
                    )
            chosen.append(" -> ".join(ends).strip())
        return tuple(chosen)


def _small(expr: Expr, node: Node) -> Expr:
    """Flows and outputs are written out where they are named, which must not run away."""
    counts = list(layers(expr))
    if sum(counts) > MAX_LENGTH or len(counts) > MAX_DEPTH + 1:
        raise node.key_error(
            "too-large",
            f'Written out, "{node.key}" has more than {MAX_LENGTH:,} symbols, or is more than '
            f"{MAX_DEPTH} operations deep.",
            "Write it more directly, or name its parts under [definitions].",
        )
    return expr
