"""The navigator: a zoomable map of the modules as one self-contained page."""

import os
from typing import Any

from mapeq._readers.partitions import Partition, read_partition
from mapeq.errors import InputError
from mapeq.result import Result
from mapeq.view._atlas import file_atlas, result_modules, result_nodes
from mapeq.view._page import build_page, pack, saved
from mapeq.view._shown import ModuleNames, by_module, spell
from mapeq.view._sources import refuse_network
from mapeq.view.page import Page, check_page_name


def explore(
    source: Result | Partition | str | os.PathLike[str],
    path: str | os.PathLike[str] | None = None,
    *,
    title: str | None = None,
    attributes: Any = None,
    module_names: ModuleNames | None = None,
) -> Page:
    """The interactive map of a result or of a partition file.

    Parameters
    ----------
    source : Result or path
        Of the partition files, only an ftree has links to show.
    path : path, optional
        Where to write the page.
    title : str, optional
        By default the name of the network's file.
    attributes : mapping, data frame or path, optional
        Properties of the nodes to colour by, beside the network's own: `{name: {node: value}}`, or a table with a
        row for each node.
    module_names : mapping, optional
        Names by a module's number, or by its path such as `"2:1"`. By default, its largest nodes name a module.

    Returns
    -------
    Page
        A notebook shows it inline.
    """
    check_page_name(path)
    if isinstance(source, str | os.PathLike):
        refuse_network(source)
        source = read_partition(source)
    paths: list[Any]
    if isinstance(source, Result):
        data = result_nodes(source, attributes) | result_modules(source)
        origin, paths = source.network.origin, source.tree.paths
    elif isinstance(source, Partition):
        data, shown = file_atlas(source, attributes)
        origin, paths = shown.origin, shown.paths
    else:
        raise InputError(f"A {type(source).__name__} has no modules to show. Give a Result or a partition file.")
    if module_names is not None:
        known = [spell(module) for module in sorted(paths[1:], key=len)]
        data["moduleNames"] = [(key, str(name)) for key, name in by_module(module_names, known, "module_names").items()]
    title = os.path.basename(origin) if title is None else str(title)
    return saved(build_page(("drawing", "navigator"), title, pack(data | {"title": title})), path)
