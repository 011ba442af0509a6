"""The page of a scan of Markov times: its curve, and the map at each scale."""

import os
from typing import TYPE_CHECKING

import numpy as np

from mapeq.view import _atlas
from mapeq.view._page import build_page, pack, saved
from mapeq.view.page import Page, check_page_name

if TYPE_CHECKING:
    from mapeq.analysis import Scales


def explore_scales(scales: "Scales", path: str | os.PathLike[str] | None = None, *, title: str | None = None) -> Page:
    """See `Scales.explore`."""
    check_page_name(path)
    title = os.path.basename(scales.best.network.origin) if title is None else str(title)
    stable = [int(row) for row in scales.stable_rows]
    results = dict(zip(stable, scales.stable, strict=True))
    rows = range(len(scales.times))
    maps = [
        _atlas.result_modules(results.get(row) or scales.result(row), _atlas.MAX_LINKS // len(rows)) for row in rows
    ]
    for each in maps:
        each["notes"] = list(dict.fromkeys((*scales.notes, *each["notes"])))
    scan = {
        "times": scales.times.tolist(),
        "numModules": scales.num_modules.tolist(),
        "merit": np.nan_to_num(scales.merit, posinf=0, neginf=0).tolist(),
        "stable": stable,
    }
    nodes = pack(_atlas.result_nodes(scales.best) | {"title": title})
    data = {"scan": scan, "nodes": nodes, "maps": [pack(each) for each in maps]}
    return saved(build_page(("drawing", "navigator", "scales"), title, data), path)
