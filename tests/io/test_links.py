"""Link lists and link tables."""

import io

import networkx as nx
import pandas as pd
import pytest

import mapeq
from mapeq._tables.table import read_table
from support.io import read_text, refusal

AB = [("a", "b", 2.0), ("b", "c", 0.5)]


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("9a 9\n9 3\n", ["9a", "9", "3"]),
        ("NA 1\n1 2\n", ["NA", "1", "2"]),
        ("007 7\n7 8\n", ["007", "7", "8"]),
        ("-5 1e+05\n100000.0 3\n", [-5, 3, 100000]),
        ("1.1 1.10\n1.1 2\n", ["1.1", "1.10", "2"]),
        (f"{2**64} {2**64 + 1}\n1 {2**64}.0\n", [1, 2**64, 2**64 + 1]),
        ("a\u00a0,b\n\u200ba,c\n", ["a", "b", "c"]),
        ("é,a b\ne\u0301,a\u00a0b\n", ["é", "a b"]),
        ("New York,Los Angeles\nNew York,Boston\n", ["New York", "Los Angeles", "Boston"]),
        ("Lee, Ann\tRoe, Bo\nLee, Ann\tPoe, Al\n", ["Lee, Ann", "Roe, Bo", "Poe, Al"]),
        ("sp|P1 sp|P2\nsp|P2 sp|P3\n", ["sp|P1", "sp|P2", "sp|P3"]),
        ("n1 n2\nn3 n4\nn4 n5\n", ["n1", "n2", "n3", "n4", "n5"]),
        ("source,target\nsource,a\na,target\n", ["source", "a", "target"]),
        ("Forest network 2024\n\n1 2 1\n1 3 1\n2 3 1\n", [1, 2, 3]),
        ("Network of trees\n\na b\na c\nb c\n", ["a", "b", "c"]),
        ("node2 node1\nb a\nc b\n", ["a", "b", "c"]),
        ("a b\nb 9\n9 1\n1 c\n2 c\n", ["a", "b", "9", "1", "c", "2"]),
        ("from to\nto be\nbe from\n", ["from", "to", "be"]),
    ],
)
def test_ids_are_labels(text, labels):
    assert read_text(text).labels.tolist() == labels


@pytest.mark.parametrize(
    "text",
    [
        "gene1,gene2,rho\na,b,2\nb,c,0.5\n",
        "person friend times\na b 2\nb c 0.5\n",
        "Id,Weight,Target,Source,Year\n7,2,b,a,1999\n9,0.5,c,b,2001\n",
        '"","V1","V2","V3"\n"1","a","b",2\n"2","b","c",0.5\n',
        "# target source weight\nb a 2\nc b 0.5\n",
        "sep=;\nMy links;;\n;;\nsource;target;weight\na;b;2\nb;c;0,5\n;;\n",
        ",source,target,weight,\n,a,b,2,\n,b,c,0.5,\n",
        "source,target,weight\na,b,2\nsource,target,weight\nb,c,0.5\n",
        "a b 2 # strong\n  b\tc 0,5 %weak\n",
        "a\t\tb\t2\nb\tc\t0.5\n",
        "('a', 'b', 2)\n('b', 'c', 0.5)\n",
        "From Node To Node Link Weight\na b 2\nb c 0.5\n",
        "Survey, 2024\nsource,weight,target\na,2,b\nb,0.5,c\n",
        "a|b|2\nb|c|5e-1\n",
        "0,1,2\na,b,2\nb,c,0.5\n",
    ],
)
def test_forms_of_one_table(text):
    assert read_text(text).links() == AB


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("1 2\n3\n2 3\n", "line 2"),
        ("3\n1 2\n2 3\n", "line 1"),
        ("a b NA\nc d 1\nd e 2\n", "line 1: the weight 'NA'"),
        ("1 2 1\n2 3 inf\n", "line 2: the weight 'inf'"),
        ("1 2 1\n2 3 #N/A\n", "line 2: the weight '#N/A'"),
        ("1,2,1\n2,3,\n", "line 2: the weight in column 3 is missing"),
        ("source,target,weight\n1,2,1\n2,3\n", "line 3"),
        ("source,target\n1,2\n,3\n", "line 3"),
        ("source,target\na,b\nLee, Ann,c\nb,c\n", "line 3: the row has 3 fields"),
        ("New York Boston\nSan Jose Boston\n", "quotes"),
        ('1 2\n"3 4\n', "line 2"),
        ("1\t2\t1,250\n2\t3\t7\n", "--decimal"),
        ("#cats #dogs\nann #cats\nann bo\n", "--comments none"),
        ("1.23457E+11,5\n5,6\n", "rounded by a spreadsheet"),
        ("a,b,c,d,e\n1,2,3,4,5\n2,3,4,5,6\n", "--source"),
        ("1 2 3 4 5\n2 3\n3 4 5\n4 5\n5 1\n6 1\n", "adjlist"),
        ("1,2\n#N/A,3\n", "line 2: '#N/A'"),
        ("target,weight\na,2\n", "no column for the"),
        ("a;b;1.500\nb;c;7\n", "--decimal"),
        ("0 1 1\n1 0 1\n1 1 0\n", "matrix"),
    ],
)
def test_faults_and_ambiguities_are_named(text, says):
    assert says in refusal(text)


