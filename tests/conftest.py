import os
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import settings

from torchwsd.inventory import specs
from torchwsd.models import registry

# Or the probabilities that tests expect would depend on the processor.
os.environ.setdefault("TORCHWSD_ARITHMETIC", "float32")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Before `-m` selects: whatever reads the real corpora is slow."""
    for item in items:
        if "shared_data" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def own_registries():
    """What one test registers, another does not see."""
    with patch.dict(registry._REGISTRY._classes), patch.dict(specs._KINDS._classes):
        yield


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real corpora beside the checkout, which cannot be redistributed."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real corpora are not beside this checkout")
    return folder
