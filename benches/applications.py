"""Bioregions, correlational data and soft modules on real data.

    python benches/applications.py [--pictures DIR] [PART ...]

The binning part makes its own records. The others read $MAPEQ_DATA, and are skipped without it.
"""

import argparse
import os
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_mutual_info_score

import mapeq
from mapeq.applications import bioregions, correlation_modules, soft_modules
from mapeq.applications.geo._records import ColumnNames
from mapeq.applications.geo._sources import as_records
from mapeq.applications.geo.grid import Places, Rules, bin_items

MAPS = {
    "orchids": ("orchid-occurrences.csv.gz", {}),
    "borneo": ("borneo-mammal-occurrences.csv", {"min_cell_size": 0.5, "max_cell_size": 1}),
    "pines": ("pine-ranges.geojson.gz", {"min_cell_size": 0.5}),
}


def timed(job, repeats=1):
    """The job's value, and its shortest time in seconds."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = job()
        seconds.append(time.perf_counter() - start)
    return value, min(seconds)


def binning(data, save):
    rng, size = np.random.default_rng(0), 1_000_000
    species = rng.integers(5000, size=size)
    places = rng.uniform((-55, -170), (70, 170), (5000, 2))[species] + rng.normal(0, 2, (size, 2))
    names = np.array([f"Genus species{number}" for number in range(5000)])
    frame = pd.DataFrame({"species": names[species], "latitude": places[:, 0], "longitude": places[:, 1]})

    def read_and_bin(source):
        records = as_records(source, ColumnNames(None, None, None), False, {})
        items = Places(records.longitude, records.latitude, records.codes, len(records.species), 1.0)
        return bin_items(items, Rules(1.0, 4.0, 10, 100, True))

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "records.csv")
        frame.to_csv(path, index=False, float_format="%.5f")
        frame, reading = timed(lambda: pd.read_csv(path), 3)
        print(f"pandas reads {size:,} records in {reading:.2f} s")
        for name, source in (("checks and bins the data frame", frame), ("reads, checks and bins the file", path)):
            grid, seconds = timed(partial(read_and_bin, source), 3)
            print(f"mapeq {name} in {seconds:.2f} s: {len(grid.cells):,} cells, {seconds / reading:.2f} times pandas")
    print("Target for binning: at most 3 times pandas")


def maps(data, save):
    for name, (file, options) in MAPS.items():
        found, seconds = timed(partial(bioregions, data / "applications" / file, **options))
        print(f"{name}, {seconds:.1f} s: {found.summary()}\n")
        save(found, name)


def stocks(data, save):
    returns = np.log(pd.read_csv(data / "applications/sp500-close-prices.csv.gz")).diff().iloc[1:]
    sectors = pd.read_csv(data / "applications/sp500-sectors.csv", keep_default_na=False).set_index("ticker")["sector"]
    # The prices are not adjusted for splits, whose jumps would swamp Pearson's correlation.
    runs = {
        "cross-validation": {},
        "regularized": {},
        "lasso": {"grid": [0.45, 0.5, 0.55, 0.6], "num_splits": 2},
    }
    print("Method            Chosen  Savings  Modules  Stocks  AMI with sectors  Purity  Seconds")
    for method, options in runs.items():
        found, seconds = timed(partial(correlation_modules, returns, method=method, correlation="spearman", **options))
        modules = pd.Series(found.modules())
        truth = sectors[modules.index]
        savings = found.savings[found.grid == found.threshold][0]
        purity = pd.crosstab(modules, truth).max(axis=1).sum() / len(modules)
        print(
            f"{method:17} {found.threshold:6.2f} {savings:8.1%} {found.num_modules:8} "
            f"{len(modules):7} {adjusted_mutual_info_score(truth, modules):17.3f} {purity:7.1%} {seconds:8.1f}"
        )
        save(found, f"stocks-{method}")


def genes(data, save):
    path = data / "applications/golub-expression.csv.gz"
    for method in ("cross-validation", "regularized"):
        found, seconds = timed(partial(correlation_modules, path, method=method, grid=np.arange(9, 20) / 20))
        print(f"{found.summary()}\n{found.to_dataframe('curve').round(4).to_string(index=False)}\n{seconds:.1f} s\n")
        save(found, f"genes-{method}")


def soft(data, save):
    print("Network        Search  Rounded     Soft  Best random start  Shared nodes  Seconds")
    for name in ("football", "jazz"):
        network = mapeq.read(data / f"networks/{name}.txt.gz")
        found, seconds = timed(partial(soft_modules, network))
        shared = sum(len(shares) > 1 for shares in found.memberships().values())
        print(
            f"{name:13} {mapeq.run(network, two_level=True).codelength:7.4f} {found.result.codelength:8.4f} "
            f"{found.codelength:8.4f} {min(found.codelengths[1:]):18.4f} {shared:13} {seconds:8.1f}"
        )
        save(found, f"soft-{name}")


def main():
    parts = {part.__name__: part for part in (binning, maps, stocks, genes, soft)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"Some of {', '.join(parts)}; all by default.")
    parser.add_argument("--pictures", type=Path, metavar="DIR", help="Save the maps and curves in this directory.")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {min(unknown)}")

    def save(found, name):
        if args.pictures:
            args.pictures.mkdir(parents=True, exist_ok=True)
            found.plot().figure.savefig(args.pictures / f"{name}.png", dpi=150, bbox_inches="tight")

    warnings.simplefilter("ignore", mapeq.MapeqWarning)  # the summaries repeat them
    data = os.environ.get("MAPEQ_DATA")
    for name in args.parts or parts:
        print(f"\n== {name}")
        if data or name == "binning":
            parts[name](Path(data or ""), save)
        else:
            print("Skipped: MAPEQ_DATA is not set.")


if __name__ == "__main__":
    main()
