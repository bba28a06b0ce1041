import ast
import graphlib
import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from collections import Counter

import pytest
from musterline.geometry.layout.pieces import Layout
from musterline.study import read_results
from musterline.study.input.schema.study_file import StudyFile
from musterline.study.input.schema.tree_keys import AssessmentFile, TreeFile
from support import ROOT, cli, needs

LAYERS = ["core", "assets", "geometry", "agents", "engine", "study", "viewer", "verification", "cli"]
# Within a package too, the first of each pair must not import the second.
BARRED = [
    ("geometry.navmesh", "geometry.routing"),
    ("geometry.readers", "geometry.navmesh.pipeline"),
    ("agents.movement", "agents.model"),
    ("agents.movement", "agents.person"),
    ("engine.physics", "engine.accidents"),
    ("engine.physics", "engine.static"),
    ("engine.static", "engine.accidents"),
    ("study.input", "study.convert"),
    ("study.input", "study.site"),
    ("study.input", "study.storage"),
    ("study.input", "study.tables"),
    ("study.site", "study.convert"),
    ("study.site", "study.tables"),
    ("study.convert", "study.storage"),
    ("study.convert", "study.tables"),
]


def run(*command, **keys):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **keys)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def imports():
    """For each module, those of the product that it imports: at the top, in a function or for types."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path
        for package in LAYERS
        for path in (ROOT / package).rglob("*.py")
    }
    found = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert "musterline" not in ast.unparse(node), f"{path}: write a relative import"
            if isinstance(node, ast.ImportFrom) and node.level:
                base = [*name.split(".")[: -node.level], *filter(None, [node.module])]
                for alias in node.names:
                    options = [
                        [*base, alias.name],
                        [*base, alias.name, "__init__"],
                        base,
                        [*base, "__init__"],
                    ]
                    found[name].add(next(one for one in map(".".join, options) if one in paths))
    return found


def test_a_package_imports_only_from_those_above_it(imports):
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(LAYERS)
    pairs = [(user, used) for user, all_used in imports.items() for used in all_used]
    assert [(a, b) for a, b in pairs if LAYERS.index(a.split(".")[0]) < LAYERS.index(b.split(".")[0])] == []
    assert [
        (a, b)
        for a, b in pairs
        for low, high in BARRED
        if f"{a}.".startswith(f"{low}.") and b.startswith(high)
    ] == []


def test_no_import_goes_round_in_a_circle(imports):
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports)


def test_a_changed_constant_reaches_the_kernels_that_use_it(tmp_path):
    head = "from musterline.core.kernels import kernel\n"
    (tmp_path / "inner.py").write_text(f"{head}from figures import G\n@kernel\ndef g():\n    return G\n")
    (tmp_path / "outer.py").write_text(f"{head}from inner import g\n@kernel\ndef f():\n    return 2 * g()\n")
    environment = {**os.environ, "MUSTERLINE_CACHE": str(tmp_path / "cache")}
    for value in (3, 50):
        (tmp_path / "figures.py").write_text(f"G = {value}\n")
        printed = run(
            sys.executable, "-B", "-c", "import outer; print(outer.f())", cwd=tmp_path, env=environment
        )
        assert int(printed) == 2 * value


def test_the_public_names_are_all_in_the_manual():
    manual = (ROOT / "docs" / "reference" / "python.md").read_text("utf-8")
    public = {name for package in LAYERS for name in importlib.import_module(f"musterline.{package}").__all__}
    assert {name for name in public if not re.search(rf"`[\w.]*\b{name}\b", manual)} == set()


@pytest.mark.parametrize(
    ("model", "page"),
    [
        (StudyFile, "input/study models/evacuation models/measures models/static-risk"),
        (Layout, "input/layout"),
        (TreeFile, "models/fault-trees"),
        (AssessmentFile, "models/fault-trees"),
    ],
)
def test_every_key_is_in_the_manual(model, page):
    schema = model.model_json_schema()
    manual = "".join((ROOT / "docs" / f"{one}.md").read_text("utf-8") for one in page.split())
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table["properties"]}
    assert {key for key in keys if not re.search(rf"[`\[.]{key}[`\]]", manual)} == set()


def test_help_imports_nothing_heavy():
    script = "import sys, musterline.cli; print(*{'numpy', 'pandas', 'mesa', 'numba'} & set(sys.modules))"
    assert run(sys.executable, "-P", "-c", script).strip() == ""


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def anchors(page):
    """The anchors that GitHub gives to a page's headings."""
    seen = Counter()
    for heading in re.findall(r"^#+ (.*)", prose(page), re.MULTILINE):
        slug = re.sub(r"[^\w -]", "", heading.strip().lower()).replace(" ", "-")
        yield f"{slug}-{seen[slug]}" if seen[slug] else slug
        seen[slug] += 1


