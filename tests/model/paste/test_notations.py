"""Each pasted form beside what it means, in the model file's own language."""

import math
import tomllib
import zlib

import pytest

import lafiya
from lafiya.model.evaluate import OPERATIONS
from lafiya.model.expressions.parser import parse
from lafiya.model.expressions.tree import Name, Number, names


def number(expr):
    """Its value where each name has an arbitrary one of its own."""
    if isinstance(expr, Name):
        return 0.5 + zlib.crc32(expr.name.encode()) / 2**32
    return expr.value if isinstance(expr, Number) else OPERATIONS[expr.op](*map(number, expr.args))


def check(text, expected, **options):
    """`expected` is "S': formula; beta: value; S(0): value", with ? for what is missing."""
    pasted = lafiya.read_equations(text, **options)
    left = {"equation": "{}'", "start": "{}(0)"}
    read = {left.get(r.kind, "{}").format(r.name): r.read for r in pasted.readings}
    wanted = dict(item.strip().split(": ") for item in expected.split(";"))
    assert {n for n in read if n[-1] == "'"} >= {n for n in wanted if n[-1] == "'"}, read
    for name, formula in wanted.items():
        if formula == "?":
            assert name in pasted.missing, read
            continue
        assert name in read, (read, pasted.missing)
        got, right = parse(read[name]), parse(formula)
        assert names(got) == names(right), read
        assert math.isclose(number(got), number(right), rel_tol=1e-12), read
    return tomllib.loads(pasted.toml)


SI = "S': Lambda - beta*S*I/N - mu*S; I': beta*S*I/N - (mu + delta)*I"
S, I = (  # noqa: E741
    r"\Lambda - \frac{\beta S I}{N} - \mu S",
    r"\frac{\beta S I}{N} - (\mu + \delta) I",
)
PLAIN_S, PLAIN_I = "Λ − βSI/N − μS", "βSI/N − (μ + δ)I"
CODE_S, CODE_I = "Lambda - beta*S*I/N - mu*S", "beta*S*I/N - (mu + delta)*I"


def system(start, end, between="\\\\\n", left=r"\frac{d@}{dt} &="):
    return f"{start}\n{left.replace('@', 'S')} {S}{between}{left.replace('@', 'I')} {I}\n{end}"


