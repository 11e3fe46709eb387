"""The system that the shares of a growing or shrinking population obey by themselves.

Where X' = f(X) is homogeneous of degree 1, the shares x = X/N obey x' = f(x) - g x, and N grows
at the rate g, the sum of f(x) (Hadeler, Waldstaetter & Woerz-Busekros 1988).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lafiya.analysis.numerical.system import System
from lafiya.analysis.numerical.totals import members
from lafiya.analysis.proportions.counted_twice import counted_once, starting_sizes, unused_name
from lafiya.analysis.proportions.rewriting import collected, share_names
from lafiya.analysis.proportions.scaling import only_collect, scales, scaling_groups
from lafiya.model.core import Compartment, Flow, Formula, Model
from lafiya.model.evaluate import Array
from lafiya.model.expressions.tree import (
    ONE,
    Call,
    Expr,
    Name,
    Number,
    map_children,
    product,
    total,
)
from lafiya.model.terms import Algebra

MOST_SHARES = 60


@dataclass(frozen=True)
class Whole:
    """A total `name`, the compartments in it, and the name of its `growth` per head."""

    name: str
    members: tuple[str, ...]
    growth: str


class _OnSimplices(System):
    """Each share is labelled with its whole, and the shares of a whole sum to 1."""

    @cached_property
    def simplices(self) -> list[list[int]]:
        labels = [self.model.compartments[name].label for name in self.states]
        return [[i for i, x in enumerate(labels) if x == w] for w in dict.fromkeys(labels) if w]


@dataclass(frozen=True, eq=False)
class Shares:
    """`system` has a state for each compartment in `names`: its share, or if in no whole its count.

    `counts` is the model with any equation for a total replaced. The compartments `outside` act on
    nothing else and are in no total, so they have no part in `system`.
    """

    counts: System
    system: System
    wholes: tuple[Whole, ...]
    names: Mapping[str, str]
    outside: tuple[str, ...]

    @cached_property
    def eliminated(self) -> dict[str, Expr]:
        """One share of each whole, in terms of the others."""
        infected, found = self.counts.structure.infected, {}
        for whole in self.wholes:
            chosen = min(whole.members, key=lambda name: name in infected)
            others = (-Name(self.names[name]) for name in whole.members if name != chosen)
            found[self.names[chosen]] = total([ONE, *others])
        return found

    @cached_property
    def reduced(self) -> System:
        """The system without the `eliminated` shares, whose eigenvalues decide stability."""
        model, gone = self.system.model, self.eliminated
        smaller = replace(
            model,
            compartments={n: c for n, c in model.compartments.items() if n not in gone},
            definitions={n: Formula(name=n, value=x) for n, x in gone.items()}
            | dict(model.definitions),
            flows=tuple(f for f in model.flows if f.name not in gone),
            infected=tuple(n for n in model.infected or () if n not in gone),
        )
        return System(smaller, self.system.time)

    @cached_property
    def holds_for_any_values(self) -> bool:
        """False where the rates scale only because some parameter is 0, or an exponent is 1."""
        model, values = self.counts.model, self.counts.constants
        moved = {n: 0.93 * float(values[n]) or 0.07 for n in model.parameters if n in model.used}
        return all(scales(self.counts.varied(moved), self._scaled(w)) for w in self.wholes)

    def growth(self, state: Array, changes: Mapping[str, Array] | None = None) -> Array:
        """The rate at which each whole grows."""
        return self.system.evaluate([Name(w.growth) for w in self.wholes], state, changes)

    def of(self, counts: Mapping[str, float]) -> Array:
        sizes = self.sizes(counts)
        with np.errstate(all="ignore"):
            return np.asarray([counts[name] for name in self.names] / sizes)

    def sizes(self, counts: Mapping[str, float]) -> Array:
        """What each state of `system` is a share of."""
        sums = {m: sum(counts[n] for n in w.members) for w in self.wholes for m in w.members}
        return np.array([sums.get(name, 1.0) for name in self.names])

    def parts(self, name: str) -> list[str]:
        """The compartments with a share that one of the original model's counts."""
        return [part for part in members(self.counts.structure, Name(name)) if part in self.names]

    def counted(self, original: System, states: Array) -> dict[str, Array]:
        """The compartments of a population of the starting size that has these shares."""
        start = dict(zip(self.counts.states, self.counts.initial.tolist(), strict=True))
        found = dict(zip(self.names, (states.T * self.sizes(start)).T, strict=True))
        return {
            name: np.sum([found[part] for part in parts], axis=0)
            for name in original.states
            if (parts := self.parts(name))
        }

    def of_wholes(self, states: Array) -> dict[str, Array]:
        """The shares, by the names of their compartments."""
        inside = {name for whole in self.wholes for name in whole.members}
        return {name: x for name, x in zip(self.names, states.T, strict=True) if name in inside}

    def _scaled(self, whole: Whole) -> tuple[str, ...]:
        return whole.members + self.outside


def closed_shares(system: System, typical: Mapping[str, float] | None = None) -> Shares | None:
    """None where the shares have no system of their own, or no total ever changes.

    That is judged with the `typical` values in the place of the model's own.
    """
    if not _may_have_shares(system) or not system.structure.infected:
        return None
    if any(system.model.compartments[name].signed for name in system.states):
        return None
    if not scaling_groups(tried := system.varied(typical) if typical else system):
        return None
    tried = counted_once(tried)
    counts = System(tried.source, system.time) if typical else tried
    groups = scaling_groups(tried)
    sums = _named_sums(counts)
    outside = only_collect(tried, groups[0]) if len(groups) == 1 else []
    core = tuple(name for group in groups[:1] for name in group if name not in outside)
    if outside and core[1:] and frozenset(core) in sums and frozenset(groups[0]) not in sums:
        groups = [core]
    else:
        outside = []
    if all(_is_constant(tried, group) for group in groups):
        return None
    return _in_shares(counts, _wholes(counts.model, groups, sums), tuple(outside))


