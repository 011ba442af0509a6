"""Every Python example in the README, the docs and the docstrings runs."""

import doctest
import importlib
import re
from pathlib import Path

import pytest

import mapeq

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PACKAGE = Path(mapeq.__file__).parent
PROMPT = re.compile(r"^ *>>> ", re.MULTILINE)
WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if PROMPT.search(path.read_text(encoding="utf-8"))
]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


# The tutorial has a test of its own.
@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page) and page.stem != "tutorial"], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    namespace = {"__name__": "__example__"}
    for number, example in enumerate(examples(page), 1):
        if re.search(r"^import torch", example, re.MULTILINE):
            pytest.importorskip("torch")
        exec(compile(example, f"{page.name}, example {number}", "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_api_reference_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    members = re.search(r"members: \[(.*)\]", page)[1].split(", ")
    assert set(members) == set(mapeq.__all__) - {"__version__"}
    assert set(mapeq._MODULES) - set(re.findall(r"^::: mapeq\.(\w+)$", page, re.MULTILINE)) == {"compat"}


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_docstring_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    module = pytest.importorskip(name) if name.endswith(".torch") else importlib.import_module(name)
    outcome = doctest.testmod(module, extraglobs={"mapeq": mapeq}, verbose=False)
    assert outcome.failed == 0
    # Doctest passes over a function that a decorator or a changed `__module__` hides.
    written = len(re.findall(PROMPT, Path(module.__file__).read_text(encoding="utf-8")))
    assert outcome.attempted >= written
