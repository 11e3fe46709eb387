"""Pasted text to a system of equations, with the definitions and values that it needs."""

from __future__ import annotations

import graphlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from lafiya.errors import InputError, Location, listing, suggest
from lafiya.model.expressions.parser import ExpressionError, parse
from lafiya.model.expressions.tree import ZERO, Call, Expr, Name, Number, names, substitute, walk
from lafiya.model.paste import fractional, system
from lafiya.model.paste.characters import TWINS, plain_characters
from lafiya.model.paste.copying import cautions
from lafiya.model.paste.differentials import by_increment
from lafiya.model.paste.formulas import formula
from lafiya.model.paste.latex import without_latex
from lafiya.model.paste.macros import expanded
from lafiya.model.paste.names import SYMBOL, Vocabulary, key, spelt
from lafiya.model.paste.remarks import remarks
from lafiya.model.paste.spelling import respelt
from lafiya.model.paste.starts import start_of
from lafiya.model.paste.statements import Statement, statements
from lafiya.model.paste.tables import table_rows
from lafiya.model.paste.text import MAX_CHARACTERS, MAX_NAMES, WORD, Source, Text
from lafiya.model.paste.values import Given, Values

_PI = Number(3.141592653589793)


@dataclass(frozen=True)
class System:
    """Each entry by its key. `spellings` give the names for a model file.

    `noise` holds, for each Wiener process, what multiplies it in each equation.
    """

    equations: dict[str, Given]
    definitions: dict[str, Given]
    parameters: dict[str, Given]
    starts: dict[str, Given]
    spellings: dict[str, str]
    notes: tuple[str, ...]
    noise: dict[str, dict[str, Expr]]
    order: Expr | None


def read_system(pasted: str, file: str, settings: Mapping[str, float | str]) -> System:
    if len(pasted) > MAX_CHARACTERS:
        message = f"The text is longer than {MAX_CHARACTERS:,} characters."
        raise InputError("too-large", message, "Keep the model and its values.", Location(file))
    pasted = pasted.replace("\r\n", "\n").replace("\r", "\n")
    text = Text(pasted, range(len(pasted)), Source(pasted, file))
    common = respelt(without_latex(expanded(plain_characters(text))))
    text = system.with_vectors_named(common.text)
    found, others = _statements(text)
    if (shapes := system.second_shapes(found)).keys() & map(ord, text.chars):
        text = replace(text, chars=text.chars.translate(shapes))
        found, others = _statements(text)
    operators = {at: operator.respelt(shapes) for at, operator in common.operators.items()}
    found, notes = system.without_forerunners(system.with_derivatives(found, operators))
    found, histories = system.with_histories(found)
    equations = [statement for statement in found if statement.kind == "derivative"]
    system.refuse_unread(others, equations, text)
    if not equations:
        mend = r"Write each as dS/dt = ..., S' = ..., \frac{dS}{dt} = ... or \dot S = ..."
        raise InputError("no-equations", "It holds no differential equation.", mend, Location(file))
    words = Vocabulary(time=common.time, lost_bars=common.lost_bars)
    result = _Reader(found, words, settings).system()
    if "e" in result.parameters and "e" not in words.declared:
        result = _Reader(found, replace(words, lone_e=True), settings).system()
    return replace(result, notes=(*notes, *result.notes, *histories))


def _statements(text: Text) -> tuple[list[Statement], list[Text]]:
    rows, rest = table_rows(text)
    found, others = statements(rest)
    return sorted([*rows, *found], key=lambda statement: statement.left.span), others


def find_key(name: str, among: Mapping[str, str]) -> str | None:
    """The key for a name as an option gives it: I_1, I1, I₁ or I_{1}, and beta or β."""
    text = Text(name, range(len(name)), Source(name, ""))
    chars = without_latex(plain_characters(text)).chars.removesuffix("(0)")
    folded = chars.translate({ord(second): first for second, first in TWINS.items()})
    wanted = [key(spelt(chars)), key(spelt(folded)), key(spelt(chars).removeprefix("var"))]
    written = {key(spelling): k for k, spelling in among.items()}
    return next(
        (k if k in among else written[k] for k in wanted if k in among or k in written), None
    )


