"""A short readable account of a result, as text and for notebooks."""

from collections.abc import Container

import numpy as np

from mapeq.record import Array
from mapeq.result import Result

TINY = 3
"""A component of at most this many nodes is tiny."""
_HEADINGS = ("Module", "Flow", "Nodes", "Most visited")
_SHOWN_MODULES = 5
_SHOWN_NODES = 4


def summarize(result: Result, *, without: Container[str] = ()) -> str:
    """The network, the modules, the codelength, what was assumed, and advice. Notes in `without` are left out."""
    facts = [f"{title:<12}{text}" for title, text in _facts(result)]
    modules = _aligned([_HEADINGS, *_largest_modules(result)])
    remarks = [f"Note: {note}" for note in _notes(result) if note not in without]
    remarks += [f"Advice: {text}" for text in advice(result)]
    return "\n\n".join("\n".join(lines) for lines in (facts, modules, remarks) if lines)


def summarize_html(result: Result) -> str:
    """The same account as HTML, with all of the user's text escaped."""
    from html import escape

    def row(cells: tuple[str, ...], tags: tuple[str, ...]) -> str:
        pairs = zip(tags, cells, strict=True)
        return (
            "<tr>" + "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for tag, cell in pairs) + "</tr>"
        )

    facts = "".join(row(fact, ("th", "td")) for fact in _facts(result))
    modules = row(_HEADINGS, ("th",) * 4)
    modules += "".join(row(cells, ("td",) * 4) for cells in _largest_modules(result))
    remarks = [f"<p>Note: {escape(note)}</p>" for note in _notes(result)]
    remarks += [f"<p><strong>Advice:</strong> {escape(text)}</p>" for text in advice(result)]
    body = f"<table>{facts}</table><table>{modules}</table>{''.join(remarks)}"
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'  # or names with dollar signs would be typeset


def level_table(result: Result) -> str:
    """The modules at each depth, the nodes directly in them, and the bits that their codebooks cost."""
    tree = result.tree
    leaves = np.bincount(tree.depth[tree.leaf_module])
    columns = (np.bincount(tree.depth), leaves, np.bincount(tree.depth, tree.codelength))
    rows = [
        (f"{depth:,}" if depth else "root", f"{modules:,}", f"{nodes:,}", f"{bits:.6f}")
        for depth, (modules, nodes, bits) in enumerate(zip(*columns, strict=True))
    ]
    return "\n".join(_aligned([("Level", "Modules", "States" if result.network.states else "Nodes", "Bits"), *rows]))


def advice(result: Result) -> list[str]:
    """What to try if a search found one module, or mostly tiny components."""
    if result.options["no_infomap"] or not result.network.num_links:
        return []
    found = []
    if len(result.tree.parent) == 2 and result.options["preferred_number_of_modules"] != 1:
        weaker = "weaken the prior (--regularization-strength 0.5), " if result.options["regularized"] else ""
        found.append(
            "No partition beats one module: the walker mixes too quickly, as is usual in dense or weighted networks. "
            f"To see finer structure, {weaker}shorten the Markov time (--markov-time "
            f"below {result.options['markov_time']:g}), drop weak links (--weight-threshold), or ask for modules "
            "(--preferred-number-of-modules)."
        )
    if 2 * (tiny := _tiny_components(result)) > result.num_top_modules > 1:
        found.append(
            f"{tiny:,} of the {result.num_top_modules:,} top modules are tiny components: at most {TINY} nodes, with "
            "no link to the rest. Keep only the largest component, add a prior against sparse data (--regularized), or "
            "record the jumps between components (--directed --recorded-teleportation)."
        )
    return found


