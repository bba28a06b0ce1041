import json
import re
from dataclasses import replace
from urllib.parse import quote

import numpy as np
import pytest
import trimesh
from browser import Browser
from hypothesis import given
from hypothesis import strategies as st
from musterline.study import load_study, read_results
from musterline.viewer.player import fragment as player
from musterline.viewer.player import model as player_model
from musterline.viewer.player.fragment import player_html
from support import MODULE, ROOT, box, module_study, region, write_study

pytestmark = pytest.mark.slow

MARKUP = "</script><b>A&B</b> 5%"
TEMPLATES = ROOT / "viewer" / "player" / "templates"
CANVAS = "#player canvas"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Results of `run`, with a roof over the module, markup in the tags, and a jet fire that kills."""
    keys = module_study(accidents={"releases": 60, "dispersion": "module"})
    keys["muster_stations"] = [region((30, 4, 34, 6), tag=MARKUP)]
    keys["scenarios"] = [{"tag": MARKUP, "blockages": [region((24, 4, 26, 6), tag=MARKUP, from_s=10)]}]
    keys["people"] = [{"at": [9, 5, 0]}]
    leak = {"section": "P1", "rate_kg_s": 5, "at": [5, 5, 1], "direction": [1, 0, 0], "ignition_s": 30}
    keys["design_accidents"] = [{"tag": MARKUP, "duration_s": 60, "wind_from_deg": 0, "wind_m_s": 1, **leak}]
    model = np.concatenate([MODULE, box((-1, -9, 5), (21, 11, 5.2))])
    path = write_study(tmp_path_factory.mktemp("study"), model, **keys)
    load_study(path).run().write(path.parent / "out")
    return path.parent / "out"


@pytest.fixture(scope="module")
def results(folder):
    return read_results(folder)


@pytest.fixture(scope="module")
def page(folder, results):
    """The player alone, under the report's own rules for what a page may load and run."""
    report = (ROOT / "viewer" / "report" / "templates" / "report.html").read_text("utf-8")
    rules = re.search("<meta [^>]*Content-Security-Policy[^>]*>", report)
    html = f'<!doctype html><meta charset="utf-8">{rules[0]}{player_html(results)}'
    (folder.parent / "page.html").write_text(html, "utf-8")
    return (folder.parent / "page.html").as_uri()


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("chromium"))
    yield browser
    browser.close()


def part(name):
    return f"document.querySelector('#player [data-part={name}]')"


def choose(browser, name, value):
    events = "for (const kind of ['input', 'change']) one.dispatchEvent(new Event(kind))"
    browser.run(f"{{ const one = {part(name)}; one.value = {json.dumps(value)}; {events} }}")
    return browser.picture(CANVAS)


def switch(browser, kind, tag):
    browser.run(f"location.hash = '#player:{kind}:{quote(str(tag))}'")
    browser.wait(f"player.dataset.view === {json.dumps(f'{kind}:{tag}')}")
    return browser.picture(CANVAS)


def changed(one, other):
    """The number of pixels that differ, below the clock."""
    return int((np.abs(one - other).max(axis=-1) > 20)[50:].sum())


def test_the_player_plays_scrubs_and_switches_with_the_network_off(browser, page):
    browser.open(page)
    browser.wait("player.dataset.view === 'muster'")
    roofed, cut = browser.picture(CANVAS), choose(browser, "deck", 0)
    assert changed(roofed, cut) > 10_000
    start = choose(browser, "time", 0)
    assert changed(start, choose(browser, "time", 0)) == 0
    browser.run(f"{part('speed')}.value = 100; {part('play')}.click()")
    browser.wait(f"player.dataset.time > 60 && {part('play')}.textContent === 'Play'")
    assert changed(start, browser.picture(CANVAS)) > 100
    assert browser.run(f"{part('counts')}.textContent") == "4 at a station"
    assert changed(start, choose(browser, "time", 0)) == 0
    browser.drag((300, 300), (450, 300))
    assert changed(start, browser.picture(CANVAS)) > 10_000

    switch(browser, "scenario", MARKUP)
    assert changed(choose(browser, "time", 9), choose(browser, "time", 11)) > 300
    assert f"Blocked: {MARKUP}" in browser.run(f"{part('tags')}.textContent")
    assert browser.run("document.querySelectorAll('b').length") == 0
    assert not browser.run("document.documentElement.classList.contains('no-webgl')")
    assert browser.errors == []
    assert set(browser.requests) == {page}


def test_a_reader_sees_why_a_person_died(browser, page, results):
    browser.open(page)
    switch(browser, "accident", MARKUP)
    for layer, time_s in (("gas", 25), ("flames", 40), ("heat", 40)):
        shown = choose(browser, "time", time_s)
        browser.run(f"document.querySelector('[data-layer={layer}]').click()")
        assert changed(shown, browser.picture(CANVAS)) > 500, layer

    people = results.design_accidents[MARKUP].people
    dead = people[people["outcome"] == "dead"].sort_values("death_s", kind="stable")
    assert browser.run(f"{part('list')}.children.length") == len(dead) > 0
    first = dead.iloc[0]
    browser.run(f"{part('list')}.firstChild.click(); {part('speed')}.value = 30")
    browser.wait(f"{part('play')}.textContent === 'Play'")
    assert float(browser.run("player.dataset.time")) == pytest.approx(first["death_s"])
    assert f"Person {first['person']}: dead" in browser.run(f"{part('tags')}.textContent")
    told = browser.run("[...document.querySelectorAll('.pl-own:not(.pl-later)')].map(one => one.textContent)")
    assert f"Person {first['person']} from MOD dies in " in told[-1]
    assert told[-1].endswith(f": {first['cause']}.")

    switch(browser, "worst", next(iter(results.worst_replays)))
    assert browser.run(f"{part('list-title')}.textContent").startswith("Deaths: ")
    assert browser.run("document.querySelectorAll('b').length") == 0
    assert browser.errors == []


