"""Close passages of a study one by one, muster again, and write that scenario as TOML."""

import itertools
import json
import math
import tomllib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..agents.choice.escape_routes import Routes
from ..agents.records.outcomes import moves_of
from ..core.errors import InputError
from ..core.progress import Progress
from .input.schema.muster_keys import Scenario
from .input.schema.spreads import nominal
from .passage_shapes import barrier
from .steps import Steps
from .storage.folders import writing_to
from .storage.results import Results
from .storage.scene import blockage_outlines
from .tables.muster.musters import FRAME_S, describe
from .tables.routes.passage_names import passage_table

_TAG = "what-if"
# People whom a closure can leave worse off while the muster time falls.
_WORSE_OFF = {
    "persons_trapped": "trapped",
    "persons_stuck": "stuck",
    "persons_to_sea": "to the sea",
    "persons_at_secondary": "at a secondary station",
}


class WhatIf:
    """A study, and the passages that are closed in it. Passages are numbered as the site's are."""

    def __init__(self, path: Path, progress: Progress) -> None:
        self.path, self.steps = path, Steps(path, progress)
        self._progress = progress
        taken = {one.tag.casefold() for one in self.steps.file.scenarios}
        tags = itertools.chain([_TAG], (f"{_TAG}-{k}" for k in itertools.count(2)))
        self.tag = next(tag for tag in tags if tag not in taken)
        self.closed: list[int] = []
        self.base = self.results = _muster(self.steps, None)
        self.names = passage_table(self.steps.installation)

    def name_of(self, passage: int) -> str:
        row = self.names.iloc[passage]
        where = ", ".join(filter(None, (row["part"], row["area"])))
        return f"{row['passage']} ({where})" if where else str(row["passage"])

    def close(self, passages: list[int]) -> None:
        """Muster with just these passages closed. If that fails, nothing changes."""
        passages, results = sorted(passages), self.base
        if passages:
            scenario = Scenario.model_validate(tomllib.loads(self._toml(passages))["scenarios"][0])
            for blockage in scenario.blockages:
                blockage._location = f"{self.path}, closed {blockage.tag}"
            # The floor is cut along every blockage of a file. Only the same cuts give the same figures
            # as `musterline muster`, so the site is made again, on the same structure.
            file = self.steps.file
            study = file.model_copy(update={"scenarios": [*file.scenarios, scenario]})
            inputs = replace(self.steps.inputs, study=study)
            results = _muster(Steps(inputs, self._progress, self.steps.installation.structure), scenario)
        self.closed, self.results = passages, results

    @property
    def worse_off(self) -> list[str]:
        """Each way in which the closures leave more people worse off, with its count."""
        now, before = self.results.summary, self.base.summary
        return [
            f"{now[key]:g} {words} (was {before[key]:g})"
            for key, words in _WORSE_OFF.items()
            if now[key] > before[key]
        ]

    def figures(self) -> list[str]:
        """The outcome in words. People who are worse off come before the time."""
        now, before = self.results.summary, self.base.summary
        lines = [f"Closed: {', '.join(self.names['passage'].iloc[self.closed]) or 'nothing'}."]
        if worse := self.worse_off:
            lines.append(f"WORSE: {', '.join(worse)}.")
        counts = ", ".join(
            f"{now[key]:g} {words}" for key, words in _WORSE_OFF.items() if now[key] or words == "trapped"
        )
        lines.append(f"{now['persons_on_board']:g} on board: {counts}.")
        if math.isnan(now["muster_time_s"]):
            return [*lines, "Nobody musters."]
        time = f"{now['muster_time_s']:.1f} s"
        if now["persons_trapped"] or now["persons_stuck"]:
            return [*lines, f"The muster is never complete. The last of the others arrives at {time}."]
        if worse:
            return [*lines, f"The last arrives at {time}. That does not compare with the time before."]
        was = f" (was {before['muster_time_s']:.1f} s)" if self.closed else ""
        return [*lines, f"Muster time {time}{was}."]

    def _toml(self, passages: list[int]) -> str:
        def table(header: str, keys: dict[str, Any]) -> str:
            # A JSON string or list is TOML too, except that TOML forbids DEL.
            lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in keys.items())
            return f"[[{header}]]\n" + "".join(lines).replace("\x7f", " ")

        site, tags = self.steps.installation.site, self.names["passage"]
        blockages = (
            {"tag": tags.iloc[k], "name": self.name_of(k), **barrier(site.passages.all[k])} for k in passages
        )
        head = table("scenarios", {"tag": self.tag, "name": f"Closed: {', '.join(tags.iloc[passages])}"})
        return "\n".join([head, *(table("scenarios.blockages", keys) for keys in blockages)])

    def write(self) -> tuple[Path, str]:
        """Write a new file that extends the study with the scenario. Return it, and the scenario."""
        if not self.closed:
            raise InputError("nothing is closed, so there is no scenario to write. Click a passage first.")
        scenario = self._toml(self.closed)
        base = json.dumps(self.path.name, ensure_ascii=False)
        new = scenario.replace("\n", "\nnew = true\n", 1)
        data = f"# Written in the window of `musterline view`.\nextends = {base}\n\n{new}".encode()
        paths = (self.path.with_name(f"{self.path.stem}-{_TAG}-{k}.toml") for k in itertools.count(1))
        with writing_to(self.path.parent):
            while True:
                path = next(paths)
                with suppress(FileExistsError):
                    path.touch(exist_ok=False)
                    break
            try:
                path.write_bytes(data)
            except OSError:
                path.unlink()
                raise
        return path, scenario


def _muster(steps: Steps, scenario: Scenario | None) -> Results:
    """The first run of `musterline muster`, with the primary route of each area and group of people."""
    file, installation = steps.file, steps.installation
    musters = steps.musters(scenario, file.seed)
    model = musters.simulate(1, FRAME_S)
    results = describe(model, musters.matrix(moves_of(model)), file.muster.congested_per_m2)
    secondary = [one.tag for one in file.muster_stations if one.role == "secondary"]
    results.summary |= {
        "name": file.name,
        "blockages": blockage_outlines(
            installation, [*file.blockages, *(scenario.blockages if scenario else ())]
        ),
        "persons_at_secondary": round(
            math.fsum(results.people["weight"][results.people["station"].isin(secondary)]), 9
        ),
    }
    closed = [one.closure for one in musters.hazards.closed(nominal(file.muster.delay_s))]
    routes = Routes(installation.site, closed)
    found = [
        *(installation.workplaces.primary_route(routes, area.tag) for area in file.areas),
        *(installation.workplaces.primary_route_of(routes, group) for group in file.people),
    ]
    results.tables["route_points"] = pd.DataFrame(
        [(k, "primary", *point) for k, one in enumerate(found) if one for point in one.points.tolist()],
        columns=["area", "route", "x", "y", "z"],
    )
    return results
