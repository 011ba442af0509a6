"""Check that each module of the package imports only from its own layer and those before it.

Imports inside functions count. `Result`'s methods, which call into later layers, are the one exception.
"""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

LAYERS = [
    ["errors", "record", "_base", "_core"],
    ["network", "tree", "result", "_options", "_typing"],
    ["_tables"],
    ["_readers", "partition"],
    ["_search", "parallel"],
    ["_writers"],
    ["networks", "analysis", "applications", "view"],
    ["__init__", "__main__", "cli", "compat", "sklearn", "scanpy", "_networkx"],
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def imported(node: ast.AST, package: list[str]) -> list[str]:
    """The dotted names that a statement or a call imports."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        base = package[: len(package) + 1 - node.level] if node.level else []
        return [".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names]
    if isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
        return [str(argument.value) for argument in node.args[:1] if isinstance(argument, ast.Constant)]
    return []


def is_excepted(path: Path, statement: ast.stmt) -> bool:
    """The class `Result`, and the names that its annotations need."""
    return path.as_posix() == "result.py" and (
        (isinstance(statement, ast.ClassDef) and statement.name == "Result")
        or (isinstance(statement, ast.If) and ast.unparse(statement.test) == "TYPE_CHECKING")
    )


def faults(root: Path) -> Iterator[str]:
    for file in sorted(root.rglob("*.py")):
        path = file.relative_to(root)
        own = path.parts[0].removesuffix(".py")
        if own not in RANK:
            yield f"{path.as_posix()} is in no layer. Add it to LAYERS in .ci/imports.py."
            continue
        statements = [item for item in ast.parse(file.read_bytes()).body if not is_excepted(path, item)]
        for node in (node for statement in statements for node in ast.walk(statement)):
            for name in imported(node, ["mapeq", *path.parts[:-1]]):
                top, other, *_ = [*name.split("."), "__init__"]
                if top == "mapeq" and RANK.get(other, RANK["__init__"]) > RANK[own]:
                    yield f"{path.as_posix()}:{getattr(node, 'lineno', 0)} imports {name}, of a later layer."


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(__file__).resolve().parent.parent / "python" / "mapeq")) or None)
