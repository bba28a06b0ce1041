import pytest
from musterline.engine.physics import release
from musterline.verification import static_cases as static
from musterline.verification.checks import known_too_high
from support import ROOT, cli


@pytest.mark.slow
def test_no_case_fails_and_each_is_on_the_published_page(tmp_path):
    assert " 0 failed" in cli("verify", "--seeds", 3, "--page", tmp_path / "page.md")
    pages = tmp_path / "page.md", ROOT / "docs" / "reference" / "verification.md"
    made, published = (
        [line.split(" | ")[0] for line in page.read_text("utf-8").splitlines()] for page in pages
    )
    assert made == published


@pytest.mark.parametrize("factor", [1.001, float("nan")])
def test_a_wrong_value_fails(monkeypatch, factor):
    monkeypatch.setattr(static, "gas_flux", lambda *values: factor * release.gas_flux(*values))
    assert "FAIL" in cli("verify", "--only", "static", code=1)


@pytest.mark.parametrize(
    ("computed", "result"), [(3.0, "not met"), (1.5, "FAIL"), (0.5, "FAIL"), (float("nan"), "FAIL")]
)
def test_a_known_fault_excuses_only_the_miss_that_it_names(computed, result):
    assert known_too_high("Heat", 1, 2, computed, because="Smoke hides the flame.").result == result


def test_a_known_fault_is_shown_with_its_reason_and_not_counted_as_a_pass(monkeypatch, tmp_path):
    checks = [known_too_high("Heat", 1, 2, 3, because="Smoke hides the flame.")]
    monkeypatch.setattr("musterline.verification.suite.static_checks", lambda: checks)
    printed = cli("verify", "--only", "static", "--page", tmp_path / "page.md")
    page = (tmp_path / "page.md").read_text("utf-8")
    assert "0 passed, 0 failed, 1 not met" in printed
    assert "0 of 1 checks pass" in page and "| Heat | 1 to 2 | 3 | none | not met |" in page
    assert all("Not met: Heat. Smoke hides the flame." in text for text in (printed, page))
