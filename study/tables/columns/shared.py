"""The columns that the tables of several subjects have."""

from .definition import Column

PER_YEAR = "per year"

AREA = Column("area", "Area")
STATION = Column("station", "Station")
SECTION = Column("section", "Section")
ROLE = Column("role", "Role")
SHIFT = Column("shift", "Shift")
CASE = Column("case", "Case")
ORIGIN = Column("origin", "Origin")
PERSON = Column("person", "Person")
PERSONS = Column("persons", "Persons")
MANNING = Column("manning", "Manning", "persons")
PERSONS_TRAPPED = Column("persons_trapped", "Persons trapped")
CAUSE = Column("cause", "Cause")
CAUSE_OF_DEATH = Column("cause", "Cause of death")
STAGE = Column("stage", "Stage")
EVENT = Column("event", "Event")
KIND = Column("kind", "Kind")
TAG = Column("tag", "Tag")
NAME = Column("name", "Name")
INPUT = Column("input", "Input")
FACTOR = Column("factor", "Influencing factor")

TIME = Column("time_s", "Time", "s")
PERIOD = Column("start_s", "From", "s"), Column("end_s", "Until", "s")
MUSTER_TIME = Column("muster_time_s", "Muster time", "s")
POSITION = Column("x", "X", "m"), Column("y", "Y", "m"), Column("z", "Z", "m")

HOLE = Column("hole_mm", "Hole", "mm")
BAND = Column("band", "Hole size band")
RATE = Column("rate_kg_s", "Leak rate", "kg/s")
IGNITION_PROBABILITY = Column("ignition_probability", "Ignition probability")
FLAMMABLE_CLOUD = Column("flammable_m3", "Flammable cloud", "m³")

PROBABILITY = Column("probability", "Probability")
FREQUENCY = Column("frequency_per_year", "Frequency", PER_YEAR)
LEAKS_SAVED = Column("leaks_saved_per_year", "Leaks saved", PER_YEAR)
PLL = Column("pll_per_year", "PLL", PER_YEAR)
PLL_SAVED = Column("pll_saved_per_year", "PLL saved", PER_YEAR)
STATIC_PLL = Column("static_pll_per_year", "Static PLL", PER_YEAR)
IRPA = Column("irpa_per_year", "Individual risk (IRPA)", PER_YEAR)
FAR = Column("far", "Fatal accident rate (FAR)")
MODEL = Column("model", "Model")
COVERS = Column("covers", "Covers")
VERDICT = Column("verdict", "Verdict")


def interval(prefix: str = "", unit: str = "") -> tuple[Column, Column]:
    """The ends of the 95% interval of the figure before them."""
    return Column(f"{prefix}low", "Low end (95%)", unit), Column(f"{prefix}high", "High end (95%)", unit)


def point(prefix: str, label: str) -> list[Column]:
    return [Column(f"{prefix}_{axis}", f"{label} {axis}", "m") for axis in "xyz"]
