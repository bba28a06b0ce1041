import pytest
from musterline.engine.physics import release
from musterline.verification import static_cases as static
from support import ROOT, cli


@pytest.mark.slow
def test_every_case_passes_and_is_on_the_published_page(tmp_path):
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
