import pickle
from dataclasses import replace

import numpy as np
import pytest

import mapeq
from mapeq.analysis import cluster_solutions, partition_distance, solution_landscape
from mapeq.analysis.landscape import _completeness
from support.analysis import KARATE, noisy_network, on_a_ring, spelt

FIVE = ["1 1 1 2 2 2", "1 1 2 2 2 2", "1 1 2 2 3 3", "1:1 1:1 1:2 2 2 2", "1 1 1 1 1 1"]
RUGGED = noisy_network(groups=8, inside=0.3, outside=0.04)


def in_order(texts):
    return [replace(on_a_ring(spelt(text)), codelength=float(rank)) for rank, text in enumerate(texts)]


@pytest.fixture(scope="module")
def rugged():
    return solution_landscape(RUGGED, threshold=0.08, accuracy=0.85, two_level=True, effort="fast", seed=5)


@pytest.mark.parametrize(
    ("threshold", "clusters"), [(0.2, [1, 2, 3, 1, 4]), (0.3, [1, 1, 2, 1, 3]), (0.45, [1, 1, 1, 1, 2])]
)
def test_the_clusters_of_the_authors_program(threshold, clusters):
    assert cluster_solutions(in_order(FIVE), threshold=threshold).clusters.tolist() == clusters
    assert cluster_solutions(in_order(FIVE)[::-1], threshold=threshold).clusters.tolist() == clusters[::-1]


def test_the_threshold_is_strict_and_the_earliest_cluster_wins():
    assert cluster_solutions(in_order([FIVE[0], FIVE[4]]), threshold=0.5).clusters.tolist() == [1, 2]
    # The last is at 0.278 from the first and at 0.074 from the second.
    assert cluster_solutions(in_order([FIVE[2], FIVE[0], FIVE[3]]), threshold=0.3).clusters.tolist() == [1, 2, 1]


@pytest.mark.parametrize(("held_out", "fits"), [(3, True), (4, False)])
def test_which_held_out_partition_fits(held_out, fits):
    class HoldOutTheLast:
        def permuted(self, masks, axis):
            return masks[:, ::-1]

    texts = [text.split() for text in (*FIVE[:3], FIVE[held_out])]
    near = np.array([[partition_distance(a, b) < 0.3 for a in texts] for b in texts])
    assert _completeness(near, np.arange(4.0), 1, HoldOutTheLast()) == fits


def test_karate_has_one_best_solution():
    found = solution_landscape(KARATE, two_level=True)
    assert found.complete
    assert found.best.codelength == pytest.approx(4.311792646, abs=1e-9)
    assert found.sizes[0] > found.sizes.sum() / 2


def test_jazz_completes_with_the_best_known_codelength(data_dir):
    found = solution_landscape(data_dir / "networks/jazz.txt.gz", threshold=0.02, two_level=True)
    assert found.complete
    assert found.best.codelength < 6.861229775 + 1e-9


def test_each_search_is_the_run_with_its_seed(rugged):
    assert len(rugged.solutions) > 3 and len(rugged.codelengths) > 20
    runs = [mapeq.run(RUGGED, two_level=True, effort="fast", seed=5 + i) for i in range(len(rugged.codelengths))]
    assert rugged.codelengths.tolist() == [result.codelength for result in runs]
    assert rugged.clusters.tolist() == cluster_solutions(runs, threshold=0.08).clusters.tolist()
    for number, centre in enumerate(rugged.solutions):
        same = runs[centre.options["seed"] - 5]
        assert (centre.modules(), centre.relative_codelength_savings) == (
            same.modules(),
            same.relative_codelength_savings,
        )
        assert rugged.distances[0, number] == pytest.approx(partition_distance(rugged.best, centre))


def test_completeness_foretells_new_searches(rugged):
    new = [mapeq.run(RUGGED, two_level=True, effort="fast", seed=9000 + i) for i in range(50)]
    fit = [any(partition_distance(result, centre) < 0.08 for centre in rugged.solutions) for result in new]
    assert np.mean(fit) == pytest.approx(rugged.completeness, abs=0.2)


def test_threads_change_nothing_and_progress_rises_to_one(rugged):
    seen = []
    start = mapeq.run(RUGGED, two_level=True, num_trials=3)
    options = {"effort": "fast", "seed": 5, "num_threads": 5, "progress": seen.append}
    again = solution_landscape(start, threshold=0.08, accuracy=0.85, **options)
    assert again.to_dataframe().equals(rugged.to_dataframe())
    assert again.completeness == rugged.completeness
    assert seen == sorted(seen) and seen[-1] == 1


def test_the_height_of_the_stacks_changes_nothing(rugged, monkeypatch):
    monkeypatch.setattr("mapeq.analysis._hierarchy._MOST_ENTRIES", 7 * 80)
    again = solution_landscape(RUGGED, threshold=0.08, accuracy=0.85, two_level=True, effort="fast", seed=5)
    assert again.clusters.tolist() == rugged.clusters.tolist()
    assert again.distances == pytest.approx(rugged.distances)


def test_an_incomplete_landscape_says_so():
    with pytest.warns(mapeq.MapeqWarning, match="not complete after 25 searches"):
        found = solution_landscape(RUGGED, threshold=1e-6, max_searches=25, effort="fast")
    assert (found.complete, len(found.clusters)) == (False, 25)
    assert "Not complete" in found.summary()


def test_pickles_and_stays_frozen(rugged):
    copy = pickle.loads(pickle.dumps(rugged))
    assert copy.to_dataframe().equals(rugged.to_dataframe())
    with pytest.raises(ValueError, match="read-only"):
        copy.clusters[0] = 2


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_the_plot_has_a_disc_for_each_cluster(plt, count):
    found = cluster_solutions(in_order(FIVE[:count]), threshold=0.01)
    ax = found.plot(embedding="mds")
    ax.figure.canvas.draw()
    points = np.array(ax.collections[-1].get_offsets())
    assert len(points) == count
    if count <= 3:
        assert np.linalg.norm(points[:, None] - points, axis=2) == pytest.approx(found.distances, abs=1e-7)


def test_the_plot_by_umap(plt):
    pytest.importorskip("umap")
    ax = cluster_solutions(in_order(FIVE), threshold=0.01).plot()
    assert "UMAP" in ax.get_xlabel()
    assert np.isfinite(ax.collections[-1].get_offsets()).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 0}, "threshold"),
        ({"accuracy": 1}, "accuracy"),
        ({"max_searches": 10}, "one round has 20"),
        ({"num_trials": 5}, "single trials"),
        ({"executor": "many"}, "executor is 'many'"),
        ({"progress": "yes"}, "progress is 'yes'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mapeq.InputError, match=message):
        solution_landscape(KARATE, **options)