@pytest.mark.parametrize(
    "text",
    [
        system(r"\begin{align}", r"\end{align}", ", \\nonumber \\\\[2mm]\n"),
        system(r"\begin{align*}", r".\label{eq:a_1}\end{align*}", " \\tag{1} \\\\ % a = b\n"),
        system(
            r"\begin{eqnarray}", r"\end{eqnarray}", left=r"\dfrac{\mathrm{d}@}{\mathrm{d}t} & = &"
        ),
        system(r"\[\begin{cases}", r"\end{cases}\]", left=r"\dot @ ="),
        system(
            r"$$\left\{\begin{array}{r@{\,}cl}", r"\end{array}\right.$$", left=r"\dot{@}(t) &=&"
        ),
        system(r"\begin{equation}\left.\begin{aligned}", r"\end{aligned}\right\}\end{equation}"),
        system(r"\begin{gather}", r"\end{gather}", left="@'(t) ="),
        system(
            r"\begin{equation}\begin{split}", r"\end{split}\end{equation}", left=r"@^{\prime} &="
        ),
        system(r"\begin{alignat}{2}", r"\end{alignat}", ", & "),
        system(r"\[", r"\]", r", \qquad ", left=r"\frac{d}{dt} @(t) ="),
        system(
            "$$", r"\quad (2)$$", " \\quad (1)$$\n\n$$", left=r"\frac{{\rm d} @(t)}{{\rm d}\,t} ="
        ),
        system("", "", "\n", left=r"\frac{\text{d}@}{\text{d}t} ="),
        system(r"\[", r"\]", left=r"\dv{@}{t} ="),
        system(r"\[", r"\]", left=r"{d@ \over dt} ="),
        system(
            r"\newcommand{\D}[1]{\frac{\dd #1}{\dd t}}\def\dd{\mathrm{d}}\[", r"\]", left=r"\D{@} ="
        ),
        system(
            "The model is $", "$ for $t > 0$.", "$ and $", left=r"\frac{\partial @}{\partial t} ="
        ),
        r"""\begin{align} \frac{dS}{dt} ={}& \Lambda - \beta \left( \frac{S
           I}{N} \right. \\ & \left. + 0 \right) \nonumber\\ &\quad - \mu\,S \\
           \frac{dI}{dt} ={}& \beta \cdot S \times \frac IN - \\ & \bigl[\mu + \delta\bigr]
           I \end{align}""",
        r"\[ \frac{d{{S}}}{dt}=\Lambda -\underbrace{\frac{\beta SI}{N}}_{\text{cases}}-{\mu }S \]"
        r"\[ \frac{dI}{dt}=\beta\frac{S(t)I(t)}{N(t)}-\left\{\mu+\delta\right\}I(t)"
        r"\quad \text{(infected)}\]",
        f"dS/dt = {PLAIN_S}\ndI/dt = {PLAIN_I}",
        f"(1) dS/dt = {PLAIN_S},\n\n(2) dI/dt = {PLAIN_I}.",
        f"dS/dt = {PLAIN_S}     (2.1)\r\ndI/dt = {PLAIN_I} ........ (2.2)\r\n",
        f"- S′ = {PLAIN_S}\n- I’ = {PLAIN_I}",
        f"Ṡ = {PLAIN_S}; İ = {PLAIN_I}",
        f"S ̇={PLAIN_S}\nI^' (t)={PLAIN_I}",
        f"dS⁄dt = {PLAIN_S} dI⁄dt = {PLAIN_I}",
        "𝑑𝑆/𝑑𝑡 = 𝛬 − 𝛽𝑆𝐼/𝑁 − 𝜇𝑆\n𝑑𝐼/𝑑𝑡 = 𝛽𝑆𝐼∕𝑁 − (µ + 𝛿)𝐼",
        "{█(ⅆS/ⅆt&=Λ-(βS(t)I(t))/N-μS@(dI(t))/dt&=〖βSI〗/N-(μ+δ)I)┤",
        "dS/dt = \uf04c \uf02d \uf062SI/N \uf02d \uf06dS\ndI/dt = β·S·I/N – (μ+δ)×I",
        "dS/dt = Λ − βSI/N\n    − μS\ndI/dt = βSI/N −\n(μ + δ)I\nTable 1",
        "dS\ndt = Λ − βSI/N − μS\ndI\ndt = βSI/N − (μ + δ)I",
        "dS/dt = Lambda - beta S I/N - mu S\ndI/dt = betaSI/N - (mu + delta)I",
        f"dSdt = {CODE_S}; % susceptible\ndIdt = beta.*S.*I./N ...\n  - (mu + delta)*I;\nend",
        f"dS <- {CODE_S}  # susceptible\ndI <- {CODE_I}",
        f"S = y(1); I = y(2);\ndy = zeros(2,1);\ndy(1) = {CODE_S};\n"
        "dy(2) = beta*y(1)*y(2)/N - (mu+delta)*I;",
        f"eq1 := diff(S(t), t) = {CODE_S}:\neq2 := D(I)(t) = {CODE_I};",
        f"sys := {{diff(S(t),t) = {CODE_S}, diff(I(t),t) = {CODE_I}}};",
        "S'[t] == Λ - β S[t] I[t]/N - μ S[t],\nI'[t] == β S[t] I[t]/N - (μ + δ) I[t]",
        f"d/dt(S) = {CODE_S}\nI_dot = beta*SI/N - (mu + delta)*I",
    ],
)
def test_one_system_in_every_notation(text):
    assert list(check(text, SI)["equations"]) == ["S", "I"]


