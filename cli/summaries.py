"""Print each kind of result in the terminal."""

from ..study import Results
from ..study.tables.columns.catalogue import STUDY_TABLES, TOOL_TABLES
from ..viewer.findings.escape import accident_steps, kind_of_accident, muster_time_s
from ..viewer.findings.overview import findings
from ..viewer.tables import FUNCTION_TOTALS, criteria_caveat, function_totals, main_events, number, readable
from .terminal import say, say_wrapped, show

# For each table: its title, its columns and the largest number of rows to print.
_TABLES = {
    "reachability": (
        "Areas",
        "area floor_m2 cut_off_m2 ignored_m2 station farthest_m farthest_s hurdles",
        60,
    ),
    "disconnected": ("Floor that is cut off", "floor_m2 area z cause mend", 15),
    "area_times": ("Muster by area", "area persons muster_s walking_s distance_m station not_mustered", 40),
    "scenario_summary": ("Scenarios", "", 20),
    "routes": ("Escape routes", "area route station length_m time_s narrowest_m independent one_way_out", 60),
    "hurdles": ("Coamings, low beams and ship's stairs on the routes", "", 12),
    "dead_ends": ("Dead ends", "", 5),
    "breaches": ("Breaches of the escape rules", "rule passage x y z found_m required_m routes_from", 12),
    "criticality": (
        "What each lost passage does",
        "rank passage part area persons_trapped persons_diverted muster_time_added_s pll_added_per_year "
        "worst_detour_s",
        10,
    ),
    "risk_by_area": (
        "Static risk by area",
        "area manning pll_per_year pll_T1_per_year pll_T2_per_year pll_T3_per_year lshir_per_year",
        40,
    ),
    "maintenance_factors": ("Influencing factors, by the PLL that improving each would save", "", 5),
    "uncertainty": ("PLL with uncertain inputs", "case samples mean standard_error p5 p50 p95", 20),
    "sensitivity": ("Inputs that matter most (Sobol indices)", "", 5),
    "ventilation": ("Ventilation", "area air_m3 air_changes_per_hour lowest_air_changes_per_hour", 20),
    "events": ("What happened", "time_s event", 40),
    "deaths_by_cause": ("Simulated deaths by cause", "", 200),
    "deaths_by_stage": ("Simulated deaths by stage", "", 200),
    "safety_functions": (
        "Loss of safety functions (simulated, process leaks only)",
        "function tag frequency_per_year low high criterion_per_year verdict main_cause",
        200,
    ),
    "criteria": ("Acceptance criteria", "model measure of value high criterion verdict covers", 200),
    "evacuation": ("Boats in the drill", "", 10),
    "seats": ("Lifeboat seats", "", 10),
    "worst_accidents": (
        "Accidents that carry most risk",
        "accident section area hole_mm ignition_s fatalities pll_per_year",
        5,
    ),
    "measures": (
        "Measures (simulated, process leaks only)",
        "measure pll_saved_per_year low high net_cost icaf verdict",
        200,
    ),
}
# The columns in which a zero only means that nothing was sampled.
_SAMPLED = {
    "safety_functions": "frequency_per_year",
    "deaths_by_cause": "pll_per_year",
    "deaths_by_stage": "pll_per_year",
    "criteria": "value",
}
_SHOWN_BY = {
    "routes": ("routes", "hurdles", "dead_ends", "breaches", "criticality"),
    "accident": ("events",),
    "measures": ("safety_functions", "criteria", "measures"),
    "simulate": (
        "ventilation",
        "deaths_by_cause",
        "deaths_by_stage",
        "safety_functions",
        "worst_accidents",
        "criteria",
    ),
}


_STYLES = {"": "", "good": "green", "unsure": "yellow", "bad": "red"}


def print_findings(results: Results, *, warned: bool = True) -> None:
    """`warned` says that the warnings were printed as they arose. The report has the details too."""
    say("")
    for finding in findings(results):
        if finding.topic == "warnings" and warned:
            say(f"Warnings: {len(finding.lines)}. Read them above, or in summary.json.", "yellow")
        elif lines := [line for line in finding.lines if not line.detail]:
            say_wrapped(finding.title, [(line.text, _STYLES[line.tone]) for line in lines])


