import ast
import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile

import pytest
from musterline.study.layout.schema import Layout
from musterline.study.schema.study import StudyFile
from musterline.study.schema.trees import AssessmentFile, TreeFile
from support import ROOT, cli, needs

LAYERS = ["assets", "geometry", "agents", "engine", "study", "viewer", "cli"]


def run(*command, **keys):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **keys)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("package", LAYERS)
def test_a_package_imports_only_from_those_above_it(package):
    for path in (ROOT / package).rglob("*.py"):
        depth = len(path.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == depth:
                assert (node.module or node.names[0].name).split(".")[0] in LAYERS[: LAYERS.index(package)], (
                    path
                )


def test_the_public_names_are_all_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text("utf-8")
    public = {name for package in LAYERS for name in importlib.import_module(f"musterline.{package}").__all__}
    assert {name for name in public if not re.search(rf"`[\w.]*\b{name}\b", manual)} == set()


@pytest.mark.parametrize(
    ("model", "page"),
    [(StudyFile, "study"), (Layout, "layout"), (TreeFile, "fault-trees"), (AssessmentFile, "fault-trees")],
)
def test_every_key_is_in_the_manual(model, page):
    schema, manual = model.model_json_schema(), (ROOT / "docs" / f"{page}.md").read_text("utf-8")
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table["properties"]}
    assert {key for key in keys if not re.search(rf"[`\[.]{key}[`\]]", manual)} == set()


def test_help_imports_nothing_heavy():
    script = "import sys, musterline.cli; print(*{'numpy', 'pandas', 'mesa', 'numba'} & set(sys.modules))"
    assert run(sys.executable, "-P", "-c", script).strip() == ""


def test_the_tutorial_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text("utf-8"), re.DOTALL)
    for language, text in blocks:
        if language == "toml":
            with (tmp_path / re.match(r"# (?:Add to )?([\w.]+)", text)[1]).open(
                "a", encoding="utf-8"
            ) as file:
                file.write(text)
        for line in text.splitlines() if language == "sh" else ():
            try:
                cli(*shlex.split(line, comments=True)[1:])
            except AssertionError as error:
                # Only the picture needs OpenGL, so the rest of the tutorial still runs without it.
                if "Install OpenGL" not in str(error) or os.environ.get("MUSTERLINE_TEST_ALL"):
                    raise
    assert "Simulated accidents" in (tmp_path / "results" / "report.html").read_text("utf-8")


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """The source alone, in a repository of its own."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in LAYERS:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    for step in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "All"],
    ):
        run(needs("git"), *step, cwd=folder)
    return folder


def test_a_wheel_built_from_a_git_url_holds_the_tree_and_runs(checkout, tmp_path):
    pip = [sys.executable, "-m", "pip"]
    run(
        *pip,
        "wheel",
        "--no-deps",
        "--no-build-isolation",
        "--wheel-dir",
        tmp_path,
        f"git+{checkout.as_uri()}",
    )
    (wheel,) = tmp_path.glob("*.whl")
    tree = {
        f"musterline/{path.relative_to(checkout).as_posix()}"
        for name in LAYERS
        for path in (checkout / name).rglob("*")
        if path.is_file()
    }
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name} == tree

    run(*pip, "install", "--no-deps", "--target", tmp_path / "site", wheel)
    # -S keeps the checkout's own editable install out of sight.
    paths = [str(tmp_path / "site"), *(path for path in sys.path if path.endswith("site-packages"))]
    script = f"import sys; sys.path += {paths!r}; import musterline.cli as c; print(c.__file__); c.main()"
    assert str(tmp_path / "site") in run(sys.executable, "-S", "-c", script, "init", "x", cwd=tmp_path)
    assert "40 persons on board" in run(
        sys.executable, "-S", "-c", script, "muster", "x/study.toml", "--out", "y", cwd=tmp_path
    )
