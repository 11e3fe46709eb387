"""From pasted equations to a manuscript, in a real browser."""

import csv
import re
import zipfile

import docx
import pytest
from browser import downloaded, expect, give, go, press, settle
from helpers import KNOWN, SAMPLES, TREATMENT, write

import lafiya

pytestmark = pytest.mark.xdist_group("workbench")
OUTBREAK = (SAMPLES / "model-format-1.toml").read_text(encoding="utf-8")
PASTED = """\
dS/dt = Λ − βSI/N − μS
dI/dt = βSI/N − (μ + δ + τ)I
dT/dt = τI − μT
N = S + I + T
β = 0.5, μ = 0.02, Λ = 200, τ = 0.08
S(0) = 9900, I(0) = 100, T(0) = 0
"""


def editor(page):
    return page.get_by_label("The model", exact=True)


def test_from_pasted_equations_to_a_word_manuscript(page):
    page.get_by_label("Paste equations and values").fill(PASTED)
    press(page, "Read the equations")
    expect(page.locator("#standing")).to_contain_text("values to fill in")
    page.get_by_label("delta", exact=True).fill("0.1")
    page.locator("#paste").get_by_label("I", exact=True).check()
    page.get_by_label("The model's title").fill('A "treated" \\1 epidemic')
    page.get_by_label("Its rates are for each").select_option("year")
    press(page, "Write the model from these")
    expect(page.locator("#description .math").first).to_be_visible()

    go(page, "Curves")
    r0 = page.locator(".cards strong").first
    expect(r0).to_have_text("2.5")
    page.get_by_label("tau", exact=True).fill("0.38")
    expect(r0).to_have_text("1")
    page.get_by_label("Slide: tau").press("Home")
    expect(r0).to_have_text("4.17")
    press(page, "Reset all")
    expect(r0).to_have_text("2.5")

    go(page, "Analysis")
    expect(page.locator("#outcome")).to_contain_text("stable")
    assert page.locator("#outcome .math svg").count() > 5

    go(page, "Bifurcation")
    page.get_by_label("The parameter to vary").select_option("beta")
    press(page, "Follow the branches")
    expect(page.locator("#outcome table").first).to_contain_text(re.compile(r"ranscritical\s*0\.2"))
    picture = downloaded(page, page.locator("#outcome [data-save=png]").first)
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert "0.2" in downloaded(page, page.locator("#outcome [data-save=csv]").first).read_text()

    go(page, "Sensitivity")
    press(page, "Find the indices")
    expect(page.get_by_role("alert")).to_contain_text("No parameter is ticked")
    for name in ("beta", "tau"):
        page.get_by_role("checkbox", name=name).check()
    press(page, "Find the indices")
    expect(page.locator("#outcome")).to_contain_text("assumed: 20% either way")

    go(page, "Control")
    page.get_by_role("checkbox", name="tau").check()
    page.get_by_label("The running cost").fill("I + 5000*tau^2")
    page.get_by_label("The last time").fill("5")
    press(page, "Find the best controls")
    expect(page.locator("#outcome")).to_contain_text("Pontryagin")

    go(page, "Report")
    page.get_by_label("As", exact=True).select_option("docx")
    press(page, "Write it")
    manuscript = docx.Document(downloaded(page, "Download: The report (Word)"))
    for text in ("oMath", "ranscritical", "assumed: 20% either way", "Pontryagin"):
        assert text in manuscript.element.xml
    assert manuscript.paragraphs[0].text == 'A "treated" \\1 epidemic'


def test_curves_are_chosen_read_and_saved_by_pointer_and_keyboard(open_model):
    page = open_model(TREATMENT)
    go(page, "Curves")
    page.get_by_text("Choose the curves").click()
    page.get_by_role("checkbox", name="prevalence").uncheck()
    expect(page.locator(".sketches figcaption")).to_have_text(["S", "Untreated", "T"])
    figure = page.locator(".sketches figure").filter(has_text="Untreated")
    figure.press("Home")
    expect(figure.locator("output")).to_have_text("0: as it stands 1,000")
    figure.locator(".chart").hover()
    expect(figure.locator("output")).to_have_text(re.compile(r"^2\d: "))
    table = downloaded(page, figure.get_by_text("CSV")).read_text(encoding="utf-8-sig")
    expected = lafiya.parse(TREATMENT).simulate(50)["I"][-1]
    assert float(list(csv.reader(table.splitlines()))[-1][1]) == pytest.approx(expected, rel=1e-6)


