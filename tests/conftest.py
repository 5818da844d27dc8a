import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_dir():
    folder = os.environ.get("STACKWATT_REFERENCE_DIR")
    if not folder:
        pytest.skip("STACKWATT_REFERENCE_DIR is not set: this test needs the reference data")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def no_secrets_from_the_host(monkeypatch):
    for name in os.environ:
        if name.startswith("STACKWATT_") and name != "STACKWATT_REFERENCE_DIR":
            monkeypatch.delenv(name)
