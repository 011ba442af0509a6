"""How well the top modules match known classes, beside igraph's Leiden.

MAPEQ_DATA/labelled has `NAME.txt.gz` with rows of `source target weight`, and `NAME.labels` with rows of `node class`.
"""

import random
import time
import warnings
from collections import defaultdict
from pathlib import Path

import igraph
import numpy as np
from sklearn.metrics import adjusted_mutual_info_score, adjusted_rand_score

import mapeq
from harness import data_folder, print_head, print_row

SEEDS = (1, 2, 3)
TIMED_LINKS = 25_000
METHODS = ("Leiden", "default", "auto")
FAMILIES = {"cora": "Citations", "pubmed": "Citations", "knn": "Nearest neighbours", "news": "Texts", "lfr": "LFR"}


def measure(labels: Path) -> tuple[int, np.ndarray]:
    """The number of links, and each method's mean AMI, ARI and seconds."""
    network = mapeq.read(labels.with_suffix(".txt.gz"), weight=3)
    known = dict(np.loadtxt(labels, dtype=int).tolist())
    classes = [known[node] for node in network.labels.tolist()]
    graph = igraph.Graph(network.num_nodes, np.column_stack([network.sources, network.targets]))

    def trial(method: str, seed: int) -> tuple[float, float, float]:
        random.seed(seed)
        began = time.perf_counter()
        if method == "Leiden":
            found = graph.community_leiden("modularity", weights=network.weights).membership
        else:
            result = mapeq.run(network, seed=seed, markov_time="auto" if method == "auto" else 1.0)
            found = list(result.modules().values())
        seconds = time.perf_counter() - began
        return adjusted_mutual_info_score(classes, found), adjusted_rand_score(classes, found), seconds

    return network.num_links, np.mean([[trial(method, seed) for method in METHODS] for seed in SEEDS], axis=0)


def main() -> None:
    if (folder := data_folder()) is None:
        raise SystemExit("Set MAPEQ_DATA to a folder with labelled networks.")
    warnings.simplefilter("ignore")
    rows = {path.stem: measure(path) for path in sorted((folder / "labelled").glob("*.labels"))}
    families = defaultdict(list)
    for name, (_, figures) in rows.items():
        families[FAMILIES.get(name.partition("-")[0], "Social and other")].append(figures)
    families["All"] = [figures for _, figures in rows.values()]
    print_head("Mean AMI / ARI", "Networks", "Number", *METHODS, "auto's wins, losses")
    for family, figures in families.items():
        gaps = np.array([each[2, 0] - each[0, 0] for each in figures])
        cells = (f"{ami:.3f} / {ari:.3f}" for ami, ari, _ in np.mean(figures, axis=0))
        print_row([family, len(figures), *cells, f"{(gaps > 0.01).sum()}, {(gaps < -0.01).sum()}"])
    losses = [name for name, (_, figures) in rows.items() if figures[2, 0] < figures[0, 0] - 0.01]
    times = [figures[2, 2] / figures[0, 2] for links, figures in rows.values() if links > TIMED_LINKS]
    gaps = np.array([figures[1, 0] - figures[0, 0] for figures in families["All"]])
    print(f"\nThe default wins on {(gaps > 0.01).sum()} and loses on {(gaps < -0.01).sum()}.")
    print(f"auto loses on {', '.join(losses)}. It takes {np.exp(np.log(times).mean()):.2f} of Leiden's time.")


if __name__ == "__main__":
    main()