def _tiny_components(result: Result) -> int:
    """The number of top modules that are tiny and that no link leaves or enters."""
    network, top = result.network, result.tree.numbers(1) - 1
    tiny = np.bincount(top) <= TINY
    if 2 * np.count_nonzero(tiny) > len(tiny):  # otherwise the links need no look
        sources, targets = top[network.sources], top[network.targets]
        crossing = sources != targets
        tiny[sources[crossing]] = tiny[targets[crossing]] = False
    return int(np.count_nonzero(tiny))


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def _facts(result: Result) -> list[tuple[str, str]]:
    network, states = result.network, result.network.states
    sizes = [_count(network.num_nodes, "node")]
    if network.features is not None:
        sizes[0] += f" ({_count(int(network.features.sum()), 'feature node')})"
    if states and states.layer_labels is not None:
        sizes.append(_count(len(states.layer_labels), "layer"))
    if states:
        sizes.append(_count(network.num_states, "state"))
    sizes += [_count(network.num_links, "link"), f"{result.options['flow_model']} flow"]
    modules = _count(result.num_top_modules, "top module")
    if result.num_levels > 2:
        modules += f", {len(result.tree.cut(-1)):,} at the finest of {result.num_levels - 1} levels of modules"
    savings = round(100 * result.relative_codelength_savings, 2)
    gain = f"{abs(savings):.2f}% {'shorter' if savings > 0 else 'longer'} than" if savings else "the same as"
    return [
        ("Network", f"{_one_line(network.origin, 200)}: {', '.join(sizes)}"),
        ("Modules", modules),
        ("Codelength", f"{result.codelength:.6f} bits, {gain} one module ({result.one_level_codelength:.6f})"),
        ("Search", _search(result)),
    ]


def _search(result: Result) -> str:
    if result.options["no_infomap"]:
        given = result.options["cluster_data"] is not None
        return "none; the partition was given" if given else "none; all nodes are in one module"
    lengths = result.codelengths
    text = f"{_count(len(lengths), 'trial')} in {result.seconds:.2f} s"
    if len(lengths) > 1:
        alike = max(lengths) <= result.codelength + 1e-10
        text += ", all with this codelength" if alike else f", {min(lengths):.6f} to {max(lengths):.6f} bits"
    return text if result.agreement is None else f"{text}; their top modules agree to {result.agreement:.0%}"


def _largest_modules(result: Result) -> list[tuple[str, ...]]:
    """The first top modules, which have most flow, with their most visited nodes."""
    network, tree, top = result.network, result.tree, result.tree.numbers(1)
    rows: list[tuple[str, ...]] = []
    for number, module in enumerate(tree.cut(1)[:_SHOWN_MODULES].tolist(), 1):
        nodes, node_of_leaf = np.unique(network.leaf_nodes[top == number], return_inverse=True)
        flows = np.bincount(node_of_leaf, tree.leaf_flow[top == number])
        names = _names(result, nodes[np.argsort(-flows, kind="stable")[:_SHOWN_NODES]])
        more = ", ..." if len(nodes) > _SHOWN_NODES else ""
        rows.append((str(number), f"{tree.flow[module]:.1%}", f"{len(nodes):,}", ", ".join(names) + more))
    if rest := result.num_top_modules - len(rows):
        others = top > len(rows)
        count = np.count_nonzero(np.bincount(network.leaf_nodes[others]))
        rows.append((f"{rest:,} more", f"{tree.leaf_flow[others].sum():.1%}", f"{count:,}", ""))
    return rows


def _names(result: Result, nodes: Array) -> list[str]:
    labels, names = result.network.labels[nodes].tolist(), result.network.names
    given = labels if names is None else names[nodes].tolist()
    return [_one_line(str(label if name is None else name), 24) for label, name in zip(labels, given, strict=True)]


def _one_line(text: str, width: int) -> str:
    short = text if len(text) <= width else text[: width - 3] + "..."
    return "".join(character if character.isprintable() else " " for character in short)


def _notes(result: Result) -> list[str]:
    return list(dict.fromkeys((*result.network.notes, *result.notes)))


def _aligned(rows: list[tuple[str, ...]]) -> list[str]:
    """Columns set to the right, but for the last."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join([*map(str.rjust, row[:-1], widths), row[-1]]).rstrip() for row in rows]
