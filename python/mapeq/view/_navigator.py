"""The navigator: a zoomable map of the modules as one self-contained page."""

import base64
import json
import os
import zlib
from typing import Any

import numpy as np

from mapeq._writers.links import merge_links
from mapeq.errors import InputError, warn
from mapeq.record import Array
from mapeq.result import Result
from mapeq.view._atlas import Atlas, atlas_of, ranks_within
from mapeq.view._page import Page, build_page
from mapeq.view.colors import PALETTE

MAX_LINKS = 2_000_000
"""A page holds at most this many links, so that its size follows the number of nodes."""


def explore(
    source: Result | str | os.PathLike[str], path: str | os.PathLike[str] | None = None, *, title: str | None = None
) -> Page:
    """The interactive map of a result or of an ftree file.

    Parameters
    ----------
    source : Result or path
        A tree file will do too, but has no links to show.
    path : path, optional
        Where to write the page.
    title : str, optional
        By default the name of the network's file.

    Returns
    -------
    Page
        A notebook shows it inline.
    """
    if isinstance(source, Result):
        atlas, origin = atlas_of(source), source.network.origin
    elif isinstance(source, str | os.PathLike):
        from mapeq.view._ftree import read_atlas

        atlas, origin = read_atlas(source), os.fspath(source)
    else:
        raise InputError(f"A {type(source).__name__} has no modules to show. Give a Result or an ftree file.")
    title = os.path.basename(origin) if title is None else str(title)
    page = build_page("navigator", title, {"title": title, "palette": PALETTE, **_pack(atlas)})
    if path is not None:
        page.write(path)
    return page


def _pack(atlas: Atlas) -> dict[str, Any]:
    """The compressed arrays that `static/atlas.js` reads."""
    modules, leaves, links = atlas.modules, atlas.leaves, atlas.links
    num_modules = len(modules.parent)
    order = np.lexsort((-leaves.flow, leaves.module))
    parent = np.concatenate([modules.parent, leaves.module[order]]).astype(np.int64)
    rank = np.concatenate([[0], ranks_within(parent[1:])])
    item = np.concatenate([np.arange(num_modules), num_modules + np.argsort(order)])

    source, target = item[links.source], item[links.target]
    if not atlas.directed:
        source, target = np.minimum(source, target), np.maximum(source, target)
    source, target, flow = merge_links(source, target, links.flow, len(parent))
    kept = np.lexsort((-flow.astype(np.float32), parent[source]))
    kept = _strongest(kept[(source != target)[kept] & (flow[kept] > 0)], parent[source], np.bincount(parent))
    source, target, flow = source[kept], target[kept], flow[kept]

    integers = {
        "parent": parent,
        "node": leaves.node[order],
        "linkStart": np.searchsorted(parent[source], np.arange(num_modules + 1)),
        "linkSource": rank[source],
        "linkTarget": rank[target],
    }
    reals = {
        "flow": np.concatenate([modules.flow, leaves.flow[order]]),
        "enter": modules.enter,
        "exit": modules.exit,
        "linkFlow": flow,
    }
    texts = {"names": atlas.names, "labels": atlas.labels}
    return {
        "directed": atlas.directed,
        "facts": atlas.facts,
        "integers": {name: _deflate(array.astype("<u4").tobytes()) for name, array in integers.items()},
        "reals": {name: _deflate(array.astype("<f4").tobytes()) for name, array in reals.items()},
        "texts": {name: _deflate(json.dumps(text, separators=(",", ":")).encode()) for name, text in texts.items()},
    }


def _strongest(links: Array, module: Array, num_children: Array) -> Array:
    """Of `links`, by module and falling flow, those that fit: every module may keep equally many per child."""
    if len(links) <= MAX_LINKS:
        return links
    warn(f"The map holds the strongest {MAX_LINKS:,} of the {len(links):,} links between siblings.")
    per_child = ranks_within(module[links]) / num_children[module[links]]
    return links[np.sort(np.argpartition(per_child, MAX_LINKS)[:MAX_LINKS])]


def _deflate(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 4)).decode()
