import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.console.room import Room
from tests.support.cad import PATIENCE_S
from tests.support.servers import Stage

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
]


@pytest.fixture(scope="package")
def shared_stage(tmp_path_factory):
    with Stage(tmp_path_factory.mktemp("stage")) as stage:
        yield stage


@pytest.fixture
def open_room(shared_stage):
    """Each room has a region of its own name, so all can share one broker and one Redis."""
    rooms = []

    def opened(**details):
        rooms.append(Room(shared_stage, **details))
        return rooms[-1]

    yield opened
    for room in rooms:
        room.close()


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("chromium is not installed")
    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)


@pytest.fixture
def page(browser):
    """A test fails if the page's code throws, or breaks its own security policy."""
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(PATIENCE_S * 1000)
    faults = []
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
    yield page
    page.context.close()
    assert faults == []
