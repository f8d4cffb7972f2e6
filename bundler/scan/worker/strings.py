"""Strings that could name a module, an entry-point group or a file."""

from __future__ import annotations

import ast
import re
from typing import Any

from .computed import NAME_ONLY
from .source import Source
from .statements import last_name
from .values import ANY, PLACEHOLDER, Values

LONGEST = 200
# "a.b", ".b", "a.b:c", "a.b.", "a.b.%s", "a.b_{name}". The group is all but a placeholder and what follows it.
NAME = re.compile(r"(\.*[^\W\d][\w.-]*(?::[\w.]+)?)((?:%s|%\(|\{).*)?")
PATH_CALLS = {"join", "joinpath", "Path", "PurePath", "open", "get_data", "glob", "rglob", "with_name", "listdir"}
MOST_PARTS = 32


def module_strings(source: Source) -> tuple[str, ...]:
    """A template comes back as its fixed start and "*"."""
    found = set()
    for text in source.constants:
        match = NAME.fullmatch(text) if len(text) < LONGEST else None
        if match and not (match[2] or text.endswith(".")):
            found.add(text)
        elif match and "." in match[1]:
            found.add(match[1] + ANY)
    return tuple(sorted(found))


def path_strings(source: Source) -> dict[str, Any]:
    """For the project's own code: every string that could be a file's name, and those that are used as paths."""
    plain = {PLACEHOLDER.sub(ANY, text) for text in source.constants if 0 < len(text) < LONGEST and text.isprintable()}
    values, used = Values(source), set()
    handed: list[tuple[str, str, int]] = []
    for node in ast.walk(source.top.node):
        if isinstance(node, ast.Call) and source.dotted(node.func) and last_name(node.func) not in NAME_ONLY:
            for argument in (*node.args, *(keyword.value for keyword in node.keywords)):
                name = argument.value if isinstance(argument, ast.Constant) else source.dotted(argument)
                if isinstance(name, str) and NAME.fullmatch(name):
                    handed.append((name, source.dotted(node.func), node.lineno))
        is_template = isinstance(node, ast.JoinedStr) or (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add))
        if is_template:
            if _has_literal(node):
                plain.update(values.of(source.top.child(node, "")))
            continue
        if isinstance(node, ast.Call) and last_name(node.func) in PATH_CALLS:
            pieces = list(node.args)
        elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div):
            pieces = _divided(node)
        else:
            continue
        known = [values.of(source.top.child(piece, ""))[:1] or [ANY] for piece in pieces[:MOST_PARTS]]
        while known and known[0] == [ANY]:  # the folder that the path starts from
            del known[0]
        if known:
            used.add("/".join(value for (value,) in known))
    return {"file_strings": tuple(sorted(plain)), "used_paths": tuple(sorted(used)), "handed": tuple(handed)}


def _has_literal(node: ast.AST) -> bool:
    return any(isinstance(getattr(child, "value", None), str) for child in ast.iter_child_nodes(node))


def _divided(node: ast.expr) -> list[ast.expr]:
    pieces = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div):
        pieces.append(node.right)
        node = node.left
    return [node, *reversed(pieces)]
