"""A short readable account of a result, as text and for notebooks."""

from collections.abc import Container

from mapeq import _core
from mapeq._base.launch import np
from mapeq._writers.advice import advice
from mapeq.network import Network
from mapeq.record import bare
from mapeq.result import Result

__all__ = ["advice", "level_table", "summarize", "summarize_html"]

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
        modules += f", {result.tree.num_bottom:,} at the finest of {result.num_levels - 1} levels of modules"
    savings = round(100 * result.relative_codelength_savings, 2)
    gain = f"{abs(savings):.2f}% {'shorter' if savings > 0 else 'longer'} than" if savings else "the same as"
    length, baseline = f"{result.codelength:.6f} bits", result.one_level_codelength
    if preferred := result.options["preferred_number_of_modules"]:  # a bit for each module more or fewer
        baseline -= preferred - 1
        if penalty := abs(result.num_top_modules - preferred):
            length += f"; without its penalty of {_count(penalty, 'bit')} {result.codelength - penalty:.6f}"
    facts = [
        ("Network", f"{_one_line(network.origin, 200)}: {', '.join(sizes)}"),
        ("Modules", modules),
        ("Codelength", f"{length}, {gain} one module ({baseline:.6f})"),
        ("Scale", _scale(result)),
        ("Constraints", _constraints(result)),
        ("Search", _search(result)),
        ("Changes", _changes(result)),
    ]
    return [fact for fact in facts if fact[1]]


def _scale(result: Result) -> str:
    if result.clear_scale is None:
        return ""
    text = f"Markov time {result.options['markov_time']:.4g}, chosen by a scan"
    if not result.clear_scale:
        text += "; there is no clear scale, so the modules may mean little"
    elif result.relative_codelength_savings < 0:
        text += " for its stable modules, although one module is shorter at this time"
    others = ", ".join(f"{_count(modules, 'module')} at {time:.4g}" for time, modules in result.other_scales)
    return f"{text}; other stable scales: {others}" if others else f"{text}; no other scale is stable"


def _constraints(result: Result) -> str:
    options, unit = result.options, "state" if result.network.states else "node"
    parts = ["connected modules"] if options.get("connected") else []
    limits = {"at least": options.get("min_module_size"), "at most": options.get("max_module_size")}
    parts += [f"{words} {_count(size, unit)} in a finest module" for words, size in limits.items() if size]
    for groups, words, thing in ((result.together, "together", "set"), (result.fixed, "fixed", "module")):
        if groups is not None:
            parts.append(f"{_count(int(np.count_nonzero(groups)), unit)} {words} in {_count(int(groups.max()), thing)}")
    return ", ".join(parts)


def _changes(result: Result) -> str:
    if (changes := result.changes) is None:
        return ""
    merged = sum(map(len, changes.merged.values()))
    return (
        f"{_count(len(changes.moved), 'state' if result.network.states else 'node')} moved; of the finest modules "
        f"{len(changes.born):,} born, {merged:,} merged, {len(changes.split):,} split, {len(changes.lost):,} lost"
    )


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
    network, tree = result.network, result.tree
    physical = network.states.nodes if network.states else None
    leaders = _core.leaders(tree.shape, bare(tree, "leaf_flow"), physical, _SHOWN_MODULES, _SHOWN_NODES)
    rows: list[tuple[str, ...]] = []
    for number, (flow, count, nodes) in enumerate(leaders, 1):
        names = ", ".join(_name(network, node) for node in nodes) + (", ..." if count > _SHOWN_NODES else "")
        is_rest = number > _SHOWN_MODULES
        title = f"{result.num_top_modules - _SHOWN_MODULES:,} more" if is_rest else str(number)
        rows.append((title, f"{flow:.1%}", f"{count:,}", "" if is_rest else names))
    return rows


def _name(network: Network, node: int) -> str:
    name = None if network.names is None else network.names[node]
    return _one_line(str(bare(network, "labels")[node] if name is None else name), 24)


def _one_line(text: str, width: int) -> str:
    short = text if len(text) <= width else text[: width - 3] + "..."
    return "".join(character if character.isprintable() else " " for character in short)


def _notes(result: Result) -> list[str]:
    return list(dict.fromkeys((*result.network.notes, *result.notes)))


def _aligned(rows: list[tuple[str, ...]]) -> list[str]:
    """Columns set to the right, but for the last."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join([*map(str.rjust, row[:-1], widths), row[-1]]).rstrip() for row in rows]
