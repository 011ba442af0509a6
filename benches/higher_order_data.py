"""Real paths, contacts, layers and hyperedges from file to modules. The data are in $MAPEQ_DATA/higher-order."""

import argparse
import os
import time
from pathlib import Path

from sklearn.metrics import adjusted_mutual_info_score

import mapeq
from mapeq.io.table import read_table
from mapeq.networks import from_events, from_hypergraph, from_layers, from_paths, from_snapshots

SCHOOL, HOSPITAL = "primary-school-contacts.tsv.gz", "hospital-contacts.tsv.gz"
REPRESENTATIONS = ("unipartite", "bipartite", "multilayer", "similarity")

# The file, the builder and its options.
CASES = [
    *((f"air2015-q{quarter}-paths.net.gz", from_paths, {"order": 2}) for quarter in range(1, 5)),
    ("air2015-q1-paths.net.gz", from_paths, {"order": 3}),
    ("air2015-q1-paths.net.gz", from_paths, {"order": 2, "num_states": 1000}),
    *(("wikispeedia-paths.ngram.gz", from_paths, {"order": order}) for order in (2, 3)),
    *((name, from_events, {"max_wait": "1min"}) for name in (SCHOOL, HOSPITAL)),
    *((name, from_snapshots, {"width": width}) for name in (SCHOOL, HOSPITAL) for width in ("1h", "1d")),
    ("cs-aarhus-multiplex.edges", from_layers, {}),
    ("eu-air-multiplex.edges", from_layers, {}),
    *(("lesmis.hif.json", from_hypergraph, {"representation": name}) for name in REPRESENTATIONS),
    *(("paleo-hypergraph.txt.gz", from_hypergraph, {"representation": name}) for name in ("bipartite", "unipartite")),
]


def classes(path):
    """The class of each pupil; teachers have none."""
    table = read_table(path)
    labels, ends = table.labels(1, 2)
    pairs = (
        zip(labels[end].tolist(), table.text(column), strict=True) for end, column in zip(ends, (3, 4), strict=True)
    )
    return {person: group for side in pairs for person, group in side if group != "Teachers"}


def recovery(result, truth):
    """The adjusted mutual information of the classes with each pupil's main module, at the top and finest levels."""
    levels = (result.modules(level) for level in (1, -1))
    return [adjusted_mutual_info_score(list(truth.values()), [found[pupil] for pupil in truth]) for found in levels]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="Run only the cases with this in their description.")
    only, folder = parser.parse_args().only, Path(os.environ.get("MAPEQ_DATA", "")) / "higher-order"
    if not folder.is_dir():
        print("Skipped: set MAPEQ_DATA to the folder that holds higher-order/.")
        return
    print(
        f"{'':<62}{'states':>8}{'links':>12}{'build s':>9}{'run s':>7}"
        f"{'modules':>9}{'levels':>7}{'bits':>8}{'saved':>7}"
    )
    for name, builder, options in CASES:
        title = f"{name.partition('.')[0]}: {builder.__name__} " + " ".join(map(str, options.values()))
        if only not in title:
            continue
        start = time.perf_counter()
        network = builder(folder / name, **options)
        built = time.perf_counter()
        result = mapeq.run(network)
        print(
            f"{title:<62}{result.network.num_states:>8,}{result.network.num_links:>12,}{built - start:>9.2f}"
            f"{time.perf_counter() - built:>7.2f}{result.num_top_modules:>9,}{result.num_levels:>7}"
            f"{result.codelength:>8.4f}{result.relative_codelength_savings:>7.0%}",
            flush=True,
        )
        if name == SCHOOL:
            top, finest = recovery(result, classes(folder / name))
            print(f"    adjusted mutual information with the ten classes: {top:.3f} at the top, {finest:.3f} finest")


if __name__ == "__main__":
    main()
