"""Self-contained pages, joined from the HTML, CSS and JavaScript modules in `static/`."""

import base64
import hashlib
import html
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import resources
from os import PathLike
from typing import Any

from mapeq._base.atomic import open_atomic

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


@dataclass(frozen=True, repr=False)
class Page:
    """A web page that needs no other file and no network. A notebook shows it inline."""

    html: str

    def write(self, path: str | PathLike[str]) -> None:
        """Write the page to a file, atomically."""
        with open_atomic(path) as file:
            file.write(self.html)

    def _repr_html_(self) -> str:
        return (
            f'<iframe srcdoc="{html.escape(self.html)}" sandbox="allow-scripts allow-downloads" title="mapeq" '
            'style="width: 100%; height: 640px; border: 1px solid #dde2e8; box-sizing: border-box"></iframe>'
        )

    def __repr__(self) -> str:
        return f"<mapeq.view.Page: {len(self.html) / 1000:,.0f} kB; save it with .write('page.html')>"


def static_text(name: str) -> str:
    """The text of a file in `static/`."""
    return resources.files("mapeq.view").joinpath(f"static/{name}").read_text(encoding="utf-8")


def build_page(name: str, title: str, data: Mapping[str, Any], *, served: bool = False) -> Page:
    """Join `name`.html, .css and .js with the data that the script reads.

    The page's policy lets only its own script run and forbids all requests, except to its server if it is `served`.
    """
    script = _bundle(name)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; img-src data:"
    return Page(
        _TEMPLATE.format(
            policy=policy + ("; connect-src 'self'; frame-src 'self'" if served else ""),
            title=html.escape(title).encode("ascii", "xmlcharrefreplace").decode(),
            style=static_text("base.css") + static_text(f"{name}.css"),
            body=static_text(f"{name}.html"),
            data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
            script=script,
        )
    )


def _bundle(entry: str) -> str:
    """A module and all that it imports as one script, since a lone file has nowhere to import from.

    Each module keeps its own scope, and its exports, which must have distinct names, become constants.
    """
    parts: dict[str, str] = {}

    def add(name: str) -> None:
        source = static_text(f"{name}.js")
        for imported in _IMPORT.findall(source):
            if imported not in parts:
                add(imported)
        exports = ", ".join(export for _, export in _EXPORT.findall(source))
        body = _EXPORT.sub(r"\1", _IMPORT.sub("", source))
        parts[name] = f"const {{ {exports} }} = await (async () => {{\n{body}return {{ {exports} }};\n}})();\n"

    add(entry)
    return "\n".join(parts.values())
