"""Pasted delays, Caputo derivatives and Ito equations, each beside what it means."""

import tomllib

import pytest

import lafiya
from lafiya.present.sections.model.pasted import pasted_section


def read(text, **options):
    return tomllib.loads(lafiya.read_equations(text, **options).toml)


@pytest.mark.parametrize(
    ("right", "more", "meant"),
    [
        (r"\beta S I(t-\tau)", "", "beta*S*I(t - tau)"),
        (r"e^{-\mu\tau}\beta S(t-\tau)I(t-\tau)", "", "exp(-mu*tau)*beta*S(t - tau)*I(t - tau)"),
        (
            r"S\left(t - \tau_1\right) - I(t-\tau_1-\tau_{2})",
            "",
            "S(t - tau_1) - I(t - (tau_1 + tau_2))",
        ),
        ("βS(t − τ)I(t − τ)/N(t − τ)", "N = S + I", "beta*S(t - tau)*I(t - tau)/N(t - tau)"),
        (r"\lambda(t-\tau) S", r"\lambda(t) = \beta I(t)", "lambda(t - tau)*S"),
        ("b*S*I(t-2.5)", "", "b*S*I(t - 2.5)"),
        ("b*delay(S*I, tau)", "", "b*delay(S*I, tau)"),
        (r"S(t) I^2(t-\tau) - I^{2}(t)", "", "S*I(t - tau)^2 - I^2"),
        ("f(I(t − τ))", "f(x) = x/(1 + x)", "I(t - tau)/(1 + I(t - tau))"),
        ("a(t - 5)", "a = 2", "a*(t - 5)"),
        ("a*(t - 5)*I(t - 5)", "", "a*(t - 5)*I(t - 5)"),
        ("I(t − τ) + S(1 − S)", "S(θ) = φ(θ)", "I(t - tau) + S*(1 - S)"),
    ],
)
def test_delays(right, more, meant):
    assert read(f"dS/dt = {right}\ndI/dt = -I\n{more}")["equations"]["S"] == meant


def test_a_constant_history_is_the_start_and_another_is_pointed_out():
    pasted = lafiya.read_equations("S' = -I(t - τ)\nI' = S\nS(θ) = 100, I(θ) = φ(θ)")
    assert tomllib.loads(pasted.toml)["compartments"] == {"S": 100, "I": "?"}
    assert "The history on line 3 is left out." in pasted.notes


def test_the_lags_of_matlab():
    script = """sol = dde23(@hiv, [tau, 2], history, [0 50]);
function dydt = hiv(t, y, Z)
ylag = Z(:,1);
S = y(1); I = y(2);
dydt = [-b*S*I; b*ylag(1)*ylag(2) - g*Z(2,2)];
"""
    assert read(script)["equations"]["I"] == "b*S(t - tau)*I(t - tau) - g*I(t - 2)"


@pytest.mark.parametrize(
    ("left", "order", "assumed"),
    [
        (r"{}^{C}D_t^{\alpha}@(t)", "alpha", False),
        (r"{}^C_0 D^\alpha_t @", "alpha", False),
        (r"{}_{0}^{C}\!D_{t}^{\alpha }\left( @(t)\right) &", "alpha", False),
        (r"^{c}D^{q}@", "q", False),
        (r"{^C}D^{\vartheta}_{0^{+}} @(t)", "theta", False),
        (r"{}^{\mathrm{C}}\mathcal{D}_{0,t}^{\nu}[@(t)]", "nu", False),
        (r"\prescript{C}{0}{D}_t^\alpha @", "alpha", False),
        (r"{}_{C}D_{t_0}^{\alpha}@", "alpha", False),
        (r"D^{\alpha}@", "alpha", True),
        (r"D_*^{\alpha_1}@", "alpha_1", True),
        (r"\frac{d^{\alpha}@}{dt^{\alpha}}", "alpha", True),
        (r"\frac{\mathrm{d}^\alpha @(t)}{\mathrm{d} t^\alpha}", "alpha", True),
        (r"\frac{d^\alpha}{dt^\alpha} @(t)", "alpha", True),
        ("D^(0.9) @(t)", 0.9, True),
        ("D^alpha @", "alpha", True),
        ("d^α@/dt^α", "alpha", True),
        ("(_0^C)D_t^α @(t)", "alpha", False),
        ("〖(_^C)D〗_t^α @(t)", "alpha", False),
        ("(d^α @)/(dt^α )", "alpha", True),
        ("(d^α @(t))/〖dt〗^α", "alpha", True),
        ("ᶜDᵅ@", "alpha", False),
        ("C\n0 Dα\nt @(t)", "alpha", False),
        ("C0Dαt @(t)", "alpha", False),
        ("cDq@(t)", "q", False),
        ("Dα@", "alpha", True),
        ("dα@\ndtα", "alpha", True),
        ("fracdiff(@(t), t, alpha)", "alpha", True),
    ],
)
def test_caputo_derivatives(left, order, assumed):
    rights = {"S": "Λ − βSC", "C": "βSC − μC", "D": "μC"}
    text = "\n".join(f"{left.replace('@', name)} = {right}" for name, right in rights.items())
    file = lafiya.read_equations(text).toml
    model = tomllib.loads(file)
    assert model["equations"] == {"S": "Lambda - beta*S*C", "C": "beta*S*C - mu*C", "D": "mu*C"}
    assert (model["order"], "Caputo's is assumed" in file) == (order, assumed)
    assert order == 0.9 or model["parameters"][order] == "?"


