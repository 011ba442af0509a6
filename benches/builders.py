"""The cost of the builders: against a dictionary loop, and as their input grows tenfold.

Times are CPU seconds, the best of a few runs. Memory is the peak that `tracemalloc` sees during the build.
"""

import argparse
import time
import tracemalloc
import warnings
from collections import defaultdict
from functools import partial

import numpy as np

import mapeq
from mapeq import networks
from mapeq._options.running import DEFAULTS
from mapeq._search.coupling import couple

SPEEDUP, GROWTH = 5, 15


def seconds(function, repeats):
    best = np.inf
    for _ in range(repeats):
        start = time.process_time()
        made = function()
        best = min(best, time.process_time() - start)
    return best, made


def peak_bytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def walks(steps, size, degree=10, length=11):
    """Random walks on a random network, one in each row."""
    random = np.random.default_rng(1)
    neighbours = random.integers(size, size=(size, degree))
    paths = np.empty((steps // (length - 1), length), dtype=np.int64)
    paths[:, 0] = random.integers(size, size=len(paths))
    for step in range(1, length):
        paths[:, step] = neighbours[paths[:, step - 1], random.integers(degree, size=len(paths))]
    return paths


def dictionary_loop(paths):
    links = defaultdict(float)
    for path in paths:
        for i in range(len(path) - 2):
            links[(path[i], path[i + 1]), (path[i + 1], path[i + 2])] += 1
    return links


def against_the_loop(steps):
    print(f"Second order from {steps:,} steps on 2,000 nodes (target: {SPEEDUP} times faster than a dictionary loop)")
    array = walks(steps, 2000)
    names = np.array([f"node{node}" for node in range(2000)], dtype=object)
    met = True
    for title, paths in (("lists of ints", array.tolist()), ("lists of strings", names[array].tolist())):
        plain, links = seconds(partial(dictionary_loop, paths), 1)
        ours, network = seconds(partial(networks.from_paths, paths), 2)
        assert {(source, target): weight for source, target, weight in network.links()} == links
        print(f"  {title:<18} loop {plain:6.2f} s   mapeq {ours:5.2f} s   {plain / ours:5.1f} times")
        met &= plain / ours >= SPEEDUP
    print(f"  {'an array':<34}mapeq {seconds(partial(networks.from_paths, array), 2)[0]:5.2f} s")
    return met


def groups(count, width, size):
    """Rows of `width` nodes, nearly all from one block of 20 among `size` nodes."""
    random = np.random.default_rng(2)
    rows = random.integers(size // 20, size=(count, 1)) * 20 + random.integers(20, size=(count, width))
    return np.where(random.random(rows.shape) < 0.03, random.integers(size, size=rows.shape), rows)


def timed(count, span):
    return np.column_stack([groups(count, 2, count // 100), np.random.default_rng(3).integers(span, size=count)])


def coupled(build, **options):
    return lambda: couple(build(), DEFAULTS | {"flow_model": "undirected"} | options)


def hypergraph(representation, count, lazy=True):
    weights = np.random.default_rng(4).uniform(1, 2, count)
    edges = [{node: 1 + place for place, node in enumerate(row)} for row in groups(count, 4, count).tolist()]
    return partial(networks.from_hypergraph, edges, weights, representation=representation, lazy=lazy)


def snapshots(count):
    return partial(networks.from_snapshots, timed(count, 1000), width=100)


def graph(size):
    return mapeq.run(groups(4 * size, 2, size), no_infomap=True).network


def metadata(size):
    network = graph(size)
    return partial(networks.metadata_walk, network, network.labels // 10 % 3, cutoff=1e-3)


# Each case gives the call to measure, for an input of size n.
CASES = {
    "from_paths": (300_000, lambda n: partial(networks.from_paths, walks(n, n // 300).tolist())),
    "from_paths, lumped": (10_000, lambda n: partial(networks.from_paths, walks(n, n // 100), num_states=n // 50)),
    "from_events": (100_000, lambda n: partial(networks.from_events, timed(n, 1000), max_wait=30)),
    "from_snapshots": (200_000, snapshots),
    "from_layers": (200_000, lambda n: partial(networks.from_layers, timed(n, 10), layer=3)),
    "coupling": (50_000, lambda n: coupled(snapshots(n))),
    "coupling, neighbourhood": (30_000, lambda n: coupled(snapshots(n), multilayer_neighbourhood_coupling=True)),
    "from_bipartite": (200_000, lambda n: partial(networks.from_bipartite, groups(n, 2, n // 10), matrix=False)),
    **{
        f"hypergraph, {name}": (4000, partial(hypergraph, name))
        for name in ("unipartite", "bipartite", "multilayer", "similarity")
    },
    "similarity, not lazy": (4000, partial(hypergraph, "similarity", lazy=False)),
    "biased_walk": (2000, lambda n: partial(networks.biased_walk, graph(n), q=4, max_loss=0.1)),
    "metadata_walk": (2000, metadata),
}


def growth(only):
    print(f"Ten times the input (target: at most {GROWTH} times the time and memory)")
    print(f"  {'':<26}{'input':>10}{'links':>12}{'seconds':>9}{'MB':>7}   growth of links, time, memory")
    met = True
    for title, (size, make) in CASES.items():
        if only not in title:
            continue
        figures = []
        for count in (size, 10 * size):
            build = make(count)
            spent, network = seconds(build, 3)
            figures.append(np.array([network.num_links, spent, peak_bytes(build)]))
        (links, spent, peak), ratios = figures[1], figures[1] / figures[0]
        within = ratios[1:].max() <= GROWTH * max(1, ratios[0] / 10)
        shown = " ".join(f"{ratio:5.1f}" for ratio in ratios) + ("" if within else "  MISSED")
        print(f"  {title:<26}{10 * size:>10,}{links:>12,.0f}{spent:>9.2f}{peak / 1e6:>7.0f}   {shown}")
        met &= within
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=10_000_000, help="Steps for the dictionary loop; 0 to skip it.")
    parser.add_argument("--only", default="", help="Run only the rows with this in their name, and skip the loop.")
    args = parser.parse_args()
    warnings.simplefilter("ignore", mapeq.MapeqWarning)
    met = [not args.steps or args.only or against_the_loop(args.steps), growth(args.only)]
    print("All targets met." if all(met) else "Some target was missed.")


if __name__ == "__main__":
    main()