def of_s(right, more=""):
    return f"dS/dt = {right}\ndI/dt = -I\ndA/dt = I\n{more}"


@pytest.mark.parametrize(
    ("right", "more", "expected"),
    [
        ("bSI", "", "b*S*I"),
        (r"\beta c_1(I+\eta A)S", "", "beta*c_1*(I + eta*A)*S"),
        (r"\eta_{A}\beta_1c_{12}\mu_hS", "", "eta_A*beta_1*c_12*mu_h*S"),
        ("η_A β_(hv) S + β₁c₁₂I² + mu_hS", "", "eta_A*beta_hv*S + beta_1*c_12*I^2 + mu_h*S"),
        ("rS(1-S/K) - S(t)", "", "r*S*(1 - S/K) - S"),
        ("a/b·c + a/(bc) + a/b/c + 2a", "", "a*c/b + 2*a/(b*c) + 2*a"),
        (
            r"\frac12 S + \frac{1}{1+\frac{a}{b}} + \sqrt{I}\sqrt[3]{A}",
            "",
            "S/2 + b/(a + b) + I^0.5*A^(1/3)",
        ),
        (
            r"e^{-mI}S + \exp(-a) + \mathrm{e}^{b} + \ln A",
            "",
            "exp(-m*I)*S + exp(-a) + exp(b) + log(A)",
        ),
        ("e^(-mI) S + βexp(-a)", "", "exp(-m*I)*S + beta*exp(-a)"),
        (r"eS + e^2 + \exp\{-a\}", "", "e*S + e^2 + exp(-a)"),
        ("-dS - (d + μ)I + t_1 A", "", "-d*S - (d + mu)*I + t_1*A"),
        (r"\pi - \lambda S + p_i", "", "pi - lambda*S + p_i"),
        (r"\epsilon S + \varepsilon I", "", "epsilon*S + varepsilon*I"),
        (r"\varepsilon S + \varphi I + \varpi", "", "epsilon*S + phi*I + varpi"),
        (
            r"I^p S^{2} + \beta^{m} + S^* + A^{\text{in}}",
            r"\beta^m = 2",
            "I^p*S^2 + beta_m + S_star + A_in",
        ),
        (
            r"c'\beta' I + \hat\beta_1 + \bar{N}",
            "c' = 1",
            "c_prime*beta_prime*I + betahat_1 + Nbar",
        ),
        (
            r"\mathit{birth} - \text{death}\,S + \mu_{\mathrm{on\_art}}",
            "",
            "birth - death*S + mu_on_art",
        ),
        ("birth - death S", "birth = 2\ndeath = 1", "birth - death*S"),
        ("birth*Nh - beta1*S**2 + k[1]", "", "birth*Nh - beta1*S^2 + k_1"),
        ("τaS + μhI", "τ_a = 1\nμ_h = 2", "tau_a*S + mu_h*I"),
        ("f(I) - f(2A)", "f(x) = x/(1 + x)", "I/(1 + I) - 2*A/(1 + 2*A)"),
        ("μ(S) + k(t - 5) + 2e-3 I", "μ = 1, k = 2", "mu*S + k*(t - 5) + 0.002*I"),
        (r"\min\{I, K\} + \left|A\right|", "", "min(I, K) + abs(A)"),
        ("a^k_1*S", "a = 2", "a^k_1*S"),
        (r"S^{\mathit{hill}}", "hill = 2", "S^hill"),
        ("a(b(c(g(h(k(m(1 + S)))))))", "", "a*b*c*g*h*k*m*(1 + S)"),
    ],
)
def test_products_scripts_and_functions(right, more, expected):
    check(of_s(right, more), f"S': {expected}")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "dT/dt = s - dT - kVT\ndT*/dt = kVT - δT*",
            "T': s - d*T - k*V*T; T_star': k*V*T - delta*T_star",
        ),
        ("dSh/dt = Λh − βhShIv\ndIv/dt = −μvIv", "Sh': Lambdah - betah*Sh*Iv; Iv': -muv*Iv"),
        ("function dydt = f(t,y)\ndydt = [-b*y(1)*y(2);\n b*y(1)*y(2)];", "y_2': b*y_1*y_2"),
        ("S' = -S/N\nI' = S\nS + I = N", "N: S + I"),
        ("S' = a - bS\na = Recruitment rate\nb = the rate of death = 2", "a: ?; b: 2"),
        ("$$\\dot S = aS$$\n* $a$ = 0.3\n* **S(0)** = 10", "a: 0.3; S(0): 10"),
    ],
)
def test_other_habits(text, expected):
    check(text, expected)


