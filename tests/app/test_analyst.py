"""From a country's name, or its downloads, to a brief, in a real browser."""

import re
import shutil
import time

import docx
import psutil
import pytest
from browser import downloaded, expect, give, go, press, settle
from helpers import outside

import lafiya

pytestmark = pytest.mark.xdist_group("workbench")


def open_country(page, name):
    page.get_by_label("The country").select_option(name)
    press(page, "Open the country")
    page.wait_for_url("**/projects/**")


def is_idle(server):
    def used():
        workers = psutil.Process(server.process.pid).children()
        return {w.pid: sum(w.cpu_times()[:2]) for w in workers if w.status() != "zombie"}

    before = used()
    time.sleep(1)
    return used() == before


def test_from_a_countrys_name_to_a_brief_with_ones_own_prices(page, server):
    open_country(page, "nigeria")
    expect(page.locator(".sketches circle").first).to_be_visible()
    if "first guesses: do not quote" in page.locator("#standing").inner_text():
        assert page.locator("#standing:has-text('first guesses') ~ main polyline").count() == 0
    other = page.context.new_page()
    other.goto(server.address)
    expect(other.get_by_role("link", name="HIV in Nigeria")).to_be_visible()
    other.close()

    expect(page.locator("#standing")).to_contain_text("best fit alone")
    living = page.locator(".cards > div").filter(has_text="People living with HIV, 2025")
    assert float(living.locator("strong").inner_text().rstrip("M")) == pytest.approx(2.0, rel=0.05)
    assert "R0" not in page.locator(".cards").inner_text()
    press(page, "Cancel: Fitting")
    settle(page)
    assert any(is_idle(server) for _ in range(20))

    page.get_by_label("Know their status by 2030 (%)", exact=True).fill("95")
    expect(page.locator(".cards")).to_contain_text("Infections averted")
    on_art = page.locator(".sketches figure").filter(has_text="On ART")
    on_art.press("End")
    before, after = re.findall(
        r"(?:stands|changes) ([\d.]+)", on_art.locator("output").inner_text()
    )
    assert float(after) > float(before) + 5
    page.get_by_label("A name for these levers").fill("Find more people")
    press(page, "Save them as a scenario")
    expect(page.get_by_role("status").filter(has_text="among the scenarios")).to_be_visible()

    go(page, "Scenarios")
    expect(page.get_by_role("checkbox", name="Find more people")).to_be_checked()
    press(page, "Tick none")
    expect(
        page.get_by_role("checkbox", name="Donors withdraw half", exact=True)
    ).not_to_be_checked()
    for label in ("Find more people", "A funding cut for five years"):
        page.get_by_role("checkbox", name=label).check()
    press(page, "Compare the scenarios")
    rows = page.locator("#outcome table").first.locator("tbody tr")
    expect(rows).to_contain_text(["Find more people"])

    go(page, "Prices and budget")
    page.get_by_label("Price: A year of ART").fill("110")
    page.keyboard.press("Tab")
    expect(page.locator(".prices")).to_contain_text("A year of ART: 110")
    page.get_by_label("The budget for each year").fill("1,5")
    press(page, "Split the budget")
    expect(page.get_by_role("alert")).to_contain_text("“The budget for each year” cannot be")
    page.get_by_label("The budget for each year").fill("300,000,000")
    press(page, "Split the budget")
    expect(page.locator("#outcome")).to_contain_text("US$ 300 million")

    go(page, "Map")
    expect(page.locator("#outcome img").first).to_have_attribute("alt", re.compile("prevalence"))

    go(page, "Brief")
    page.get_by_label("As", exact=True).select_option("docx")
    press(page, "Write it")
    brief = docx.Document(downloaded(page, "Download: The brief (Word)")).element.xml
    assert "Find more people" in brief and "Donors withdraw half" not in brief
    model = lafiya.load(downloaded(page, "Download the project"))
    assert model.spec.costs["art"].each == 110
    assert list(model.spec.scenarios) == ["current", "funding_cut", "own_find_more_people"]


def test_the_national_model_warns_until_it_has_data_and_conflicts_can_be_settled(page, open_model):
    open_model(lafiya.export("sitr", "toml").text).get_by_role("link", name="Lafiya").click()
    open_country(page, "national")
    expect(page.locator("#standing")).to_contain_text("no data")
    for name in ("plhiv", "aids_deaths"):
        shutil.copy(outside("downloads", f"unaids_aidsinfo_2025_{name}.csv"), f"{name}.csv")
    shutil.copy(outside("downloads", "spectrum_demo_mwi2019.PJNZ"), "malawi.PJNZ")
    give(page, "malawi.PJNZ", "plhiv.csv", "aids_deaths.csv")
    expect(page.get_by_role("alert").first).to_contain_text("“The place”")
    spectrum = page.get_by_role("form", name="malawi.PJNZ")
    expect(spectrum.get_by_label("What it is for")).to_have_value("demography")
    spectrum.get_by_label("What it is for").select_option("figures")
    page.get_by_label("The place", exact=True).fill("Malawi")
    page.keyboard.press("Enter")
    expect(spectrum.get_by_role("alert")).to_contain_text(re.compile(r"in (plhiv|aids_deaths).csv"))
    assert not re.search(r"lafiya-|[/\\]tmp|--\w|NAME=", page.locator("#page").inner_text())
    expect(spectrum.locator("[data-wanted]")).to_contain_text("What it is for")
    spectrum.get_by_label("What it is for").select_option("demography")
    expect(page.get_by_role("alert")).to_have_count(0)
    expect(page.locator("#standing")).to_contain_text("Until the fit ends")
    press(page, "Cancel: Fitting")
    expect(page.get_by_role("button", name="Fit it now")).to_be_visible()
