"""Every public function of the physics says where it is valid and where it comes from."""

import ast
from pathlib import Path

import pytest

PHYSICS = Path(__file__).parents[2] / "engine" / "physics"
DOCSTRINGS = {
    f"{path.stem}.{node.name}": ast.get_docstring(node) or ""
    for path in sorted(PHYSICS.glob("*.py"))
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    if isinstance(node, ast.FunctionDef) and not node.name.startswith("_")
}


def test_the_functions_are_found():
    assert "flames.jet_flame" in DOCSTRINGS


@pytest.mark.parametrize("function", DOCSTRINGS)
def test_a_public_function_states_its_range_and_source(function):
    for label in ("Range:", "Source:"):
        assert any(line.startswith(label) for line in DOCSTRINGS[function].splitlines()), (
            f"Add a line that starts with '{label}' to the docstring of {function}."
        )
