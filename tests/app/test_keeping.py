"""Work outlives the page and the server."""

import re

import psutil
import pytest
from browser import Server, downloaded, expect, give, go, press, saved, settle
from helpers import ROOT, TREATMENT, write

from lafiya.app.pages.catalogue import PAGES
from lafiya.app.pages.wording import control_for

pytestmark = pytest.mark.xdist_group("workbench")
FOR_COMMANDS_ALONE = {"--to", "--overwrite", "--order"}


def test_a_killed_server_loses_nothing_and_leaves_no_worker(page, tmp_path):
    server = Server(tmp_path, str(write("mine.toml", TREATMENT)))
    try:
        expect(page.request.get(server.address, max_retries=9)).to_be_ok()
        page.goto(server.address)
        page.get_by_label("beta", exact=True).fill("0.45")
        go(page, "Model")
        page.get_by_label("The project's name").fill("My thesis")
        give(page, write("cases.csv", "time,I\n1,1200\n2,1400\n"))
        settle(page)
        workers = psutil.Process(server.process.pid).children()
        server.kill()
        assert [w for w in psutil.wait_procs(workers, 30)[1] if w.status() != "zombie"] == []

        edited = TREATMENT.replace("1400", "1500")
        page.get_by_label("The model", exact=True).fill(edited)
        expect(page.locator("#offline")).to_be_visible()
        server = Server(tmp_path, port=server.port)
        saved(page)
        expect(page.locator("#offline")).to_be_hidden()

        page.goto(server.address)
        page.get_by_role("link", name="My thesis").click()
        expect(page.get_by_label("beta", exact=True)).to_have_value("0.45")
        go(page, "Model")
        expect(page.get_by_label("The model", exact=True)).to_have_value(edited)
        go(page, "Data")
        expect(page.locator(".file h2")).to_contain_text("cases.csv")
    finally:
        server.kill()


def test_two_tabs_show_one_project(open_model):
    page = open_model(TREATMENT)
    other = page.context.new_page()
    other.goto(page.url)
    page.get_by_label("The model", exact=True).fill(TREATMENT + "# a remark\n")
    expect(other.get_by_label("The model", exact=True)).to_have_value(re.compile("a remark"))


def test_a_project_is_sent_to_a_colleague_and_a_damaged_one_is_refused(open_model, server):
    page = open_model(TREATMENT + "# a typo [\n[", "broken.toml")
    sent = downloaded(page, "Download the project")
    page.goto(server.address)
    page.get_by_label("Open a project").set_input_files(sent)
    go(page, "Model")
    expect(page.get_by_label("The model", exact=True)).to_have_value(re.compile("a typo"))
    sent.write_bytes(sent.read_bytes()[:-30])
    page.goto(server.address)
    page.get_by_label("Open a project").set_input_files(sent)
    expect(page.get_by_role("alert")).to_contain_text("damaged")
    expect(page.get_by_role("link", name="broken")).to_have_count(2)
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete broken").first.click()
    expect(page.get_by_role("link", name="broken")).to_have_count(1)


def test_a_folder_that_cannot_be_written_is_told_of(page, tmp_path):
    (tmp_path / "kept").write_text("a file, where the folder should be")
    server = Server(tmp_path, "sitr")
    try:
        expect(page.request.get(server.address, max_retries=9)).to_be_ok()
        page.goto(server.address)
        expect(page.locator("#standing")).to_contain_text("not being saved")
        page.get_by_label("A name for these levers").fill("None")
        press(page, "Save them as a scenario")
        assert downloaded(page, "Download the project").stat().st_size > 0
    finally:
        server.kill()


def test_every_flag_that_a_message_names_has_a_control():
    floors = ("model", "data", "engine", "analysis", "inference", "policy", "present", "api")
    files = (f for floor in floors for f in (ROOT / "src" / "lafiya" / floor).rglob("*.py"))
    named = {
        flag
        for file in files
        for flag in re.findall(r"(?<![\w-])--[a-z]+(?:-[a-z]+)*", file.read_text(encoding="utf-8"))
    }
    assert len(named) > 40
    assert {flag for flag in named if not control_for(flag, PAGES["data"])} == FOR_COMMANDS_ALONE
