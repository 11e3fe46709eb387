"""A model rewritten in shares of its population, or of each of its groups."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lafiya.analysis.numerical.structure import Structure, structure
from lafiya.analysis.numerical.system import System
from lafiya.analysis.numerical.totals import members, total_name
from lafiya.analysis.proportions.counted_twice import counted_once, starting_sizes
from lafiya.errors import ComputationError, InputError, listing
from lafiya.model.core import Compartment, Formula, Model
from lafiya.model.evaluate import Values
from lafiya.model.expressions.polynomials import Polynomial
from lafiya.model.expressions.tree import Expr, Name, map_children, total
from lafiya.model.file.naming import expand_names
from lafiya.model.flatten import flatten, inline, right_hand_sides
from lafiya.model.kinds import require_kind
from lafiya.model.size import inlined_length
from lafiya.model.terms import Algebra

_LONGEST = 20_000
_RESCALING = ("unbalanced-flow", "mismatched-transfer")


def natural_groups(shape: Structure) -> dict[str, tuple[str, ...]]:
    """The model's own totals if several of them split everyone; else each population's total."""
    living = [
        name for population in shape.populations for name in population if len(population) > 1
    ]
    sums = {
        name: found
        for name in shape.model.definitions
        if set((found := members(shape, Name(name))).values()) == {1}
    }
    for candidates in (sorted(sums, key=lambda name: -len(sums[name])), list(sums)):
        groups: dict[str, tuple[str, ...]] = {}
        for name in candidates:
            taken = {member for group in groups.values() for member in group}
            if 1 < len(sums[name]) < len(living) and taken.isdisjoint(sums[name]):
                groups[name] = tuple(sums[name])
        used = shape.model.used
        if (
            sorted(m for group in groups.values() for m in group) == sorted(living)
            and used & groups.keys()
        ):
            return groups
    if whole := next((name for name in sums if sums[name].keys() == set(shape.active)), ""):
        return {whole: shape.active}
    return {total_name(shape, p): p for p in shape.populations if len(p) > 1}


def chosen_groups(model: Model, by: Sequence[str] | None) -> dict[str, tuple[str, ...]]:
    """`by` names totals under [definitions]; ["all"] is the whole population."""
    shape = structure(model)
    if not by:
        return natural_groups(shape)
    if list(by) == ["all"] and "all" not in model.definitions:
        everyone = tuple(name for population in shape.populations for name in population)
        return {total_name(shape, everyone): everyone}
    names = [n for text in by for n in expand_names(model, text, model.definitions, "a definition")]
    groups = {name: members(shape, Name(name)) for name in names}
    counted = [
        member for group in groups.values() for member, count in group.items() for _ in range(count)
    ]
    if not all(groups.values()) or len(set(counted)) < len(counted):
        message = f"{listing(names)} must be plain sums of compartments that do not overlap."
        raise InputError(
            "total-mismatch",
            message,
            "Define such totals under [definitions].",
            model.where("definitions"),
        )
    return {name: tuple(group) for name, group in groups.items()}


def in_proportions(model: Model, by: Sequence[str] | None = None, to_show: bool = False) -> Model:
    """For x = X/N: x' = X'/N - x N'/N, beside an equation for each total N.

    One that is only `to_show` is not told which of its terms are new infections.
    """
    require_kind(model, "The form in proportions")
    if model.looks_back and not to_show:
        message = "A model with a delayed output has no form in proportions."
        raise ComputationError("no-proportions", message, "Leave that output out.", model.where())
    if structure(model).totals:
        model = counted_once(System(model)).source
    shape = structure(model)
    flat = shape.model
    if inlined_length(flat) > _LONGEST:
        message = f"A formula of more than {_LONGEST:,} symbols is not put in proportions."
        raise ComputationError("no-proportions", message, "Analyse it in counts.", model.where())
    groups = chosen_groups(model, by)
    if not groups or flat.events:
        raise ComputationError(
            "no-proportions",
            "A model with events, or with no transfers, has no form in proportions.",
        )
    whole = {member: name for name, group in groups.items() for member in group}
    share = share_names(flat, list(whole), set(groups))

    def rewritten(expr: Expr) -> Expr:
        if isinstance(expr, Name) and expr.name in whole:
            return Name(share[expr.name]) * Name(whole[expr.name])
        counts = members(shape, expr)
        inside = [name for name, group in groups.items() if all(counts.get(m) == 1 for m in group)]
        if inside and sum(len(groups[name]) for name in inside) == len(counts):
            return total(map(Name, inside))
        return map_children(expr, rewritten)

    starts = starting_sizes(flat)
    sizes = {name: total(starts[member] for member in group) for name, group in groups.items()}
    compartments = {
        share.get(name, name): replace(
            c, name=share[name], unit="fraction", initial=starts[name] / sizes[whole[name]]
        )
        if name in whole
        else c
        for name, c in flat.compartments.items()
    }
    compartments |= {
        name: Compartment(name=name, initial=size, label="Total") for name, size in sizes.items()
    }
    constants = {n: d for n, d in flat.definitions.items() if not shape.states_in(d.value)}
    outputs = {
        n: replace(o, value=rewritten(inline(flat, o.value)))
        for n, o in flat.outputs.items()
        if n not in compartments
    }
    infected = (
        None if flat.infected is None else tuple(share.get(name, name) for name in flat.infected)
    )
    result = Model(
        name=f"{model.name}, in proportions",
        file=model.file,
        time_unit=model.time_unit,
        start=model.start,
        until=model.until,
        compartments=compartments,
        parameters=flat.parameters,
        inputs=flat.inputs,
        definitions=constants,
        outputs=outputs,
        infected=infected,
    )
    algebra = Algebra(result)
    rates = {name: rewritten(inline(flat, rate)) for name, rate in right_hand_sides(model).items()}
    growth = {
        name: collected(
            algebra,
            algebra.expand(total(rates[m] for m in group) / Name(name)),
            [share[m] for m in group],
        )
        for name, group in groups.items()
    }
    equations = {
        share.get(n, n): collected(
            algebra, algebra.expand(rate / Name(whole[n]) - Name(share[n]) * growth[whole[n]])
        )
        if n in whole
        else rate
        for n, rate in rates.items()
    }
    equations |= {name: rate * Name(name) for name, rate in growth.items()}
    result = replace(
        result, equations={name: Formula(name=name, value=rate) for name, rate in equations.items()}
    )
    _verify(model, result, whole, share)
    infections = None if to_show else _carried_over(shape, result, share)
    return replace(result, new_infections=infections, accepted=_RESCALING)


def _carried_over(
    counts: Structure, shares: Model, share: dict[str, str]
) -> tuple[str, ...] | None:
    """The new infections, where all are transfers: rescaling adds terms that look like entries."""
    flows = counts.new_infections if counts.model.infected else ()
    arrows = dict.fromkeys(
        " -> ".join(share.get(end.name, end.name) for end in (f.origin, f.target) if end)
        for f in flows
    )
    known = {flow.name for flow in structure(shares).flows}
    return tuple(arrows) if arrows and arrows.keys() <= known else None


def share_names(flat: Model, states: list[str], totals: set[str]) -> dict[str, str]:
    taken, found = {"t", *flat.quantities, *totals}, dict[str, str]()
    for state in states:
        base, bracket, levels = state.partition("[")
        base = base[0].lower() + base[1:]
        while base + bracket + levels in taken:
            base += "_p"
        taken.add(found.setdefault(state, base + bracket + levels))
    return found


def collected(algebra: Algebra, polynomial: Polynomial, shares: Sequence[str] = ()) -> Expr:
    """Terms gathered by their states; a rate that acts on all `shares` acts on their sum, 1."""
    groups: dict[frozenset[tuple[int, int]], Polynomial] = {}
    singles = [next(iter(algebra.expand(Name(name)))) for name in shares]
    polynomial = dict(polynomial)
    for monomial, size in list(polynomial.items()):
        moving, fixed = algebra.split(monomial)
        if (
            singles
            and moving == singles[0]
            and all(polynomial.get(fixed | s) == size for s in singles)
        ):
            for single in singles:
                del polynomial[fixed | single]
            polynomial[fixed] = polynomial.get(fixed, 0) + size
    for monomial, size in polynomial.items():
        if size:
            groups.setdefault(algebra.split(monomial)[0], {})[monomial] = size
    losses = [all(size < 0 for size in group.values()) for group in groups.values()]
    terms = [
        (
            loss,
            -algebra.written({m: -size for m, size in group.items()})
            if loss
            else algebra.written(group),
        )
        for loss, group in zip(losses, groups.values(), strict=True)
    ]
    return total(term for _, term in sorted(terms, key=lambda item: item[0]))


def _verify(counts: Model, shares: Model, whole: dict[str, str], share: dict[str, str]) -> None:
    """At a random state, (x N)' must be X'."""
    rng = np.random.default_rng(0)
    size = abs(System(counts).initial).max() or 1.0
    state = {name: rng.uniform(0.2, 1) * size for name in counts.states}
    sizes = {name: sum(state[m] for m in whole if whole[m] == name) for name in whole.values()}
    scaled = state | sizes | {share[m]: state[m] / sizes[whole[m]] for m in whole}
    old, new = (
        {
            name: Values(flatten(model), {"t": model.start, **at}).number(rate)
            for name, rate in right_hand_sides(model).items()
        }
        for model, at in ((counts, state), (shares, scaled))
    )
    slack = 1e-10 * max((abs(rate) for rate in old.values() if np.isfinite(rate)), default=0.0)
    with np.errstate(all="ignore"):
        product = [new[share[m]] * sizes[w] + scaled[share[m]] * new[w] for m, w in whole.items()]
    if not np.allclose(product, [old[m] for m in whole], rtol=1e-8, atol=slack):
        raise ComputationError(
            "no-proportions", "The form in proportions could not be confirmed numerically."
        )
