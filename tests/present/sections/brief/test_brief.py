"""The brief's sentences, on results that are made up to be awkward."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest
from helpers import build
from matplotlib.figure import Figure

from lafiya.engine.ensembles.bands import Band
from lafiya.inference.assessed import Assessment, Modelled, OutsideCheck, Part, Parts
from lafiya.inference.results import Agreement, Basis, Fit, FittedPoint, Gap
from lafiya.model.policy import Cost, Scenario
from lafiya.policy.budgets.allocation import Allocation, Share, Split
from lafiya.policy.budgets.firmness import Advice, Trial
from lafiya.policy.budgets.increment import Addition, Increment
from lafiya.policy.scenarios.results import Attainment, Comparison, Interval, Outcome
from lafiya.present.blocks import Bullets, Grid, Paragraph, Section
from lafiya.present.report import report_document
from lafiya.present.report_contents import ReportContents
from lafiya.present.sections.brief.fitted import fitted_brief
from lafiya.present.writers.html import page

QUESTIONS = [
    "Where the epidemic stands",
    "Where it is heading",
    "Who is being infected",
    "What each option gains and costs",
    "What a funding cut would do",
    "What to do with the next ten million dollars",
    "The three things these answers most rest on",
]
YEARS = np.arange(2010.0, 2036)
ART = Cost(name="art", label="A year of ART", units=None, each=100)


def output(label, unit="people"):
    return {"value": "I", "label": label, "unit": unit}


MODEL = build(
    head='start = 2010\nuntil = 2035\ntime_unit = "year"',
    compartments={"I": 1},
    parameters={"exit_rate": {"value": 0.1, "label": "Leaving"}},
    inputs={"drift": {"times": [2010, 2025, 2030], "walk": 0.1, "label": "Trend (log)"}},
    flows={"exit": "I -> : exit_rate*exp(drift)*I"},
    outputs={
        "new_infections": output("New infections"),
        "in_sex_workers": output("New infections in sex workers"),
        "know_pct": output("Know their status", "%"),
    },
    policy={"show": ["new_infections"], "cascade": ["know_pct"], "currency": "US$"},
    targets={"diagnosed": {"of": "know_pct", "at_least": 95, "at": 2030, "label": "Diagnosed"}},
    breakdowns={"who": {"total": "new_infections", "parts": "in_sex_workers", "label": "Who"}},
).spec


def about(value, error=0.1):
    return Interval(value, *sorted((value * (1 - error), value * (1 + error))))


def scenario(label, averted, **settings):
    averted = averted if isinstance(averted, Interval) else about(averted)
    plan = Scenario(name=label, label=label, changes=(), **settings)
    totals, met = {"infections": about(9000)}, Attainment("diagnosed", 0.5, about(90), about(2030))
    return Outcome(
        label, label, totals, {"infections": averted}, None, None, (met,), (), {}, plan, {}
    )


def allocation(verdict="more", averted=500):
    advice = Advice(verdict, 1.0, {"price": True}, ())
    split = Split("Best split", 5e7, {"art": 5e7}, about(9000), about(0))
    addition = Addition("art", 1e7, 0.6, False, advice)
    return Allocation(
        *(5e7, "infections", 2026, 2036),
        (Share("art", "Treatment", 5e7, 0.5, 5e7, 0.5, 0, None, advice, 5e7),),
        *((split,), (), 100, False),
        advised=split,
        trials=(Trial("price", "", {}),),
        increment=Increment(1e7, (addition,), {"infections": about(averted)}, {}, 20),
    )


def contents(course=(2000, 1000, 500), future=0.1, status=80, share=0.3, others=None, **changes):
    """New infections pass through `course` in 2015, 2025 and 2035, known to 10% up to 2025."""
    curve = np.interp(YEARS, [2015, 2025, 2035], course)
    error = np.interp(YEARS, [2025, 2035], [0.1, future])
    level = np.full(len(YEARS), float(status))
    bands = {
        "new_infections": Band(curve * (1 - error), curve, curve * (1 + error), curve),
        "know_pct": Band(level, level, level, level),
    }
    rows = [
        FittedPoint("new_infections", "new_infections", t, x, 0.8 * x, 1.2 * x, 0.9 * x, 1.1 * x, x)
        for t, x in zip(YEARS[:16], curve, strict=False)
    ]
    parts = tuple(
        Part(name, Modelled(x * course[1]), Modelled(x))
        for name, x in (("in_sex_workers", share), (None, 1 - share))
    )
    who = Parts(name="who", time=2025, total=Modelled(course[1]), parts=parts, overlap=False)
    fit = Fit(
        **{"model": "m", "place": "", "method": "bayes", "seed": 0, "version": "", "peak": {}},
        **{"converged": True, "parameters": (), "log_likelihood": 0, "sum_of_squares": 0},
        fitted=tuple(rows),
        agreement=(Agreement("new_infections", "normal", None, 16, 16, 16, 0.0),),
        basis=Basis({}, ()),
        assessment=Assessment((), (), (who,), ()),
    )
    if others is None:
        others = [scenario("Testing", 1000), scenario("Donors leave", -3000, risk=True)]
    scenarios = (replace(scenario("As now", 0), bands=bands), *others)
    scenarios = tuple(replace(outcome, bands=bands) for outcome in scenarios)
    comparison = Comparison(scenarios, YEARS, 2026, 2036, 0.03, 100, (), None, {})
    nothing = dict.fromkeys(("run", "analysis", "sensitivity", "backtest"))
    found = ReportContents(
        **{"model": MODEL, "flows": MODEL.flows, "findings": (), "verdicts": (), "failures": {}},
        **{"command": "", "model_text": "", **nothing},
        fit=replace(fit, **changes.pop("fit", {})),
        comparison=replace(comparison, **changes.pop("compared", {})),
        allocation=allocation(),
    )
    return replace(found, **changes)


def text_of(section):
    texts = []
    for block in section.walk():
        if isinstance(block, Grid):
            texts += [" | ".join(map(str, row)) for row in block.rows] + [block.note]
        texts += block.items if isinstance(block, Bullets) else []
        texts += [str(block)] if isinstance(block, Paragraph) else []
    return "\n".join(texts)


def brief(*arguments, **changes):
    found = contents(*arguments, **changes)
    return fitted_brief(found, found.fit, [])


def answers(*arguments, **changes):
    parts = brief(*arguments, **changes).blocks
    return {part.title: text_of(part) for part in parts if isinstance(part, Section)}


def words(html_page):
    opening = html_page.partition('<section id="brief">')[2].partition('<section id="part')[0]
    return html.unescape(re.sub("<[^>]+>", " ", opening)).split()


def test_it_comes_first_with_seven_questions_and_three_charts():
    document = report_document(contents())
    opening, *parts = document.blocks
    assert [part.title for part in opening.blocks if isinstance(part, Section)] == QUESTIONS
    assert len(opening.plots) == 3
    assert [part.title for part in parts if not part.folded][::2] == [
        "Scenarios",
        "Fit to the data",
    ]
    assert "The model" in [part.title for part in parts if part.folded]


@pytest.mark.parametrize(
    ("course", "future", "past", "ahead"),
    [
        ((2000, 1000, 500), 0.1, "fell by about 50%", "500 (450 to 550); a fall"),
        ((800, 1000, 2000), 0.1, "rose by about 25%", "2,000 (1,800 to 2,200); a rise"),
        ((100, 1000, 1200), 0.5, "rose from about 100", "1,200 (600 to 1,800); may rise or fall"),
        ((1000, 1000, 700), 0.5, "showed no clear change", "more likely a fall than a rise"),
        ((0, 1000, 1000), 0.01, "rose from about 0", "no clear change"),
        ((1050, 1000, 0), 0.1, "showed no clear change", "0; a fall"),
    ],
)
def test_a_trend_is_claimed_only_as_far_as_the_intervals_go(course, future, past, ahead):
    found = answers(course, future)
    assert f"From 2015 to 2025, in the model, new infections {past}." in found[QUESTIONS[0]]
    assert ahead in found[QUESTIONS[1]]
    assert "may or may not meet “Diagnosed” by 2030" in found[QUESTIONS[1]]


def test_an_epidemic_that_has_passed_its_peak_is_not_said_to_have_risen():
    rows = [
        FittedPoint("new_infections", "new_infections", t, x, None, None, 0.9 * x, 1.1 * x, x)
        for t, x in ((2015, 3), (2020, 270), (2025, 21))
    ]
    assert "rose to about 270 in 2020, then fell." in answers(fit={"fitted": rows})[QUESTIONS[0]]


@pytest.mark.parametrize(
    ("status", "said"), [(80, ": 15 points"), (94.6, ": under a point"), (96, "meet the 95 target")]
)
def test_the_cascade_is_set_against_its_targets(status, said):
    assert said in answers(status=status)[QUESTIONS[0]]


def test_what_the_data_lack_is_marked_and_weighs_by_what_it_touches():
    def lacking(name, **changes):
        return answers(fit={"gaps": (Gap(name, (name,)),)}, **changes)

    found = lacking("know_pct")
    assert "Know their status* | 80%" in found[QUESTIONS[0]]
    assert found[QUESTIONS[6]].startswith("Missing figures. The data lack “Know their status”")
    concentrated, general = (lacking("in_sex_workers", share=share) for share in (0.7, 0.02))
    assert "New infections in sex workers*: 70%" in concentrated[QUESTIONS[2]]
    assert "rests on assumption" in general[QUESTIONS[2]]
    assert concentrated[QUESTIONS[6]].startswith("Missing figures")
    assert "Missing figures" not in general[QUESTIONS[6]]


def test_an_outside_figure_that_disputes_a_share_is_told():
    check = OutsideCheck(
        **{"name": "x", "output": "in_sex_workers", "time": 2018, "model": Modelled(300, 250, 350)},
        **{"figure": 90, "figure_low": None, "figure_high": None, "agrees": False, "source": ""},
    )
    assessment = replace(contents().fit.assessment, outside=(check,))
    found = answers(fit={"assessment": assessment})[QUESTIONS[2]]
    assert "90 in 2018 against the model's 300" in found


@pytest.mark.parametrize(
    ("averted", "said"),
    [
        (-3000, "adds 3,000 infections (2,700 to 3,300)"),
        (3000, "averts 3,000 infections (2,700 to 3,300)"),
        (Interval(-100, -400, 250), "may avert up to 250 infections or add up to 400"),
        (0, "leaves infections unchanged"),
    ],
)
def test_a_risk_adds_and_no_change_has_a_minus(averted, said):
    found = contents(others=[scenario("Donors leave", averted, risk=True), scenario("Worse", -70)])
    document = report_document(found)
    assert f"Donors leave: {said}." in text_of(document.blocks[0])
    assert "No option gains" in text_of(document.blocks[0])
    assert "Worse | adds 70 (63 to 77)" in text_of(document.blocks[1])
    assert not re.search(r"[ (]-\d", text_of(Section("", document.blocks[:2])))


def test_a_risk_that_is_no_cut_is_not_called_one():
    found = brief(others=[scenario("Resistance", -10, risk=True)])
    assert "What could go wrong" in [getattr(block, "title", "") for block in found.blocks]
    assert "what a funding cut would do (no scenario" in str(found.blocks[-1])


def test_more_money_is_advised_only_where_that_is_settled():
    def advice(*arguments):
        return answers(allocation=allocation(*arguments))[QUESTIONS[5]]

    assert "Treatment: US$ 10 million, for coverage of 60% (now 50%). Settled." in advice("more")
    assert advice("not settled").startswith("Where it should go is not settled.")
    assert "Settled." not in advice("not settled")
    assert advice("more", 0).startswith("No use of US$ 10 million")


def test_the_three_things_follow_the_results():
    def first(**compared):
        things = answers(compared=compared)[QUESTIONS[6]].splitlines()
        assert len(things) == 3
        return things[0]

    assert first().startswith("Assumed effects.")
    assert first(drivers={"exit_rate": 0.2}).startswith("Assumed effects.")
    assert first(drivers={"exit_rate": -0.9}).startswith("Leaving. About 80% of the uncertainty")
    assert first(drivers={"drift_step[2030]": 0.9}).endswith("beyond the data is assumed.")
    assert first(drivers={"drift_step[2025]": 0.9}).endswith("than with any other value.")
    borrowed = replace(ART, borrowed=True, place="Zambia")
    assert "1 is borrowed from Zambia" in first(costs=(borrowed,))
    assert "prices" not in answers(compared={"costs": (ART,)})[QUESTIONS[6]]


def test_what_does_not_apply_or_failed_takes_one_line():
    failed = {"The projection": "The run failed."}
    found = brief(comparison=None, allocation=None, fit={"assessment": None}, failures=failed)
    assert [b.title for b in found.blocks if isinstance(b, Section)] == QUESTIONS[::6]
    assert found.alerts == ["The projection is not shown. The run failed."]
    assert "where it is heading (its computation failed); who is being" in str(found.blocks[-1])


def test_a_caution_comes_first_in_words_and_once():
    warning = "THE SAMPLER DID NOT CONVERGE. See exit_rate and drift_step[2030]."
    written = page(
        report_document(contents(fit={"warnings": (warning,)}, compared={"warnings": (warning,)}))
    )
    assert written.count("DID NOT CONVERGE") == 1
    assert " ".join(words(written)).startswith("In brief Caution. THE SAMPLER DID NOT CONVERGE.")
    assert "“Leaving” and “Trend (log): its step to 2030”" in written


@pytest.mark.parametrize("length", [5, 400])
def test_it_never_passes_900_words(length):
    essay = " ".join(["word"] * length)
    options = [scenario(f"Option {i} {essay}", 100 + i) for i in range(30)]
    cuts = [scenario(f"Donors cut {i}", -i, risk=True, note=essay) for i in range(1, 9)]
    warnings = tuple(f"Warning {i} {essay}. More." for i in range(9))
    opening = brief(others=options + cuts, fit={"warnings": warnings})
    written = words(page(Section("", [opening])))
    assert len(written) <= 900
    assert all(question in " ".join(written) for question in QUESTIONS)
    assert {"Warning", "29"} <= set(written)


def test_the_band_of_a_share_is_cut_at_100_and_says_so():
    rows = tuple(FittedPoint("s", "know_pct", t, 97, 90, 104, 96, 98, 97) for t in YEARS[:4])
    agreement = (Agreement("s", "normal", None, 4, 0, 0, 0.0),)
    found = contents(fit={"fitted": rows, "agreement": agreement})
    section = next(s for s in report_document(found).blocks if s.title == "Fit to the data")
    section.plots[0].draw(axes := Figure().add_subplot())
    assert axes.dataLim.y1 == 100
    assert "above 100%, it is cut" in section.blocks[1].caption