@pytest.fixture(scope="module")
def links():
    """Each link and picture of the manual: its page, the file that it names, and the anchor."""
    found = []
    for page in (ROOT / "README.md", ROOT / "CONTRIBUTING.md", *(ROOT / "docs").rglob("*.md")):
        for target in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
            path, _, anchor = target.partition("#")
            if "://" not in path:
                found.append((page.name, (page.parent / path if path else page).resolve(), anchor))
    return found


def test_every_link_anchor_and_picture_in_the_manual_resolves(links):
    assert [(page, path.name) for page, path, _ in links if not path.exists()] == []
    assert [(page, path.name, at) for page, path, at in links if at and at not in anchors(path)] == []


def test_every_page_is_in_the_readme_and_every_picture_is_used(links):
    files = {path.resolve() for path in (ROOT / "docs").rglob("*")}
    listed = {path for page, path, _ in links if page == "README.md"}
    assert {path.name for path in files - listed if path.suffix == ".md"} == set()
    unused = files - {path for _, path, _ in links}
    assert {path.name for path in unused if path.suffix in (".png", ".svg", ".jpg")} == set()


def follow(page, folder):
    """Write a page's files and run its commands, as its reader would."""
    for language, text in re.findall(
        r"```(\w+)\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL
    ):
        if text.startswith("# In study.toml, in place of"):
            draft = (folder / "study.toml").read_text("utf-8")
            (folder / "study.toml").write_text(draft[: draft.index("[[muster_stations]]")] + text, "utf-8")
        elif language == "toml":
            with (folder / re.match(r"# (?:Add to )?([\w.]+)", text)[1]).open("a", encoding="utf-8") as file:
                file.write(text)
        for line in text.splitlines() if language == "sh" else ():
            try:
                cli(*shlex.split(line, comments=True)[1:])
            except AssertionError as error:
                # Only the picture needs OpenGL, so the rest of the page still runs without it.
                if "Install OpenGL" not in str(error) or os.environ.get("MUSTERLINE_TEST_ALL"):
                    raise


@pytest.mark.slow
def test_the_tutorial_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow("start/tutorial.md", tmp_path)
    assert "Simulated accidents" in (tmp_path / "results" / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_guides_run_and_give_the_figures_that_they_quote(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("manning-matrix", "blocked-walkway", "coupled-run"):
        follow(f"guides/{name}.md", tmp_path)

    muster = read_results("muster")
    shown = re.findall(r"^\| (\d.*) \|$", prose(ROOT / "docs" / "guides" / "manning-matrix.md"), re.MULTILINE)
    assert muster.manning.round(1).to_numpy().tolist() == [list(map(float, row.split("|"))) for row in shown]
    assert round(muster.summary["muster_time_s"]) == 64

    blocked = read_results("blocked").scenarios["south-closed"]
    assert round(blocked.summary["muster_time_s"]) == 89
    assert (blocked.people.muster_s > muster.people.muster_s + 1).sum() == 4
    worst = read_results("routes").criticality.iloc[0]
    assert (worst["area"], round(worst["muster_time_added_s"])) == ("South", 2)

    jet = read_results("jet")
    assert (jet.summary["alarm_s"], jet.summary["fatalities"]) == (30, 0)
    assert (jet.people.start_s == 3).sum() == 4
    assert round(jet.people.muster_s.max()) == 118
    assert jet.manning["South"].max() == 0
    assert read_results("simulated").summary["pll_per_year"] > 0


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


@pytest.mark.slow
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
