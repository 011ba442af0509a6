"""The script that builds the page."""

import base64
import gzip
import json
import re
import subprocess
import sys
from pathlib import Path

from mapeq._options.running import OPTIONS

BUILD = Path(__file__).parents[2] / "web" / "build.py"
EMPTY_MODULE = b"\0asm\1\0\0\0"


def test_the_standard_library_is_enough_and_the_form_follows_the_declarations(tmp_path):
    (tmp_path / "core.wasm").write_bytes(EMPTY_MODULE)
    command = [sys.executable, "-S", "-E", BUILD, tmp_path / "core.wasm", "--out", tmp_path / "page.html"]
    subprocess.run(command, check=True)
    text = (tmp_path / "page.html").read_text(encoding="utf-8")
    data = json.loads(re.search(r'<script id="data" type="application/json">(.*?)</script>', text)[1])
    assert gzip.decompress(base64.b64decode(data["core"])) == EMPTY_MODULE
    fields = [field for group in data["form"] for field in group["fields"]]
    assert len(fields) == 8
    assert all(field["default"] == OPTIONS[field["name"]].default for field in fields)

    policy = re.search(r'Content-Security-Policy" content="(.*?)"', text)[1]
    sources = {source for rule in policy.split("; ") for source in rule.split()[1:] if "sha256" not in source}
    assert policy.startswith("default-src 'none'")
    assert sources == {"'none'", "'wasm-unsafe-eval'", "'unsafe-inline'", "data:", "blob:"}
