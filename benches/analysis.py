"""The landscape, bootstrap and mapsim figures beside their targets.

Usage: python benches/analysis.py [landscape] [bootstrap] [mapsim] [prediction]

Real networks come from the folder in MAPEQ_DATA; without it, generated ones stand in.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
from scipy import sparse, stats

import mapeq
from mapeq.analysis import significance_clustering, solution_landscape

JAZZ_BEST = 6.861229775
NUM_SAMPLES = 1000
INFOMAP_SAMPLES = 25
"""Infomap's loop is timed on this many samples and scaled up, since each costs the same."""


def load(name, size):
    """A network and what to call it."""
    path = Path(os.environ.get("MAPEQ_DATA", "missing"), "networks", f"{name}.txt.gz")
    if path.exists():
        return mapeq.read(path), name
    rng = np.random.default_rng(size)
    sources = rng.integers(size, size=3 * size)
    near = (sources // 20 * 20 + rng.integers(20, size=len(sources))) % size
    targets = np.where(rng.random(len(sources)) < 0.85, near, rng.integers(size, size=len(sources)))
    links = np.unique(np.sort(np.column_stack([sources, targets])[sources != targets]), axis=0)
    return mapeq.run(links, no_infomap=True).network, f"generated, {size:,} nodes"


def timed(function, *args, **options):
    began = time.perf_counter()
    value = function(*args, **options)
    return value, time.perf_counter() - began


def landscape():
    network, name = load("jazz", 200)
    found, seconds = timed(solution_landscape, network, threshold=0.02, two_level=True)
    target = f" (target: complete, {JAZZ_BEST:.6f})" if name == "jazz" else ""
    print(
        f"Landscape of {name}: {'complete' if found.complete else 'incomplete'} after {len(found.clusters)} searches, "
        f"{len(found.solutions)} clusters, best {found.best.codelength:.6f} bits{target}, {seconds:.2f} s"
    )


def infomap_loop(infomap, network, two_level):
    """What a user of Infomap writes: resample, build, search and read the modules, with links handed over in bulk."""
    rng = np.random.default_rng(0)
    for seed in range(1, INFOMAP_SAMPLES + 1):
        weights = rng.poisson(network.link_weights)
        search = infomap.Infomap(silent=True, two_level=two_level, seed=seed)
        search.add_nodes(range(network.num_nodes))
        search.add_links(np.column_stack([network.sources, network.targets, weights])[weights > 0])
        search.run().modules()


def bootstrap():
    network, name = load("power-grid", 5000)
    try:
        import infomap
    except ImportError:
        infomap = None
    for two_level in (True, False):
        seconds = timed(significance_clustering, network, num_samples=NUM_SAMPLES, two_level=two_level)[1]
        line = f"{NUM_SAMPLES:,} {'two-level' if two_level else 'multilevel'} bootstraps of {name}, with cores: "
        line += f"{seconds:.1f} s"
        if infomap:
            loop = timed(infomap_loop, infomap, network, two_level)[1] * NUM_SAMPLES / INFOMAP_SAMPLES
            line += f"; Infomap's searches alone {loop:.0f} s (from {INFOMAP_SAMPLES} samples): "
            line += f"{loop / seconds:.1f} times faster (target: 10)"
        print(line)


def mapsim():
    network, name = load("power-grid", 5000)
    result = mapeq.run(network)
    u, v = np.random.default_rng(0).choice(network.labels, (2, 2_000_000))
    few = list(zip(u[:20_000].tolist(), v[:20_000].tolist(), strict=True))
    bulk = len(u) / min(timed(result.distance, u, v)[1] for _ in range(3))
    loop = len(few) / timed(lambda: [result.distance(*pair) for pair in few])[1]
    print(
        f"Mapsim on {name}: {bulk:,.0f} pairs/s in bulk, {loop:,.0f} in a loop: {bulk / loop:.0f} times (target: 100)"
    )


def auc(positive, negative):
    """The chance that a held-out link scores above a non-link; ties count half."""
    return stats.mannwhitneyu(positive, negative).statistic / (len(positive) * len(negative))


def held_out_aucs(network, rng):
    """Hold out a tenth of the links, and rank them against as many non-links. Only trained nodes take part."""
    size = network.num_nodes
    links = np.unique(np.sort(np.column_stack([network.sources, network.targets]).astype(np.int64)), axis=0)
    links = rng.permutation(links[links[:, 0] != links[:, 1]])
    held, train = np.split(links, [len(links) // 10])
    held = held[np.isin(held, train).all(axis=1)]
    drawn = np.sort(rng.choice(np.unique(train), (4 * len(held), 2)))
    absent = drawn[(drawn[:, 0] != drawn[:, 1]) & ~np.isin(drawn @ [size, 1], links @ [size, 1])][: len(held)]

    result = mapeq.run(train, num_trials=5)
    adjacency = sparse.csr_array((np.ones(len(train)), tuple(train.T)), shape=(size, size))
    adjacency += adjacency.T
    rarity = 1 / np.log(np.maximum(adjacency.sum(axis=1), 2))

    def by_mapsim(u, v):
        return -(result.distance(u, v) + result.distance(v, u))

    def by_adamic_adar(u, v):
        return (adjacency[u] * adjacency[v]) @ rarity

    return [auc(score(*held.T), score(*absent.T)) for score in (by_mapsim, by_adamic_adar)]


def prediction():
    print("AUC for a held-out tenth of the links, mean of 5 splits:")
    for wanted, size in (("jazz", 200), ("cora", 2700), ("power-grid", 5000)):
        network, name = load(wanted, size)
        ours, theirs = np.mean([held_out_aucs(network, np.random.default_rng(split)) for split in range(5)], axis=0)
        print(f"  {name:24} mapsim {ours:.3f}   Adamic-Adar {theirs:.3f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (landscape, bootstrap, mapsim, prediction)}
    if not parts.keys() >= set(sys.argv[1:]):
        sys.exit(__doc__)
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
