"""Write the licences of the crates in the extension to the file that wheels carry. With --check, only compare."""

import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TARGET = ROOT / "LICENSE-THIRD-PARTY"
PLATFORMS = ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu", "aarch64-apple-darwin", "x86_64-apple-darwin",
             "x86_64-pc-windows-msvc"]  # fmt: skip
PREFACE = """\
mapeq's extension module is built from the Rust crates below, and from Rust's standard library
(MIT OR Apache-2.0, Copyright The Rust Project Contributors). Where a crate offers the MIT licence as one of several,
mapeq takes that one. This file is made by `make licences`.
"""


def linked_crates() -> list[dict]:
    """The crates that the binding depends on for any wheel, without those that only run while it is built."""
    platforms = [f"--filter-platform={platform}" for platform in PLATFORMS]
    metadata = json.loads(
        subprocess.check_output(["cargo", "metadata", "--format-version=1", "--locked", *platforms], cwd=ROOT)
    )
    crates = {crate["id"]: crate for crate in metadata["packages"]}
    needs = {node["id"]: node["deps"] for node in metadata["resolve"]["nodes"]}
    waiting, found = [key for key, crate in crates.items() if crate["name"] == "mapeq-binding"], set()
    while waiting:
        key = waiting.pop()
        if key not in found and not any("proc-macro" in target["kind"] for target in crates[key]["targets"]):
            found.add(key)
            waiting += [need["pkg"] for need in needs[key] if any(use["kind"] is None for use in need["dep_kinds"])]
    return sorted(
        (crates[key] for key in found if crates[key]["source"]), key=lambda crate: (crate["name"], crate["version"])
    )


def texts(crate: dict) -> list[str]:
    files = sorted(file for file in Path(crate["manifest_path"]).parent.iterdir() if file.is_file())
    licences = [file for file in files if re.match("licen[cs]e|copying", file.name, re.IGNORECASE)]
    if not licences:
        sys.exit(f"The crate {crate['name']} comes without the text of its licence, {crate['license']}. Use another.")
    if " AND " not in (crate["license"] or ""):
        licences = [file for file in licences if "MIT" in file.name.upper()] or licences
    notices = [file for file in files if re.match("notice|copyright", file.name, re.IGNORECASE)]
    return [file.read_text(encoding="utf-8").strip() for file in licences + notices]


def document() -> str:
    users = defaultdict(list)
    for crate in linked_crates():
        for text in texts(crate):
            users[text].append(f"{crate['name']} {crate['version']} ({crate['license']})")
    return "\n".join([PREFACE, *("\n".join(["=" * 80, *names, "", text, ""]) for text, names in users.items())])


if __name__ == "__main__":
    if sys.argv[1:] != ["--check"]:
        TARGET.write_text(document(), encoding="utf-8", newline="\n")
    elif TARGET.read_text(encoding="utf-8") != document():
        sys.exit(f"{TARGET.name} does not match the crates in use. Renew it with `make licences`.")
