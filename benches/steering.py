"""What constraints cost, and how quick and how good updates are."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from statistics import geometric_mean, median
from typing import Any

import numpy as np

import mapeq
from harness import Case, benchmark_set, generated, percent, print_head, print_row
from mapeq.network import Network

LARGE = 400_000
"""Links above which updates are measured."""
SHARE = 0.001
"""The share of the links that one update changes: half of them added, and half removed."""


def timed(call: Callable[[], mapeq.Result], repeats: int = 3) -> tuple[mapeq.Result, float]:
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = call()
        seconds.append(time.perf_counter() - began)
    return result, median(seconds)


def split_afterwards(free: mapeq.Result, most: int, options: dict[str, Any]) -> np.ndarray:
    """Cluster each module that is too large on its own, again and again, at shorter times if it stays whole."""
    network, module = free.network, free.tree.numbers(-1)
    rows = np.flatnonzero(module[network.sources] == module[network.targets])
    pending = [(np.flatnonzero(module == large), rows) for large in np.flatnonzero(np.bincount(module) > most)]
    while pending:
        nodes, rows = pending.pop()
        local = np.full(network.num_nodes, -1)
        local[nodes] = np.arange(len(nodes))
        rows = rows[(local[network.sources[rows]] >= 0) & (local[network.targets[rows]] >= 0)]
        weights = None if network.weights is None else network.weights[rows]
        inside = Network(nodes, local[network.sources[rows]], local[network.targets[rows]], weights)
        parts = np.arange(len(nodes)) // most  # if no time divides it
        for markov_time in 0.85 ** np.arange(12):
            if (found := mapeq.run(inside, markov_time=markov_time, **options)).num_top_modules > 1:
                parts = found.tree.numbers(1) - 1
                break
        module[nodes] = module.max() + 1 + parts
        pending += [(nodes[parts == large], rows) for large in np.flatnonzero(np.bincount(parts) > most)]
    return module


def merge_afterwards(free: mapeq.Result, least: int) -> np.ndarray:
    """Merge each module that is too small, the smallest first, into the one with which it shares most weight."""
    network, module = free.network, free.tree.numbers(-1)
    sizes, into = np.bincount(module).tolist(), np.arange(module.max() + 1)
    shared: list[dict[int, float]] = [{} for _ in sizes]
    ends = module[network.sources], module[network.targets]
    crossing = ends[0] != ends[1]
    for a, b, weight in zip(*(column[crossing].tolist() for column in (*ends, network.link_weights)), strict=True):
        shared[a][b] = shared[b][a] = shared[a].get(b, 0) + weight
    for size in range(1, least):
        for small in range(len(sizes)):
            if sizes[small] == size and shared[small]:
                into[small] = host = max(shared[small], key=shared[small].__getitem__)
                sizes[host], sizes[small] = sizes[host] + size, 0
                for other, weight in shared[small].items():
                    del shared[other][small]
                    if other != host:
                        shared[host][other] = shared[other][host] = shared[host].get(other, 0) + weight
    while (into[into] != into).any():
        into = into[into]
    return into[module]


def constraints(cases: list[Case]) -> None:
    """The limits are the sizes of a free run's modules at the quartiles of the nodes, so that both bind."""
    columns = ("connected, two-level", "connected, multilevel", "Maximum", "limit", "split afterwards", "time")
    print_head(
        "Codelength and time beside a free run", "Network", *columns, "Minimum", "limit", "merged afterwards", "time"
    )
    for case in cases:
        network, options = mapeq.read(case.path), case.options | {"two_level": True}
        free, seconds = timed(lambda: mapeq.run(network, **options))  # noqa: B023
        costs = [
            percent(mapeq.run(network, connected=True, **given).codelength, mapeq.run(network, **given).codelength)
            for given in (options, case.options)
        ]
        cells = [f"{cost:+.3f}%" for cost in costs]
        least, most = (int(size) for size in np.quantile(free.tree.sizes[free.tree.leaf_module], [0.25, 0.75]))
        most = min(most, int(0.9 * free.tree.sizes.max()))  # a quartile may be the largest module itself
        patches = split_afterwards(free, most, options), merge_afterwards(free, least)
        for limit, patched in zip(({"max_module_size": most}, {"min_module_size": least}), patches, strict=True):
            limited, slower = timed(lambda: mapeq.run(network, **options, **limit))  # noqa: B023
            lengths = limited.codelength, mapeq.score(free.network, patched, **options).codelength
            cells += [*map(str, limit.values()), *(f"{percent(bits, free.codelength):+.2f}%" for bits in lengths)]
            cells.append(f"{slower / seconds:.2f} x")
        print_row([case.name, *cells])


