"""Real paths, contacts, layers and hyperedges from file to modules. The data are in $MAPEQ_DATA/higher-order."""

import argparse
import time

from sklearn.metrics import adjusted_mutual_info_score

import mapeq
from harness import data_folder, print_head, print_row
from mapeq._tables.table import read_table
from mapeq.networks import from_events, from_hypergraph, from_layers, from_paths, from_snapshots

SCHOOL = "primary-school-contacts.tsv.gz"
REPRESENTATIONS = ("unipartite", "bipartite", "multilayer", "similarity")
AIR = {f"Air, quarter {quarter}": f"air2015-q{quarter}-paths.net.gz" for quarter in range(1, 5)}
PATHS = AIR | {"Wikispeedia": "wikispeedia-paths.ngram.gz"}
CONTACTS = {"School": SCHOOL, "Hospital": "hospital-contacts.tsv.gz"}

# The data's name, its file, the builder and its options.
CASES = [
    *((*data, from_paths, {"order": order}) for data in PATHS.items() for order in (2, 3)),
    ("Air, quarter 1", AIR["Air, quarter 1"], from_paths, {"order": 2, "num_states": 1000}),
    *((*data, from_events, {"max_wait": "1min"}) for data in CONTACTS.items()),
    *((*data, from_snapshots, {"width": width}) for data in CONTACTS.items() for width in ("1h", "1d")),
    ("CS Aarhus", "cs-aarhus-multiplex.edges", from_layers, {}),
    ("EU air", "eu-air-multiplex.edges", from_layers, {}),
    *(("Les Misérables", "lesmis.hif.json", from_hypergraph, {"representation": name}) for name in REPRESENTATIONS),
    *(("Paleo", "paleo-hypergraph.txt.gz", from_hypergraph, {"representation": name}) for name in REPRESENTATIONS[:2]),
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


def describe(builder, options):
    settings = (value if name == "representation" else f"{name} {value}" for name, value in options.items())
    return ", ".join([builder.__name__.removeprefix("from_"), *settings])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="Run only the rows with this in their first two cells.")
    only, folder = parser.parse_args().only.lower(), data_folder()
    if folder is None or not (folder := folder / "higher-order").is_dir():
        print("Skipped: set MAPEQ_DATA to the folder that holds higher-order/.")
        return
    columns = "Data", "Built from", "States", "Links", "Build s", "Run s", "Top modules", "Bits", "Saved"
    print_head("From file to modules, with one default search", *columns)
    school = []
    for data, name, builder, options in CASES:
        method = describe(builder, options)
        if only not in f"{data} {method}".lower():
            continue
        start = time.perf_counter()
        network = builder(folder / name, **options)
        built = time.perf_counter()
        result = mapeq.run(network)
        seconds = f"{built - start:.2f}", f"{time.perf_counter() - built:.2f}"
        sizes = f"{result.network.num_states:,}", f"{result.network.num_links:,}"
        code = f"{result.num_top_modules:,}", f"{result.codelength:.3f}", f"{result.relative_codelength_savings:.0%}"
        print_row([data, method, *sizes, *seconds, *code])
        if name == SCHOOL:
            school.append((method, result))
    if school:
        truth = classes(folder / SCHOOL)
        title = f"Adjusted mutual information with the school's {len(set(truth.values()))} classes"
        print_head(title, "Built from", "Top modules", "Finest modules")
        for method, result in school:
            print_row([method, *(f"{score:.3f}" for score in recovery(result, truth))])


if __name__ == "__main__":
    main()
