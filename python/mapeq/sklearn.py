"""The map equation as a scikit-learn clusterer."""

from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from mapeq._search.api import run
from mapeq.errors import InputError, require
from mapeq.record import Array

if not TYPE_CHECKING:
    require("sklearn", "learn")

from scipy.sparse import csr_array
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.neighbors import NearestNeighbors
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

__all__ = ["MapEquationClustering"]


class MapEquationClustering(ClusterMixin, BaseEstimator):
    """Cluster samples by the flow on their neighbour graph. The number of clusters is found, not given.

    Parameters
    ----------
    affinity
        "nearest_neighbors" links each sample to its neighbours. With "precomputed", `X` is the adjacency matrix,
        dense or sparse, and is directed unless it is symmetric.
    n_neighbors, metric
        As in `sklearn.neighbors.kneighbors_graph`. A link weighs 1 between mutual neighbours and 1/2 otherwise.
    level
        The level of the hierarchy that `labels_` reports: 1 is the top and -1 the finest.
    two_level, markov_time, num_trials
        As in `mapeq.run`. `markov_time="auto"` chooses the scale, which suits neighbour graphs.
    random_state
        The seed, or a `numpy.random.RandomState` to draw it from. None draws it from NumPy's global state.
    n_jobs
        Threads to use. None or -1 means all cores; the result does not depend on it.
    options
        Further keywords for `mapeq.run`, such as `min_module_size`. Samples are named by row number.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        The cluster of each sample, from 0.
    n_clusters_ : int
    codelength_ : float
    markov_time_ : float
        The Markov time that was used.
    result_ : mapeq.Result
        The whole hierarchy, keyed by row number.
    """

    labels_: Array
    _index: NearestNeighbors

    def __init__(
        self,
        *,
        affinity: str = "nearest_neighbors",
        n_neighbors: int = 15,
        metric: Any = "euclidean",
        level: int = 1,
        two_level: bool = False,
        markov_time: float | Literal["auto"] = 1.0,
        num_trials: int = 1,
        random_state: Any = 123,
        n_jobs: int | None = None,
        options: dict[str, Any] | None = None,
    ) -> None:
        self.affinity = affinity
        self.n_neighbors = n_neighbors
        self.metric = metric
        self.level = level
        self.two_level = two_level
        self.markov_time = markov_time
        self.num_trials = num_trials
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.options = options

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the clusters of `X`. `y` is ignored."""
        if self.affinity not in ("nearest_neighbors", "precomputed"):
            raise InputError(f"affinity is {self.affinity!r}. Use 'nearest_neighbors' or 'precomputed'.")
        if not isinstance(self.n_neighbors, Integral) or self.n_neighbors < 1:
            raise InputError(f"n_neighbors is {self.n_neighbors!r}. Use a whole number from 1.")
        X = validate_data(self, X, accept_sparse="csr", dtype=[np.float64, np.float32], ensure_min_samples=2)
        if self.affinity == "precomputed":
            check_non_negative(X, type(self).__name__)
            adjacency = X
        else:
            count = min(int(self.n_neighbors), X.shape[0] - 1)
            self._index = NearestNeighbors(n_neighbors=count, metric=self.metric, n_jobs=self.n_jobs or -1).fit(X)
            nearest = self._index.kneighbors_graph()
            adjacency = (nearest + nearest.T) / 2
        seed = self.random_state
        options: dict[str, Any] = {
            "two_level": self.two_level,
            "markov_time": self.markov_time,
            "num_trials": self.num_trials,
            "seed": seed if isinstance(seed, Integral) else check_random_state(seed).randint(2**31 - 1),
            "num_threads": self.n_jobs if self.n_jobs and self.n_jobs > 0 else None,
        }
        if repeated := options.keys() & (self.options or {}).keys():
            raise InputError(f"options holds {min(repeated)}, which has a parameter of its own. Use that instead.")
        self.result_ = run(adjacency, layout="matrix", **options, **(self.options or {}))
        self.labels_ = self.result_.tree.numbers(self.level) - 1
        self.n_clusters_ = int(self.labels_.max()) + 1
        self.codelength_ = self.result_.codelength
        self.markov_time_ = self.result_.options["markov_time"]
        return self

    def predict(self, X: Any) -> Array:
        """The cluster of each new sample: the one in which a step from it most often lands.

        Each sample is placed on its own, and the fitted clusters do not change. With `affinity="precomputed"`, `X`
        holds the weights from each new sample to the fitted ones, and a sample without any gets -1.
        """
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse="csr", dtype=[np.float64, np.float32], reset=False)
        if self.affinity == "precomputed":
            check_non_negative(X, type(self).__name__)
            steps = csr_array(X, dtype=np.float64)
        elif not hasattr(self, "_index"):
            raise InputError("This estimator was stored by a mapeq that kept no samples to predict from. Fit it again.")
        else:
            nearest = self._index.kneighbors(X, return_distance=False)
            count = nearest.shape[1]
            weights = np.tile(1 + 0.5 ** np.arange(1, count + 1), len(nearest))  # the nearest settles a tie
            starts = np.arange(len(nearest) + 1) * count
            steps = csr_array((weights, nearest.ravel(), starts), shape=(len(nearest), len(self.labels_)))
        rows = np.arange(len(self.labels_))
        votes = steps @ csr_array((np.ones(len(rows)), (rows, self.labels_)))
        votes.sort_indices()
        return np.where(votes.sum(axis=1) > 0, np.ravel(votes.argmax(axis=1)), -1).astype(self.labels_.dtype)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.affinity == "precomputed"
        return tags
