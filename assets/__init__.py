"""Example studies, and reference tables with their sources."""

import csv
from pathlib import Path

__all__: list[str] = []

EXAMPLES = Path(__file__).parent / "examples"
TABLES = Path(__file__).parent / "tables"


def reference_table(name: str) -> list[dict[str, str]]:
    """The rows of a table, without the lines that credit its source."""
    lines = (TABLES / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))
