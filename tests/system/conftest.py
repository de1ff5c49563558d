import pytest

from tests.support.bed import Bed


@pytest.fixture
def bed(tmp_path):
    with Bed(tmp_path) as bed:
        yield bed
