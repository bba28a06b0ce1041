"""All result tables by name, and the page of the manual that lists their columns."""

from . import accident, muster, routes, sampled, static, tools
from .definition import Catalogue

STUDY_TABLES = Catalogue(
    {
        "Muster": muster.TABLES,
        "Floor and routes": routes.TABLES,
        "Static risk": static.TABLES,
        "Simulated accidents": sampled.TABLES,
        "One accident": accident.TABLES,
    }
)
# These are kept apart because an accident and an assessment each have a table `events`.
TOOL_TABLES = Catalogue(
    {
        "Fault trees": tools.FAULT_TREE,
        "Maintenance assessments": tools.ASSESSMENT,
        "Comparisons": tools.COMPARISON,
    }
)
_INTRODUCTION = """# Columns

Every column of every result table, with the label and unit under which the report and the terminal show it.
[Outputs](outputs.md) says what a row of each table describes. A table lacks the columns that do not apply to
it, and a folder from an older version may lack more.
`make docs` writes this page from `study/tables/columns/`."""


def manual_page() -> str:
    lines = [_INTRODUCTION]
    for subject, tables in (*STUDY_TABLES.subjects.items(), *TOOL_TABLES.subjects.items()):
        lines += ["", f"## {subject}"]
        for table in tables:
            lines += ["", f"### {table.name}.csv", "", "| column | label | unit |", "|---|---|---|"]
            lines += [
                f"| `{name}` | {column.label} | {column.unit} |" for name, column in table.columns.items()
            ]
            if table.tagged:
                lines.append(f"| the others | {table.tagged} | |")
    return "\n".join(lines)
