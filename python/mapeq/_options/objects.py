"""The read options that only Python objects have. Those shared with files are in `mapeq._options.reading`."""

from mapeq._base.declare import Option

# fmt: off
OBJECT_OPTIONS: dict[str, Option] = {
    option.name: option
    for option in (
        Option("layout", str, None, "What an array holds: a link in each row, a link in each column, or an "
               "adjacency matrix. If not set, the shape must allow only one of them.",
               choices=("links", "edge_index", "matrix")),
        Option("bipartite", object, None, "The feature side of a bipartite graph: a node attribute that is true on "
               "it, or its nodes. If not set, as the graph marks it; False ignores the marks."),
        Option("node_weight", object, None, "The node attribute that holds a graph's node weights."),
    )
}
# fmt: on
