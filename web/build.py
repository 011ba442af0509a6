"""Build dist/mapeq.html, the page that runs mapeq in a browser. It needs Rust and Python's standard library."""

import argparse
import base64
import gzip
import re
import sys
import tomllib
from pathlib import Path
from types import ModuleType

from compiling import ROOT, compile_module

PACKAGE = ROOT / "python" / "mapeq"
STATIC = Path(__file__).with_name("static")
MAX_BYTES = 3_000_000
OPTIONS = {
    "": ("directed", "two_level", "num_trials", "markov_time"),
    "More options": ("seed", "effort", "regularized", "regularization_strength"),
}


def borrow_package() -> None:
    """Let the package's declarations and page templates be imported where neither it nor NumPy is installed.

    The `__init__` files that load the extension are passed over. Nothing that is called here uses NumPy.
    """
    for name, folder in {"mapeq": PACKAGE, "mapeq.view._web": PACKAGE / "view" / "_web"}.items():
        sys.modules[name] = ModuleType(name)
        sys.modules[name].__path__ = [str(folder)]
    sys.modules["numpy"] = ModuleType("numpy")


def page(module: bytes) -> str:
    """The whole page, around a WebAssembly module."""
    from mapeq._base.colors import PALETTE
    from mapeq.view._page import build_page
    from mapeq.view._web.form import describe_form

    fields = {field["name"]: field for group in describe_form() for field in group["fields"]}
    examples = sorted((PACKAGE / "view" / "static" / "examples").glob("*.txt"))
    map_page = build_page(("drawing", "navigator", "frame"), "Map", {}, folder=STATIC).html
    data = {
        "version": tomllib.loads(read(ROOT / "Cargo.toml"))["workspace"]["package"]["version"],
        "licences": read(ROOT / "LICENSE") + "\n" + read(ROOT / "LICENSE-THIRD-PARTY"),
        "form": [{"title": title, "fields": [fields[name] for name in names]} for title, names in OPTIONS.items()],
        "examples": [
            {"name": path.name, "title": path.stem.replace("-", " ").capitalize(), "text": read(path)}
            for path in examples
        ],
        "palette": PALETTE,
        "mapPage": map_page,
        "worker": read(STATIC / "worker.js"),
        "core": base64.b64encode(gzip.compress(module, mtime=0)).decode(),
    }
    map_script = re.findall(r"'sha256-[^']+'", map_page)[0]  # the frame is under this page's policy too
    allow = {"script-src": f"{map_script} 'wasm-unsafe-eval'", "worker-src": "blob:", "form-action": "'none'"}
    return build_page(("app", "browser"), "mapeq", data, folder=STATIC, allow=allow).html


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("module", nargs="?", type=Path, help="a ready WebAssembly module, instead of compiling one")
    parser.add_argument("--out", type=Path, default=ROOT / "dist" / "mapeq.html")
    args = parser.parse_args()
    borrow_package()
    from mapeq.view.page import Page

    text = page((args.module or compile_module()).read_bytes())
    if (size := len(text.encode())) >= MAX_BYTES:
        sys.exit(f"The page would take {size:,} bytes, and must stay under {MAX_BYTES:,}.")
    args.out.parent.mkdir(parents=True, exist_ok=True)
    Page(text).write(args.out)
    print(f"{args.out}: {size / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
