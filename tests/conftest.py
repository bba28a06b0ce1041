import shutil

import pytest
from hypothesis import HealthCheck, settings
from musterline.study import init_study, load_study

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=20,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def reference_file(tmp_path_factory):
    return init_study(tmp_path_factory.mktemp("reference"))


@pytest.fixture(scope="session")
def reference(reference_file):
    return load_study(reference_file)


@pytest.fixture
def example(reference_file, tmp_path):
    """A copy of the reference study to edit."""
    return shutil.copytree(reference_file.parent, tmp_path / "example") / "study.toml"
