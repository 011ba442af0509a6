import errno
import gzip
import pickle
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest

import mapeq
from mapeq._base import memory
from mapeq._readers.files import fast
from mapeq._search.shards import blocks, disk, running, search, text
from mapeq.cli import main
from support.shards import assert_exact, assert_same, planted_rows, write_rows

pytestmark = pytest.mark.filterwarnings("ignore:.*left out, because")
ROWS = planted_rows()


@pytest.fixture
def streamed(monkeypatch):
    """Fails a run that reads its source whole."""
    monkeypatch.setattr(running, "_from_memory", None)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"two_level": True, "markov_time": 1.5},
        {"directed": True, "teleportation_probability": 0.3},
        {"weight_threshold": 2.5, "no_self_links": True},
        {"weight": None, "directed": True},
    ],
    ids=str,
)
def test_the_score_is_exact(path, options, streamed):
    result = mapeq.run(path, shards=3, **options)
    assert_exact(result, path, **options)
    assert result.codelength < 1.02 * mapeq.run(path, **options).codelength


@pytest.mark.parametrize(
    ("line", "top", "later"),
    [
        ("n{},n{},{}", "from,to,weight\n", "# a remark\nfrom,to,weight\nn1,new,2\nlost,n1,0\n"),
        ("{}000000007\t-{}\t{}e300\r", "# Directed graph\n", "5\t6\t0\n"),
        ("{2};{1};{0}", "weight;target;source\n", "1;7.0;8\n"),
        ("{} {} {}e-300", "", "3 4 1e-300\nword 4 1e-300\n"),
        ("{}0 {}0 {}", "", "3 4\n1 2 0\n"),
        ("{} {}", "% sym\n", "\n\n3 4"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is read as a node")
def test_text_means_the_same_network(tmp_path, line, top, later, streamed):
    path = write_rows(tmp_path / "links.txt", ROWS, line, top)
    path.write_bytes(path.read_bytes() + later.encode())
    assert_exact(mapeq.run(path, shards=2), path)


@pytest.mark.parametrize("name", ["{}", "n{}"])
def test_cuts_threads_and_forms_leave_no_trace(tmp_path, name, monkeypatch):
    pandas, frames = pytest.importorskip("pandas"), pytest.importorskip("dask.dataframe")
    path = write_rows(tmp_path / "links.txt", ROWS, f"{name} {name} {{}}")
    expected = mapeq.run(mapeq.read(path), shards=4, num_threads=1)
    monkeypatch.setattr(running, "_from_memory", None)
    table = pandas.read_csv(path, sep=" ", names=["source", "target", "weight"])
    (tmp_path / "links.gz").write_bytes(gzip.compress(path.read_bytes()))
    (tmp_path / "folder").mkdir()
    table[:5000].to_parquet(tmp_path / "folder" / "part-2.parquet", row_group_size=700, index=False)
    table[5000:].to_parquet(tmp_path / "folder" / "part-10.parquet", index=False)
    for threads, source in enumerate([path, tmp_path / "folder", frames.from_pandas(table, npartitions=3)], 1):
        assert_same(mapeq.run(source, shards=4, num_threads=threads), expected)
    monkeypatch.setattr(text, "PART_BYTES", 7001)
    for source in (path, tmp_path / "links.gz"):
        assert_same(mapeq.run(source, shards=4), expected)


@pytest.mark.parametrize("directed", [False, True])
def test_a_deep_hierarchy_is_as_short_as_in_memory(directed):
    graph = nx.navigable_small_world_graph(60, r=3, seed=1)
    result, whole = (mapeq.run(graph, directed=directed, shards=shards) for shards in (8, None))
    assert result.num_levels > 2
    assert result.codelength < 1.005 * whole.codelength


def test_a_sample_of_links_stands_for_all(monkeypatch):
    seen = []

    def sample(level, _):
        seen.extend(blocks.sample(level, most) for most in (10**9, level.count_links() // 3))
        return seen[-2]

    monkeypatch.setattr(search, "sample", sample)
    mapeq.run(nx.planted_partition_graph(150, 20, 0.8, 0.003, seed=1), shards=2, effort="fast")
    (_, (_, _, flows)), (_, (_, _, drawn)) = seen
    assert len(drawn) == pytest.approx(len(flows) / 3, rel=0.1)
    assert drawn.sum() == pytest.approx(flows.sum(), rel=0.06)


def test_a_small_network_in_many_shards():
    links = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)]
    for shards in ("auto", 20):
        result = mapeq.run(links, shards=shards)
        assert_exact(result, links)
        assert result.options["shards"] == (1 if shards == "auto" else shards)


def test_a_first_line_of_counts_is_pointed_out(tmp_path, streamed):
    with pytest.warns(mapeq.MapeqWarning, match="line 1: the row is read as a link"):
        mapeq.run(write_rows(tmp_path / "links.txt", ROWS, "{} {}", "1500 9000\n"), shards=2)


def test_the_result_works_without_links(path, tmp_path):
    result = pickle.loads(pickle.dumps(mapeq.run(path, shards=3)))
    assert f"{result.network.num_links:,} links" in result.summary()
    assert len(result.to_dataframe()) == len(result.modules()) == result.num_nodes
    assert len(result.module_table()) == result.num_top_modules
    for ending in ("tree", "clu", "csv", "parquet"):
        result.write(tmp_path / f"out.{ending}")
    assert mapeq.score(path, tmp_path / "out.tree").codelength == pytest.approx(result.codelength, abs=1e-9)
    for needs_links in (
        result.network.links,
        result.to_networkx,
        lambda: result.update([(1, 2)]),
        lambda: result.predict_links(1),
        lambda: result.write(tmp_path / "out.net"),
        lambda: mapeq.score(result.network, result),
    ):
        with pytest.raises(mapeq.InputError, match="a run in shards does not keep them"):
            needs_links()


@pytest.mark.parametrize("directed", [False, True])
def test_the_map_has_the_links_between_modules(path, tmp_path, directed):
    from mapeq._writers.links import sibling_links

    result = mapeq.run(path, shards=3, directed=directed)
    own, whole = sibling_links(result), sibling_links(mapeq.score(path, result, directed=directed))
    assert own.flow[: own.starts[1]] == pytest.approx(whole.flow[: whole.starts[1]], rel=1e-5)
    result.explore(tmp_path / "map.html")
    pytest.importorskip("matplotlib").use("agg")
    assert result.plot().has_data()
    for ending in ("ftree", "json"):
        result.write(tmp_path / f"out.{ending}")
    assert mapeq.score(path, tmp_path / "out.ftree", directed=directed).codelength == pytest.approx(result.codelength)


def test_the_command(path, tmp_path, capsys):
    main([str(path), str(tmp_path / "out"), "--shards", "3", "--work-dir", str(tmp_path), "--clu"])
    assert f"{mapeq.run(path, shards=3).codelength:.6f}" in capsys.readouterr().out
    assert [file.name for file in (tmp_path / "out").iterdir()] == ["links.clu"]


def test_progress_rises_and_names_the_stages(path, capsys):
    seen = []
    mapeq.run(path, shards=2, progress=seen.append)
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == (0, 1)
    mapeq.run(path, shards=2, progress=True)
    bar = capsys.readouterr().err
    assert all(stage in bar for stage in ("Reading", "Joining nodes", "Scoring"))


def test_nothing_is_left_behind(path, tmp_path, monkeypatch):
    (work := tmp_path / "work").mkdir()

    def interrupt(fraction):
        if fraction > 0.5 and any(work.glob("*/*")):
            raise KeyboardInterrupt

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    mapeq.run(path, shards=2, work_dir=work)
    with pytest.raises(KeyboardInterrupt):
        mapeq.run(path, shards=2, work_dir=work, progress=interrupt)
    bad = tmp_path / "bad.txt"
    bad.write_bytes(path.read_bytes() + b"\n1 2 -3\n" + path.read_bytes())
    with pytest.raises(mapeq.InputError, match=r"bad\.txt, line 9002: .*-3"):
        mapeq.run(bad, shards=2, work_dir=work)
    monkeypatch.setattr(disk, "_append", full)
    with pytest.raises(OSError, match=r"no room for the shards.*work_dir"):
        mapeq.run(path, shards=2, work_dir=work)
    assert list(work.iterdir()) == []


def test_a_bad_row_of_parquet_names_its_file(tmp_path):
    table = pytest.importorskip("pandas").DataFrame(dict(zip(("source", "target", "weight"), ROWS, strict=True)))
    table.to_parquet(tmp_path / "a.parquet")
    table.loc[7000, "weight"] = -1
    table.to_parquet(tmp_path / "b.parquet", row_group_size=1000)
    with pytest.raises(mapeq.InputError, match=r"b\.parquet, row 7001 has weight -1"):
        mapeq.run(tmp_path, shards=2)


@pytest.mark.parametrize(
    "options",
    [
        {"num_trials": 2},
        {"markov_time": "auto"},
        {"flow_model": "rawdir"},
        {"regularized": True},
        {"initial_partition": {1: 1}},
        {"time_limit": 0},
        {"layer": 1},
    ],
    ids=str,
)
def test_unsupported_options_are_refused_before_reading(options):
    with pytest.raises(mapeq.InputError, match="is not supported with shards"):
        mapeq.run("no such file", shards=2, **options)


def test_other_executors_are_refused():
    with ThreadPoolExecutor(1) as pool, pytest.raises(mapeq.InputError, match="cannot hold shards"):
        mapeq.run("no such file", shards=2, executor=pool)


def test_what_cannot_fit_says_so(path, monkeypatch):
    monkeypatch.setattr(memory, "_TRIFLE", 0)
    monkeypatch.setattr(memory, "memory_limit", lambda: 50_000)
    monkeypatch.setattr(fast, "LARGE_FILE", 0)
    with pytest.raises(MemoryError, match=r'some 9,000 links.*shards="auto"'):
        mapeq.run(path)
    with pytest.raises(MemoryError, match="Even with shards"):
        mapeq.run(path, shards=2)
