import os
import re
import subprocess
import sys

import imageio_ffmpeg
import numpy as np
import pytest
import pyvista
from desktop import window_of
from musterline.study import read_results
from musterline.viewer import NoGraphicsError, view
from musterline.viewer.palette import STATE_COLOURS
from PIL import Image, ImageColor
from support import MODULE, box, cli, lacking, module_study, needs, region, write_study

pytestmark = pytest.mark.slow

MARKUP = "<b>A&B</b>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Results of `run`, with a roof over the module and markup in every name."""
    keys = module_study(name=MARKUP, muster={"delay_s": 5}, accidents={"releases": 200})
    keys["muster_stations"] = [region((30, 4, 34, 6), tag=MARKUP)]
    keys["areas"].append(region((22, 4, 26, 6), tag="=1+1 $x^$", manning=1))
    keys["scenarios"] = [{"tag": MARKUP, "blockages": [region((20, 4, 22, 6), tag="door")]}]
    keys["risk"] = {"discharge_coefficient": {"distribution": "uniform", "min": 0.6, "max": 0.8}}
    keys["uncertainty"] = {"samples": 200}
    path = write_study(
        tmp_path_factory.mktemp("study"), np.concatenate([MODULE, box((-1, -9, 5), (21, 11, 5.2))]), **keys
    )
    cli("run", path, "--out", path.parent / "out")
    return path.parent / "out"


@pytest.fixture
def shot(folder, tmp_path):
    if not (folder / "muster.png").exists():
        lacking("OpenGL")

    def draw(*options):
        cli("view", folder, "--screenshot", tmp_path / "shot.png", *options)
        # Without the clock and the strip below.
        return np.array(Image.open(tmp_path / "shot.png").convert("RGB"), float)[160:600]

    return draw


def pixels_like(picture, colour):
    wanted = np.array(ImageColor.getrgb(colour), float)
    cosines = picture @ wanted / np.linalg.norm(wanted) / np.maximum(np.linalg.norm(picture, axis=-1), 1)
    return int((cosines > 0.99).sum())


def test_a_cut_shows_the_people_under_a_deck(shot):
    whole, cut = (
        pixels_like(shot("--time", 0, "--camera", "plan", *more), STATE_COLOURS["working"])
        for more in ((), ("--cut", 2.2))
    )
    assert cut > 2 * whole > 0


def test_layers_and_blockages_are_drawn(shot):
    plain = shot("--deck", 0)
    layers = [
        word
        for name in ("navmesh", "areas", "routes", "time", "crowding", "congestion", "breaches")
        for word in ("--layer", name)
    ]
    assert (shot("--deck", 0, *layers) != plain).any(axis=2).sum() > 20_000
    blocked = shot("--deck", 0, "--scenario", MARKUP, "--time", 0)
    assert (blocked[..., 0] > 1.4 * blocked[..., 1]).sum() > 500


def test_an_accident_is_told_and_drawn(folder, shot):
    worst = read_results(folder).worst_accidents.iloc[0]
    before, after = (
        shot("--accident", worst["accident"], "--time", worst["ignition_s"] + wait) for wait in (-5000, 3)
    )
    assert (after[..., 0] > 1.5 * after[..., 2]).sum() > (before[..., 0] > 1.5 * before[..., 2]).sum() + 1000


def test_films(folder, shot, tmp_path):
    assert imageio_ffmpeg.count_frames_and_secs(folder / "muster.mp4")[0] > 100
    cli("view", folder, "--movie", tmp_path / "film.gif", "--speed", 20)
    assert Image.open(tmp_path / "film.gif").n_frames > 5


def test_a_series_for_paraview(folder, tmp_path):
    cli("view", folder, "--series", tmp_path / "series")
    reader = pyvista.get_reader(tmp_path / "series" / "people.pvd")
    reader.set_active_time_value(reader.time_values[-1])
    assert reader.read()[0].points[:, 0] == pytest.approx([30] * 4, abs=0.01)


@pytest.mark.skipif(sys.platform != "linux", reason="hides OpenGL as Linux finds it")
def test_without_opengl_the_results_and_the_report_are_written(folder, tmp_path, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setenv("VTK_DEFAULT_OPENGL_WINDOW", "vtkXOpenGLRenderWindow")
    for name in ("__EGL_VENDOR_LIBRARY_FILENAMES", "LIBGL_DRIVERS_PATH", "GALLIUM_DRIVER"):
        monkeypatch.setenv(name, "absent")
    assert "Install OpenGL" in cli("run", folder / "inputs" / "study.toml", "--out", tmp_path)
    assert "no 3D picture" in (tmp_path / "report.html").read_text("utf-8")
    assert (tmp_path / "risk.csv").read_bytes() == (folder / "risk.csv").read_bytes()
    with pytest.raises(NoGraphicsError, match="--screenshot"):
        view(tmp_path)


def test_the_report_opens_in_chromium_and_markup_stays_text(folder, tmp_path):
    flags = [
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    flags += [f"--user-data-dir={tmp_path}"] + ["--no-sandbox"] * (
        hasattr(os, "geteuid") and os.geteuid() == 0
    )
    command = [needs("chromium"), *flags, "--dump-dom", (folder / "report.html").as_uri()]
    page = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert "<h1>&lt;b&gt;A&amp;B&lt;/b&gt;</h1>" in page
    assert "<b>A" not in page
    assert {"escape", "muster", "ranking", "static", "spread", "simulated", "inputs"} <= set(
        re.findall(r'<h2 id="(\w+)"', page)
    )
    markup = re.sub(r"(?s)<script.*?</script>", "", page)
    assert set(re.findall(r'(?:src|href)="(#|.{1,5})', markup)) == {"data:", "#"}
    assert page.index("The main risk is") < page.index("<table")
    assert markup.count("and its people in 3D") == 1 + len(read_results(folder).worst_replays)
    assert "The walks before and in the scenario" in markup


def test_the_window_plays_pauses_and_changes_deck(folder, shot):
    window = window_of(
        folder, "--speed", "2", ready="^Musterline: .* paused", screen="1400x900x24", wait_s=90
    )
    with window as (do, wait_for, _):
        do("mousemove", 600, 400)
        for key, title in (
            ("space", ": [2-9] s, playing"),
            ("space", "paused"),
            ("Up", "deck 0"),
            ("f", "person"),
            ("c", "camera plan"),
        ):
            do("key", key)
            wait_for(title)
        do("mousemove", 790, 45, "click", 1)
        wait_for(": [23][0-9] s, paused")


def test_check_draws_the_disconnected_parts(tmp_path):
    triangles = np.concatenate([MODULE, box((0, 11, -0.2), (8, 16, 0))])
    keys = module_study()
    keys["areas"].append(region((0, 11, 8, 16), tag="ISLAND", manning=1))
    assert "ISLAND has no route" in cli("check", write_study(tmp_path, triangles, **keys), code=1)
    picture = np.array(Image.open(tmp_path / "musterline-check.png").convert("RGB"), float)
    assert (picture[..., 0] > 1.5 * picture[..., 1]).mean() > 0.005
