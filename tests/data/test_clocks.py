"""Each table is made from a closed form: x = exp(r t), whose gain over a period is a difference."""

import datetime
import itertools
import math

import pytest
from helpers import build, toml, write

import lafiya
from lafiya import ReadOptions

RATE = 0.02
DAY_0 = datetime.date(2024, 1, 1)
MONTHS = [datetime.date(2024, m, 1) for m in range(1, 9)]


def growth(unit="day", head="", window=7):
    return build(
        head=f'time_unit = "{unit}"\n{head}',
        compartments={"x": "x0"},
        parameters={"r": 0.015, "x0": 500},
        flows={"gain": "-> x : r*x"},
        outputs={"count": f"summed(gain, {window})", "rate": "gain"},
    )


def level(t):
    return 1000 * math.exp(RATE * t)


def day(date):
    return (date - DAY_0).days


def fitted(model, heading, rows, output="x", **options):
    write("d.csv", f"{heading},seen\n" + "".join(f"{t},{y!r}\n" for t, y in rows))
    return model.fit(
        "d.csv",
        observe={output: "seen"},
        free="r,x0",
        starts=1,
        fit_to="levels",
        reading=ReadOptions(**options),
    )


def assert_true(fit):
    assert fit.estimates == pytest.approx({"r": RATE, "x0": 1000}, rel=1e-6)


@pytest.mark.parametrize(
    ("heading", "unit", "factor"),
    [
        ("week", "day", 7),
        ("Weeks since start", "day", 7),
        ("time (weeks)", "day", 7),
        ("t_wk", "day", 7),
        ("EpiWeek", "day", 7),
        ("Semaine", "day", 7),
        ("fortnight", "day", 14),
        ("month", "day", 365.25 / 12),
        ("months", "year", 1 / 12),
        ("quarter", "year", 1 / 4),
        ("year", "month", 12),
        ("day", "week", 1 / 7),
        ("Time (h)", "day", 1 / 24),
        ("day of year", "day", 1),
        ("time", "day", 1),
    ],
)
def test_a_heading_gives_the_unit_of_its_times(heading, unit, factor):
    fit = fitted(growth(unit), heading, [(k, level(k * factor)) for k in range(6)])
    assert_true(fit)
    assert any("multiplied by" in note for note in fit.notes) == (factor != 1)


def test_a_unit_that_is_not_clear_is_refused_until_it_is_given():
    rows = [(t, level(t)) for t in (0, 7, 14, 21)]
    with pytest.raises(lafiya.InputError, match="--time-unit day"):
        fitted(growth(), "week", rows)
    assert_true(fitted(growth(), "week", rows, time_unit="day"))
    assert_true(fitted(growth(), "time", [(k, level(7 * k)) for k in range(4)], time_unit="week"))


def test_weeks_that_start_again_need_their_year():
    with pytest.raises(lafiya.InputError, match="starts again"):
        fitted(growth(), "week", [(51, 1), (52, 2), (1, 3), (2, 4)])


def test_months_counted_from_a_date_meet_a_calendar_clock():
    model, rows = growth("year", "start = 2020"), [(k, level(1 + k / 12)) for k in range(6)]
    with pytest.raises(lafiya.InputError, match="--origin"):
        fitted(model, "month", rows)
    assert_true(fitted(model, "month", rows, origin="2021"))


@pytest.mark.parametrize("form", ["%Y-%m", "%b %Y", "%Y%m", "%Y-%m-%d"])
def test_calendar_months_keep_their_own_days(form):
    rows = [(d.strftime(form), level(day(d))) for d in MONTHS]
    assert_true(fitted(growth(), "month", rows, origin="2024-01-01"))
    rows = [(d.strftime(form), level(k)) for k, d in enumerate(MONTHS)]
    assert_true(fitted(growth("month"), "month", rows, origin="2024-01"))


@pytest.mark.parametrize(
    ("heading", "label"),
    [
        ("month", lambda a, b: a.strftime("%Y-%m")),
        ("month ending", lambda a, b: a.strftime("%Y-%m")),
        ("month", lambda a, b: b - datetime.timedelta(1)),
        ("Period end", lambda a, b: b - datetime.timedelta(1)),
    ],
)
def test_a_monthly_count_covers_its_calendar_month(heading, label):
    rows = [(label(a, b), level(day(b)) - level(day(a))) for a, b in itertools.pairwise(MONTHS)]
    assert_true(fitted(growth(window=30), heading, rows, "count", origin="2024-01-01"))


def test_dates_at_the_ends_of_months_are_refused_for_a_count():
    rows = [("2024-01-31", 5), ("2024-02-29", 6), ("2024-03-31", 7)]
    with pytest.raises(lafiya.InputError, match="--period end"):
        fitted(growth(window=30), "date", rows, "count", origin="2024-01-01")