def test_findings_stand_at_their_lines_and_errors_warn_on_every_page(page):
    page.get_by_label("Or start from the catalogue").select_option("resistance-as-printed")
    press(page, "Open the model")
    finding = page.locator("#findings .error").filter(has_text="unbalanced-flow").first
    line = int(finding.get_attribute("data-line"))
    assert editor(page).input_value().splitlines()[line - 1].startswith('I2 = "(tau + phi)')
    expect(page.locator(".lines .error").filter(has_text=str(line))).to_have_count(1)
    finding.get_by_role("link", name=f"line {line}").click()
    chosen = editor(page).evaluate("e => e.value.slice(e.selectionStart, e.selectionEnd)")
    assert chosen.startswith("I2 = ")
    for title in ("Curves", "Scenarios"):
        go(page, title)
        expect(page.locator("#standing")).to_contain_text("do not quote")


def test_a_typo_is_what_is_downloaded_and_no_older_model_gives_numbers(open_model):
    page = open_model(TREATMENT.replace("Untreated", "<script>alert(1)</script>"))
    expect(page.locator("#description")).to_contain_text("<script>")
    secret = write("secret.toml", TREATMENT).resolve().as_posix()
    for broken, said in (
        (f'format = 1\nextends = "{secret}"', "cannot read other files"),
        (TREATMENT.replace('"beta*(', '"beat*('), 'Did you mean the parameter "beta"'),
    ):
        editor(page).fill(broken)
        assert downloaded(page, "Download the model file").read_text(encoding="utf-8") == broken
        expect(page.get_by_role("alert")).to_contain_text(said)
        expect(editor(page)).to_have_value(broken)
    go(page, "Curves")
    expect(page.get_by_role("alert")).to_contain_text("beat")
    expect(page.locator(".sketches")).to_have_count(0)


def test_a_table_dropped_on_the_editor_becomes_data_and_another_model_can_be_undone(open_model):
    page = open_model(TREATMENT)
    dropped = page.evaluate_handle(
        """() => { const d = new DataTransfer();
        d.items.add(new File(["time,I\\n1,5\\n2,6\\n"], "cases.csv")); return d; }"""
    )
    editor(page).dispatch_event("drop", {"dataTransfer": dropped})
    expect(page.get_by_role("status")).to_contain_text("cases.csv is on the Data page")
    give(page, write("more.csv", "time,T\n1,5\n"))
    expect(page.get_by_role("status")).to_contain_text("more.csv")
    expect(editor(page)).to_have_value(TREATMENT)
    give(page, write("other.toml", OUTBREAK))
    expect(editor(page)).to_have_value(OUTBREAK)
    press(page, "Go back to the text before")
    expect(editor(page)).to_have_value(TREATMENT)
    go(page, "Data")
    expect(page.locator(".file h2")).to_have_text([re.compile("^cases.csv"), re.compile("^more")])
    press(page, "Remove cases.csv")
    expect(page.locator(".file")).to_have_count(1)


def test_a_fit_survives_a_reload_and_a_failed_refit_and_can_be_uploaded_again(open_model):
    page = open_model(OUTBREAK)
    go(page, "Data")
    give(page, write("clinic.csv", "time;ill\n1;21\n2;38\n3;80\n4;141\n5;205\n6;270\n"))
    expect(page.locator(".file li").first).to_have_text(re.compile("^clinic.csv: text separated"))
    go(page, "Fit")
    page.get_by_label("ill measures").select_option("I")
    press(page, "Fit")
    expect(page.locator("#outcome")).to_contain_text("converged")
    expected = lafiya.fit(write("m.toml", OUTBREAK), "clinic.csv", observe={"I": "ill"}).estimates
    assert lafiya.load_fit(downloaded(page, "Download the fit")).estimates == expected

    for box in page.locator("[name=free]:checked").element_handles():
        box.uncheck()
    press(page, "Fit")
    expect(page.get_by_role("alert")).to_contain_text("Tick some under “Values to estimate”")
    expect(page.locator("[data-wanted]")).to_contain_text("Values to estimate")
    page.reload()
    expect(page.locator("#outcome")).to_contain_text("converged")
    go(page, "Curves")
    expect(page.locator(".sketches circle")).to_have_count(6)
    page.locator("[name='lever:beta']").first.fill("0.3")
    press(page, "Write them into the model")
    expect(page.get_by_role("alert")).to_contain_text("The fit gives beta")
    assert lafiya.load(downloaded(page, "Download the project")).calibration.estimates == expected
    go(page, "Report")
    press(page, "Write it")
    titles = page.frame_locator("iframe").locator("h2")
    expect(titles).to_contain_text(["The model", "Reproduction number", "Fitted values"])

    go(page, "Model")
    editor(page).fill(OUTBREAK.replace("beta*S", "2*beta*S"))
    expect(page.locator("#standing")).to_contain_text("no longer matches the model")
    page = open_model(OUTBREAK)
    go(page, "Fit")
    give(page, "fit.json")
    expect(page.locator("#outcome")).to_contain_text("converged")


