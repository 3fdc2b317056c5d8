"""Finds the files that a user's Python file needs, by reading it. Nothing is executed."""

from __future__ import annotations

import ast
import os
from collections.abc import Iterator
from pathlib import Path

MAX_PATH_CHARACTERS = 200  # a longer string is not taken for the name of a file


def code_files(script: Path, folder: Path) -> list[Path]:
    """The script, the modules beside it that it imports, and the files that any of them names.

    A name counts if it is a relative path in quotes, whole or as a folder and a file, from the
    module, the script or the job's `folder`.
    """
    found, waiting = {os.path.abspath(script): script}, [script]
    while waiting:
        for path in _needs(waiting.pop(), script.parent, folder):
            if os.path.isfile(path) and os.path.abspath(path) not in found:
                found[os.path.abspath(path)] = path
                waiting += [path] * (path.suffix == ".py")
    return list(found.values())


def _needs(module: Path, root: Path, folder: Path) -> Iterator[Path]:
    try:
        nodes = list(ast.walk(ast.parse(module.read_bytes())))
    except (OSError, SyntaxError, ValueError, RecursionError):
        return  # the job reports it when it runs the file
    texts = sorted({node.value for node in nodes if _is_path(node)})  # type: ignore[attr-defined]
    places = list(dict.fromkeys((module.parent, root, folder)))
    places += [place / text for place in places for text in texts if os.path.isdir(place / text)]
    yield from (place / text for place in places for text in texts)
    for text in texts:  # as in importlib.import_module("helper")
        yield from _modules(root, text)
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            parent = f"{node.module}." if isinstance(node, ast.ImportFrom) and node.module else ""
            level = getattr(node, "level", 0)
            bases = [module.parent.joinpath(*[".."] * (level - 1))] if level else places
            for base in bases:
                for alias in node.names:
                    yield from _modules(base, parent + alias.name)


def _modules(base: Path, dotted: str) -> Iterator[Path]:
    """Every file that importing the dotted name from `base` may run."""
    for part in dotted.split("."):
        if not part.isidentifier():
            return
        yield base / f"{part}.py"
        base = base / part
        yield base / "__init__.py"


def _is_path(node: ast.AST) -> bool:
    if not isinstance(node, ast.Constant) or not isinstance(text := node.value, str):
        return False
    return 0 < len(text) <= MAX_PATH_CHARACTERS and text.isprintable() and not os.path.isabs(text)