def limiting_shares(system: System, size: float) -> Shares | None:
    """The shares of everyone in a population of this size, if its rates scale with it there.

    In a vast one immigration counts for nothing, and in a minute one crowding does.
    """
    if not _may_have_shares(system):
        return None
    counts = counted_once(system)
    if not scales(counts, counts.states, size):
        return None
    return _in_shares(counts, _wholes(counts.model, [counts.states], _named_sums(counts)), (), size)


def _may_have_shares(system: System) -> bool:
    """A delayed share is one of an earlier total, and Caputo's derivative has no quotient rule."""
    return 1 < len(system.states) <= MOST_SHARES and not system.past and not system.model.order


def _named_sums(system: System) -> dict[frozenset[str], str]:
    found = {name: members(system.structure, Name(name)) for name in system.model.definitions}
    return {frozenset(m): name for name, m in reversed(found.items()) if set(m.values()) == {1}}


def _is_constant(system: System, group: Sequence[str]) -> bool:
    states = np.random.default_rng(0).uniform(0.1, 1, (len(system.states), 3))
    rates = system.rates(states * (system.initial.max() or 1.0))[system.indices(group)]
    return bool(abs(rates.sum(axis=0)).max() <= 1e-13 * abs(rates).max())


def _wholes(
    flat: Model, groups: Sequence[tuple[str, ...]], sums: Mapping[frozenset[str], str]
) -> tuple[Whole, ...]:
    marks = [f"_{i}" for i in range(1, len(groups) + 1)] if groups[1:] else [""]
    lower = {name.lower() for name in flat.compartments}
    return tuple(
        Whole(
            sums.get(frozenset(group)) or unused_name(flat, f"N{mark}", f"N_tot{mark}"),
            group,
            unused_name(flat, *(x + mark for x in ("g", "r", "Gamma") if x + mark not in lower)),
        )
        for group, mark in zip(groups, marks, strict=True)
    )


def _in_shares(
    counts: System, wholes: tuple[Whole, ...], outside: tuple[str, ...], size: float = 1.0
) -> Shares:
    flat, shape, each = counts.model, counts.structure, Number(size)
    whole_of = {member: whole for whole in wholes for member in whole.members}
    taken = {name for whole in wholes for name in (whole.name, whole.growth)}
    share = share_names(flat, list(whole_of), taken)
    names = {name: share.get(name, name) for name in counts.states if name not in outside}

    def per_head(expr: Expr) -> Expr:
        """`expr` where each total has that size."""
        counted = members(shape, expr) if isinstance(expr, Name) or _is_sum(expr) else {}
        if any(counted == dict.fromkeys(whole.members, 1) for whole in wholes):
            return each
        if isinstance(expr, Name):
            return each * Name(names[expr.name]) if expr.name in whole_of else expr
        expr = map_children(expr, per_head)
        if isinstance(expr, Call) and expr.op == "/":
            return expr.args[0] / expr.args[1]
        return product(expr.args) if isinstance(expr, Call) and expr.op == "*" else expr

    starts = starting_sizes(flat)
    sizes = {m: total(starts[n] for n in whole.members) for m, whole in whole_of.items()}
    rates = {n: rate for n, rate in zip(counts.states, counts.equations, strict=True) if n in names}
    needed = flat.dependencies(*rates.values())
    model = Model(
        name=flat.name,
        file=flat.file,
        time_unit=flat.time_unit,
        start=flat.start,
        compartments={
            new: Compartment(
                name=new,
                initial=starts[old] / sizes.get(old, ONE),
                label=whole_of[old].name if old in whole_of else "",
            )
            for old, new in names.items()
        },
        parameters=flat.parameters,
        inputs=flat.inputs,
        definitions={
            name: replace(d, value=per_head(d.value))
            for name, d in flat.definitions.items()
            if name in needed or not shape.states_in(d.value)
        },
        infected=tuple(names[name] for name in shape.infected if name in names),
    )
    rates = {name: per_head(rate) / each for name, rate in rates.items()}
    growth = {
        whole.growth: Formula(name=whole.growth, value=_growth(model, whole, rates, names))
        for whole in wholes
    }
    for name, whole in whole_of.items():
        rates[name] -= Name(whole.growth) * Name(names[name])
    # Each net rate stands as one entry, so that nothing rests on a reading of its terms.
    flows = tuple(
        Flow(name=names[name], origin=None, target=Name(names[name]), rate=rate)
        for name, rate in rates.items()
    )
    model = replace(model, definitions={**model.definitions, **growth}, flows=flows)
    return Shares(counts, _OnSimplices(model, counts.time), wholes, names, outside)


def _is_sum(expr: Expr) -> bool:
    return isinstance(expr, Call) and expr.op == "+"


def _growth(
    model: Model, whole: Whole, rates: Mapping[str, Expr], names: Mapping[str, str]
) -> Expr:
    algebra, summed = Algebra(model), total(rates[name] for name in whole.members)
    forms = (algebra.expand(summed, deep) for deep in (False, True))
    return collected(algebra, min(forms, key=len), [names[name] for name in whole.members])
