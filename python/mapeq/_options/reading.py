"""The options of `mapeq.read`, which `run`, `score` and the command line pass on."""

from mapeq._base.declare import Option

INPUT_FORMATS: tuple[str, ...] = ("links", "matrix", "adjlist", "pajek", "json", "mtx", "gml", "graphml", "gexf")
INPUT_FORMATS += ("metis", "sif", "dl", "dot", "tgf", "lgl", "dimacs")

# fmt: off
READ_OPTIONS: dict[str, Option] = {
    option.name: option
    for option in (
        Option("input_format", str, None, "Format of the file; recognised from its content if not set. A bare matrix "
               "and an adjacency list need it.", choices=INPUT_FORMATS),
        Option("source", object, None, "Column of the links' sources: its name, or its position from 1."),
        Option("target", object, None, "Column of the links' targets: its name, or its position from 1."),
        Option("weight", object, None, "Column or attribute of the weights; 'none' to ignore weights."),
        Option("layer", object, None, "Column of the links' layers, to read a table as a multilayer network. Two "
               "columns, such as 1,3, hold the layers of the sources and of the targets."),
        Option("delimiter", str, None, "What separates the columns: one character, 'tab' or 'space'."),
        Option("header", bool, None, "Whether the first row names the columns; recognised if not set."),
        Option("skip_rows", int, None, "Number of lines to skip at the top of a table.", 0, 2**31 - 1),
        Option("comments", str, None, "Characters that start a comment line: # and % if not set, 'none' for none."),
        Option("decimal", str, None, "The decimal mark; recognised if not set.", choices=(".", ",")),
        Option("encoding", str, None, "Text encoding, such as cp1250; UTF-8 and UTF-16 are recognised."),
        Option("sheet", str, None, "Sheet of a workbook, or file of an archive, that holds several."),
        Option("max_bytes", int, None, "How far a compressed file or one line may expand, in place of the default "
               "limits.", 1, 2**62),
    )
}
# fmt: on

TABLE_OPTIONS = ("delimiter", "header", "skip_rows", "comments", "decimal", "encoding", "sheet", "max_bytes")
"""The options that `read_table` takes too."""


def setting(name: str, value: object = ...) -> str:
    """An option as a message shows it, for Python and the command line: `sheet='a' (--sheet a)`."""
    flag = name.replace("_", "-")
    if value is ...:
        return f"{name}= (--{flag})"
    if isinstance(value, bool):
        return f"{name}={value} (--{'' if value else 'no-'}{flag})"
    return f"{name}={value!r} (--{flag} {value})"


def is_none(weight: object) -> bool:
    """Whether a choice of weights says that there are none."""
    return weight is False or (isinstance(weight, str) and weight.lower() == "none")
