"""The scikit-learn estimator."""

import numpy as np
import pytest

pytest.importorskip("sklearn")

from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import mapeq
from mapeq.sklearn import MapEquationClustering

X, TRUTH = make_blobs(150, n_features=10, centers=4, random_state=0)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_check_estimator():
    statuses = {check["check_name"]: check["status"] for check in check_estimator(MapEquationClustering())}
    assert statuses["check_clustering"] == "passed"


def test_blobs_in_a_pipeline():
    labels = make_pipeline(StandardScaler(), MapEquationClustering()).fit_predict(X)
    assert adjusted_rand_score(TRUTH, labels) == 1
    assert set(labels) == {0, 1, 2, 3}


def test_precomputed_keeps_row_order_and_isolated_samples():
    adjacency = np.zeros((7, 7))
    for members in ([0, 2, 4], [1, 3, 6]):
        adjacency[np.ix_(members, members)] = 1
    model = MapEquationClustering(affinity="precomputed").fit(adjacency)
    assert adjusted_rand_score([0, 1, 0, 1, 0, 2, 1], model.labels_) == 1
    assert model.n_clusters_ == 3 and model.codelength_ == pytest.approx(np.log2(3))
    assert MapEquationClustering(affinity="precomputed").fit(np.ones((3, 3))).n_clusters_ == 1


def test_parameters_reach_the_run():
    model = MapEquationClustering(markov_time=0.2, random_state=7, level=-1, options={"effort": "fast"}).fit(X)
    assert {"markov_time": 0.2, "seed": 7, "effort": "fast"}.items() <= model.result_.options.items()
    assert (model.labels_ + 1).tolist() == list(model.result_.modules(-1).values())


@pytest.mark.parametrize(
    "parameters", [{"affinity": "rbf"}, {"n_neighbors": 0}, {"level": 0}, {"num_trials": 0}, {"options": {"seed": 1}}]
)
def test_bad_parameters_are_named(parameters):
    with pytest.raises(mapeq.InputError, match=next(iter(parameters))):
        MapEquationClustering(**parameters).fit(X)


def test_predict_places_each_new_sample_on_its_own():
    model = MapEquationClustering(markov_time="auto", n_neighbors=10).fit(X[:110])
    assert model.markov_time_ == model.result_.options["markov_time"] != "auto"
    predicted = model.predict(X[110:])
    assert adjusted_rand_score(TRUTH, [*model.labels_, *predicted]) == 1
    assert [model.predict(sample[None])[0] for sample in X[110:115]] == predicted[:5].tolist()


def test_predict_from_precomputed_weights():
    model = MapEquationClustering(affinity="precomputed").fit(np.kron(np.eye(2), np.ones((3, 3))))
    new = np.array([[1, 1, 0, 0, 0, 3], [1, 1, 0, 0, 0, 1], [0, 0, 0, 0, 0, 0]])
    assert model.predict(new).tolist() == [model.labels_[5], model.labels_[0], -1]
