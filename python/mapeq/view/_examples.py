"""The small made-up networks that the web app and the coding demo offer."""

from dataclasses import replace
from importlib import resources

from mapeq._readers.files import read
from mapeq.network import Network

DEMO_EXAMPLE = "four-groups.txt"
EXAMPLES = {
    DEMO_EXAMPLE: "Four groups (weighted)",
    "nested-triangles.txt": "Nested triangles (multilevel)",
    "two-circles.net": "Two circles of friends (states, overlapping)",
}
"""The title of each file in `static/examples`."""


def read_example(name: str) -> Network:
    """One of the `EXAMPLES`."""
    with resources.as_file(resources.files("mapeq.view").joinpath(f"static/examples/{name}")) as path:
        return replace(read(path), origin=name)
