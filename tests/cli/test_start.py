"""The main command starts without NumPy, and gives what it gives with it."""

import random
import re
import subprocess
import sys
from pathlib import Path

import pytest

from mapeq.cli import main

SCRIPT = (
    "import sys; sys.argv[0] = 'mapeq'; from mapeq.cli import main; status = main();"
    "open('../loaded', 'w').write(' '.join(sys.modules)); sys.exit(status)"
)
CLOCK = re.compile(r"started at .*|(?<=in )\d[\d.e-]* s|\"(startedAt|completedIn)\":[^,]*,")


def hierarchy(weight=lambda draw: ""):
    """Links among 400 scattered ids, most in groups of 8, and most others in groups of 40."""
    draw, rows = random.Random(1), []
    for source in [*range(400)] * 6:
        reach = draw.choice([8] * 90 + [40] * 9 + [400])
        rows.append(f"{7 * source + 3} {7 * (source - source % reach + draw.randrange(reach)) + 3}{weight(draw)}\n")
    return "".join(rows)


FILES = {
    "plain": hierarchy(),
    "weighted": hierarchy(lambda draw: f" {draw.uniform(0.5, 2):.3f}"),
    "zeros": hierarchy(lambda draw: f" {draw.randrange(3)}"),
    "times": hierarchy(lambda draw: f" {draw.randrange(1_600_000_000, 1_700_000_000)}"),
    "sized": "400 2400\n" + hierarchy(),
    "named": "from to\n" + re.sub(r"\d+", r"n\g<0>", hierarchy()),
    "huge ids": re.sub(r"\d+", r"\g<0>000000000000", hierarchy()),
    "pairs": "".join(f"{2 * pair} {2 * pair + 1}\n" for pair in range(30)),
    "clique": "".join(f"{a} {b}\n" for a in range(12) for b in range(a)),
    "giant": "".join(f"{a} {b}\n" for a in range(30) for b in range(a)) + "40 41\n41 42\n42 43\n43 40\n",
}
WITHOUT_NUMPY = [
    ("plain", ""),
    ("plain", "--clu --tree -2 --seed 5 --markov-time 1.5"),
    ("weighted", "-d --clu --tree --effort thorough --silent"),
    ("huge ids", "--clu --tree"),
    ("times", ""),
    ("clique", ""),
]
WITH_NUMPY = [
    *((name, "--clu --tree") for name in ("zeros", "sized", "named", "pairs", "giant")),
    ("plain", "-o tree,clu,ftree,csv,json,newick,network,flow -vv"),
    ("plain", "--clu --clu-level -1"),
    ("plain", "-N3 --print-all-trials --summary-json s.json"),
    ("plain", "--no-infomap"),
    ("plain", "--no-self-links --min-module-size 10 --max-module-size 30"),
    ("plain", "--markov-time auto"),
    ("plain", "--shards 2"),
    ("plain", "-c ../groups.clu"),
    ("plain", "--meta-data ../groups.clu"),
    ("weighted", "--weight-threshold 1"),
    ("weighted", "--weight-threshold 9"),
]


def written():
    return {path.name: CLOCK.sub("", path.read_text()) for path in Path().iterdir()}


@pytest.mark.parametrize(("name", "flags"), WITHOUT_NUMPY + WITH_NUMPY)
def test_the_command_gives_the_same_with_and_without_numpy(name, flags, tmp_path, monkeypatch, capsys):
    (tmp_path / "x.txt").write_text(FILES[name])
    (tmp_path / "groups.clu").write_text("".join(f"{7 * node + 3} {node // 40 + 1}\n" for node in range(400)))
    words, outcomes = ["../x.txt", *flags.split()], []
    for folder in ("alone", "here"):
        (tmp_path / folder).mkdir()
        monkeypatch.chdir(tmp_path / folder)
        if folder == "alone":
            done = subprocess.run([sys.executable, "-c", SCRIPT, *words], capture_output=True, text=True)
            status, out, err = done.returncode, done.stdout, done.stderr
        else:
            status, (out, err) = main(words), capsys.readouterr()
        outcomes.append((status, CLOCK.sub("", out), err, written()))
    assert outcomes[0] == outcomes[1] and (status == 0) == bool(written())
    if (name, flags) in WITHOUT_NUMPY:
        loaded = {*(tmp_path / "loaded").read_text().split()}
        assert "mapeq" in loaded and not {"numpy", "scipy", "tqdm", "shutil", "concurrent", "mapeq.analysis"} & loaded