def test_superscripts_that_name_compartments_are_labels():
    text = r"\dot I^1 = \beta^1 I^2 - I_1^{h} \\ \dot I^2 = -(I^1)^2 \\ \dot I^h_1 = I^1"
    check(text, "I_1': beta_1*I_2 - I_1_h; I_2': -I_1^2; I_1_h': I_1")


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (r"$b = 2\times10^{-3}$", "b: 0.002"),
        ("b = 2 × 10⁻³ per day", "b: 0.002"),
        ("b = 2x10^-3/year, k = 1/70 years", "b: 0.002; k: 1/70"),
        (r"$b = 1{,}400$, $k = 88\,452\,386$", "b: 1400; k: 88452386"),
        ("b = 1,400, k = 88,452,386.", "b: 1400; k: 88452386"),
        ("b = 0,25; k = 12,5", "b: 0.25; k: 12.5"),
        (r"$b = 30\%$ % k = 2", "b: 0.3; k: ?"),
        ("b = 2.5% and k = 38 per 1000", "b: 0.025; k: 0.038"),
        ("b = 1.2 million people", "b: 1200000"),
        ("b = 0.3 k = 0.5", "b: 0.3; k: 0.5"),
        ("b = k = 0.3 (assumed)", "b: 0.3; k: 0.3"),
        (
            r"\[b = 0.3 \text{ yr}^{-1} \cite{x}, \quad k = \frac{1}{70} \approx 0.0143\]",
            "b: 0.3; k: 1/70",
        ),
        ("b = 0.3 (0.1–0.5) [12]\nk = 0.1 to 0.5", "b: 0.3; k: ?"),
        ("1/b = 70 years\nk = 0.5 b", "b: 1/70; k: 0.5*b"),
        ("The contact rate b = 3 is high. When k = 0, it stops.", "b: 3; k: ?"),
        ("b: 0.3\nk 0.5\nS(0) 100", "b: 0.3; k: 0.5; S(0): 100"),
        ("S(0) = 990 > 0, I(0) = A(0) = 5", "S(0): 990; I(0): 5; A(0): 5"),
        ("(S(0), I(0), A(0)) = (180,000, 20,000, 0)", "S(0): 180000; I(0): 20000; A(0): 0"),
        ("(S, I, A)(0) = (100,200,300)", "S(0): 100; I(0): 200; A(0): 300"),
        ("S_0 = 990, I0 = 10, A₀ = 0", "S(0): 990; I(0): 10; A(0): 0"),
        ("S(0) = S_0 ≥ 0, I(0) = I_0, I_0 = 4", "S(0): ?; I(0): 4"),
        ("S_0 = b/k", "S(0): ?"),
        ("S(0) = 100 - I(0), I(0) = 5", "S(0): 100 - I_start; I_start: 5"),
        (
            "Parameter\tMeaning\tValue\tSource\nb\tStage 2 rate\t0.3\t2019\nk\tExit\tvaries\t",
            "b: 0.3; k: ?",
        ),
        ("| Symbol | Value |\n|---|---|\n| $b$ | 0.3** |\n| S(0) | 1,000 |", "b: 0.3; S(0): 1000"),
        ('"Name"\t"Value"\n"b"\t"NaN"\n"k"\t"2"', "b: ?; k: 2"),
        ("name,value\nb,0.3\nk,2\nS,100", "b: 0.3; k: 2; S(0): 100"),
        (
            "Parameter Description Value Source\nb Birth rate 0.3 [4]\nk Exit rate 1/70 Assumed",
            "b: 0.3; k: 1/70",
        ),
        ("S/N  Parameters  Values\n1  b  0.3\n2  k  4", "b: 0.3; k: 4"),
        ("Parameter\tValue\tParameter\tValue\nb\t0.3\tk\t4", "b: 0.3; k: 4"),
        ("Parameter\tb\tk\nValue\t0.3\t4", "b: 0.3; k: 4"),
        ("Birth rate (b)\t0.3\t1/year\nExit rate\tk\t4\t[7]", "b: 0.3; k: 4"),
        ("Parameter\tValue\nb, k\t0.3, 4", "b: 0.3; k: 4"),
        ("Parameter\tSensitivity index\nb\t1\nk\t-0.4", "b: ?; k: ?"),
        ("A 2019 survey found that b is 3.", "A(0): ?; b: ?"),
    ],
)
def test_values_as_lines_and_tables(given, expected):
    check(of_s("b - kS", given), expected)


