"""A reader who follows the tutorial sees what it shows, and gets the files that it names."""

import re
import shlex
from pathlib import Path

from mapeq.cli import main
from mapeq.partition import read_partition

PAGE = Path(__file__).parent.parent / "docs" / "tutorial.md"


def test_the_tutorial_prints_and_writes_what_it_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    namespace, printed = {}, []
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", PAGE.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL):
        if kind == "python":
            exec(block, namespace)
            printed = capsys.readouterr().out.splitlines()
        elif kind == "text":
            assert [line for line in block.splitlines() if line != "..." and line not in printed] == []
        else:
            assert not any(main(shlex.split(line)[1:]) for line in block.splitlines())

    assert Path("characters.png").read_bytes().startswith(b"\x89PNG")
    assert Path("characters.html").exists()
    rows = read_partition("out/characters.clu")
    assert dict(zip(rows.labels, (path[0] for path in rows.paths), strict=True)) == namespace["module"]