class _Reader:
    def __init__(
        self, found: Sequence[Statement], words: Vocabulary, settings: Mapping[str, float | str]
    ) -> None:
        self.derivatives = [statement for statement in found if statement.kind == "derivative"]
        self.found, self.words, self.settings = found, words, settings
        section = self.derivatives[0].left.section
        self.values = Values(found, words, section)
        self.notes = self.values.notes
        own = [statement for statement in self.derivatives if statement.left.section == section]
        for statement in (*own, *found):
            if statement.name != "t":
                words.declare(statement.name)
        for statement in own:
            if statement.operator and re.fullmatch(SYMBOL, statement.operator.order.chars):
                words.declare(spelt(statement.operator.order.chars))
        words.states = {words.use(statement.name) for statement in own}
        self.order = list(dict.fromkeys(statement.key for statement in own))
        formulas = {s.key for s in found if s.sides and not s.is_numeric} | words.states
        words.valued = {s.key for s in found if s.kind == "value" and s.is_numeric} - formulas
        words.starred = any(re.search(r"[\w)] ?\* ?[\w(]", s.sides[-1].chars) for s in own)
        written = (word for s in own for word in re.findall(WORD, s.sides[-1].chars))
        words.alone = {key(spelt(word)) for word in written if re.fullmatch(SYMBOL, word)}
        self.equations: dict[str, Given] = {}
        self.needed: dict[str, Given] = {}
        self.noise: dict[str, dict[str, Expr]] = {}
        self.operators: dict[str, list[Statement]] = {}
        self.set: dict[str, str] = {}

    def system(self) -> System:
        self._require_few()
        for name in list(self.order):
            if self._is_total(name):
                self.order.remove(name)
                self.words.states.remove(name)
        for name in self.order:  # which grows, if one needs a compartment of a later section
            self.equations[name] = self._equation(name)
            self._need(self.equations[name])
            for terms in self.noise.values():
                self._need(Given(terms.get(name)))
        order = self._fractional_order()
        self._need(Given(order))
        in_equations = set(self.needed)
        varying = self._varying()
        self._settle_delays(varying | self.words.states)
        starts = {name: self._start(name, in_equations, varying) for name in self.order}
        for given in list(starts.values()):
            self._need(given, in_equations, varying)
        self._varying()
        for name in starts:
            if f"{name}(0)" in self.needed:
                starts[name] = replace(starts[name], value=Name(f"{name}(0)"))
        spellings = self._spellings()
        if option := next((o for o in self.settings if o not in self.set.values()), None):
            raise InputError(
                "unknown-name",
                f'"{option}" is no parameter or compartment of these equations.',
                suggest(option, spellings.values()),
            )
        if self.noise:
            self.notes.append(
                "The noise is taken as Ito's"
                + f", and {listing(self.noise)} as independent" * (len(self.noise) > 1)
                + "."
            )
        used = [*self.equations.values(), *self.needed.values(), *starts.values()]
        self.notes[:0] = cautions(self.found, self.values, used)
        self.notes += remarks(self.found, self.values, {**self.equations, **self.needed})
        return System(
            self.equations,
            {name: given for name, given in self.needed.items() if name in varying},
            {name: given for name, given in self.needed.items() if name not in varying},
            starts,
            spellings,
            tuple(dict.fromkeys(self.notes)),
            self.noise,
            order,
        )

    def _settle_delays(self, varying: set[str]) -> None:
        """Only what changes has a past, and β(t - τ) beside I(t - τ) is hardly a product."""
        lags = {lag for name, lag, _ in self.words.shifts if name in varying}
        for name, lag, place in self.words.shifts:
            if name not in varying and (lag in lags or name not in self.words.valued):
                raise place.ambiguous(
                    f"This could be a product, or an earlier value of {self.words.spellings[name]}"
                    ", but nothing in the text makes that change with time.",
                    "Write * for a product. Otherwise give its formula, or leave out the bracket.",
                )
        if lags:
            self.notes.append("Before the start, each compartment keeps its starting value.")

    def _fractional_order(self) -> Expr | None:
        said = [statement for name in self.order for statement in self.operators[name]]
        operators = [statement.operator for statement in said if statement.operator]
        if not operators:
            return None
        first = operators[0]
        for operator in operators:
            fractional.require_caputo(operator)
        for statement in said:
            if not statement.operator or statement.operator.order_key != first.order_key:
                raise statement.left.unsupported(
                    f"a derivative of another order than that on line {first.place.line}",
                    "Orders that differ between equations are not solved. Give all the same one.",
                )
        order = formula(first.order, self.words)
        for given in (*self.equations.values(), *self.needed.values()) if first.flat else ():
            nodes = [node for node in walk(given.value or ZERO) if isinstance(node, Call)]
            if given.place and any(node.op != "^" and order in node.args for node in nodes):
                raise given.place.ambiguous(
                    f"Copying has flattened the powers, so {first.order.chars} here could be a "
                    "power or a factor.",
                    f"Write each power with ^, on the left too: D^{first.order.chars} S = ...",
                )
        self.notes += fractional.assumptions(operators)
        return order

    def _is_total(self, name: str) -> bool:
        """Whether it is defined as a sum of compartments, and its equation only follows."""
        for statement in self.values.about["value", name]:
            terms = self.values.terms(statement)
            if len(terms & self.words.states - {name}) < 2 or name in terms:
                continue
            derivative = self.values.about["derivative", name][0].left
            if unknown := [t for t in terms if t not in self.words.declared]:
                raise statement.whole.ambiguous(
                    f"{statement.name} has an equation on line {derivative.line} as well, and "
                    f"{listing(self.words.spellings[t] for t in sorted(unknown))} has none.",
                    "Give that its equation, or solve this for it.",
                )
            self.notes.append(
                f"{statement.name} is a sum of compartments, so its equation on line "
                f"{derivative.line} is not used."
            )
            return True
        return False

    def _equation(self, name: str) -> Given:
        """Of those that say it is 0, the others are conditions for an equilibrium."""
        said = self.values.about["derivative", name]
        general = [s for s in said if all(side.chars != "0" for side in s.sides)] or said[:1]
        if name == "t":
            raise said[0].left.error("bad-name", '"t" stands for time.', "Rename this.")
        given = self.values.settled(
            [replace(s, supposed=False) for s in general], f"The equation for {said[0].name}"
        )
        near = [s for s in general if given.place and s.left.section == given.place.section]
        self.operators[name] = near
        if not (given.value and given.place and any(s.differential for s in near)):
            return given
        parts = by_increment(given.value, given.place)
        drift = parts.pop("t", ZERO)
        for process, term in parts.items():
            same = next((known for known in self.noise if key(known) == key(process)), process)
            self.noise.setdefault(same, {})[name] = term
        return replace(given, value=drift)

    def _need(
        self, given: Given, in_equations: set[str] | None = None, varying: set[str] | None = None
    ) -> None:
        pending = [given]
        while pending:
            user = pending.pop(0)
            for node in walk(user.value) if user.value else ():
                if not isinstance(node, Name) or node.name in self.words.states or node.name == "t":
                    continue
                if (name := node.name) in self.needed:
                    continue
                if name.endswith("(0)"):
                    found = self._start(
                        name.removesuffix("(0)"), in_equations or set(), varying or set()
                    )
                elif self._has_only_an_equation(name) and varying is None:
                    self.order.append(name)
                    self.words.states.add(name)
                    continue
                else:
                    found = self._value(name)
                self.needed[name] = found
                pending.append(found)
                self._require_few()

    def _require_few(self) -> None:
        if len(self.needed) + len(self.order) > MAX_NAMES:
            message = f"The equations have more than {MAX_NAMES:,} names."
            raise self.derivatives[0].left.error(
                "too-large", message, "Use strata in a model file."
            )

    def _has_only_an_equation(self, name: str) -> bool:
        about = self.values.about
        return bool(about["derivative", name]) and not any(s.sides for s in about["value", name])

    def _value(self, name: str) -> Given:
        said = [
            s for s in self.values.about["value", name] if not any(map(str.isdigit, s.arguments))
        ]
        if (chosen := self._set(name)) is not None:
            return replace(self.values.described(said), value=chosen, source="", remark="")
        given = self.values.settled(said, self.words.spellings[name])
        if name == "pi" and not said and self._only_in_angles(name):
            self.notes.append("pi is taken for 3.14159..., since it stands only in sin or cos.")
            return Given(_PI)
        return given

    def _only_in_angles(self, name: str) -> bool:
        parts = [*self.equations.values(), *self.needed.values()]
        nodes = [node for given in parts if given.value for node in walk(given.value)]
        angles = [n for n in nodes if isinstance(n, Call) and n.op in ("sin", "cos")]
        within = [node for angle in angles for node in walk(angle)]
        return within.count(Name(name)) == nodes.count(Name(name))

    def _set(self, name: str) -> Expr | None:
        for option, value in self.settings.items():
            if find_key(option, {name: self.words.spellings.get(name, name).replace("^", "_")}):
                self.set[name] = option
                try:
                    expr = parse(str(value))
                except ExpressionError as fault:
                    message = f'The value for "{option}" cannot be read. {fault.message}'
                    raise InputError(fault.code, message, fault.mend) from None
                return substitute(expr, {n: Name(self.words.use(spelt(n))) for n in names(expr)})
        return None

    def _start(self, name: str, in_equations: set[str], varying: set[str]) -> Given:
        """In a start, what changes with time stands for its own start."""
        if name in self.words.states and (chosen := self._set(name)) is not None:
            return replace(
                self.values.described(self.values.about["value", name]),
                value=chosen,
                source="",
                range=None,
            )
        given = start_of(name, self.values, in_equations)
        starting: dict[str, Expr] = {n: Name(f"{n}(0)") for n in varying | self.words.states}
        return replace(given, value=given.value and substitute(given.value, starting))

    def _varying(self) -> set[str]:
        """The names that change with time. None may rest on itself."""
        uses = {
            name: names(given.value) if given.value else set()
            for name, given in self.needed.items()
        }
        try:
            order = list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as cycle:
            ring = cycle.args[1]
            place = next((self.needed[n].place for n in ring if self.needed[n].place), None)
            raise (place or self.derivatives[0].left).error(
                "circular-definition",
                f"{listing(self.words.spellings.get(n, n) for n in ring[1:])} rests on itself.",
                "Give one of them a value.",
            ) from None
        varying = {*self.words.states, "t"}
        for name in order:
            if uses.get(name, set()) & varying:
                varying.add(name)
        return varying - self.words.states - {"t"}

    def _spellings(self) -> dict[str, str]:
        spellings: dict[str, str] = {}
        names_used = sorted(
            [*self.order, *self.needed], key=lambda name: "^" in name or "(" in name
        )
        for name in names_used:
            base = name.removesuffix("(0)")
            written = self.words.spellings.get(base, base) + "_start" * (base != name)
            spelling = written.replace("^", "_")
            if spelling in spellings.values():
                spelling = written.replace("^", "_sup")
            while spelling in spellings.values():
                spelling += "_"
            spellings[name] = spelling
        return spellings
