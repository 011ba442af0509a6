"""Random networks under random options: Infomap, as a black box, must give mapeq's tree mapeq's codelength."""

import json
import subprocess
import sys
import warnings

import numpy as np
import pytest

import mapeq
from mapeq._options.running import OPTIONS

pytest.importorskip("infomap")

CHOICES = {
    "flow_model": ["undirected", "directed", "directed", "directed", "undirdir", "outdirdir", "rawdir"],
    "recorded_teleportation": [True],
    "to_nodes": [True],
    "teleportation_probability": [0.02, 0.5],
    "markov_time": [0.7, 1.6],
    "variable_markov_time": [True],
    "variable_markov_damping": [0, 0.4],
    "regularized": [True],
    "no_self_links": [True],
    "weight_threshold": [0.6],
    "entropy_corrected": [True],
    "preferred_number_of_modules": [3],
    "use_node_weights_as_flow": [True],
    "skip_adjust_bipartite_flow": [True],
}


def random_file(random, kind):
    size = 30
    sources = random.integers(size, size=90)
    targets = np.where(random.random(90) < 0.85, sources // 6 * 6 + random.integers(6, size=90), sources[::-1])
    vertices = [f'{node} "n{node}" {random.uniform(0.5, 2):.3f}' for node in range(size + 1)]
    if kind == "states":
        head = [
            "*States",
            *(f'{state} {random.integers(12)} "s" {random.uniform(0.5, 2):.3f}' for state in range(size)),
        ]
        head.append("*Links")
    elif kind == "bipartite":
        sources, targets = sources // 2, 15 + targets // 2
        sources, targets = np.where(random.random(90) < 0.5, [sources, targets], [targets, sources])
        head = ["*Vertices", *vertices[:size], "*Bipartite 15"]
    else:
        head = ["*Vertices", *vertices, "*Links"]
    rows = (f"{source} {target} {random.uniform(0.4, 3):.3f}" for source, target in zip(sources, targets, strict=True))
    return "\n".join([*head, *rows, ""])


@pytest.mark.parametrize("seed", range(60))
def test_infomap_confirms_the_codelength(seed, tmp_path):
    random = np.random.default_rng(seed)
    kind = ("plain", "states", "bipartite")[seed % 3]
    (tmp_path / "x.net").write_text(random_file(random, kind))
    chances = {name: 1 if name == "flow_model" else 0.22 for name in CHOICES}
    options = {
        name: pool[random.integers(len(pool))] for name, pool in CHOICES.items() if random.random() < chances[name]
    }
    with warnings.catch_warnings(action="ignore", category=mapeq.MapeqWarning):
        result = mapeq.run(tmp_path / "x.net", prefer_modular_solution=True, **options)
    result.write(tmp_path / "x.tree", states=kind == "states")

    flags = [
        text for name, value in options.items() for text in [OPTIONS[name].flag] + [str(value)] * (value is not True)
    ]
    command = ["x.net", ".", *flags, "--no-infomap", "-c", "x.tree", "-0", "--silent", "--summary-json", "-"]
    done = subprocess.run([sys.executable, "-m", "infomap", *command], cwd=tmp_path, capture_output=True, check=True)
    assert result.codelength == pytest.approx(json.loads(done.stdout)["codelength"], abs=1e-9), options