@pytest.mark.parametrize(
    ("cells", "options", "weights"),
    [
        (("1.234,5", "2.000"), {}, [1234.5, 2000]),
        (("1,234.5", "2,000"), {}, [1234.5, 2000]),
        (("1\u202f234,5", "7"), {}, [1234.5, 7]),
        (("1,250", "7"), {"decimal": "."}, [1250, 7]),
        (("1,250", "7"), {"decimal": ","}, [1.25, 7]),
        (("1.250", "7"), {"decimal": ","}, [1250, 7]),
    ],
)
def test_decimal_marks_and_thousands(cells, options, weights):
    assert read_text("a\tb\t{}\nb\tc\t{}\n".format(*cells), **options).weights.tolist() == weights


@pytest.mark.parametrize("last", ["7 8 2", "7\t8 2", "7 8\t2", "7 108\t2"])
def test_tabs_may_give_way_to_spaces(last):
    network = read_text("".join(f"{n}\t{n + 1}\t1\n" for n in range(80)) + last)
    assert network.links()[-1] == tuple(map(int, last.split()))


def test_options_choose_columns():
    text = "x,y,z,cost\nq,b,a,2\nq,c,b,0.5\n"
    assert read_text(text, source="Z", target=2, weight="4").links() == AB
    assert read_text(text, source="z", target="y", weight="none").weights is None
    assert "'x', 'y', 'z', 'cost'" in refusal(text, source="sender")
    assert "position from 1" in refusal(text, source=0)
    assert read_text("#cats #dogs\n", comments="none").num_links == 1


def test_notes_say_what_was_assumed():
    notes = " ".join(read_text("Survey\nfrom;to;year;count\na;b;1999;0,5\n").notes)
    for word in ("semicolons", "title", "line 2 as the header", "'year'", "decimal", "'count'"):
        assert word in notes


def test_a_time_is_not_a_weight_and_a_missing_weight_is_one():
    assert read_text("source,target,year\n1,2,1999\n").weights is None
    assert read_text("1 2\n2 3 4\n").weights.tolist() == [1, 4]


@pytest.mark.parametrize(
    ("text", "says"),
    [("1 2\n2 3\n3 NaN\n3 4\n", "line 3: 'NaN' is read as a node"), ("O'Neil b\nb O’Neil\n", "line 2.*look alike")],
)
def test_odd_names_are_warned_of(text, says):
    with pytest.warns(mapeq.MapeqWarning, match=says):
        read_text(text)


def test_row_of_counts_is_warned_of():
    text = "5 10\n" + "".join(f"{u} {v}\n" for u in range(5) for v in range(u))
    with pytest.warns(mapeq.MapeqWarning, match="numbers of nodes and links"):
        read_text(text)
    assert read_text(text, skip_rows=1).num_nodes == 5