def test_a_refusal_to_read_a_file_shows_the_control_that_settles_it(open_model):
    page = open_model(OUTBREAK.replace("year", "day"))
    go(page, "Data")
    give(page, write("paper.pdf", "%PDF-1.4"))
    expect(page.get_by_role("alert")).to_contain_text("paper.pdf is a document")
    give(page, write("dated.csv", "date,I\n2020-03-02,21\n2020-03-03,38\n2020-03-04,80\n"))
    expect(page.get_by_role("alert")).to_contain_text("“The date of time 0” = 2020-03-02")
    assert "--" not in page.locator("main").inner_text()
    page.get_by_label("The date of time 0").fill("2020-03-01")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_have_count(0)

    give(page, write("field.csv", "sex,hiv\n" + "F,1\n" * 3 + "F,2\n" * 9 + "M,2\n" * 7 + "M,1\n"))
    survey = page.get_by_role("form", name="field.csv")
    survey.get_by_label("What it is for").select_option("survey")
    survey.get_by_label("The test result").select_option("hiv")
    expect(survey.get_by_role("alert")).to_contain_text("“What results mean”")
    survey.get_by_label("What results mean").fill("1=positive; 2=negative")
    survey.locator("[name=by][value=sex]").check()
    expect(survey).to_contain_text("12.5")


def test_a_scenario_is_built_and_compared_and_the_command_line_agrees(open_model, cli):
    page = open_model(TREATMENT)
    go(page, "Scenarios")
    label = 'Twice "the" <b>ART</b>'
    page.get_by_label("Its name").fill(label)
    page.get_by_label("What it changes").select_option("tau")
    page.get_by_label("The number").fill("2")
    page.get_by_label("From the time").fill("15")
    page.get_by_role("button", name="Add the scenario").press("Enter")
    expect(page.get_by_role("checkbox", name=label)).to_be_checked()
    press(page, "Add the scenario")
    expect(page.get_by_role("alert")).to_have_text(re.compile("already a scenario called"))
    press(page, "Compare the scenarios")
    first = page.locator("#outcome tbody tr").first
    expect(first).to_contain_text(label)
    _, ours = cli("compare", downloaded(page, "Download the project"), "--json").json["scenarios"]
    shown = float(first.locator("td").nth(1).inner_text().replace(",", ""))
    assert shown == pytest.approx(ours["averted"]["infections"]["value"], rel=1e-3)
    assert zipfile.is_zipfile(downloaded(page, "All tables"))
    press(page, f"Remove {label}")
    expect(page.locator("#outcome")).to_contain_text("has changed since")


@pytest.mark.parametrize(
    ("kind", "said"),
    [("noise", "runs with noise"), ("delay", "Solid blue"), ("fractional", "Solid")],
)
def test_each_kind_of_model_has_curves(open_model, kind, said):
    page = open_model(lafiya.export(KNOWN / "variants" / f"cai2009-{kind}.toml", "toml").text)
    go(page, "Curves")
    expect(page.locator("#curves .key")).to_contain_text(said)


def test_every_page_fits_a_phone_and_labels_its_controls(open_model):
    page = open_model(TREATMENT)
    give(page, write("cases.csv", "time,I\n1,1200\n2,1400\n"))
    page.set_viewport_size({"width": 360, "height": 740})
    unlabelled = "all => all.filter(e => !e.labels?.length && !e.ariaLabel).map(e => e.outerHTML)"
    for title in page.locator("nav a").all_text_contents():
        go(page, title)
        settle(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, title
        assert page.locator("input, select, textarea").evaluate_all(unlabelled) == [], title
