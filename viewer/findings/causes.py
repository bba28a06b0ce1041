"""What the findings say of each cause of death. A cause that is not listed here keeps its own name."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from .wording import exact_percent, listed

# The study, as inputs.json records it. An older record may lack any key.
_Study = Mapping[str, Any]


class _Cause(NamedTuple):
    """Causes that rest on the same assumption share it, so that their shares of the deaths add up."""

    words: str
    remedy: str
    assumption: str | Callable[[_Study], str]
    in_static_model: bool = False


def blast_pressure(study: _Study) -> str:
    """Where the pressure of an explosion comes from. Empty if the record does not say."""
    keys = study.get("accidents", {})
    leaking = {section["area"] for section in study.get("sections", ())}
    places = (*study.get("areas", ()), *study.get("muster_stations", ()))
    given = [place["tag"] for place in places if place["tag"] in leaking and place.get("blast_strength")]
    sources = [f"the blast strength that the study gives to {listed(given)}"] if given else []
    if leaking - set(given):
        if keys.get("overpressure_table"):
            sources.append("the study's own table of overpressure against cloud size")
        elif ratio := keys.get("assumed_blockage_ratio"):
            sources.append(
                f"the congestion, with pipework assumed to fill {exact_percent(ratio)} round a leak"
            )
        elif ratio is not None:
            sources.append("the congestion, with no pipework assumed")
    return ", and elsewhere ".join(sources)


def _explosion(study: _Study) -> str:
    parts = [f"its pressure is from {source}"] if (source := blast_pressure(study)) else []
    if (passing := study.get("accidents", {}).get("blast_shielding_factor")) is not None:
        parts.append(f"{exact_percent(passing)} of a blast passes a wall")
    return f"the explosion model: {'; '.join(parts)}" if parts else "the explosion model"


def _heat(study: _Study) -> str:
    keys = study.get("accidents", {})
    criterion = f" by the '{keys['heat_criterion']}' criterion" if "heat_criterion" in keys else ""
    times_s = {one.get("shutdown_s", keys.get("shutdown_s")) for one in study.get("inventories", ())} - {None}
    isolation = "how soon the leak is isolated"
    if times_s:
        span = " to ".join(f"{time_s:g}" for time_s in sorted({min(times_s), max(times_s)}))
        isolation = f"isolation {span} s after the alarm"
    return f"the size of flames, the dose of heat that kills{criterion}, and {isolation}"


def _chance_of_death(study: _Study, key: str, stations: list[str], simulated: str) -> str:
    """A station's own chance comes before the study's `key`, and that before the `simulated` chances."""
    general = study.get("accidents", {}).get(key)
    others = simulated if general is None else f"the study's fixed chance of death, {exact_percent(general)}"
    if not stations:
        return others
    return f"the fixed chance of death at {listed(stations)}, and elsewhere {others}"


def _with_own_chance(study: _Study, *, by_sea: bool) -> list[str]:
    return [
        station["tag"]
        for station in study.get("muster_stations", ())
        if "fatality_probability" in station
        and (station.get("role") == "sea" or station.get("boat") == "raft") == by_sea
    ]


def _sea(study: _Study) -> str:
    simulated = "the assumed chances of surviving a fall and the sea until pick-up"
    return _chance_of_death(
        study, "sea_fatality_probability", _with_own_chance(study, by_sea=True), simulated
    )


def _lifeboat(study: _Study) -> str:
    simulated = "the assumed chances that a launch fails, and that a failure kills"
    stations = _with_own_chance(study, by_sea=False)
    return _chance_of_death(study, "lifeboat_fatality_probability", stations, simulated)


_AGAINST_CLOUDS = "earlier detection and isolation, more ventilation, and fewer ignition sources"
_AGAINST_FIRE = "faster isolation and blowdown, deluge, and shielded ways out"
_AGAINST_GAS = "earlier gas detection and isolation"
_SAFE_WAY = "a protected route to a refuge or a boat"
_GAS = "the make-up of the gas, and how it spreads through the air"
_CAUSES = {
    # The events of the static model.
    "flash": _Cause(
        "flash fire",
        _AGAINST_CLOUDS,
        "the share of ignited leaks that burn as flash fires, whose size follows from the rate alone",
        in_static_model=True,
    ),
    "jet": _Cause(
        "jet fire",
        _AGAINST_FIRE,
        "the share of ignited leaks that burn as jet fires, with no credit for shutdown or shielding",
        in_static_model=True,
    ),
    "pool": _Cause(
        "pool fire",
        "bunds and drains that keep pools small",
        "the share of ignited leaks that burn as pools, and the burning rate that sets their size",
        in_static_model=True,
    ),
    # The causes of simulated deaths.
    "flash fire": _Cause(
        "flash fire",
        _AGAINST_CLOUDS,
        "how far the flammable cloud has spread when it ignites, and on who is still in it",
        in_static_model=True,
    ),
    "flame": _Cause(
        "contact with flame",
        "less time spent near that equipment, fire walls, and faster isolation and blowdown",
        _heat,
        in_static_model=True,
    ),
    "heat dose": _Cause("heat radiation", _AGAINST_FIRE, _heat, in_static_model=True),
    "blast": _Cause(
        "blast",
        "smaller clouds through faster isolation and more ventilation, less congestion, and blast walls",
        _explosion,
    ),
    "collapse": _Cause(
        "collapse",
        "fire and blast protection of the supports",
        "the endurance and blast strength that the study gives to supports",
    ),
    "sea": _Cause("escape to the sea", _SAFE_WAY, _sea),
    "lifeboat": _Cause("lifeboat accidents", "more reliable and better shielded boats", _lifeboat),
    "smoke": _Cause("smoke", _SAFE_WAY, "the assumed yields of smoke and carbon monoxide"),
    "toxic gas": _Cause("toxic gas", _AGAINST_GAS, _GAS),
    "lack of oxygen": _Cause("lack of oxygen", _AGAINST_GAS, _GAS),
    "trapped": _Cause(
        "being trapped",
        _SAFE_WAY,
        "the rule that whoever is still trapped when a fire is cut off counts as dead",
    ),
}


def _known_of(cause: str) -> _Cause:
    return _CAUSES.get(cause) or _Cause(cause, "", f"the model of {cause}")


def cause_words(cause: str) -> str:
    return _known_of(cause).words


def remedy_against(cause: str) -> str:
    """Empty if none is known."""
    return _known_of(cause).remedy


def assumption_behind(cause: str, study: _Study) -> str:
    assumption = _known_of(cause).assumption
    return assumption if isinstance(assumption, str) else assumption(study)


def beyond_static_model(causes: Iterable[str]) -> list[str]:
    """Those of the causes for which the static model has no term."""
    return [cause for cause in causes if not _known_of(cause).in_static_model]
