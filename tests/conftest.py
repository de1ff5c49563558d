import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def database():
    """Gives a database's folder by name, or skips the test where it is absent."""
    root = Path(os.environ.get("ECGD_DATA", Path(__file__).parents[2] / "shared" / "data"))

    def find(name):
        if not (root / name).is_dir():
            pytest.skip(f"the {name} recordings are not in {root}; set ECGD_DATA")
        return root / name

    return find
