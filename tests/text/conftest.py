import pytest

from torchwsd.inventory import load_inventory
from torchwsd.text import Analyzer


@pytest.fixture(scope="session")
def wordnet():
    return load_inventory("wordnet")


@pytest.fixture(scope="session")
def english(wordnet):
    return Analyzer(wordnet, "en_core_web_sm")
