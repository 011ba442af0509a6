import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data sets that MAPEQ_DATA names."""
    folder = os.environ.get("MAPEQ_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set MAPEQ_DATA to the folder of real data sets")
    return Path(folder)