def print_study(results: Results) -> None:
    """The tables and figures, for `check` and --tables."""
    summary = results.summary
    if summary["command"] == "check" and "input_tables" in results.tables:
        for one in results.input_tables.to_dict("records"):
            say(f"{one['table']}: {one['items']} read from {one['file']}, {one['layout']}.", "bold")
            for title in filter(one.get, ("units", "skipped")):
                say(f"  {title.capitalize()}: {one[title]}")
    for name in _SHOWN_BY.get(summary["command"], _TABLES):
        defined = FUNCTION_TOTALS if name == "safety_functions" else STUDY_TABLES[name]
        if name in results.tables:
            title, columns, most = _TABLES[name]
            table = main_events(results.events) if name == "events" else results.tables[name]
            table = function_totals(table) if name == "safety_functions" else table
            table = table[table["pll_per_year"] > 0] if name == "risk_by_area" else table
            show(title, readable(table, defined, columns, most, _SAMPLED.get(name, "")))
    say("")
    if summary["command"] != "routes" and (caveat := criteria_caveat(results)):
        say(caveat, "yellow")
    for tag, played in (
        {summary["accident"]: results} if "accident" in summary else results.design_accidents
    ).items():
        facts = played.summary
        say(
            f"{kind_of_accident(played)} {tag}: {facts['fatalities']:g} of {facts['persons_on_board']:g} "
            f"persons die. The largest flammable cloud is {number(facts['largest_flammable_m3'])} m3.",
            "bold",
        )
        for line in accident_steps(played):
            say(line.text)
    if "persons_stuck" in summary:
        lost = summary["persons_trapped"] + summary["persons_stuck"]
        ending = f" {lost:g} never muster." if lost else ""
        last = "Nobody musters."
        if summary["persons_mustered"] or muster_time_s(results):
            last = f"The last musters {number(summary['muster_time_s'])} s after the leak."
        say(f"{summary['persons_on_board']:g} persons on board. {last}{ending}", "bold")
    if summary.get("headcount_s") is not None:
        away = summary["all_away_s"]
        ending = (
            f"All are away in the boats after {number(away)} s." if away is not None else "Not all get away."
        )
        say(f"The headcount is complete after {number(summary['headcount_s'])} s. {ending}")
    if percentiles := summary.get("muster_time_percentiles_s"):
        say(
            f"That is the mean of {summary['runs']} runs. Percentiles: "
            + ", ".join(f"{name} {number(value)} s" for name, value in percentiles.items())
        )
    if "risk" in results.tables:
        say(f"Static PLL: {results.risk['pll_per_year'].sum():.3e} per year.", "bold")
    for kind, label in (("sampled", "Mean PLL with uncertain inputs"), ("simulated", "Simulated PLL")):
        if part := summary.get(kind):
            low, high = part["pll_ci95"]
            count = f"{part['samples']:,} samples" if kind == "sampled" else f"{part['releases']:,} releases"
            say(
                f"{label}: {part['pll_per_year']:.3e} per year (95%: {low:.3e} to {high:.3e}; {count}).",
                "bold",
            )


def print_tables(results: Results, titles: dict[str, str], most: int) -> None:
    for name, title in titles.items():
        defined = TOOL_TABLES[name]
        if name in results.tables:
            show(title, readable(results.tables[name], defined, most=most))


def print_tree(results: Results) -> None:
    summary = results.summary
    titles = {
        "minutes": "Mean for each minute",
        "cut_sets": "Likeliest minimal cut sets",
        "importance": "Importance",
        "events": "Events and barriers",
        "factors": "Influencing factors",
    }
    if "cases" in results.tables and len(results.cases.dropna(axis=1).columns) + len(results.cases) > 3:
        titles = {"cases": "Cases", **titles}
    print_tables(results, titles, 15)
    say("")
    if "leaks_per_year" in summary:
        say(
            f"Leaks per year: {summary['leaks_per_year']:.4g}; "
            f"at the industry's averages {summary['average_leaks_per_year']:.4g}.",
            "bold",
        )
        return
    if "minimal_cut_sets" in summary:
        say(f"{summary['events']} events, {summary['minimal_cut_sets']:,} minimal cut sets.")
    if "risk_per_year" in summary:
        say(f"Risk over all cases: {summary['risk_per_year']:.4e} per year.", "bold")
    when = f" at {summary['time_s']:g} s" if results.curve.iloc[:, 1].nunique() > 1 else ""
    say(f"Probability of {summary['top']}{when}: {summary['probability']:.6e}", "bold")


def print_comparison(results: Results) -> None:
    if results.input_changes.empty:
        say("The inputs are the same.")
    print_tables(
        results,
        {
            "input_changes": "Inputs that changed",
            "figures": "Figures",
            "muster_by_area": "Muster time by area",
            "pll_by_area": "Static PLL by area",
        },
        40,
    )
    if "simulated_pll_change_per_year" in results.summary:
        change, (low, high) = (
            results.summary["simulated_pll_change_per_year"],
            results.summary["simulated_pll_change_ci95"],
        )
        verdict = "within the sampling error" if low <= 0 <= high else "a real change"
        say(
            f"\nThe simulated PLL changes by {change:+.3e} per year (95%: {low:+.3e} to {high:+.3e}): "
            f"{verdict}.",
            "bold",
        )
