"""`Page`: what the interactive viewers return."""

import html
import os
from dataclasses import dataclass

from mapeq._base.atomic import open_atomic
from mapeq.errors import InputError

__all__ = ["Page"]


@dataclass(frozen=True, repr=False)
class Page:
    """A web page that needs no other file and no network. A notebook shows it inline."""

    html: str

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the page to a file, atomically."""
        check_page_name(path)
        with open_atomic(path) as file:
            file.write(self.html)

    def _repr_html_(self) -> str:
        return (
            f'<iframe srcdoc="{html.escape(self.html)}" sandbox="allow-scripts allow-downloads" title="mapeq" '
            'style="width: 100%; height: 640px; border: 1px solid #dde2e8; box-sizing: border-box"></iframe>'
        )

    def __repr__(self) -> str:
        return f"<mapeq.view.Page: {len(self.html) / 1000:,.0f} kB; save it with .write('page.html')>"


def check_page_name(path: str | os.PathLike[str] | None) -> None:
    """Refuse a name that promises another kind of file."""
    extension = os.path.splitext(path or "")[1].lower()
    if extension not in ("", ".html", ".htm"):
        raise InputError(
            f"{os.fspath(path or '')}: a page cannot be written as {extension}. End the name in .html; the page has "
            "buttons to save pictures."
        )
