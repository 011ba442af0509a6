"""Hooks for MkDocs. They make the README the manual's first page, so that its text exists once."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from pygments.formatters import HtmlFormatter

ROOT = Path(__file__).resolve().parent.parent
LINKED = ["LICENSE-THIRD-PARTY", "CITATION.cff"]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    made = {
        "index.md": (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "]("),
        "highlight.css": HtmlFormatter(style="friendly", nobackground=True).get_style_defs(".highlight"),
        **{name: (ROOT / name).read_text(encoding="utf-8") for name in LINKED},
    }
    for name, content in made.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    return markdown.replace("](../README.md", "](index.md")