def test_rates_raised_to_the_order_and_a_factor_on_the_left():
    assert read(r"D^\alpha S = \Lambda^\alpha - d^{\alpha} S")["equations"] == {
        "S": "Lambda^alpha - d^alpha*S"
    }
    factor = read(r"\frac{1}{\sigma^{1-\alpha}} {}^C D^\alpha S = a - b S")
    assert factor["equations"]["S"] == "sigma^(1 - alpha)*(a - b*S)"
    factor = read(r"\sigma^{\alpha-1}\, {}^C_0 D_t^\alpha S = a - b S")
    assert factor["equations"]["S"] == "(a - b*S)/sigma^(alpha - 1)"


def test_a_paper_that_defines_its_operators_and_starts_from_the_ordinary_model():
    paper = r"""\section{Preliminaries}
\[ {}^{RL}D^\alpha f(t) = \frac{1}{\Gamma(1-\alpha)}\frac{d}{dt}\int_0^t (t-s)^{-\alpha} f(s) ds \]
\[ {}^{C}D^\alpha f(t) = \frac{1}{\Gamma(1-\alpha)}\int_0^t (t-s)^{-\alpha} f'(s) ds \]
\section{The model}
\[ \frac{dS}{dt} = a - b S \]
With memory this becomes
\[ {}^{C}D^\alpha S = a - b S \]
where $0 < \alpha \le 1$. We take $\alpha = 0.8$."""
    pasted = lafiya.read_equations(paper)
    model = tomllib.loads(pasted.toml)
    assert (model["order"], model["parameters"]["alpha"]) == ("alpha", 0.8)
    assert model["equations"] == {"S": "a - b*S"}
    assert "from line 5 are left out" in pasted.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        r"""\begin{align} dS &= [\Lambda - \beta S I]dt - \sigma S I\,dW_1(t) \\
        dI &= (\beta S I - d I)\,dt + \sigma S I dW_{1}(t) + s I dW_2(t) \end{align}""",
        r"""\mathrm{d} S(t) = \left(\Lambda - \beta S(t) I(t)\right)\mathrm{d}t
        - \sigma S(t) I(t) \mathrm{d}W_1(t) \\ \mathrm{d}I(t) = \beta S I \mathrm{d} t - dI dt
        + \sigma S I \mathrm{d}W_1 + s I \mathrm{d} W_2""",
        "dS = (Λ − βSI)dt − σSIdW1(t)\ndI = (βSI − dI)dt + σSIdW1(t) + sIdW2(t)",
        "dS = (Lambda - beta*S*I)*dt - sigma*S*I*dW1\n"
        "dI = (beta*S*I - d*I)*dt + sigma*S*I*dW1 + s*I*dW2",
        r"""dS_t = (\Lambda - \beta S_t I_t) dt - \sigma S_t I_t dW^1_t \\
        dI_t = (\beta S_t I_t - d I_t) dt + \sigma S_t I_t dW^1_t + s I_t dW^2_t""",
    ],
)
def test_ito_equations(text):
    model = read(text)
    assert model["equations"] == {"S": "Lambda - beta*S*I", "I": "beta*S*I - d*I"}
    assert list(model["noise"].values()) == [{"S": "-sigma*S*I", "I": "sigma*S*I"}, {"I": "s*I"}]
    assert set(model["parameters"]) == {"Lambda", "beta", "sigma", "d", "s"}


