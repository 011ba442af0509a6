"""The check of the direction of imports finds what it should."""

import runpy
from pathlib import Path

import pytest

faults = runpy.run_path(str(Path(__file__).parents[2] / ".ci" / "imports.py"))["faults"]


@pytest.mark.parametrize(
    ("path", "source", "num_faults"),
    [
        ("_tables/a.py", "from mapeq import _core, errors\nimport numpy.cli\nfrom . import b", 0),
        ("_tables/a.py", "def f():\n    from mapeq._writers.text import x", 1),
        ("_tables/a.py", "from .. import view\nimport mapeq\nfrom mapeq import run", 3),
        ("_base/a.py", "importlib.import_module('mapeq.cli')", 1),
        ("result.py", "class Result:\n    def f(self):\n        import mapeq.view", 0),
        ("result.py", "import mapeq.view", 1),
        ("stray.py", "", 1),
    ],
)
def test_faults(tmp_path, path, source, num_faults):
    (tmp_path / path).parent.mkdir(exist_ok=True)
    (tmp_path / path).write_text(source)
    assert len(list(faults(tmp_path))) == num_faults
