"""Every public name and parameter of the installed infomap package is in mapeq.compat, or on its page's list."""

import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

from mapeq import compat

reference = pytest.importorskip("infomap")

PAGE = Path(__file__).parents[2] / "docs" / "compat.md"
LEFT_OUT = set(
    re.findall(r"`([\w.()]+)`", PAGE.read_text(encoding="utf-8").partition("## What is left out")[2].split("\n## ")[0])
)
# Keywords that a function may take through `**`, since scripts of the tests pass them.
PASSED_ON = {"options", "pretty", "depth", "depth_level", *reference.Options().to_kwargs()}
FORWARDS = {"to_networkx": compat.Result.to_networkx, "to_igraph": compat.Result.to_igraph,
            "run_graphrag_communities": compat.tl.read_graphrag}  # fmt: skip


def parameters(function):
    try:
        return inspect.signature(function).parameters
    except ValueError:
        return {}


def lacking_parameters(path, theirs, ours):
    own = parameters(ours)
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in own.values())
    passed_on = {*PASSED_ON, *parameters(FORWARDS.get(path.rpartition(".")[2], lambda: None))} if takes_any else ()
    for position, (name, parameter) in enumerate(parameters(theirs).items()):
        if name == "self" or parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            continue
        if name not in own:
            if name not in passed_on:
                yield f"{path}({name})"
        elif parameter.kind is parameter.POSITIONAL_OR_KEYWORD and name not in PASSED_ON:
            mine = own[name]
            if list(own).index(name) != position or mine.default != parameter.default:
                yield f"{path}({name})"


def lacking(path, theirs, ours):
    if not callable(theirs) or "swig" in theirs.__module__:
        return
    found = list(lacking_parameters(path, theirs, ours))
    yield from [f"{path}()"] if found and inspect.isclass(theirs) else found
    if inspect.isclass(theirs):
        for name in (name for name in dir(theirs) if not name.startswith("_")):
            if not hasattr(ours, name):
                yield f"{path}.{name}"
            elif inspect.isroutine(member := getattr(theirs, name)):
                yield from lacking_parameters(f"{path}.{name}", member, getattr(ours, name))


def walk():
    modules = [found.name for found in pkgutil.walk_packages(reference.__path__, "infomap.") if "._" not in found.name]
    done = []
    for name in ["infomap", *modules]:
        prefix = (name + ".").removeprefix("infomap.")
        try:
            ours = importlib.import_module(name.replace("infomap", "mapeq.compat", 1))
        except ModuleNotFoundError:
            yield prefix[:-1]
            continue
        theirs = importlib.import_module(name)
        defined = [key for key, value in vars(theirs).items() if getattr(value, "__module__", "") == name]
        for key in getattr(theirs, "__all__", [key for key in defined if not key.startswith("_")]):
            if not hasattr(ours, key):
                yield prefix + key
            elif not any((thing := getattr(theirs, key)) is other for other in done):
                done.append(thing := getattr(theirs, key))
                yield from lacking(prefix + key, thing, getattr(ours, key))


@pytest.mark.filterwarnings("ignore")
def test_what_is_lacking_is_exactly_what_the_page_lists():
    assert set(walk()) == LEFT_OUT
