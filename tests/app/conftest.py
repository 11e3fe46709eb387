import shutil

import pytest
from browser import Server, playwright, settle
from helpers import write


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    started = Server(tmp_path_factory.mktemp("workbench"))
    yield started
    assert "Traceback" not in started.kill()


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("no Chromium is installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, server):
    """At the first page. It must raise no error, and ask nothing of any other host."""
    context, requested, errors = browser.new_context(), [], []
    context.on("request", lambda request: requested.append(request.url))
    context.on("weberror", lambda error: errors.append(error.error))
    opened = context.new_page()
    opened.set_default_timeout(120_000)
    opened.goto(server.address)
    yield opened
    context.close()
    assert errors == []
    assert [u for u in requested if not u.startswith(("http://127.0.0.1:", "data:", "blob:"))] == []


@pytest.fixture
def open_model(page, server):
    def opened(text, name="mine.toml"):
        page.goto(server.address)
        with page.expect_navigation():
            page.get_by_label("Open a project").set_input_files(write(name, text))
        settle(page)
        return page

    return opened
