"""The engine and the agents are read by those who check the numbers, so they must explain themselves."""

import ast

import pytest
from support import ROOT

VAGUE_NAMES = {"one", "own"}


def nodes_of(package):
    """Each node of the package's source, with its file."""
    paths = sorted((ROOT / package).rglob("*.py"))
    assert paths
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            yield path.relative_to(ROOT).as_posix(), node


def variable_named_by(node):
    """The name that an assignment, a loop or a parameter gives, if the node is one."""
    match node:
        case ast.Name(id=name, ctx=ast.Store()) | ast.arg(arg=name):
            return name
    return None


@pytest.mark.parametrize("package", ["agents", "engine"])
def test_every_public_class_has_a_docstring(package):
    bare = [
        f"{path}:{node.lineno} {node.name}"
        for path, node in nodes_of(package)
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_") and not ast.get_docstring(node)
    ]
    assert not bare, "Say in a docstring what each of these is:\n" + "\n".join(bare)


@pytest.mark.parametrize("package", ["agents", "engine"])
def test_a_variable_is_named_for_what_it_holds(package):
    vague = [
        f"{path}:{node.lineno} {variable_named_by(node)}"
        for path, node in nodes_of(package)
        if variable_named_by(node) in VAGUE_NAMES
    ]
    assert not vague, "Name each of these for what it holds:\n" + "\n".join(vague)
