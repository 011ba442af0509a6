import os
import shutil
from pathlib import Path

import pytest

from support.browser import browser, visit  # noqa: F401

PAGE = Path(__file__).parents[2] / "dist" / "mapeq.html"


@pytest.fixture(scope="session")
def built():
    """The page's file. With MAPEQ_REQUIRE_PAGE set, what would skip these tests fails them."""
    give_up = pytest.fail if os.environ.get("MAPEQ_REQUIRE_PAGE") else pytest.skip
    if not PAGE.exists():
        give_up("dist/mapeq.html is not built; run `make web`")
    if not (shutil.which("chromium") or shutil.which("chromium-browser")):
        give_up("the browser tests need chromium on the PATH")
    return PAGE
