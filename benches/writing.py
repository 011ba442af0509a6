"""Time the writing of each output format, and the reading of a tree, for a million nodes.

Run with: python benches/writing.py [NODES]
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import mapeq
from mapeq._readers.partitions import to_tree
from mapeq._writers import FORMATS
from mapeq.network import Network, label_array


def main() -> None:
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    random = np.random.default_rng(0)
    nodes = np.arange(size)
    sources = np.tile(nodes, 2)
    targets = (sources + random.integers(1, 12, 2 * size)) % size
    network = Network(nodes, sources, targets, random.random(2 * size) + 0.1)
    result = mapeq.score(network, np.stack([nodes // 2000, nodes // 20 % 100], axis=1))
    named = replace(result, network=replace(result.network, labels=label_array(f"gene{node}" for node in range(size))))
    print(f"{size:,} nodes, {2 * size:,} links. Target for a million nodes: a tree or clu file in about 1 s.")
    print(f"{'CPU seconds':<12}{'int ids':>10}{'text ids':>10}")
    with tempfile.TemporaryDirectory() as folder:
        cases = [(result, Path(folder, "int")), (named, Path(folder, "text"))]
        for name in [*(name for name, format in FORMATS.items() if format.text), "read tree"]:
            seconds = []
            for case, stem in cases:
                began = time.process_time()
                if name in FORMATS:
                    case.write(stem.with_suffix(f".{name}"), format=name)
                else:
                    to_tree(stem.with_suffix(".tree"), case.network)
                seconds.append(time.process_time() - began)
            print(f"{name:<12}{seconds[0]:>10.2f}{seconds[1]:>10.2f}", flush=True)


if __name__ == "__main__":
    main()
