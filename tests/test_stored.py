"""Stored objects keep opening. `data/stored` has a pickle of every class, as the release that first had it wrote it.

After adding a class, add a way to make one to `MAKERS` and run this file as a script. It never replaces a file.
"""

import importlib
import json
import pickle
import pkgutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import mapeq
from mapeq.record import Record

STORED = Path(__file__).parent / "data" / "stored"
FACTS = json.loads((STORED / "facts.json").read_text(encoding="utf-8"))
PUBLIC = ["mapeq", *(f"mapeq.{name}" for name in ("analysis", "applications", "networks", "sklearn", "view"))]


def club():
    return nx.karate_club_graph()


MAKERS = {
    "continued": lambda: mapeq.run(club(), initial_partition=mapeq.run(club(), markov_time=2)),
    "comparison": lambda: mapeq.analysis.compare([1, 1, 2, 2], [1, 2, 2, 2]),
    "page": lambda: mapeq.view.Page("<p>A stored page</p>"),
    "scales": lambda: mapeq.analysis.scales(club()),
    "sharded": lambda: mapeq.run(club(), shards=2),
    "soft-codelength": lambda: mapeq.applications.SoftCodelength(club()),
    "estimator": lambda: (
        importlib.import_module("mapeq.sklearn")
        .MapEquationClustering()
        .fit(np.random.default_rng(0).normal(size=(40, 2)) + 9 * (np.arange(40)[:, None] % 2))
    ),
}


class Opener(pickle.Unpickler):
    """Notes the classes that a file names."""

    def __init__(self, file):
        super().__init__(file)
        self.named = set()

    def find_class(self, module, name):
        self.named.add(found := super().find_class(module, name))
        return found


def opened(name):
    with open(STORED / f"{name}.pickle", "rb") as file:
        opener = Opener(file)
        return opener.load(), opener.named


def facts(thing):
    """Its type, its public numbers, the sums of its public arrays, and its modules."""
    found = {"type": type(thing).__name__}
    for name, value in vars(thing).items():
        if name[0] != "_" and isinstance(value, int | float | np.ndarray) and np.asarray(value).dtype.kind in "biuf":
            found[name] = round(float(np.nansum(value)), 9)
    return found | ({"modules()": repr(thing.modules())} if callable(getattr(thing, "modules", None)) else {})


def picklable_classes():
    """Every record, wherever it is defined, and every other public class but errors and mere annotations."""
    for module in pkgutil.walk_packages(mapeq.__path__, "mapeq."):
        if not module.name.endswith((".torch", ".__main__")):
            importlib.import_module(module.name)
    found = Record.__subclasses__()
    for kind in found:
        found += kind.__subclasses__()
    for module in map(importlib.import_module, PUBLIC):
        found += [getattr(module, name) for name in module.__all__]
    kinds = {kind for kind in found if isinstance(kind, type) and kind.__module__.startswith("mapeq")}
    return {kind for kind in kinds if not issubclass(kind, BaseException | dict)}


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
@pytest.mark.parametrize("name", FACTS)
def test_a_stored_object_opens_and_works(name):
    thing, _ = opened(name)
    now = facts(thing)
    assert {key: now.get(key) for key in FACTS[name]} == FACTS[name]
    assert facts(pickle.loads(pickle.dumps(thing))) == now
    for method in ("__repr__", "summary", "to_dataframe"):
        assert not hasattr(thing, method) or len(getattr(thing, method)())


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_every_class_has_a_stored_file():
    assert {path.stem for path in STORED.glob("*.pickle")} == set(FACTS)
    missing = picklable_classes().difference(*(opened(name)[1] for name in FACTS))
    assert not missing, "Add these to MAKERS, and run tests/test_stored.py as a script"


if __name__ == "__main__":
    for name in MAKERS.keys() - FACTS.keys():
        (STORED / f"{name}.pickle").write_bytes(pickle.dumps(MAKERS[name](), protocol=4))
        FACTS[name] = facts(opened(name)[0])
    (STORED / "facts.json").write_text(json.dumps(FACTS, indent=1, sort_keys=True) + "\n", encoding="utf-8")
