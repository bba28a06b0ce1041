"""Simulated accidents on the reference installation, and what the shortcuts and the other models change."""

import time

from measure import command, reference, row, seconds
from musterline.study import Execution, compare, load_study


def simulate(accident_keys="", **options):
    with reference(accident_keys) as path:
        study = load_study(path)
        study.muster()
        started = time.perf_counter()
        results = study.simulate(execution=Execution(workers=2), **options)
        return time.perf_counter() - started, results, results.summary["simulated"]


def pll(summary):
    return f"PLL {summary['pll_per_year']:.2e} ± {summary['relative_error']:.1%}"


spent_s, base, summary = simulate(releases=10_000)
with reference() as path:
    command_s = seconds(
        lambda: command("simulate", path, "--releases", 10_000, "--out", path.parent / "out"), 3
    )
row(
    "10,000 releases, half of them fires",
    f"{spent_s:.0f} s; {command_s:.0f} s as a command, with start-up and files; {pll(summary)}",
    "30 s",
    "OPHRA, one module and five persons: 780 s",
)

weighted_s, _, weighted = simulate(target_error=0.05)
plain_s, _, plain = simulate('sampling = "plain"', releases=200_000)
needed_s = plain_s * (plain["relative_error"] / 0.05) ** 2
row(
    "PLL to within 5%",
    f"{weighted_s:.0f} s, {weighted['releases']:,} releases; {needed_s / weighted_s:.0f} times sooner",
    "120 s, 10 times sooner",
    f"plain sampling: {pll(plain)} after {plain_s:.0f} s, so {needed_s:.0f} s to 5%",
)

for what, keys in (
    ("With crowd steering", "crowd_steering = true"),
    ("With half the time step", "step_s = 1"),
):
    other_s, other, _ = simulate(keys, releases=10_000)
    change = compare(base, other).summary
    mean, high = change["simulated_pll_change_per_year"], change["simulated_pll_change_ci95"][1]
    row(
        what,
        f"{other_s:.0f} s; "
        f"PLL {mean / summary['pll_per_year']:+.1%} ± {(high - mean) / summary['pll_per_year']:.1%}",
    )

sources = simulate('ignition = "sources"', releases=10_000)[2]
row(
    "With ignition by sources",
    f"{sources['ignitions_per_year']:.2e} ignitions a year; {pll(sources)}",
    beside=f"by curves: {summary['ignitions_per_year']:.2e}",
)
