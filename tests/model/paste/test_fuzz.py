"""Set LAFIYA_EXAMPLES for a longer search."""

import math
import os
import tomllib
from contextlib import suppress
from pathlib import Path

from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

import lafiya
from lafiya.model.expressions.parser import parse
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import Call, Name, Number, substitute
from lafiya.model.paste.values import constant
from lafiya.present.notation import Notation

LONGER = os.environ.get("LAFIYA_EXAMPLES")
search = settings(
    max_examples=int(LONGER or 100),
    derandomize=not LONGER,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
PIECES = r"""
S I N R e d t a b 0 1 2 10 0.5 1,000 0,5 1e999 = = + - * / ^ _ ' ( ) [ ] { } , ; . : & $ % # | < " ?
\\ \frac \frac{a}{b} \frac{dS}{dt} dI/dt \dot S' S(0) S_0 R_0 (t) (0) f(S) f(x)= N=S+I \beta \pi e^
\left( \right) \right. \text{ \mathrm{ \sqrt \sqrt[3] \begin{align} \end{align} \begin{cases} \over
\begin{tabular}{ll} \end{tabular} \multicolumn \section{a} \def\a \a \newcommand{\b}[1]{#1#1} \b \
\cite \times \% \quad \hat \mathcal exp min where if per year Value Parameter Range million to dy(1)
y(1) β ε ϵ ₁ ² ⁻ − × ½ √ 𝑆 Ṡ ⟦ ⟪ ⊘ “ ⟨ ℮ █( @ ¶ ⊏ ⌈W⌉ dt dW D^α ^{C} (t-τ) delay(
""".split()  # noqa: SIM905
pieces = st.sampled_from([*PIECES, *" \n\t" * 8]) | st.characters()
scraps = st.lists(pieces, max_size=14).map("".join)
PAPERS = [path.read_text("utf-8") for path in sorted(Path(__file__).with_name("papers").iterdir())]
FRAMES = [
    "@",
    "dS/dt = @",
    "dS/dt = a - bS\n@",
    "S' = aS\nS(0) = 1\na = @",
    "S' = a\nR' = S\na = 1\nS_0 = @",
    "S' = aS\nParameter\tValue\tRange\nS\t1\na\t@",
    r"\[ \dot S = f(2S) @ \]",
]


def read_or_refused(text):
    with suppress(lafiya.InputError):
        file = tomllib.loads(lafiya.read_equations(text).toml)
        assert file["equations"].keys() == file["compartments"].keys()
        for formula in (*file["equations"].values(), *file.get("definitions", {}).values()):
            parse(str(formula["value"] if isinstance(formula, dict) else formula))


@search
@given(st.sampled_from(FRAMES), scraps)
def test_any_text_is_read_or_refused(frame, scrap):
    read_or_refused(frame.replace("@", scrap))


@settings(search, max_examples=search.max_examples // 10)
@given(st.sampled_from(PAPERS), st.floats(0, 1), st.integers(0, 20), scraps)
def test_a_damaged_paper_is_read_or_refused(paper, share, cut, scrap):
    at = int(share * len(paper))
    read_or_refused(paper[:at] + scrap + paper[at + cut :])


VALUES = {"S": 1.3, "I_1": 0.7, "beta": 0.4, "eta_A": 1.9, "d": 0.2, "pi": 2.1, "force": 0.6}
numbers = st.sampled_from([1, 2, 0.5, 10, 1400, 2.5e-7]).map(lambda x: Number(float(x)))
formulas = st.recursive(
    st.sampled_from(list(VALUES)).map(Name) | numbers,
    lambda inner: (
        st.builds(Call, st.sampled_from("+*/^"), st.tuples(inner, inner))
        | st.builds(Call, st.sampled_from(["neg", "exp", "sqrt", "abs"]), st.tuples(inner))
    ),
    max_leaves=8,
)


@search
@given(formulas, st.booleans())
def test_a_printed_formula_is_read_back_or_refused_and_never_misread(formula, as_latex):
    def value(expr):
        return constant(substitute(expr, {name: Number(x) for name, x in VALUES.items()}))

    assume(math.isfinite(value(formula)))
    right = Notation().latex(formula) if as_latex else to_text(formula)
    given_values = "".join(f"{name} = {x}\n" for name, x in list(VALUES.items())[2:])
    try:
        pasted = lafiya.read_equations(f"{given_values}I_1' = S\nS' = {right}")
    except lafiya.InputError as error:
        assert error.code == "ambiguous-equation"
    else:
        read = value(parse(pasted.readings[1].read))
        assert math.isclose(read, value(formula), rel_tol=1e-9), right