def test_doubtful_header_is_warned_of():
    text = "pupil,friend\na,b\nb,c\nc,d\nd,a\n"
    with pytest.warns(mapeq.MapeqWarning, match="may be a header"):
        assert read_text(text).num_links == 5
    assert read_text(text, header=True).num_links == 4


@pytest.mark.parametrize(
    ("top", "directed"),
    [("", None), ("% sym\n", False), ("% asym posweighted\n", True), ("# Directed graph (each pair once): x\n", True)],
)
def test_declared_direction(top, directed):
    assert read_text(top + "1 2\n").directed is directed


def test_konect_sides_are_kept_apart_and_times_ignored():
    network = read_text("% bip posweighted\n1 1 5 1000\n2 1 3 1001\n")
    assert network.links() == [(1, 3, 5), (2, 3, 3)]
    assert network.features.tolist() == [False, False, True]


def test_gephi_type_column_mixes_arcs_and_edges():
    text = "Source,Target,Type\na,b,Directed\nb,c,Undirected\n"
    assert read_text(text).links() == [("a", "b", 1), ("b", "c", 1), ("c", "b", 1)]
    assert read_text(text, directed=False).num_links == 2


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_networkx_edge_lists(delimiter):
    graph = nx.Graph([("a", "b", {"note": "x, y", "weight": 2}), ("b", "c", {"weight": 0.5, "cost": 3}), ("c", "d")])
    text = "\n".join(nx.generate_edgelist(graph, delimiter))
    assert read_text(text).links() == [*AB, ("c", "d", 1)]
    assert read_text(text, weight="cost").weights.tolist() == [1, 3, 1]
    grid = read_text("\n".join(nx.generate_edgelist(nx.grid_2d_graph(3, 3), delimiter)))
    assert (grid.num_nodes, grid.num_links, grid.labels[0]) == (9, 12, "(0, 0)")


@pytest.mark.parametrize("writer", ["to_csv", "to_excel", "to_parquet", "to_feather"])
def test_pandas_files(writer):
    frame = pd.DataFrame({"Weight": [2, 0.5], "Source": ["a", "b"], "Target": ["b", "c"]}, index=[4, 9])
    if writer == "to_feather" and pd.__version__.startswith("2.0."):
        frame = frame.reset_index(drop=True)  # this pandas cannot write another index to Feather
    getattr(frame, writer)(saved := io.BytesIO())
    assert read_text(saved.getvalue()).links() == AB
    getattr(frame.assign(Weight=[2, None]), writer)(saved := io.BytesIO())
    assert ("row 2" if writer in ("to_parquet", "to_feather") else "line 3") in refusal(saved.getvalue())


def test_workbook_with_several_sheets():
    with pd.ExcelWriter(saved := io.BytesIO()) as book:
        pd.DataFrame({"from": [1], "to": [2]}).to_excel(book, sheet_name="Old", index=False)
        pd.DataFrame({"from": [3], "to": [4]}).to_excel(book, sheet_name="New", index=False, startrow=2, startcol=1)
    with pytest.warns(mapeq.MapeqWarning, match="--sheet"):
        assert read_text(saved.getvalue()).labels.tolist() == [1, 2]
    assert read_text(saved.getvalue(), sheet="new").labels.tolist() == [3, 4]


def test_general_table():
    table = read_table(io.StringIO("Depths\n,site,2001,2002\n0,bay,1.5,NA\n1,reef,2,3\n"), header=True)
    assert (table.names, table.lines.tolist(), table.text("Site").tolist()) == (
        ("site", "2001", "2002"),
        [3, 4],
        ["bay", "reef"],
    )
    assert table.matrix([1, 2], missing=-1).tolist() == [[1.5, -1], [2, 3]]
    with pytest.raises(mapeq.InputError, match="line 3: the value 'NA' in column '2002'"):
        table.numbers(2)