@pytest.mark.parametrize(
    ("heading", "label", "options"),
    [
        ("week ending", lambda k: DAY_0 + datetime.timedelta(7 * k + 6), {}),
        ("WeekEndDate", lambda k: DAY_0 + datetime.timedelta(7 * k + 6), {}),
        ("W/E", lambda k: DAY_0 + datetime.timedelta(7 * k + 6), {}),
        ("week ending", lambda k: 45298 + 7 * k, {}),
        ("date", lambda k: DAY_0 + datetime.timedelta(7 * k + 6), {"period": "end"}),
        ("week beginning", lambda k: DAY_0 + datetime.timedelta(7 * k), {}),
        ("week", lambda k: f"2024-W{k + 1:02}", {}),
        ("epiweek", lambda k: 202401 + k, {}),
    ],
)
def test_a_weekly_count_covers_its_own_week(heading, label, options):
    rows = [(label(k), level(7 * k + 7) - level(7 * k)) for k in (0, 1, 2, 4, 5)]
    fit = fitted(growth(), heading, rows, "count", origin="2024-01-01", **options)
    assert_true(fit)
    assert not fit.warnings


def test_a_column_of_ends_is_found_wherever_it_is_and_whatever_its_order():
    table = lafiya.read_data(write("d.csv", "cases,week ending\n5,1/14/2024\n6,1/21/2024\n"))
    placed = growth().with_data(table, reading=ReadOptions(origin="2024-01-01")).data
    assert [(p.time, p.end, p.value) for p in placed.points] == [(7, 14, 5), (14, 21, 6)]


def test_a_level_is_read_when_its_period_ends():
    rows = [(DAY_0 + datetime.timedelta(7 * k - 1), level(7 * k)) for k in range(1, 6)]
    assert_true(fitted(growth(), "week ending", rows, origin="2024-01-01"))


def test_a_year_that_ends_in_june_began_the_july_before():
    rows = [(f"{2021 + k}-06-30", level(k + 1.5) - level(k + 0.5)) for k in range(5)]
    assert_true(fitted(growth("year", "start = 2020", window=1), "year ending", rows, "count"))


def test_weeks_numbered_from_one_are_doubted_until_the_period_is_given():
    rows = [(k, level(7 * k) - level(7 * k - 7)) for k in range(1, 6)]
    assert "--period end" in fitted(growth(), "week", rows, "count").warnings[0]
    assert_true(fitted(growth(), "week", rows, "count", period="end"))


def test_a_count_by_the_week_is_no_daily_rate_and_no_month():
    rows = [(k, level(7 * k)) for k in range(5)]
    assert "a number a day" in fitted(growth(), "week", rows, "rate").warnings[0]
    assert "covers 30 days" in fitted(growth(window=30), "week", rows, "count").warnings[0]


def test_tidying_says_what_it_loses(cli):
    assert "--time-unit week" in cli("data", write("d.csv", "week,cases\n0,5\n1,6\n")).err


def dosed(table, **options):
    text = toml(
        head='time_unit = "day"',
        compartments={"V": 0},
        inputs={"doses": {"indicator": "doses"}},
        flows={"given": "-> V : doses/7"},
    )
    data, reading = write("d.csv", table), ReadOptions(**options)
    return lafiya.load(write("m.toml", text), data=data, reading=reading)


def test_inputs_go_on_the_clock_too():
    assert dosed("week,doses\n0,70\n1,140\n2,0\n").simulate(14)["V"][-1] == pytest.approx(210)
    ending = "week ending,doses\n2024-01-07,70\n2024-01-14,140\n"
    run = dosed(ending, origin="2024-01-01").simulate(14)
    assert (run["V"][-1], run.warnings) == (pytest.approx(210), ())
    with pytest.raises(lafiya.InputError, match="--origin 2024-01-07"):
        dosed(ending)


def test_a_table_is_put_on_the_clock_once():
    model = dosed("week,doses\n0,70\n1,140\n2,0\n")
    assert [p.time for p in model.with_data(model.data).data.points] == [0, 7, 14]


def halved_from(start):
    model = growth("year", "until = 30").with_scenarios(
        "s.toml", f"format = 1\n[scenarios]\nhalf = {{ from = {start}, scale = {{ r = 0.5 }} }}"
    )
    write("d.csv", "year,seen\n2010,1\n2011,2\n")
    return model.with_data("d.csv", None, ReadOptions(origin="2010", series=["seen"]))


def test_a_calendar_year_is_refused_where_time_counts_from_an_origin():
    with pytest.raises(lafiya.InputError, match="For the year 2025, write 15"):
        halved_from(2025).compare(until=2040)
    with pytest.raises(lafiya.InputError, match="For the year 2040, write 30"):
        halved_from(15).compare(until=2040)
    found = halved_from(15).what_if({}, scenario="half", show=["x"], r0=False)
    last = found.comparison.scenarios[1].bands["x"].value[-1]
    assert last == pytest.approx(500 * math.exp(15 * (0.015 + 0.0075)), rel=1e-4)


def test_an_origin_asks_for_the_models_unit_of_time():
    model = lafiya.parse('format = 1\n[compartments]\nx = 1\n[equations]\nx = "x"')
    write("d.csv", "year,x\n2010,1\n2011,2\n")
    with pytest.raises(lafiya.InputError, match='Write time_unit = "year"'):
        model.with_data("d.csv", None, ReadOptions(origin="2010"))
