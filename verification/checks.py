"""One line of the verification table."""

from dataclasses import dataclass, replace

PASS, NOT_MET, FAIL = "pass", "not met", "FAIL"


@dataclass(frozen=True)
class Check:
    case: str
    expected: str
    computed: str
    tolerance: str
    passed: bool
    known_fault: str = ""  # why the model is known to miss this check

    @property
    def result(self) -> str:
        if self.passed:
            return PASS
        return NOT_MET if self.known_fault else FAIL


def near(case: str, expected: float, computed: float, *, share: float = 0.0, by: float = 0.0) -> Check:
    """Within a share of the expected value, or by an amount, whichever is wider."""
    tolerance = " or ".join([f"{100 * share:g}%"] * bool(share) + [f"{by:g}"] * bool(by)) or "exact"
    passed = abs(computed - expected) <= max(share * abs(expected), by)
    return Check(case, f"{expected:.6g}", f"{computed:.6g}", tolerance, bool(passed))


def within(case: str, low: float, high: float, *computed: float) -> Check:
    shown = " to ".join(dict.fromkeys(f"{value:.4g}" for value in (min(computed), max(computed))))
    passed = all(low <= value <= high for value in computed)
    return Check(case, f"{low:g} to {high:g}", shown, "none", passed)


def known_too_high(case: str, low: float, high: float, computed: float, *, because: str) -> Check:
    """A range that the model is known to exceed.

    Any other outcome fails. That includes meeting the range, so that the reason cannot outlive the fault.
    """
    check = within(case, low, high, computed)
    if check.passed:
        return replace(check, computed=f"{check.computed}, but listed as too high", passed=False)
    return replace(check, known_fault=because if computed > high else "")
