"""Print the packages that mapeq and its extras need, but for PyTorch. With --minimum, each at its lowest version.

Installing ".[all]" instead would compile the extension once more.
"""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [
    item for name, items in project["optional-dependencies"].items() if name not in ("all", "torch") for item in items
]
for item in dict.fromkeys(project["dependencies"] + extras):
    if ">=" not in item:
        sys.exit(f"{item} has no minimum version in pyproject.toml.")
    print(item.replace(">=", "==") if sys.argv[1:] == ["--minimum"] else item)
