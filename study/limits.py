"""Sizes past which a study is refused at once. Those of the model are in the geometry package."""

from ..core.errors import InputError

MAX_PERSONS = 20_000
MAX_SIMULATED_S = 21_600.0
MAX_RUNS = 10_000
MAX_SAMPLES = 5_000_000
MAX_SAMPLED_NUMBERS = 250_000_000
MAX_RELEASES = 2_000_000
MAX_WORKERS = 256
MAX_TABLE_ROWS = 200_000
MAX_TABLE_CELLS = 10_000_000
MAX_INPUT_BYTES = 50_000_000
MAX_TRAJECTORY_ROWS = 30_000_000


def check_range(name: str, value: int, least: int, most: int) -> int:
    if not least <= value <= most:
        raise InputError(f"{name} is {value:,}. It must be from {least:,} to {most:,}.")
    if value != int(value):
        raise InputError(f"{name} is {value}. It must be a whole number.")
    return int(value)