def test_what_only_looks_like_these_forms_stays_ordinary():
    text = r"\dot S = -k_1 D^{n} S" + "\nD = 2, n = 3\nT_αβ = 2\nDαβ = 1\ndays = n dt"
    model = read(text)
    assert (model["equations"], "order" in model) == ({"S": "-k_1*D^n*S"}, False)


def test_a_compartment_is_no_wiener_process_and_the_printout_shows_the_noise():
    pasted = lafiya.read_equations("dZ = (a − dZ)dt + σZ/N dB(t)\ndA = Z dt\ndR/dt = A")
    shown = [b.text for b in pasted_section(pasted, "f").blocks if type(b).__name__ == "Listing"]
    assert shown == ["dZ = (a - d*Z) dt + (sigma*Z/N) dB", "dA = (Z) dt", "dR = (A) dt"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (r"{}^{CF}D_t^\alpha S = -S", "Caputo-Fabrizio"),
        (r"{}^{ABC}_{0}D_t^\alpha S(t) = -S", "Atangana-Baleanu"),
        (r"{}^{\mathrm{ABC}}D^\alpha S = -S", "Atangana-Baleanu"),
        ("ABC\n0 Dα\nt S(t) = -S", "Atangana-Baleanu"),
        ("(_0^CF)D_t^α S = -S", "Caputo-Fabrizio"),
        (r"D_{CF}^\alpha S = -S", "Caputo-Fabrizio"),
        (r"{}^{RL}D^\alpha S = -S", "Riemann-Liouville"),
        (r"{}^{FFP}D_{0,t}^{\alpha,\beta} S = -S", "fractal-fractional"),
        (r"{}^{C}D^{\alpha,\beta} S = -S", "two orders"),
        (r"T_\alpha S(t) = -S", "conformable"),
        (r"{}^{PC}D^\alpha S = -S", 'marked "PC"'),
        (r"D^{\alpha(t)} S = -S", "changes with time"),
        ("We use the Atangana-Baleanu derivative.\nD^α S = -S", "Atangana-Baleanu"),
        ("In the Riemann-Liouville sense,\nD^α S = -S", "Riemann-Liouville"),
        (r"D^{\alpha_1} S = -S \\ D^{\alpha_2} I = S", "Orders that differ"),
        ("dI/dt = I\nD^α S = -S", "Orders that differ"),
        ("DαS = Λα − μαS", "power or a factor"),
        (r"\dot S = -D_t^{1-\alpha}(a S)", "within a formula"),
        (r"2 D^\alpha S = -S", "left side"),
        (r"\dot S = \int_0^h f(s) S(t-s) ds", "distributed delay"),
        ("S' = S(t + 1)", "no delay"),
        ("S' = N(t - τ)", "nothing in the text makes that change"),
        ("S' = β(t - τ) S(t - τ)\nβ = 2", "nothing in the text makes that change"),
        ("S' = (βS)(t - τ)", "delay each name"),
        ("S' = S_{t-τ}", "I(t - τ)"),
        ("dS = a - bS dt + σS dW", "Put the drift in brackets"),
        ("dS = a dt + σS dW dt", "multiplied once"),
        (r"dS = a dt + \sigma S \circ dW", "Stratonovich"),
        ("dS = a dt + σS dB^H(t)", "fractional Brownian"),
        (r"dS = a dt + \int_Y q S(t^-) \tilde N(dt, du)", "jumps"),
        ("dS = -S(t - 1)dt + S dW\nS(0) = 1", "both a delay and Ito noise"),
    ],
)
def test_what_is_not_solved_or_has_two_readings_is_refused_by_name(text, said):
    with pytest.raises(lafiya.InputError) as caught:
        lafiya.read_equations(text)
    assert said in caught.value.message + caught.value.mend
