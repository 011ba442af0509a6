"""The page's module either refuses a file, or finds the names and the partition that the package finds."""

import gzip
import json
import random
import warnings
from pathlib import Path

import networkx as nx
import pytest

import mapeq
from mapeq._options.running import DEFAULTS

DATA = Path(__file__).parents[1] / "data"
OFFERED = ("directed", "two_level", "num_trials", "seed", "effort", "regularized", "regularization_strength")
START = """async () => {
    const { core, worker } = JSON.parse(document.getElementById("data").textContent);
    const packed = new Blob([Uint8Array.from(atob(core), (letter) => letter.charCodeAt(0))]);
    const bytes = await new Response(packed.stream().pipeThrough(new DecompressionStream("gzip"))).arrayBuffer();
    const running = new Worker(URL.createObjectURL(new Blob([worker])));
    running.postMessage(await WebAssembly.compile(bytes));
    window.ask = (message) => new Promise((resolve) => {
        running.onmessage = ({ data }) => "share" in data || resolve(data);
        running.postMessage(message);
    });
}"""
RUN = """async ([request, text]) => {
    const file = new File([Uint8Array.from(text, (letter) => letter.charCodeAt(0))], "");
    const { arrays, ...found } = await ask({ request, file });
    for (const format of arrays ? ["tree", "clu", "csv"] : []) {
        found[format] = await (await ask({ request: JSON.stringify({ file: format }) })).blob.text();
    }
    return JSON.stringify(found);
}"""


@pytest.fixture(scope="module")
def compare(built, browser, tmp_path_factory):
    """Returns a function that holds the module against the package on one file, and says whether it was read."""
    page, folder = browser.new_page(), tmp_path_factory.mktemp("files")
    page.goto(built.as_uri())
    page.evaluate(START)

    def compare(name, data, **options):
        run = {"name": name} | {key: DEFAULTS[key] for key in (*OFFERED, "markov_time")} | options
        found = json.loads(page.evaluate(RUN, [json.dumps({"run": run}), data.decode("latin-1")]))
        assert "isFull" not in found, f"the module trapped on {data[:300]!r}"
        if "error" in found:
            assert found["error"].startswith(name)
            return False
        (folder / name).write_bytes(data)
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            try:
                expected = mapeq.run(folder / name, **options)
            except mapeq.InputError as error:
                pytest.fail(f"only the page reads {data[:300]!r}: {error}", pytrace=False)
        assert found["notes"] or not doubts, f"only the package warns of {data[:300]!r}: {doubts[0].message}"
        assert found["codelength"] == pytest.approx(expected.codelength, abs=1e-9), data[:300]
        for format in ("tree", "clu", "csv"):
            expected.write(folder / "expected", format=format)
            assert rows(found[format]) == rows((folder / "expected").read_bytes().decode()), data[:300]
        return True

    yield compare
    page.close()


def rows(text):
    return [line for line in text.split("\n") if not line.startswith("# ")]


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def usual_files():
    novel = list(nx.les_miserables_graph().edges(data="weight"))
    links = list(nx.powerlaw_cluster_graph(400, 3, 0.5, seed=1).edges)
    random.Random(1).shuffle(links)
    vertices = "*Vertices 400\n" + lines((node + 1, f'"node {node}"') for node in range(400))
    numbered = lines((a + 1, b + 1, 1 + a % 3) for a, b in links)
    return {
        "numbers.txt": lines((7 * a, 7 * b) for a, b in links).encode(),
        "names.txt": lines(novel).encode(),
        "names.csv": lines([("source", "target", "weight"), *novel], ",").encode(),
        "numbers.tsv.gz": gzip.compress(lines([("from", "to"), *links], "\t").encode(), mtime=0),
        "edges.net": f"{vertices}*Edges\n{numbered}".encode(),
        "arcs.net": f"{vertices}*Arcs\n{numbered}".encode(),
    }


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"directed": True, "seed": 7},
        {"directed": False, "two_level": True, "num_trials": 3},
        {"effort": "fast", "markov_time": 0.7},
        {"effort": "thorough", "seed": 2**63 - 1},
        {"regularized": True, "regularization_strength": 0.4},
        {"regularized": True, "directed": True},
        {"markov_time": "auto"},
    ],
    ids=str,
)
def test_usual_files_are_read_and_give_the_same_partition(compare, options):
    for name, data in usual_files().items():
        assert compare(name, data, **options), name


@pytest.mark.parametrize(
    "path", [*sorted(DATA.glob("inputs/*")), *sorted(DATA.glob("cases/*.net"))], ids=lambda p: p.name
)
def test_odd_files_are_refused_or_read_alike(compare, path):
    was_read = compare(path.name, path.read_bytes())
    assert was_read or path.name not in ("base.txt", "base.txt.gz", "header.csv", "names.txt", "arcs.net")


HEADS = [
    *("source target", "source target weight", "target source weight", "From To Value", "weight source target"),
    *("a b", "node1 node2 year", "source target time", "source target layer", "id name", "Source Target Type Weight"),
    *("# source target weight", "% sym", "*Edges", "*Arcs", "*Vertices 4", '"source" "target"', " x y", "3 3 5"),
]
CELLS = [
    *("", "01", "1.0", "-1", "+2", "1e2", "0", "NA", "nan", "inf", "null", "None", "1,5", "2020-01-01", "4294967296"),
    *('"a"', '"1"', '"a b"', '"a""b"', "'a'", "a b", " a", "a ", "A", "#a", "a#b", "%", "*", "é", "\xa0", "a;b", "\\n"),
]


def random_file(generator):
    """A small table, with up to two oddities."""
    nodes = generator.choice(["123456", "abcdef", ["Ann", "Bo", "Cy", "Di", "7", "8"]])
    head = generator.choice(HEADS).split(" ") if generator.random() < 0.5 else []
    width = len(head) if len(head) > 1 and generator.random() < 0.8 else generator.choice([2, 2, 3, 3, 4])
    table = [
        [*generator.sample(nodes, 2), *generator.choices(["1", "2", "0.5"], k=width - 2)]
        for _ in range(generator.randint(1, 12))
    ]
    for _ in range(generator.choice([0, 1, 1, 2])):
        row, place = generator.choice(table), generator.randrange(width + 1)
        row[place : place + 1] = [generator.choice(CELLS)] * (generator.random() < 0.9)
    separator, extension = generator.choice([(" ", "txt"), (",", "csv"), (",", "txt"), ("\t", "tsv"), (";", "csv")])
    text = lines([head] * bool(head) + table, separator).replace("\n", generator.choice(["\n", "\n", "\r\n", "\r"]))
    return f"table.{extension}", text.encode()


@pytest.mark.parametrize("seed", range(4))
def test_random_tables_are_refused_or_read_alike(compare, seed):
    generator = random.Random(seed)
    assert sum(compare(*random_file(generator)) for _ in range(100)) >= 15


@pytest.mark.parametrize(
    "text",
    [
        "id name\nd b\n1e2 a\nd f\nd f\n",
        "id,name\na,e\ne,a\n",
        "Ann,None\n7,Cy\n",
        "nan Bo\nCy 1e2\n",
        "4 4\n2 3\n1 4\n1 4\n2 3\n",
        "*Edges\n8 7 2\nDi 8 2\nAnn 8 1\nDi 7 1\n8 Ann 2\n",
    ],
)
def test_text_with_two_readings_is_refused_or_read_alike(compare, text):
    compare("table.txt", text.encode())