def test_a_whole_manuscript_with_its_prose_tables_and_analysis():
    read = check(
        r"""\documentclass{article}\usepackage{amsmath}\title{HIV, where $x = 1$}
        \begin{document}\section{Introduction} Some 50\% of cases (see \cite{a}) are in women.
        \section{The model} People are infected at the rate
        \begin{equation}\lambda(t) = \frac{\beta (I_{1} + \eta_{A} A)}{N},\end{equation}
        where $N(t) = S(t) + I_1(t) + A(t)$ is the total population and $\eta_A > 1$. So
        \begin{subequations}\begin{align}
          \frac{dS}{dt} &= \Pi - \lambda S - \mu S, \label{a}\\
          \frac{dI_1}{dt} &= \lambda S - k_1 I_1, \\
          % \frac{dA}{dt} &= 0 \\
          \frac{dA}{dt} &= \varepsilon I_1 - (\mu + d) A,
        \end{align}\end{subequations}
        with $k_1 = \mu + \varepsilon$ and $S(0) = S_0 > 0$. $S$ denotes the susceptible.
        \section{Analysis} Adding, $\frac{dN}{dt} = \Pi - \mu N - dA \le \Pi - \mu N$. At rest
        \[ \frac{dS}{dt} = \frac{dI_1}{dt} = \frac{dA}{dt} = 0, \qquad S = \frac{\Pi}{\mu}, \]
        and $\mathcal{R}_0 = \int_0^\infty f$. Take $\beta = \beta^*$.
        If $d = 0$, let $\dot V = k_1 (R_0 - 1) I_1$.
        $J = \begin{pmatrix} a & b \\ \mu & 0 \\ d & 0 \end{pmatrix}$.
        Without infection, $\frac{dS}{dt} = \Pi - \mu S$.
        \section{Simulations}
        \begin{table}[ht]\centering\caption{Values}\begin{tabular}{|l|p{4cm}|c|c|l|}\hline
          \textbf{Parameter} & \textbf{Description} & Baseline & Range & Source \\ \hline
          $\Pi$ & Recruitment rate & $1{,}400$ year$^{-1}$ & -- & \cite{who} \\
          $\beta$ & Contact
                    rate & 0.3 & $[0.1, 0.6]$ & Assumed \\
          $\eta_A$ & Relative infectiousness & 1.2 & 1--2 & Smith (2010) \\
          $\mu$ & Death & $1/70$ & & \\
          $\epsilon$ & Progression & $1\times 10^{-1}$ & & \\
          $d$ & AIDS death & Estimated & 0.2--0.5 & \\ \hline
        \end{tabular}\end{table}
        We start from $S_0 = 99{,}000$, $I_1(0)=1000$ and $A(0)=0$.
        \begin{verbatim} dS/dt = 1 \end{verbatim}\end{document}""",
        "S': Pi - lambda*S - mu*S; I_1': lambda*S - k_1*I_1; A': epsilon*I_1 - (mu + d)*A;"
        "lambda: beta*(I_1 + eta_A*A)/N; N: S + I_1 + A; k_1: mu + epsilon; Pi: 1400; mu: 1/70;"
        "epsilon: 0.1; d: ?; S(0): 99000; I_1(0): 1000; A(0): 0",
        infected=["I1", "A"],
    )
    assert list(read["equations"]) == ["S", "I_1", "A"]
    assert (read["infected"], read["time_unit"]) == (["I_1", "A"], "year")
    beta = {"value": 0.3, "range": [0.1, 0.6], "label": "Contact rate", "source": "Assumed"}
    assert read["parameters"]["beta"] == beta
    assert read["parameters"]["d"] == {"value": "?", "range": [0.2, 0.5], "label": "AIDS death"}


