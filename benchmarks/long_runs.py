"""What a second worker gains, and time and memory at ten times the releases."""

from measure import command, peak_gb, reference, row, seconds

with reference() as path:

    def simulate(releases, workers):
        with peak_gb() as peak:
            options = "--releases", releases, "--workers", workers, "--out", path.parent / "out"
            return seconds(lambda: command("simulate", path, *options)), peak[0]

    # In turns, since a shared machine's speed drifts.
    pairs = [(simulate(30_000, 1)[0], simulate(30_000, 2)[0]) for _ in range(3)]
    long_s, long_gb = simulate(100_000, 2)
row(
    "Two workers against one, 30,000 releases, three turns",
    ", ".join(f"{one_s / two_s:.2f}" for one_s, two_s in pairs) + " times as fast",
    "1.6 times",
    "one: " + ", ".join(f"{one_s:.0f}" for one_s, _ in pairs) + " s",
)
row("100,000 releases", f"{long_s:.0f} s, {long_gb:.2f} GB", "2 GB")
