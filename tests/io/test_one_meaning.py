"""One table means one network, as a file, a data frame or tuples, and at every entry point that takes it."""

import csv
import io
import json
from collections import Counter, namedtuple
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq import InputError, networks
from mapeq._readers.files import fast
from mapeq._readers.objects import as_network
from mapeq._tables import sheets
from support.io import contents, read_text

pd, pl, pa, pq = (pytest.importorskip(name) for name in ("pandas", "polars", "pyarrow", "pyarrow.parquet"))
pytestmark = pytest.mark.filterwarnings("error::mapeq.MapeqWarning")

LINKS = [("ann", "bob", 2.0), ("bob", "cy", 0.5), ("cy", "ann", 1.0)]
NAMES = ["source", "target", "weight"]


def saved(write):
    write(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


def forms(names, rows):
    """The same table in every form that has a header."""
    frame, columns = (
        pd.DataFrame(rows, columns=names),
        dict(zip(names, map(list, zip(*rows, strict=True)), strict=True)),
    )
    texts = [name for name in names if isinstance(columns[name][0], str)]
    arrow = pa.table(columns)
    views = pa.table(
        {name: pa.array(cells, pa.string_view() if name in texts else None) for name, cells in columns.items()}
    )
    return {
        "CSV": io.StringIO(frame.to_csv(index=False)),
        "CSV with an index": io.StringIO(frame.to_csv(sep=";")),
        "Parquet": saved(frame.to_parquet),
        "Feather of views": saved(pl.DataFrame(columns).write_ipc),
        "JSON Lines": io.StringIO(frame.to_json(orient="records", lines=True)),
        "pandas": frame,
        "pandas with a saved index": pd.read_csv(io.StringIO(frame.to_csv())),
        "categoricals": frame.astype(dict.fromkeys(texts, "category")),
        "pandas on Arrow": frame.convert_dtypes(dtype_backend="pyarrow"),
        "Polars": pl.DataFrame(columns),
        "Polars categoricals": pl.DataFrame(columns).cast(dict.fromkeys(texts, pl.Categorical)),
        "Arrow in chunks": pa.concat_tables([arrow[:1], arrow[1:]]),
        "Arrow views": pa.concat_tables([views[:2], views[2:]]),
        "records": frame.to_dict("records"),
        "named tuples": list(frame.itertuples()),
    }


@st.composite
def tables(draw):
    """Rows of a source, a target, a layer or time, and a weight; and an order for the columns."""
    nodes = st.sampled_from(
        draw(st.sampled_from([[3, 8, 20, -4, 2**40], ["ann", "São Paulo", "a,b", "a name of many bytes"]]))
    )
    row = st.tuples(nodes, nodes, st.integers(1, 3), st.sampled_from([0.5, 1.25, 7.0]))
    return draw(st.lists(row, min_size=3, max_size=12)), draw(st.permutations(range(5)))


def totals(links):
    found = Counter()
    for source, target, weight in links:
        found[source, target] += weight
    return found


@settings(max_examples=6, deadline=None, derandomize=True)
@given(tables())
def test_every_form_gives_the_same_links_at_every_entry_point(table):
    rows, order = table
    plain = [(a, b, weight) for a, b, _, weight in rows]
    layered = [((when, a), (when, b), weight) for a, b, when, weight in rows]
    nodes = list(dict.fromkeys(node for link in plain for node in link[:2]))
    sided = not {a for a, *_ in rows}.isdisjoint(b for _, b, *_ in rows)
    two_sides = [(("left", a), ("right", b), weight) for a, b, weight in plain] if sided else plain

    def each(*names):
        cells = [
            dict(zip(("id", "source", "target", "when", "weight"), (50 + n, *row), strict=True))
            for n, row in enumerate(rows)
        ]
        kept = [
            name
            for name in np.array(["id", "source", "target", "when", "weight"])[order].tolist()
            if name in names or name != "when"
        ]
        return forms(
            [names[1] if name == "when" else name for name in kept], [[row[name] for name in kept] for row in cells]
        ).items()

    for name, data in [*each(), ("tuples", plain)]:
        network = as_network(data)
        assert network.links() == plain, name
        assert network.labels.tolist() == (sorted(nodes) if isinstance(nodes[0], int) else nodes), name
    for name, data in [*each(), ("tuples", plain)]:
        assert networks.from_bipartite(data, matrix=False).links() == two_sides, name
    for name, data in each("when", "layer"):
        assert as_network(data, layer="layer").links() == layered, name
    for name, data in [*each("when", "layer"), ("tuples", [(when, a, b, weight) for a, b, when, weight in rows])]:
        assert networks.from_layers(data).links() == layered, name
    for name, data in [*each("when", "time"), ("tuples", rows)]:
        assert networks.from_snapshots(data).links() == layered, name
    for name, data in [*each("when", "time"), ("tuples", rows)]:
        with pytest.warns(mapeq.MapeqWarning, match="no effect"):
            found = networks.from_events(data, 1, order=1)
        assert totals(found.links()) == Counter(link[:2] for link in plain), name


@pytest.mark.parametrize(
    "header",
    [
        "id,caller,callee,time",
        "call_id,who,whom,time",
        "no,src_ip,dst_ip,created_at",
        "id,u,v,t",
        "row,left,right,when",
    ],
)
def test_an_id_column_is_no_node(header):
    rows = [(100, "ann", "bob", 1), (101, "bob", "cy", 1), (102, "cy", "ann", 1)]
    for name, data in forms(header.split(","), rows).items():
        assert networks.from_snapshots(data).labels.tolist() == ["ann", "bob", "cy"], name


def test_an_id_that_repeats_is_a_node():
    assert read_text("id,friend,since\n1,2,1999\n1,3,2001\n", weight=None).links() == [(1, 2, 1), (1, 3, 1)]


def test_a_saved_index_is_no_side():
    frame = pd.read_csv(io.StringIO(pd.DataFrame({"plant": list("aab"), "bee": list("xyx")}).to_csv()))
    assert set(networks.from_bipartite(frame).labels) == set("abxy")


def test_builders_take_the_weights_that_read_takes():
    text = "layer,source,target,passengers\nx,a,b,50\nx,b,c,1\ny,a,c,7\n"
    assert networks.from_layers(io.StringIO(text)).weights.tolist() == [50, 1, 7]
    assert read_text(text, layer="layer").weights.tolist() == [50, 1, 7]
    assert networks.from_layers(io.StringIO(text), weight=None).weights is None
    assert networks.from_bipartite(io.StringIO("plant,bee,visits\na,x,4\n")).weights.tolist() == [4]


def test_decimal_weights():
    rows = [("a", "x", Decimal("5.5")), ("b", "x", Decimal("1.0"))]
    table = pa.table(dict(zip(NAMES, zip(*rows, strict=True), strict=True)))
    for data in (rows, table, pl.from_arrow(table), table.to_pandas()):
        assert networks.from_bipartite(data).weights.tolist() == as_network(data).weights.tolist() == [5.5, 1]
    assert mapeq.read(saved(lambda file: pq.write_table(table, file))).weights.tolist() == [5.5, 1]


def layer_order(data):
    return as_network(data, layer="layer").states.layer_labels.tolist()


def test_layers_come_in_order_of_appearance_or_of_their_categories_or_dates():
    days = ["Wed", "Mon", "Tue"]
    frame = pd.DataFrame({"layer": days, "source": 1, "target": [2, 3, 4]})
    for name, data in forms(list(frame), frame.to_numpy().tolist()).items():
        assert layer_order(data) == days, name
    week = ["Mon", "Tue", "Wed", "Thu"]
    ordered = frame.assign(layer=pd.Categorical(days, week, ordered=True))
    for data in (
        ordered,
        pa.table(ordered),
        saved(ordered.to_parquet),
        pl.from_pandas(frame).cast({"layer": pl.Enum(week)}),
    ):
        assert layer_order(data) == week[:3]
    assert layer_order(frame.assign(layer=["2024-02", "2023-12", "2024-01"])) == ["2023-12", "2024-01", "2024-02"]


def test_weight_none_ignores_the_weights_of_a_file():
    assert read_text("1 2 5\n2 3 1\n", weight=None).weights is None


def test_an_index_that_holds_the_links():
    frame = pd.DataFrame([(11, 12, 2.0), (12, 13, 0.5), (13, 15, 9.0)], columns=["buyer", "seller", "euros"])
    for indexed in (frame.groupby(["buyer", "seller"]).sum(), frame.set_axis(NAMES, axis=1).set_index("source")):
        assert (
            as_network(indexed).links()
            == as_network(saved(indexed.to_parquet)).links()
            == list(frame.itertuples(False))
        )


def test_a_parquet_folder(tmp_path):
    (tmp_path / "_SUCCESS").touch()
    (tmp_path / ".part-2.parquet.crc").write_bytes(b"crc")
    frame = pd.DataFrame(LINKS, columns=["src", "dst", "weight"])
    for number, part in ((0, frame[:0]), (2, frame[:2]), (10, frame[2:])):
        part.to_parquet(tmp_path / f"part-{number}.parquet", index=False)
    assert mapeq.read(tmp_path).links() == LINKS
    pd.DataFrame({"node": ["ann"], "age": [3]}).to_parquet(tmp_path / "people.parquet")
    with pytest.raises(InputError, match="not parts of one table"):
        mapeq.read(tmp_path)


def test_hive_partitions_are_columns(tmp_path):
    pd.DataFrame(LINKS, columns=NAMES).assign(year=[2023, 2023, 2024]).to_parquet(tmp_path, partition_cols=["year"])
    assert mapeq.read(tmp_path).links() == LINKS
    assert networks.from_snapshots(tmp_path).links()[-1] == ((2024, "cy"), (2024, "ann"), 1)


def test_parquet_beyond_its_sample_and_with_unused_columns(tmp_path):
    size = 2500
    table = pa.table(
        {
            "shape": [b"\0\xff"] * size,
            "source": pa.array([f"n{row % 90}" for row in range(size)]).dictionary_encode(),
            "target": [f"n{row % 70}" for row in range(size)],
            "tags": [[1, 2]] * size,
        }
    )
    pq.write_table(table, tmp_path / "links", row_group_size=700)
    assert mapeq.read(tmp_path / "links").links() == [(f"n{row % 90}", f"n{row % 70}", 1) for row in range(size)]


def test_text_in_batches_and_chunks_gives_the_same_links(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "_BATCH_ROWS", 50)
    names = [("x" * at + "y").ljust(size, "x") for size in range(1, 21) for at in range(size)]
    links = [(names[row % len(names)], names[row * 11 % 199], 1) for row in range(1500)]
    frame = pl.concat(
        [pl.DataFrame(part, ["source", "target", "weight"], orient="row") for part in (links[:9], links[9:])]
    )
    frame.write_parquet(tmp_path / "links.parquet", row_group_size=170)
    assert mapeq.read(tmp_path / "links.parquet").links() == as_network(frame).links() == links

    frame[1400, "target"] = None
    frame.write_parquet(tmp_path / "links.parquet", row_group_size=170)
    with pytest.raises(InputError, match="row 1401 has None in place of a node"):
        mapeq.read(tmp_path / "links.parquet")


def test_the_strings_of_a_file_are_read_as_text_is():
    frame = pd.DataFrame({"source": ["7", "10"], "target": [10, 3], "weight": ["1,5", "2"]})
    assert mapeq.read(saved(frame.to_parquet)).links() == [(7, 10, 1.5), (10, 3, 2)]


def test_running_out_of_memory_is_not_damage(monkeypatch):
    def fail(*_, **__):
        raise pa.ArrowMemoryError("malloc of size 64 failed")

    frame = pd.DataFrame(LINKS, columns=NAMES)
    files = saved(frame.to_parquet), saved(frame.to_excel)
    monkeypatch.setattr(pq.ParquetFile, "read", fail)
    monkeypatch.setattr("openpyxl.load_workbook", fail)
    for file in files:
        with pytest.raises(MemoryError, match="memory ran out"):
            mapeq.read(file)


def test_json_lines_name_the_faulty_line():
    lines = [json.dumps(dict(zip(NAMES, link, strict=True))) for link in LINKS]
    with pytest.raises(InputError, match="line 5 has None in place of a node"):
        read_text("\n".join([*lines, "", '{"source": "ann", "weight": 1}']))
    with pytest.raises(InputError, match="line 3: this is no JSON record"):
        read_text("\n".join(lines)[:-4])


def test_a_name_that_is_no_unicode_stays_as_it_is():
    links = [("a\ud800", "b", 1), ("a?", "b", 1)]
    assert read_text("\n".join(json.dumps(dict(zip(NAMES, link, strict=True))) for link in links)).links() == links


def test_rows_that_bring_their_header():
    assert as_network(csv.reader(["weight,to,from", "2,b,a"])).links() == [("a", "b", 2)]
    assert as_network([namedtuple("Link", "weight target source")(2, "b", "a")]).links() == [("a", "b", 2)]


MULTILAYER = [(layer, a, layer, b, 1.0) for layer in (1, 2) for a, b in ((3, 4), (4, 5), (5, 3), (5, 6))]
MULTILAYER += [(1, node, 2, node, 0.5) for node in range(3, 7)]


@pytest.mark.parametrize(
    ("names", "order"),
    [
        ("layer_from node_from layer_to node_to weight", range(5)),
        ("source source_layer target target_layer weight", (1, 0, 3, 2, 4)),
        ("layer2 node2 layer1 node1 w", (2, 3, 0, 1, 4)),
    ],
)
def test_five_columns_are_a_multilayer_network(names, order):
    expected = read_text("*Multilayer\n" + "".join(" ".join(map(str, row)) + "\n" for row in MULTILAYER))
    rows = [[row[column] for column in order] for row in MULTILAYER]
    for build in (as_network, networks.from_layers):
        for name, data in forms(names.split(), rows).items():
            network = build(data)
            assert (network.links(), network.uncoupled) == (expected.links(), False), name
    for network in (networks.from_layers(MULTILAYER), as_network(MULTILAYER, layer=(1, 3))):
        assert mapeq.run(network).codelength == pytest.approx(mapeq.run(expected).codelength)


@pytest.mark.parametrize(
    ("top", "row"),
    [
        ("source,target,weight\n", "n{},n{},{}\n"),
        ("", "n{} n{} {}\n"),
        ("id\tweight\tto\tfrom\n", "7\t{2}\tné {1}\tné {0}\n"),
        ("Survey\nyear;from;to;count\n", '1999;"{};";"{};";{}\n'),
        ("#gene1,gene2,score\n", "g{},g{},{}\n"),
    ],
)
def test_named_files_are_streamed_as_they_are_read(tmp_path, top, row):
    text = top + "".join(row.format(n % 97, n % 89, n % 7 + 0.5) for n in range(1500))
    (path := tmp_path / "links").write_text(text, encoding="utf-8")
    assert contents(fast.read_clean_links(path, None, 1, {})) == contents(read_text(text))


@pytest.mark.parametrize(
    "last", ["source,target", "#a,b", "n1,#REF!", "n1,", "e\u0301,é", "n1\u00a0,n2", "1.23457E+11,n1"]
)
def test_a_late_doubtful_name_is_left_to_the_general_reader(tmp_path, last):
    text = "source,target\n" + "".join(f"n{n % 97},n{n % 89}\n" for n in range(5000))
    (path := tmp_path / "links").write_text(text + last, encoding="utf-8")
    assert fast.read_clean_links(path, None, 1, {}) is None