def test_definitions_in_a_sentence():
    more = "where N = S + I + A is the total and λ = βI/N denotes the force of infection."
    check(of_s("-λS", more + "\nN = 1000"), "N: S + I + A; lambda: beta*I/N")


def test_r_0_is_a_start_only_beside_other_starts_and_if_it_cannot_be_the_reproduction_number():
    text = "dI/dt = -I\ndR/dt = I\n"
    check(text + "I_0 = 20, R_0 = 5000", "R(0): 5000")
    check(text + "I(0) = 20, R_0 = 2.5", "R(0): ?")
    check(text + "I_0 = 20, R_0 = 2.5\nCompartment\tValue\nR\t7", "R(0): 7")
    check("dI/dt = -I/I_0\nI_0 = 20", "I_0: 20; I(0): ?")


def test_pi_is_a_number_only_in_an_angle_and_mixed_units_are_pointed_out():
    text = r"\dot S = a\sin(2\pi t) - bS" + "\na = 1 per day, b = 2 per year"
    pasted = lafiya.read_equations(text)
    assert tomllib.loads(pasted.toml)["parameters"]["pi"] == math.pi
    assert any("a per day; b per year" in note for note in pasted.notes)


AMBIGUOUS, UNSUPPORTED = "ambiguous-equation", "unsupported-equation"


