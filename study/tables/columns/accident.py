"""The columns of one accident. Its people, manning and trajectories have the columns of a muster's."""

from .definition import Column, ResultTable
from .shared import EVENT, FLAMMABLE_CLOUD, KIND, PERSON, STATION, TIME

_GAS = Column("gas_volume_share", "Gas", "share by volume")
_CO = Column("co_ppm", "CO", "ppm")
_H2S = Column("h2s_ppm", "H₂S", "ppm")

TABLES = (
    ResultTable("events", TIME, EVENT, KIND, PERSON),
    ResultTable(
        "probes",
        Column("probe", "Probe"),
        TIME,
        _GAS,
        Column("heat_kw_m2", "Heat", "kW/m²"),
        Column("visibility_m", "Visibility", "m"),
        _CO,
        _H2S,
        Column("overpressure_bar", "Overpressure", "bar"),
    ),
    ResultTable("cloud", TIME, FLAMMABLE_CLOUD),
    ResultTable(
        "release",
        TIME,
        Column("pressure_bara", "Pressure", "bar absolute"),
        Column("gas_leaked_kg", "Gas leaked", "kg"),
        Column("liquid_leaked_kg", "Liquid leaked", "kg"),
        Column("left_kg", "Left in the inventory", "kg"),
        Column("fed_kg", "Fed to the inventory", "kg"),
        Column("flared_kg", "Flared", "kg"),
    ),
    ResultTable("timeline", TIME, Column("step", "Step"), STATION),
    ResultTable(
        "refuge_air",
        Column("refuge", "Refuge"),
        TIME,
        _GAS,
        _H2S,
        _CO,
        Column("co2_pct", "CO₂", "%"),
        Column("oxygen_pct", "Oxygen", "%"),
        Column("share_of_limit", "Share of the nearest limit"),
    ),
)
