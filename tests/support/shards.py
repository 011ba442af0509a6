"""Networks and comparisons for the tests of shards."""

import numpy as np

import mapeq


def planted_rows(nodes=1500, links=9000, seed=1):
    """Sources, targets and weights with shuffled ids, repeated links, self-links and some weights of 0."""
    random = np.random.default_rng(seed)
    sources = random.integers(nodes, size=links)
    reach = random.choice([15, 150, nodes], size=links, p=[0.8, 0.17, 0.03])
    targets = sources // reach * reach + random.integers(reach)
    ids = random.permutation(nodes) + 1
    return ids[sources].tolist(), ids[targets].tolist(), (random.integers(12, size=links) / 4).tolist()


def write_rows(path, rows, line="{} {} {}", top=""):
    path.write_text(top + "".join(line.format(*row) + "\n" for row in zip(*rows, strict=True)), encoding="utf-8")
    return path


def assert_same(result, other):
    assert result.network.labels.tolist() == other.network.labels.tolist()
    assert result.codelength == other.codelength
    assert np.array_equal(result.tree.leaf_module, other.tree.leaf_module)


def assert_exact(result, source, **options):
    """The ordinary reader finds the same network, and the ordinary scorer the same codelength."""
    scored = mapeq.score(source, result, **options)
    assert result.network.labels.tolist() == scored.network.labels.tolist()
    assert result.network.num_links == scored.network.num_links
    assert abs(result.codelength - scored.codelength) < 1e-9
    assert abs(result.one_level_codelength - scored.one_level_codelength) < 1e-9
