"""Starts workbenches, and drives their pages in Chromium."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("starlette", reason="the app extra is not installed")
playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect
expect.set_options(timeout=120_000)


class Server:
    def __init__(self, folder, *arguments, port=0):
        folders = {"LAFIYA_CACHE": str(folder / "cache"), "LAFIYA_PROJECTS": str(folder / "kept")}
        command = [sys.executable, "-m", "lafiya", "serve", *arguments, "--port", str(port)]
        self.process = subprocess.Popen(
            [*command, "--no-browser"],
            stderr=subprocess.PIPE,
            text=True,
            cwd=folder,
            env=os.environ | folders,
        )
        self.address = re.search(r"http://\S+", self.process.stderr.readline())[0]
        self.port = int(self.address.split(":")[2].strip("/"))

    def kill(self):
        """Gives what it printed."""
        self.process.kill()
        return self.process.communicate()[1]


def settle(page):
    """Waits until all that was typed is saved, and no work is under way."""
    expect(page.locator("body:not([data-saving]) #page")).to_have_attribute("data-busy", "0")


def saved(page):
    expect(page.locator("body:not([data-saving]) #page")).to_be_attached()


def go(page, title):
    saved(page)
    link = page.locator("nav").get_by_role("link", name=title, exact=True, include_hidden=True)
    if not link.is_visible():
        page.locator("nav summary").click()
    with page.expect_navigation():
        link.click()
    page.wait_for_load_state()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def give(page, *files):
    page.locator("[data-upload]").first.set_input_files(files)


def downloaded(page, control):
    """`control` is one, or the text of a link."""
    if isinstance(control, str):
        control = page.get_by_role("link", name=control)
    with page.expect_download() as download:
        control.click()
    download.value.save_as(download.value.suggested_filename)
    return Path(download.value.suggested_filename)
