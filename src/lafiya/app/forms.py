"""The controls of each form. Most are named as the arguments that they give."""

from __future__ import annotations

from lafiya.app.fields import Field

_AUTOMATIC, _OWN = {"": "As the file shows"}, {"": "As the model says"}
_NOISES = ("normal", "lognormal", "poisson", "negative-binomial", "binomial")
_UNTIL = Field("until", "The last time", "number", "--until", "The model's own")
_EVERY = Field("every", "The time between rows", "number", "--every", folded=True)
_AT = Field("at", "Hold inputs as they are at the time", "number", "--at", folded=True)
_SEED = Field("seed", "The seed", "whole", "--seed", "0", folded=True)
_PERIOD = (
    Field("until", "The period ends at the start of", "number", "--until", folded=True),
    Field("horizon", "Count what follows up to", "number", "--horizon", folded=True),
    Field("discount", "The yearly discount rate", "number", "--discount", "0.03", folded=True),
    Field("draws", "The most draws to use", "whole", "--draws", folded=True),
    _SEED,
)

PURPOSES = {
    "figures": "Figures, in place of any that ship with the model",
    "more-figures": "Figures, beside those that ship with the model",
    "demography": "Its demography only",
    "survey": "A serosurvey",
    "prices": "Prices",
    "areas": "Figures for states or districts",
    "boundaries": "Outlines of states or districts",
    "round": "An earlier round, shown and never fitted",
    "unused": "Nothing for now",
}
PLACE = (Field("place", "The place", "text", "--place", "Where a file holds several"),)
INFECTED = (
    Field("infected", "The infected compartments", "ticks", "--infected", choices="compartments"),
)
PASTED = (
    Field("name", "The model's title"),
    Field(
        "time_unit",
        "Its rates are for each",
        "select",
        choices={"": "As the text says"} | {u: u for u in ("year", "month", "week", "day")},
    ),
)
READING = tuple(
    Field(*parts, folded=True)  # type: ignore[misc]
    for parts in (
        ("take", "The series that it holds, or those to take", "text", "--take", "plhiv"),
        ("time", "The column of times, or the one year", "text", "--time"),
        ("origin", "The date of time 0", "text", "--origin", "2020-03-01"),
        ("time_unit", "What the times count", "text", "--time-unit", "day, week, month or year"),
        (
            "period",
            "Each time marks a period's",
            "select",
            "--period",
            "",
            _AUTOMATIC | {"start": "start", "end": "end"},
        ),
        ("units", "Units of columns", "pairs", "--unit", "prevalence=percent; coverage=fraction"),
        ("series", "Columns of figures, whatever their headings", "names", "--series"),
        (
            "decimal",
            "The decimal mark",
            "select",
            "--decimal",
            "",
            _AUTOMATIC | {"point": "point", "comma": "comma"},
        ),
        (
            "dates",
            "The order in a date",
            "select",
            "--dates",
            "",
            _AUTOMATIC | {"day-first": "day first", "month-first": "month first"},
        ),
        ("sheet", "The sheet of a workbook", "text", "--sheet"),
        ("encoding", "The encoding", "text", "--encoding", "cp1252"),
    )
)
SURVEY = (
    Field(
        "outcome",
        "The test result, if a row is a person",
        "select",
        "--outcome",
        choices="headings",
    ),
    Field(
        "positive",
        "The number positive, if rows are counts",
        "select",
        "--positive",
        choices="headings",
    ),
    Field(
        "tested", "The number tested, if rows are counts", "select", "--tested", choices="headings"
    ),
    Field("year", "The column of years", "select", "--year", choices="headings"),
    Field("by", "Compare the groups of", "ticks", "--by", choices="headings"),
    Field("codes", "What results mean", "pairs", "--code", "1=positive; 2=negative", folded=True),
    Field(
        "relabel", "Labels to change", "pairs", "--relabel", "sex:F=Female; age:999=NA", folded=True
    ),
    Field("where", "Keep only the rows", "pairs", "--where", "site=Agbani,Nsukka", folded=True),
    Field("bands", "Cut numbers into bands", "pairs", "--bands", "age=15,25,35", folded=True),
    Field("adjust", "Adjust the ratios for", "names", "--adjust", folded=True),
    Field("weight", "The sampling weights", "select", "--weight", choices="headings", folded=True),
    Field("cluster", "The sampling units", "select", "--cluster", choices="headings", folded=True),
    Field("stratum", "The sampling strata", "select", "--stratum", choices="headings", folded=True),
)
CURVES = (
    Field("show", "Curves to show", "ticks", choices="series", folded=True),
    Field("until", "The last time", "number", "--until", "The model's own", folded=True),
)
SIMULATION = (
    _UNTIL,
    Field("stochastic", "Stochastic runs", "tick", "--stochastic"),
    Field(
        "orders", "Fractional orders to compare", "names", "--orders", "0.8, 0.9, 1", folded=True
    ),
    _EVERY,
    Field("runs", "How many stochastic runs", "whole", "--runs", "1000", folded=True),
    _SEED,
)
ANALYSIS = (_AT, Field("until", "Follow R up to the time", "number", "--until", folded=True))
BIFURCATION = (
    Field("parameter", "The parameter to vary", "select", "--vary", choices="parameters"),
    Field("low", "From", "number", hint="Its range, or 0"),
    Field("high", "To", "number", hint="Its range, or three times its value"),
    _AT,
)
SENSITIVITY = (
    Field("of", "Of", "select", "--of", choices="responses"),
    Field(
        "method",
        "The method",
        "select",
        "--method",
        choices={"prcc": "Partial rank correlations", "sobol": "Sobol's indices"},
    ),
    Field("vary", "Parameters to vary", "ticks", "--vary", choices="parameters"),
    Field("spread", "Percent either way, for those with no range", "number", hint="20"),
    Field("until", "At the time", "number", "--until", "The model's last", folded=True),
    _EVERY,
    Field("samples", "How many samples", "whole", "--samples", folded=True),
    _SEED,
)
FIT = (
    Field("free", "Values to estimate", "ticks", "--free", choices="unknowns"),
    Field("noise", "The noise", "select", "--noise", choices=_OWN | {n: n for n in _NOISES}),
    Field(
        "method",
        "The method",
        "select",
        "--method",
        choices=_OWN
        | {"mle": "Maximum likelihood", "map": "The posterior's peak", "bayes": "Bayesian"},
    ),
    Field("trials", "The column of numbers tested", "text", "--trials", folded=True),
    Field(
        "fit_to",
        "Fit a running total to its",
        "select",
        "--fit-to",
        choices={"": "As Lafiya finds", "levels": "levels", "increments": "increments"},
        folded=True,
    ),
    Field("hold_out", "The time to withhold and forecast", "number", "--hold-out", folded=True),
    Field("starts", "How many starts", "whole", "--starts", folded=True),
    Field("steps", "The most steps of the sampler", "whole", "--steps", folded=True),
    Field("profile", "Profile the likelihood", "tick", "--profile", folded=True),
    _SEED,
)
BUILDER = (
    Field("label", "Its name"),
    Field("parameter", "What it changes", "select", choices="levers"),
    Field("action", "How", "select", choices={"scale": "Multiply it by", "set": "Set it to"}),
    Field("amount", "The number", "number"),
    Field("from", "From the time", "number", hint="The start of policy, or of the model"),
    Field("by", "In full by the time", "number", hint="At once"),
    Field("until", "Lifted at the time", "number", hint="Never"),
)
COMPARISON = _PERIOD
BUDGET = (
    Field(
        "budget", "The budget for each year", "number", "--budget", "What today's coverage costs"
    ),
    Field("extra", "Also find the best use of this much more", "number", "--extra"),
    Field(
        "minimize",
        "Aim for the fewest",
        "select",
        "--minimize",
        choices=_OWN | {"dalys": "DALYs", "infections": "Infections", "deaths": "Deaths"},
    ),
    Field(
        "floors",
        "The least that programmes get",
        "pairs",
        "--floor",
        "testing=2000000; pmtct=current",
        folded=True,
    ),
    *_PERIOD,
)
AREAS = (Field("year", "The year", "whole", "--year", "The last with figures", folded=True), _SEED)
CONTROL = (
    Field(
        "controls",
        "Controls, each within its range or else 0 to 1",
        "ticks",
        "--control",
        choices="parameters",
    ),
    Field("objective", "The running cost", "text", "--minimize --maximize", "I + 50*u^2"),
    Field("maximize", "Make it greatest, not least", "tick"),
    _UNTIL,
    Field("strategies", "Rank each combination of the controls", "tick", "--strategies"),
    Field("bounds", "Other bounds", "pairs", hint="u=0:0.9; v=0:2", folded=True),
    Field("final", "A cost at the end", "text", "--final", folded=True),
    Field("cost", "The rate of spending", "text", "--cost", "50*u*I", folded=True),
    Field("infections", "The rate of infection", "text", "--infections", folded=True),
)
IN_REPORT = {name: name.capitalize() for name in ("bifurcation", "sensitivity", "control")}
REPORT = (
    Field(
        "form",
        "As",
        "select",
        choices={
            "html": "A web page (HTML)",
            "docx": "Word",
            "tex": "LaTeX, with its figures in a zip",
        },
    ),
    Field("extent", "With", "select", choices="extents"),
    Field("include", "Add, unless it is the brief alone", "ticks", choices=IN_REPORT),
    *_PERIOD[:3],
    Field("area", "Only one state or district", "text", "--area", folded=True),
    _SEED,
)
