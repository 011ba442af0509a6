"""Self-contained pages, joined from the HTML, CSS and JavaScript modules in `static/`."""

import base64
import hashlib
import html
import json
import re
import zlib
from collections.abc import Mapping, Sequence
from importlib import resources
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mapeq.view.page import Page

_IMPORT = re.compile(r'^import \{[\w\s,]+\} from "\./(\w+)\.js";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async )?(?:function|class|const) (\w+))", re.MULTILINE)

_TEMPLATE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>{style}</style>
</head>
<body>
{body}<noscript>This page needs JavaScript.</noscript>
<script id="data" type="application/json">{data}</script>
<script type="module">{script}</script>
</body>
</html>
"""


def saved(page: Page, path: str | PathLike[str] | None) -> Page:
    """The page, after writing it if there is a path."""
    if path is not None:
        page.write(path)
    return page


def pack(values: Mapping[str, Any]) -> dict[str, tuple[str, str]]:
    """Arrays and JSON values, compressed for `unpack` in `static/data.js`."""
    packed = {}
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            kind, dtype = ("reals", "<f4") if value.dtype.kind == "f" else ("integers", "<u4")
            data = value.astype(dtype).view(np.uint8).reshape(-1, 4).T.tobytes()  # like bytes together compress better
        else:
            kind, data = "json", json.dumps(value, allow_nan=False, separators=(",", ":")).encode()
        packed[name] = (kind, base64.b64encode(zlib.compress(data, 4)).decode())
    return packed


def _static(name: str, folder: Path | None = None) -> Any:
    if folder is not None and (folder / name).is_file():
        return folder / name
    return resources.files("mapeq.view").joinpath(f"static/{name}")


def static_text(name: str, folder: Path | None = None) -> str:
    """The text of a file in `folder`, or else in `static/`."""
    return _static(name, folder).read_text(encoding="utf-8")


def build_page(
    parts: Sequence[str],
    title: str,
    data: Mapping[str, Any],
    *,
    served: bool = False,
    folder: Path | None = None,
    allow: Mapping[str, str] | None = None,
) -> Page:
    """Join the .css and .html files of `parts` with the last one's script and the data that it reads.

    Files in `folder` add to those in `static/` or take their place. The page's policy lets only its own script run and
    forbids all requests, except to its server if it is `served`. `allow` has further sources by their directive.
    """

    def joined(names: Sequence[str], extension: str) -> str:
        files = [name + extension for name in names]
        return "".join(static_text(file, folder) for file in files if _static(file, folder).is_file())

    script = _bundle(parts[-1], folder)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = {
        "default-src": "'none'",
        "script-src": f"'sha256-{digest}'",
        "style-src": "'unsafe-inline'",
        "img-src": "data:",
    }
    policy |= {"connect-src": "'self'", "frame-src": "'self'"} if served else {}
    policy |= {name: f"{policy.get(name, '')} {sources}".strip() for name, sources in (allow or {}).items()}
    return Page(
        _TEMPLATE.format(
            policy="; ".join(map(" ".join, policy.items())),
            title=html.escape(title).encode("ascii", "xmlcharrefreplace").decode(),
            style=joined(("base", *parts), ".css"),
            body=joined(parts, ".html"),
            data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
            script=script,
        )
    )


def _bundle(entry: str, folder: Path | None = None) -> str:
    """A module and all that it imports as one script, since a lone file has nowhere to import from.

    Each module keeps its own scope, and its exports, which must have distinct names, become constants.
    """
    parts: dict[str, str] = {}

    def add(name: str) -> None:
        source = static_text(f"{name}.js", folder)
        for imported in _IMPORT.findall(source):
            if imported not in parts:
                add(imported)
        exports = ", ".join(export for _, export in _EXPORT.findall(source))
        body = _EXPORT.sub(r"\1", _IMPORT.sub("", source))
        parts[name] = f"const {{ {exports} }} = await (async () => {{\n{body}return {{ {exports} }};\n}})();\n"

    add(entry)
    return "\n".join(parts.values())