def with_script(browser, name, body):
    return browser.run(f"(async () => {{ {(TEMPLATES / name).read_text('utf-8')}; {body} }})()")


def test_people_are_where_the_trajectories_put_them(browser, page, results):
    browser.open(page)
    table = results.trajectories[results.trajectories["state"] != "mustered"]
    asked = json.dumps(table[["person", "time_s"]].to_numpy().tolist())
    found = with_script(
        browser,
        "player.data.js",
        f"const view = await loadView(0); return {asked}"
        ".map(([k, time]) => placeOf(view, view.people[k - 1], time))"
        ".map(({ at, state }) => [at, settings.states[state].key])",
    )
    assert [state for _, state in found] == table["state"].tolist()
    # The player has an origin of its own, in whole metres.
    shift = table[["x", "y", "z"]].to_numpy() - [at for at, _ in found]
    assert np.abs(shift - shift[0].round()).max() < 0.0051
    assert np.ptp(table["x"]) > 15


def test_a_cloud_is_drawn_at_its_true_place_and_size(browser):
    centre, low, high, shape = np.array([3, -2, 10]), (-3, -8, 4), (10, 3, 15), (30, 24, 20)
    lattice = np.stack(np.meshgrid(*map(np.linspace, low, high, shape), indexing="ij"), axis=-1)
    levels = np.floor(128 + 20 * (4 - np.linalg.norm(lattice - centre, axis=-1))).clip(0, 255)
    given = json.dumps([levels.ravel().tolist(), {"low": low, "high": high, "shape": shape}, 128])
    found = with_script(browser, "player.shapes.js", f"return surfaceRound(...{given})")
    ball = trimesh.Trimesh(np.reshape(found["positions"], (-1, 3)), np.reshape(found["faces"], (-1, 3)))
    assert ball.is_watertight
    assert ball.volume == pytest.approx(4 / 3 * np.pi * 4**3, rel=0.03)
    assert ball.center_mass == pytest.approx(centre, abs=0.02)


def test_without_webgl_and_in_print_the_player_gives_way(browser, page):
    source = "HTMLCanvasElement.prototype.getContext = () => null"
    added = browser.call("Page.addScriptToEvaluateOnNewDocument", source=source)
    browser.open(page)
    browser.call("Page.removeScriptToEvaluateOnNewDocument", **added)
    assert browser.run("document.documentElement.classList.contains('no-webgl')")
    assert browser.run("player.innerText").startswith("This browser cannot show the 3D player")
    assert browser.box(CANVAS) == (0, 0, 0, 0)
    browser.call("Emulation.setEmulatedMedia", media="print")
    printed = browser.box("#player")
    browser.call("Emulation.setEmulatedMedia", media="")
    assert printed == (0, 0, 0, 0)
    assert browser.errors == []


def test_run_keeps_the_accidents_that_carry_most_risk(folder, results):
    accidents = results.accidents.set_index("accident")
    risk = accidents["weight_per_year"] * accidents["fatalities"]
    assert list(results.worst_replays) == risk[risk > 0].nlargest(3).index.tolist() != []
    for number, played in results.worst_replays.items():
        assert played.summary["fatalities"] == pytest.approx(accidents["fatalities"][number])
    alone = read_results(next((folder / "worst_replays").glob("1-*")))
    assert alone.summary["accident"] == risk.idxmax()


def test_what_is_left_out_is_named(results, monkeypatch):
    monkeypatch.setattr(player, "MOST_BYTES", 0)
    monkeypatch.setattr(player_model, "MOST_TRIANGLES", 30)
    scenario = replace(results.scenarios[MARKUP], summary={"name": "long"}, tables={})
    html = player_html(replace(results, scenarios={"long": scenario}))
    assert "Left out to keep this file small: Sampled accident" in html
    assert "no trajectories were kept: Scenario: long." in html
    assert "The results come from the whole model." in html
    assert player_html(replace(results, _attachments={})) == ""


@given(st.integers(0, 99), st.integers(20, 400))
def test_a_large_model_is_reduced_and_keeps_its_deck(seed, most):
    rng = np.random.default_rng(seed)
    bolts = rng.uniform((0, 0, 9), (40, 40, 12), (1000, 1, 3)) + rng.uniform(0, 0.1, (1000, 3, 3))
    deck = [[[0, 0, 0], [40, 0, 0], [0, 40, 0]]]
    vertices, faces, kept, _ = player_model.reduced(np.concatenate([deck, bolts]), most)
    assert len(faces) == len(kept) <= most
    assert kept[0] == 0
    assert vertices[faces[0]].tolist() == deck[0]
