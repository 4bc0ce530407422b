import pytest

from kilnctl.historian.store import Store
from tests.support.history import minimal_site


@pytest.fixture
def site(tmp_path):
    folder = minimal_site(tmp_path / "site")
    plant = folder / "plant.yaml"
    plant.write_text(plant.read_text().replace('timezone: "UTC"', "timezone: Europe/Warsaw"))
    return folder


@pytest.fixture
def store(site):
    with Store.open(site) as opened:
        yield opened
