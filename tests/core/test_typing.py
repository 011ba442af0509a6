"""What editors and type checkers see."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import pytest

import mapeq
from mapeq import _typing
from mapeq._options.objects import OBJECT_OPTIONS
from mapeq._options.reading import READ_OPTIONS
from mapeq._options.running import INERT, OPTIONS

DECLARED = READ_OPTIONS | OBJECT_OPTIONS | OPTIONS | INERT
EVERY = {*DECLARED, "initial_partition", "progress", "executor"}


def keywords(function):
    named = {name for name, each in inspect.signature(function).parameters.items() if each.kind is each.KEYWORD_ONLY}
    return named | set(get_type_hints(get_args(get_type_hints(function)["options"])[0]))


def test_each_call_offers_exactly_its_keywords():
    assert keywords(mapeq.run) == EVERY
    assert keywords(mapeq.score) == EVERY - {"initial_partition"}
    assert keywords(mapeq.find_communities) == EVERY | {"level"}
    assert keywords(mapeq.read) == {*READ_OPTIONS, "directed", "num_threads"}


def test_types_and_choices_are_the_declared_ones():
    hints = get_type_hints(_typing.SearchKeywords)
    for name, option in DECLARED.items():
        if option.type is not object:
            expected = Literal[option.choices] if option.choices else option.type
            expected = expected if option.type is str else expected | option.type
            expected = expected | None if option.default is None else expected
            assert parts(hints[name]) == parts(expected), name


def parts(hint):
    return {hint} if get_origin(hint) in (None, Literal) else set(get_args(hint))


def test_the_reference_has_every_keyword():
    page = (Path(__file__).parents[2] / "docs" / "options.md").read_text(encoding="utf-8")
    assert [name for name in sorted(EVERY) if f"`{name}`" not in page] == []


def test_public_modules_load_as_attributes():
    pytest.importorskip("sklearn")
    script = "import mapeq; mapeq.parallel.connect, mapeq.sklearn.MapEquationClustering, mapeq.scanpy.cluster"
    subprocess.run([sys.executable, "-c", script], check=True)
    assert not hasattr(mapeq, "anaylsis")


PROGRAM = """\
from typing import assert_type
import mapeq
result = mapeq.run("x.txt", markov_time="auto", flow_model="rawdir", weight=None, together=[{1, 2}])
assert_type(result.update(added=[(1, 2)]), mapeq.Result)
assert_type(result.distance(1, 2), float)
assert_type(mapeq.analysis.partition_distance(result, result), float)
assert_type(mapeq.analysis.scales("x.txt", directed=True).best, mapeq.Result)
mapeq.run("x.txt", markov_tme=2)  # wrong
mapeq.run("x.txt", effort="high")  # wrong
mapeq.score("x.txt", result, flow_model="direct")  # wrong
mapeq.find_communities("x.txt", markov_time="best")  # wrong
mapeq.read("x.txt", delimeter=",")  # wrong
mapeq.analysis.scale("x.txt")  # wrong
mapeq.anaylsis  # wrong
"""


def test_mypy_rejects_the_wrong_lines_and_no_others(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "program.py").write_text(PROGRAM)
    source = Path(mapeq.__file__).parent
    (tmp_path / "path").mkdir()
    (tmp_path / "path" / "mapeq").symlink_to(source, target_is_directory=True)
    # Other packages do not matter here, and reading their types would take most of the time.
    flags = ["--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent", f"--cache-dir={os.devnull}"]
    done = subprocess.run(
        [sys.executable, "-m", "mypy", *flags, "program.py"],
        cwd=tmp_path,
        env={**os.environ, "MYPYPATH": "path"},
        capture_output=True,
        text=True,
    )
    rejected = {int(line) for line in re.findall(r"^program.py:(\d+): error", done.stdout, re.MULTILINE)}
    assert rejected == {number for number, line in enumerate(PROGRAM.splitlines(), 1) if "wrong" in line}, done.stdout
