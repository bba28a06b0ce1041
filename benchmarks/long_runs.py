"""What a second worker gains, and time and memory at ten times the releases."""

from measure import command, peak_gb, reference, row, seconds

with reference() as path:

    def simulate(releases, workers):
        with peak_gb() as peak:
            options = "--releases", releases, "--workers", workers, "--out", path.parent / "out"
            return seconds(lambda: command("simulate", path, *options)), peak[0]

    (one_s, _), (two_s, _), (long_s, long_gb) = simulate(30_000, 1), simulate(30_000, 2), simulate(100_000, 2)
row(
    "Two workers, 30,000 releases",
    f"{two_s:.0f} s, or {one_s / two_s:.2f} times as fast",
    "1.6 times",
    f"one: {one_s:.0f} s",
)
row("100,000 releases", f"{long_s:.0f} s, {long_gb:.2f} GB", "2 GB")
