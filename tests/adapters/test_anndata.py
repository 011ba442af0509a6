"""The Scanpy-style function."""

import numpy as np
import pytest
from scipy import sparse

import mapeq
from mapeq.scanpy import cluster

anndata = pytest.importorskip("anndata")

GROUPS = ["1"] * 4 + ["0"] * 5 + ["2"] * 3


@pytest.fixture
def adata():
    cliques = sparse.block_diag([np.ones((size, size)) - np.eye(size) for size in (4, 5, 3)], format="lil")
    cliques[0, 4] = cliques[4, 0] = cliques[5, 9] = cliques[9, 5] = 0.1
    return anndata.AnnData(np.zeros((12, 2)), obsp={"connectivities": cliques.tocsr().astype(np.float32)})


def test_clusters_are_categories_that_survive_a_file(adata, tmp_path):
    assert cluster(adata, random_state=5, num_trials=2) is None
    adata.write_h5ad(tmp_path / "cells.h5ad")
    back = anndata.read_h5ad(tmp_path / "cells.h5ad")
    assert back.obs["mapeq"].tolist() == GROUPS and list(back.obs["mapeq"].cat.categories) == ["0", "1", "2"]
    assert back.uns["mapeq"]["params"]["seed"] == 5
    expected = mapeq.score(adata.obsp["connectivities"], dict(enumerate(GROUPS))).codelength
    assert back.uns["mapeq"]["codelength"] == pytest.approx(expected)


def test_copy_leaves_the_original(adata):
    assert cluster(adata, copy=True, key_added="c").obs["c"].tolist() == GROUPS
    assert "c" not in adata.obs and "c" not in adata.uns


def test_each_way_to_choose_the_graph(adata):
    graph = adata.obsp["other"] = adata.obsp.pop("connectivities")
    adata.uns["nn"] = {"connectivities_key": "other"}
    for choice in ({"obsp": "other"}, {"neighbors_key": "nn"}, {"adjacency": graph.toarray()}):
        assert cluster(adata, copy=True, **choice).obs["mapeq"].tolist() == GROUPS
    with pytest.raises(mapeq.InputError, match=r"scanpy.pp.neighbors.*'other'"):
        cluster(adata)


def test_restrict_to_splits_only_the_chosen_cells(adata):
    adata.obs["kind"] = ["B"] * 4 + ["T"] * 8
    cluster(adata, restrict_to=("kind", ["T"]))
    assert adata.obs["mapeq"].tolist() == ["B"] * 4 + ["T,0"] * 5 + ["T,1"] * 3


def test_weights_and_metadata(adata):
    adata.obs["batch"] = list("xy" * 6)
    graph = adata.obsp["connectivities"]
    cluster(adata, use_weights=False, meta_data="batch", meta_data_rate=0.1)
    expected = mapeq.run(graph > 0, meta_data=dict(enumerate("xy" * 6)), meta_data_rate=0.1)
    assert adata.uns["mapeq"]["codelength"] == pytest.approx(expected.codelength)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resolution": 2}, "markov_time"),
        ({"obsp": "a", "neighbors_key": "b"}, "only one"),
        ({"neighbors_key": "b"}, "no 'b' in uns"),
        ({"adjacency": np.eye(3)}, "12 cells"),
        ({"restrict_to": ("kind", ["T"])}, "no column 'kind'"),
        ({"seed": 1, "random_state": 2}, "same option"),
    ],
)
def test_bad_options(adata, options, message):
    with pytest.raises(mapeq.InputError, match=message):
        cluster(adata, **options)


def test_refining_a_clustering_keeps_it(adata):
    adata.obs["mapeq"] = coarse = ["B"] * 4 + ["T"] * 8
    with pytest.warns(mapeq.MapeqWarning, match="mapeq_R"):
        cluster(adata, restrict_to=("mapeq", ["T"]))
    assert adata.obs["mapeq"].tolist() == coarse and adata.obs["mapeq_R"].tolist()[3:5] == ["B", "T,0"]


def test_the_chosen_scale_is_recorded(adata):
    cluster(adata, markov_time="auto")
    assert adata.obs["mapeq"].tolist() == GROUPS and adata.uns["mapeq"]["params"]["markov_time"] == "auto"
    scored = mapeq.score(adata.obsp["connectivities"], GROUPS, markov_time=adata.uns["mapeq"]["markov_time"])
    assert adata.uns["mapeq"]["codelength"] == pytest.approx(scored.codelength)


def test_constraints_name_cells_of_the_whole_object(adata):
    adata.obs_names = list("abcdefghijkl")
    adata.obs["kind"] = ["B"] * 4 + ["T"] * 8
    cluster(adata, restrict_to=("kind", ["T"]), together=[{"e", 11}], fixed={"f": 1, "g": 2})
    found = adata.obs["mapeq"]
    assert found["e"] == found["l"] and found["f"] != found["g"]
    with pytest.raises(mapeq.InputError, match="'a' is not one of the cells"):
        cluster(adata, restrict_to=("kind", ["T"]), together=[{"a", "e"}])