@pytest.mark.parametrize(
    ("text", "code", "marked", "said"),
    [
        (of_s("a/bc"), AMBIGUOUS, "a/bc", "below"),
        (of_s("β I/N S"), AMBIGUOUS, "β I/N S", "below"),
        (of_s("e^-at"), AMBIGUOUS, "^-at", "power"),
        (of_s("eS + e^{-I}"), AMBIGUOUS, "e^{-I}", "exponential"),
        (of_s(r"\beta^m S"), AMBIGUOUS, r"\beta^m", "label"),
        (of_s(r"\beta {I + A}"), AMBIGUOUS, "{I + A}", "braces"),
        (of_s("f(I) S"), AMBIGUOUS, "f(I)", "function"),
        (of_s("birth - S"), AMBIGUOUS, "birth", "b*i*r*t*h"),
        (of_s("b*I - muS", "mu = 1"), AMBIGUOUS, "muS", "mu*S"),
        (of_s("βSI\nN − μS"), AMBIGUOUS, "N − μS", "denominator"),
        (of_s("βSI 1 + aI"), AMBIGUOUS, "I 1", "denominator"),
        ("dS dt = Λ − βS N", AMBIGUOUS, "S N", "fraction bars"),
        (of_s("a -\n- S"), AMBIGUOUS, "-", "signs"),
        (of_s(r"a \text{ new cases } - S"), AMBIGUOUS, "new cases", "middle"),
        (of_s("a", "dS/dt = b"), AMBIGUOUS, "dS/dt = b", "line 1"),
        (r"\section{Aims} $S' = a$ \section{The model} $S' = b$", AMBIGUOUS, "S' = b", "line 1"),
        (of_s("a", "a = 1\na = 2"), AMBIGUOUS, "a = 2", "--set"),
        (of_s("a", "a = 0.1, 0.2"), AMBIGUOUS, "0.2", "second value"),
        (of_s("a", "Parameter\tKenya\tUganda\na\t1\t2"), AMBIGUOUS, "a\t1\t2", "differently"),
        (of_s("tS", "t = 0.3"), AMBIGUOUS, "t = 0.3", "time"),
        ("I' = -I\nR' = I\nI_0 = 20\nR_0 = 2.5", AMBIGUOUS, "R_0 = 2.5", "reproduction"),
        ("N' = -N\nI' = S\nA' = I\nN = S + I + A", AMBIGUOUS, "N = S + I + A", "S has none"),
        (of_s("a", "a = 2×10−3"), "ambiguous-number", "3", "power of ten"),
        (of_s("a + b", "a = 1,400\nb = 0,5"), "ambiguous-number", "1,400", "comma"),
        (of_s(r"\int_0^h I"), UNSUPPORTED, r"\int", "delay"),
        (of_s("a - σS dW"), UNSUPPORTED, "dW", "Ito"),
        (of_s(r"a - \sigma S \frac{dB}{dt}"), UNSUPPORTED, "dB", "Ito"),
        (r"\frac{d^2S}{dt^2} = -S", UNSUPPORTED, "d^2S", "order"),
        ("S'' = -S", UNSUPPORTED, "S''", "order"),
        ("∂S/∂t + ∂S/∂a = -S", UNSUPPORTED, "∂S/∂a", "partial"),
        (r"\dot S_i = -S_i, \quad i = 1, 2", UNSUPPORTED, "i = 1", "index"),
        (
            of_s("b", r"b = \begin{cases} 1 & t < 5 \\ 2 & t > 5 \end{cases}"),
            UNSUPPORTED,
            "begin",
            "cases",
        ),
        (of_s("b", "b = 2I if t < 5"), UNSUPPORTED, "if t", "cases"),
        (of_s("a", "dR/dt + R = I"), "syntax", "dR/dt + R", "left side"),
        (of_s("a", r"\frac{dR}{dx} = I"), "syntax", "dR", "left side"),
        (of_s(r"\foo S"), "syntax", r"\foo", "cannot be read"),
        (of_s("a(1 + S"), "syntax", "(", "never closed"),
        (of_s("a", "dR/dt - I"), "syntax", "R", "no equation"),
        (of_s("a", "I = dR/dt"), "syntax", "R", "no equation"),
        (of_s("a +"), "syntax", "+", "too soon"),
        (of_s("a*tan(S)"), "unknown-function", "tan", "functions"),
        (of_s("a", "a = 2b\nb = a"), "circular-definition", "= ", "itself"),
        ("S' = -S\nS(0) = -1", "negative-start", "S(0) = -1", ""),
        (of_s("(" * 31 + "S" + ")" * 31), "too-large", "(", "30 deep"),
        (of_s("{" * 500 + "S" + "}" * 500), "too-large", "{", "30 deep"),
        (of_s("S + " * 1300 + "S"), "too-large", "S + S", "5,000"),
        (r"\def\a{\a\a\a\a\a\a} \dot S = \a", "too-large", r"\a", "macro"),
    ],
)
def test_what_has_two_readings_or_none_is_refused_at_its_place(text, code, marked, said):
    with pytest.raises(lafiya.InputError) as caught:
        lafiya.read_equations(text)
    error, place = caught.value, caught.value.location
    assert (error.code, said in error.message + error.mend) == (code, True), str(error)
    line = text.splitlines()[place.line - 1]
    assert marked in line[place.column : place.column + place.width], str(error)
