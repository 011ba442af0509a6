import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq.applications import correlation_modules
from mapeq.applications.correlations import _links as links
from mapeq.applications.correlations import _select as select
from mapeq.applications.correlations._samples import Samples
from support.applications import as_text, blocks, groups

pytestmark = pytest.mark.filterwarnings("ignore::mapeq.MapeqWarning")

DIGITS = """75456454152849269743 66145253271847468521 75156455161648149762
            24525641457867673663 15557724353558663755 47556543255636862564"""
SIX = np.array([list(feature) for feature in DIGITS.split()], dtype=float).T
DATA = blocks(80, 3, 8, 0.6)
PLANTED = groups({feature: feature // 8 for feature in range(24)})
COLUMNS = {f"g{feature}": DATA[:, feature].round(4).tolist() for feature in range(24)}
NAMED = groups({f"g{feature}": feature // 8 for feature in range(24)})


def quick(data, **options):
    return correlation_modules(data, **{"grid": [0.4], "num_splits": 2, **options})


def model(lasso=False, **fields):
    return links.Model(lasso, **{"ranks": False, "signed": False, "max_links": 10**6, **fields})


@pytest.mark.parametrize(
    ("lasso", "value", "counts", "training", "test"),
    [
        (False, 0.3, (10, 7), 0, 0),
        (False, 0.5, (6, 5), 0.07808113, 0.36549353),
        (True, 0.1, (11, 10), 0, 0),
        (True, 0.3, (9, 6), 0.09209456, 0.32607867),
        (True, 0.5, (6, 5), 0.13153030, 0.29506752),
    ],
)
def test_reference_savings(lasso, value, counts, training, test):
    if lasso:
        pytest.importorskip("sklearn")
    study = select._Study(Samples("six", SIX, np.arange(1, 7), ()), model(lasso), False, 5, 1)
    halves = SIX[:10], SIX[10:]
    assert tuple(len(next(links.link_sets(half, [value], study.model)).weights) for half in halves) == counts
    (point,) = select._cross_validate(study, *halves, grid=[value])
    # The lasso's solver stops at a duality gap of 1e-4.
    assert (point.training_savings, point.savings) == pytest.approx((training, test), abs=1e-4 if lasso else 1e-8)


def test_reference_regularized_curve():
    """The published curve is of one random draw: a peak of 0.094 at 0.28, 0.053 at 0.2, and nothing from 0.38."""
    found = correlation_modules(blocks(100, 4, 250, 0.2), method="regularized", grid=np.arange(10, 50, 2) / 100)
    curve = dict(zip(found.grid.tolist(), found.savings, strict=True))
    assert found.threshold == pytest.approx(0.28, abs=0.041)
    assert curve[found.threshold] == pytest.approx(0.094, abs=0.03)
    assert curve[0.2] == pytest.approx(0.053, abs=0.03)
    assert curve[0.48] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("method", ["cross-validation", "regularized", "lasso"])
def test_planted_blocks_are_found(method):
    if method == "lasso":
        pytest.importorskip("sklearn")
    found = correlation_modules(DATA, method=method, num_splits=None if method == "regularized" else 2)
    assert groups(found.modules()) == PLANTED


def test_a_few_near_duplicates_do_not_decide_the_threshold():
    data = np.column_stack([blocks(200, 2, 20, 0.5), blocks(200, 6, 2, 0.99, seed=1)])
    found = quick(data, grid=[0.1, 0.3, 0.9])
    assert (found.threshold, len(found.modules())) == (0.3, 52)
    assert "higher at 0.9, but only 23%" in found.summary()
    assert quick(data, grid=[0.1, 0.3, 0.9], min_linked=0).threshold == 0.9
    assert quick(data, grid=[0.8, 0.9]).notes[-1].startswith("Only 23% of the features")


def test_savings_agree_with_infomap():
    infomap = pytest.importorskip("infomap")
    found = correlation_modules(DATA, method="regularized", grid=[0.3])
    pairs = [(u, v) for u, v in np.argwhere(np.triu(np.abs(np.corrcoef(DATA.T)) > 0.3, 1)).tolist()]
    reference = infomap.run(pairs, options=infomap.Options(two_level=True, regularized=True))
    assert found.savings[0] == pytest.approx(reference.relative_codelength_savings, abs=1e-9)


def test_noise_supports_no_modules():
    noise = np.random.default_rng(1).normal(size=(60, 40))
    with pytest.warns(mapeq.MapeqWarning, match="support no modules"):
        found = correlation_modules(noise, num_splits=3)
    assert found.savings.min() < 0 < found.training_savings.max()


@settings(max_examples=30, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from([0, 0.3]), st.sampled_from([1e-200, 1, 1e200]), st.booleans())
def test_correlations_agree_with_pandas(seed, gaps, scale, ranks):
    pandas = pytest.importorskip("pandas")
    rng = np.random.default_rng(seed)
    values = rng.integers(4, size=(9, 6)) + 100.0
    values[rng.random(values.shape) < (0 if ranks else gaps)] = np.nan
    expected = pandas.DataFrame(values).corr("spearman" if ranks else "pearson", min_periods=4).fillna(0)
    found = links.Correlations(scale * values, ranks).block(slice(None), slice(None))
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("signed", [False, True])
def test_links_made_in_blocks_are_those_of_the_whole_matrix(monkeypatch, signed):
    monkeypatch.setattr(links, "_BLOCK_ENTRIES", 120)
    data = DATA * np.resize([1, -1], 24)
    matrix = np.corrcoef(data.T) if signed else np.abs(np.corrcoef(data.T))
    skipped, found = links.link_sets(data, [0.0, 0.3], model(signed=signed, max_links=100))
    assert "more than 100 links" in skipped
    assert np.column_stack(found[:2]).tolist() == np.argwhere(np.triu(matrix > 0.3, 1)).tolist()
    assert found.weights == pytest.approx(matrix[found.sources, found.targets])


def test_lasso_by_component_equals_the_whole_solution():
    covariance = pytest.importorskip("sklearn.covariance")
    precision = covariance.graphical_lasso(np.corrcoef(DATA.T), 0.4, tol=1e-7, enet_tol=1e-9)[1]
    expected = np.triu(np.abs(precision) / np.sqrt(np.outer(*[np.diag(precision)] * 2)), 1)
    (found,) = links.link_sets(DATA, [0.4], model(lasso=True))
    matrix = np.zeros_like(expected)
    matrix[found.sources, found.targets] = found.weights
    np.testing.assert_allclose(matrix, expected, atol=1e-3)


def test_skipped_values_are_named():
    found = quick(DATA, grid=[0, 0.4, 0.5], max_links=150)
    assert np.isnan(found.savings).tolist() == [True, False, False]
    assert "Skipped 0.0, where the network has more than 150 links" in found.summary()
    with pytest.raises(mapeq.InputError, match="no value of the grid"):
        quick(DATA, max_links=3)


def test_same_result_in_other_processes_and_after_pickling():
    fractions = []
    here = quick(DATA, grid=[0.2, 0.5], num_threads=1, progress=fractions.append)
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        there = pickle.loads(pickle.dumps(quick(DATA, grid=[0.2, 0.5], executor=executor)))
    assert there.split_savings.tolist() == here.split_savings.tolist()
    assert there.split_savings.tolist() != quick(DATA, grid=[0.2, 0.5], seed=9).split_savings.tolist()
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


def test_constant_and_text_columns_are_named():
    columns = {"day": [f"d{row}" for row in range(80)], **COLUMNS, "flat": [0.1] * 80, "id": list(range(80))}
    with pytest.warns(mapeq.MapeqWarning, match="constant feature: 'flat'"):
        found = quick(columns, ignore="id")
    assert "without numbers: 'day'" in found.summary()
    assert set(found.result.modules()) == set(COLUMNS)


@pytest.mark.parametrize(
    ("missing", "samples", "features"), [("pairwise", 80, 24), ("drop-samples", 79, 24), ("drop-features", 80, 23)]
)
def test_missing_values(tmp_path, missing, samples, features):
    path = tmp_path / "gaps.csv"
    path.write_text(as_text(COLUMNS | {"g5": [*COLUMNS["g5"][:3], "NA", *COLUMNS["g5"][4:]]}))
    with pytest.raises(mapeq.InputError, match="line 5: the value in column 'g5' is missing"):
        quick(path)
    found = quick(path, missing=missing)
    assert (found.num_samples, len(found.modules()), found.num_modules) == (samples, features, 3)


def test_files_as_people_save_them(tmp_path):
    path = tmp_path / "samples.csv"
    path.write_text("Expression levels\n" + as_text(COLUMNS, ";").replace(".", ","), encoding="utf-16")
    assert quick(path).savings == quick(COLUMNS).savings
    by_gene = {"gene": list(COLUMNS), **{f"s{row}": DATA[row].round(4) for row in range(80)}}
    path.write_text(as_text(by_gene, "\t"))
    assert groups(quick(path, transpose=True).modules()) == groups(quick(by_gene, transpose=True).modules()) == NAMED


def test_rows_that_are_no_samples(tmp_path):
    path, expected = tmp_path / "samples.csv", quick(COLUMNS).savings
    path.write_text(as_text({name: [*column, round(sum(column), 4)] for name, column in COLUMNS.items()}))
    assert (quick(path).savings, "totals" in quick(path).summary()) == (expected, True)
    path.write_text(as_text({5000 + int(name[1:]): column for name, column in COLUMNS.items()}))
    assert (quick(path).savings, min(quick(path).modules())) == (expected, "5000")
    path.write_text(as_text(COLUMNS | {"unmeasured": [""] * 80}))
    assert groups(quick(path, missing="drop-features").modules()) == NAMED
    path.write_text(as_text(COLUMNS).partition("\n")[2])
    assert (quick(path).savings, "first row as data" in quick(path).summary()) == (expected, True)


def test_a_counter_is_pointed_out():
    assert "Kept 'day', rising by 1" in quick(COLUMNS | {"day": list(range(45000, 45080))}).summary()


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_data_frames(library):
    module = pytest.importorskip(library)
    assert (
        groups(quick(module.table(COLUMNS) if library == "pyarrow" else module.DataFrame(COLUMNS)).modules()) == NAMED
    )


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA[:6], {}, "6 samples are too few"),
        (DATA[:, :1], {}, "correlations need two"),
        (DATA[:0], {}, "correlations need two"),
        (np.corrcoef(DATA.T), {}, "is a correlation matrix"),
        (DATA[0], {}, "shape"),
        (None, {}, "NoneType"),
        (np.where(DATA > 2, np.inf, DATA), {}, "is infinite"),
        (COLUMNS | {"g2": ["1.o", *COLUMNS["g2"][1:]]}, {}, "'1.o' in column 'g2'"),
        (COLUMNS | {"short": [1, 2]}, {}, "same length"),
        (COLUMNS, {"ignore": ["g99"]}, "no column 'g99'"),
        (DATA, {"grid": [1.5]}, "below 1"),
        (DATA, {"grid": []}, "below 1"),
        (DATA, {"grid": [0], "method": "lasso"}, "above 0"),
        (DATA, {"method": "guess"}, "one of cross-validation"),
        (DATA, {"num_split": 3}, "Did you mean num_splits"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(mapeq.InputError, match=message):
        quick(data, **options)


def test_faults_in_a_file_are_located(tmp_path):
    path = tmp_path / "bad.csv"
    path.write_text(as_text(COLUMNS | {"g2": [*COLUMNS["g2"][:-1], "<0.1"]}))
    with pytest.raises(mapeq.InputError, match=r"line 81.*'<0.1' in column 'g2'"):
        quick(path)
    path.write_text(as_text(COLUMNS).replace("g3,", "g2,", 1))
    with pytest.raises(mapeq.InputError, match="two features are named 'g2'"):
        quick(path)


def test_tables_and_plot():
    figure = pytest.importorskip("matplotlib.figure")
    pytest.importorskip("pandas")
    found = quick(COLUMNS | {"alone": np.random.default_rng(3).normal(size=80)}, grid=[0.4, 0.5])
    assert found.to_dataframe().set_index("feature").loc["alone", ["module", "links"]].tolist() == [0, 0]
    assert groups(found.modules()) == NAMED
    curve = found.to_dataframe("curve")
    (line,) = [line for line in found.plot(figure.Figure().subplots()).lines if "held-out" in line.get_label()]
    assert line.get_ydata() == pytest.approx(100 * curve["savings"])


@pytest.mark.parametrize("name", ["gene_id", "EntrezID", "ID_REF", "locus"])
@pytest.mark.parametrize("as_file", [False, True])
def test_a_numeric_id_column_is_no_sample(tmp_path, name, as_file):
    ids = (np.random.default_rng(0).permutation(9000)[:24] + 100).tolist()
    data = {name: ids, **{f"s{row}": DATA[row].round(4) for row in range(80)}}
    if as_file:
        (tmp_path / "genes.csv").write_text(as_text(data))
        data = tmp_path / "genes.csv"
    with pytest.warns(mapeq.MapeqWarning, match=f"{name}.*id_column"):
        found = quick(data, transpose=True)
    assert (set(found.modules()), found.num_samples, found.num_modules) == (set(ids), 80, 3)
    settled = quick(data, transpose=True, id_column=name)
    assert (settled.modules(), "id_column" in settled.summary()) == (found.modules(), False)
    assert quick(data, transpose=True, id_column="none").num_samples == 81


def test_a_numeric_id_column_is_no_feature():
    ids = np.random.default_rng(0).permutation(9000)[:80]
    for columns in (COLUMNS | {"Subject ID": ids // 100}, {"tube": np.sort(ids)} | COLUMNS):
        assert set(quick(columns).result.modules()) == set(COLUMNS)
    doubted = quick({"income": ids} | COLUMNS)
    assert ("income" in doubted.result.modules(), "Kept column 'income'" in doubted.summary()) == (True, True)
    assert {"BID", "ID1"} < set(quick(COLUMNS | {"BID": ids, "ID1": ids % 7}).result.modules())


@pytest.mark.parametrize("name", [None, "date", "gene"])
def test_the_index_of_a_data_frame_is_no_data(name):
    frame = pytest.importorskip("pandas").DataFrame(COLUMNS, index=np.arange(80) * 3 + 7).rename_axis(name)
    assert groups(quick(frame).result.modules()) == NAMED
    assert groups(quick(frame.T.rename_axis(name), transpose=True).result.modules()) == NAMED