def chain(case: Case, steps: int) -> tuple[float, float, float, float]:
    """Seconds for a fresh run from arrays and for an update, the drift in percent, and the least share of ids kept."""
    whole = mapeq.read(case.path)
    ends = np.column_stack([whole.sources, whole.targets]).astype(np.int64)
    ends = ends if case.options.get("directed") else np.sort(ends)
    keys, pair = np.unique(ends[:, 0] << 32 | ends[:, 1], return_inverse=True)
    links = whole.labels[np.column_stack([keys >> 32, keys & (2**32 - 1)])]
    weights = None if whole.weights is None else np.bincount(pair, whole.weights)
    table = links if weights is None else np.column_stack([links, weights])

    half = max(round(SHARE * len(links) / 2), 1)
    coming, going = np.random.default_rng(1).permutation(len(links))[: 2 * steps * half].reshape(2, steps, half)
    present = np.ones(len(links), dtype=bool)
    present[coming] = False
    result, seconds, fresh_seconds, kept = mapeq.run(table[present], **case.options), [], [], []
    after = result.modules(-1, stable=True)
    for step, (added, removed) in enumerate(zip(coming, going, strict=True), 1):
        before = after
        result, spent = timed(lambda: result.update(table[added], links[removed]), repeats=1)  # noqa: B023
        after = result.modules(-1, stable=True)
        seconds.append(spent)
        kept.append(np.mean([after[node] == module for node, module in before.items() if node in after]))
        present[added], present[removed] = True, False
        if step % 8 == 0 or step == steps:  # in turns with the updates, so that a busy moment hits both
            fresh, spent = timed(partial(mapeq.run, table[present], **case.options), repeats=1)
            fresh_seconds.append(spent)
    return median(fresh_seconds), median(seconds), percent(result.codelength, fresh.codelength), float(min(kept))


def updates(cases: list[Case], steps: int) -> None:
    columns = ("Search", "Fresh run", "Update", "Faster", f"Codelength after {steps}", "Fewest ids kept")
    print_head(f"Updates of {SHARE:.1%} of the links", "Network", *columns)
    gains = []
    for case in cases:
        name = case.name + " (directed)" * bool(case.options.get("directed"))
        for search, two_level in (("multilevel", False), ("two-level", True)):
            fresh, update, drift, kept = chain(case.with_options(two_level=two_level), steps)
            gains.append(fresh / update)
            times = (f"{1000 * seconds:.1f} ms" for seconds in (fresh, update))
            print_row([name, search, *times, f"{gains[-1]:.1f} x", f"{drift:+.2f}%", f"{kept:.1%}"])
    print(f"\nGeometric mean: {geometric_mean(gains):.1f} times faster.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="Networks of the benchmark set; all by default.")
    parser.add_argument("--only", choices=("constraints", "updates"))
    parser.add_argument("--steps", type=int, default=50, help="Updates in a row.")
    parser.add_argument("--links", type=int, help="Take one generated network of this size instead.")
    args = parser.parse_args()
    cases = [generated(args.links)] if args.links else benchmark_set(large=True)
    cases = [case for case in cases if not args.names or case.name in args.names]
    if args.only != "updates":
        constraints(cases)
    if args.only != "constraints":
        updates([case for case in cases if args.links or args.names or case.count_links() > LARGE], args.steps)


if __name__ == "__main__":
    main()
