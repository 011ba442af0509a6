"""The fixtures of the tests that run in Chromium."""

import shutil

import pytest

SEEDED_RANDOM = "{ let state = 1; Math.random = () => (state = (state * 48271) % 2147483647) / 2147483647; }"


@pytest.fixture(scope="module")
def browser():
    """One browser for a file of tests. It must not outlive them, as it holds this thread's event loop."""
    playwright = pytest.importorskip("playwright.sync_api", reason="the browser tests need playwright")
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        pytest.skip("the browser tests need chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=executable)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a Page, or an address. The test fails on any console error, and on any request to another place."""
    context = browser.new_context(viewport={"width": 1200, "height": 760}, reduced_motion="reduce")
    context.set_default_timeout(60_000)
    context.add_init_script(SEEDED_RANDOM)
    faults = []

    def open_page(source, *, offline=False):
        context.set_offline(offline)
        if isinstance(source, str):
            address, home = source, source.partition("?")[0]
        else:
            source.write(tmp_path / "page.html")
            address = home = (tmp_path / "page.html").as_uri()
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url.startswith((home, "blob:")) or faults.append(request.url))
        page.goto(address)
        return page

    yield open_page
    context.close()
    assert faults == []
