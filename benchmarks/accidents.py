"""Simulated accidents on the reference installation, and what the shortcuts and the other models change."""

import os

from measure import command, peak_gb, reference, row, seconds
from musterline.study import compare, read_results


def simulate(accident_keys="", *options):
    with reference(accident_keys) as path, peak_gb() as memory:
        out = path.parent / "out"
        spent_s = seconds(lambda: command("simulate", path, *options, "--workers", 2, "--out", out))
        results = read_results(out)
    summary = results.summary["simulated"]
    pll = f"PLL {summary['pll_per_year']:.2e} ± {summary['relative_error']:.1%}"
    return spent_s, f"{spent_s:.0f} s, {memory[0]:.1f} GB; {pll}", results


def change(before, after):
    found, pll = compare(before, after).summary, before.summary["simulated"]["pll_per_year"]
    mean, high = found["simulated_pll_change_per_year"], found["simulated_pll_change_ci95"][1]
    return f"the PLL moves by {mean / pll:+.1%} ± {(high - mean) / pll:.1%}"


# No other run has had this width of cell, so its air and its winds are not in the cache.
unseen = f"air_cell_m = {2 + int.from_bytes(os.urandom(3)) * 1e-12}"
first_s, again_s = (simulate(unseen, "--releases", 40)[0] for _ in range(2))
row("The air grid and its wind fields, once", f"{first_s - again_s:.0f} s", "90 s")

mesh_s, told, many = simulate("", "--releases", 10_000)
module_s, module, _ = simulate('dispersion = "module"', "--releases", 10_000)
row(
    "10,000 releases",
    f"{told}; {mesh_s / module_s:.1f} times the module model",
    "3 times",
    f"module model: {module}",
)

error = many.summary["simulated"]["relative_error"]
row("PLL to within 5%, scaled from those", f"{mesh_s * (error / 0.05) ** 2:.0f} s", "180 s, 2 GB")

_, told, base = simulate("", "--releases", 1000)
row("1000 releases", told)
for keys in ("crowd_steering = true", "step_s = 1"):
    other_s, _, other = simulate(keys, "--releases", 1000)
    row(f"The same with `{keys}`", f"{other_s:.0f} s; {change(base, other)}")
_, told, sources = simulate('ignition = "sources"', "--releases", 1000)
fires = [one.summary["simulated"]["ignitions_per_year"] for one in (sources, base)]
row(
    'The same with `ignition = "sources"`',
    f"{told}; {fires[0]:.2e} ignitions a year",
    beside=f"by curves: {fires[1]:.2e}",
)
