"""The options of a picture. This module does not import VTK, so errors are found before VTK starts."""

import math
from dataclasses import dataclass

from ...core.errors import InputError, suggest
from ...study.storage.results import Results
from ...study.storage.scene import Scene
from .sketch import Sketch

LAYERS = ("navmesh", "areas", "routes", "time", "crowding", "congestion", "breaches", "wind")
OVERVIEW, PLAN = "all", "plan"


@dataclass(frozen=True)
class Options:
    time_s: float | None = None
    deck_m: float | None = None
    cut_m: float | None = None
    camera: str | None = None
    follow: int | None = None
    layers: tuple[str, ...] = ()
    speed: float | None = None

    def check(self, results: Results, scene: Scene) -> None:
        if "trajectories" not in results.tables:
            raise InputError("these results have no trajectories to play. Run `musterline muster` or `run`.")
        for layer in self.layers:
            if layer not in LAYERS:
                raise InputError(f"--layer: there is no layer '{layer}'. {suggest(layer, LAYERS)}")
        if "wind" in self.layers and "accident" not in results.summary:
            raise InputError(
                "--layer wind: only an accident has a wind. Add --accident N, or view a design accident."
            )
        if self.follow is not None and not 1 <= self.follow <= len(results.people):
            raise InputError(
                f"--follow: there is no person {self.follow}. They are numbered 1 to {len(results.people)}."
            )
        self.check_view(scene)
        heights = scene.navmesh.centres[scene.connected | scene.cut_off, 2]
        if self.deck_m is not None and not (abs(heights - self.deck_m) < 1).any():
            raise InputError(
                f"--deck: there is no floor at {self.deck_m:g} m. Decks are at: "
                f"{', '.join(f'{z:g}' for z in deck_heights(scene))}."
            )

    def check_view(self, scene: Scene | Sketch) -> None:
        if self.camera is not None and self.camera not in cameras(scene):
            raise InputError(
                f"--camera: there is no camera '{self.camera}'. Choose from: {', '.join(cameras(scene))}."
            )
        for flag, value in (
            ("time", self.time_s),
            ("deck", self.deck_m),
            ("cut", self.cut_m),
            ("speed", self.speed),
        ):
            if value is not None and not math.isfinite(value):
                raise InputError(f"--{flag} must be a finite number.")
        if self.speed is not None and not 0.25 <= self.speed <= 1000:
            raise InputError("--speed must be from 0.25 to 1000 times real time.")
        if isinstance(scene, Sketch):
            low, high = (corner[2] for corner in scene.platforms[""])
            for flag, value, most in (("deck", self.deck_m, high + 1), ("cut", self.cut_m, math.inf)):
                if value is not None and not low - (flag == "deck") <= value <= most:
                    raise InputError(
                        f"--{flag}: nothing is left. The model runs from z = {low:.2f} to {high:.2f} m."
                    )


def cameras(scene: Scene | Sketch) -> list[str]:
    return [OVERVIEW, *filter(None, scene.platforms), PLAN]


def deck_heights(scene: Scene | Sketch) -> list[float]:
    return scene.deck_heights if isinstance(scene, Sketch) else sorted({deck.z for deck in scene.decks})
