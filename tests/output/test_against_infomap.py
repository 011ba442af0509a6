"""For one partition, mapeq and Infomap write the same files; and each reads the other's."""

import json
import re

import pytest

import mapeq
from mapeq.cli import main
from support.cli import infomap, infomap_score, network_text

FORMATS = "tree,ftree,clu,csv,newick,json,network,flow,states"
RUNS = {
    "undirected": ("plain", []),
    "directed": ("plain", ["-d", "--markov-time", "0.8", "--clu-level", "2"]),
    "recorded": ("plain", ["-d", "-e", "--clu-level", "-1"]),
    "states": ("states", ["-d"]),
    "undirected states": ("states", []),
    "multilayer": ("multilayer", ["--matchable-multilayer-ids", "3"]),
    "bipartite": ("bipartite", ["--hide-bipartite-nodes", "--skip-adjust-bipartite-flow"]),
}
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[+-]\d+)?)")
SHARED_HEADER = re.compile(r"# (partitioned|codelength|relative|flow model|higher|\w+ level|bipartite|path|\w+_id)")


@pytest.fixture(scope="module", params=RUNS)
def both(request, tmp_path_factory):
    """A folder with mapeq's files in `ours`, and Infomap's for the same tree in `theirs`."""
    kind, flags = RUNS[request.param]
    folder = tmp_path_factory.mktemp("both")
    network, suffix = folder / "x.net", "_states" if kind in ("states", "multilayer") else ""
    network.write_text(network_text(kind), encoding="utf-8")
    assert main([str(network), str(folder / "ours"), "-o", FORMATS, "--silent", *flags]) == 0
    (folder / "theirs").mkdir()
    tree = folder / "ours" / f"x{suffix}.ftree"
    infomap(network, folder / "theirs", "-o", FORMATS, "--silent", "--no-infomap", "-c", tree, *flags)
    return folder, suffix, flags


def pieces(text):
    """The words and the numbers of a file, without the comments that are each program's own."""
    lines = [line for line in text.splitlines() if not line.startswith("#") or SHARED_HEADER.match(line)]
    parts = NUMBER.split("\n".join(lines))
    return parts[::2], [float(number) for number in parts[1::2]]


def comparable(path):
    text = path.read_text(encoding="utf-8").replace("\\u0022", '"')
    if path.suffix == ".json":
        own = {"version", "formatVersion", "args", "startedAt", "completedIn", "configFingerprint", "input"}
        document = {key: value for key, value in json.loads(text).items() if key not in {*own, "clusterData"}}
        return json.dumps(document, indent=0)
    return re.sub(r"(?m)^\*(Bipartite \d+|Edges|Links)$", "*Links", text)


def test_the_same_files_have_the_same_content(both):
    folder, _, _ = both
    names = sorted(path.name for path in (folder / "theirs").iterdir())
    assert sorted(path.name for path in (folder / "ours").iterdir()) == names
    for name in names:
        (words, numbers), expected = (pieces(comparable(folder / side / name)) for side in ("ours", "theirs"))
        assert words == expected[0], name
        assert numbers == pytest.approx(expected[1], rel=2e-5, abs=1e-12), name


def test_infomap_reads_our_tree_to_the_same_codelength(both):
    folder, suffix, flags = both
    ours, theirs = (json.loads((folder / side / f"x{suffix}.json").read_text("utf-8")) for side in ("ours", "theirs"))
    assert ours["numLevels"] > 2 or "-e" in flags
    assert ours["codelength"] == pytest.approx(theirs["codelength"], abs=1e-9)


@pytest.mark.parametrize("extension", ["tree", "ftree", "csv", "json", "nwk"])
def test_we_read_infomaps_files(both, extension, capsys):
    folder, suffix, flags = both
    if "--hide-bipartite-nodes" in flags and extension not in ("ftree", "nwk"):
        flags = [*flags, "--assign-to-neighbouring-module"]
    partition = folder / "theirs" / f"x{suffix}.{extension}"
    status = main([str(folder / "x.net"), "-0", "--no-infomap", "-c", str(partition), "--summary-json", "-", *flags])
    if extension == "nwk" and "--matchable-multilayer-ids" in flags:  # Newick has no place for the layers
        assert status == 1
        assert "without their layers" in capsys.readouterr().err
        return
    expected = json.loads((folder / "theirs" / f"x{suffix}.json").read_text("utf-8"))["codelength"]
    assert json.loads(capsys.readouterr().out)["codelength"] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("kind", ["plain", "states", "multilayer"])
@pytest.mark.parametrize("extension", ["tree", "clu"])
def test_infomap_reads_files_written_from_python(kind, extension, tmp_path):
    network, partition = tmp_path / "x.net", tmp_path / f"x.{extension}"
    network.write_text(network_text(kind), encoding="utf-8")
    result = mapeq.run(network, two_level=extension == "clu")
    result.write(partition)
    assert result.num_top_modules > 1
    assert infomap_score(network, partition) == pytest.approx(result.codelength, abs=1e-9)


@pytest.mark.parametrize("kind", ["plain", "states", "multilayer", "bipartite"])
def test_infomap_reads_our_network_with_our_tree(kind, tmp_path):
    (tmp_path / "x.net").write_text(network_text(kind), encoding="utf-8")
    result = mapeq.run(tmp_path / "x.net")
    result.write(tmp_path / "y.net")
    result.write(tmp_path / "y.tree")
    found = infomap_score(tmp_path / "y.net", tmp_path / "y.tree", "-f", result.options["flow_model"])
    assert found == pytest.approx(result.codelength, abs=1e-9)
