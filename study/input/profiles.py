"""The built-in profiles, which every study can use."""

from collections.abc import Mapping, Sequence
from functools import cache

from ...assets import reference_table
from .schema.muster_keys import Profile
from .schema.spreads import Spread

# A name stands for one profile or for a population of them, with shares.
Population = Sequence[tuple[Profile, float]]


@cache
def built_in_profiles() -> Mapping[str, Population]:
    """The speeds of IMO's groups are published. The other figures are assumptions."""
    own = [
        Profile(tag="working", delay_s=Spread(distribution="triangular", min=90, mode=120, max=150)),
        Profile(tag="resting", delay_s=Spread(distribution="triangular", min=120, mode=180, max=300)),
        Profile(
            tag="stretcher", speed_m_s=0.8, stair_up_speed_m_s=0.25, stair_down_speed_m_s=0.35,
            party_size=3, radius_m=0.45, climbs_ladders=False,
        ),
    ]  # fmt: skip
    profiles: dict[str, list[tuple[Profile, float]]] = {profile.tag: [(profile, 1.0)] for profile in own}
    for row in reference_table("imo_speeds"):
        flat, up, down = (
            Spread(distribution="uniform", min=float(row[f"{way}_min"]), max=float(row[f"{way}_max"]))
            for way in ("flat", "up", "down")
        )
        profile = Profile(
            tag=f"IMO {row['group']}", speed_m_s=flat, stair_up_speed_m_s=up, stair_down_speed_m_s=down
        )
        profiles[profile.tag] = [(profile, 1.0)]
        population = "IMO crew" if row["group"].startswith("crew") else "IMO passengers"
        profiles.setdefault(population, []).append((profile, float(row["share_pct"]) / 100))
    return profiles
