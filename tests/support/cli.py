"""Running the two command lines, and small networks of each kind."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

CASES = Path(__file__).parent.parent / "data" / "cases"
TRIANGLES = "1 2\n2 3\n3 1\n3 4\n4 5\n5 6\n6 4\n"
TRIANGLES_BITS = 2.3207303568337903


def infomap(*words, cwd=None):
    """What Infomap's command line prints."""
    pytest.importorskip("infomap")
    done = subprocess.run([sys.executable, "-m", "infomap", *map(str, words)], capture_output=True, text=True, cwd=cwd)
    assert done.returncode == 0, done.stderr
    return done.stdout


def infomap_score(network, partition, *flags):
    """Infomap's codelength for a partition file."""
    words = [network, ".", "-0", "--silent", "--no-infomap", "-c", partition, "--summary-json", "-", *flags]
    return json.loads(infomap(*words))["codelength"]


def nested_links(seed, size=27, keep=0.85):
    """Groups of 3 within groups of 9, with ids from 1. The weights are random, so no two flows are equal."""
    random = np.random.default_rng(seed)
    for u in range(size):
        for v in range(size):
            strength = 30 if u // 3 == v // 3 else 1 if u // 9 == v // 9 else 0.02
            if random.random() < (0.1 if u == v else keep if strength > 1 else 0.25) or v == (u + 1) % size:
                yield u + 1, v + 1, round(strength * (0.5 + random.random()), 5)


def _rows(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def network_text(kind):
    """A network in Infomap's format with some depth to find."""
    names = '*Vertices\n1 "red elm"\n2 "say "hi" #2"\n5 "Å,b"\n'
    if kind == "plain":
        return names + "*Links\n" + _rows(nested_links(1))
    if kind == "states":
        states = _rows((state, (state - 1) % 20 // 2 + 1) for state in range(1, 28))
        return names + "*States\n" + states + "*Links\n" + _rows(nested_links(2))
    if kind == "bipartite":
        return "*Bipartite 101\n" + _rows((u, v + 100, weight) for u, v, weight in nested_links(3))
    layers = [(layer, *link) for layer in (1, 3) for link in nested_links(layer, 18)]
    return names + "*Intra\n" + _rows(layers)
