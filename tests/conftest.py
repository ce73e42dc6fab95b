import matplotlib
import pytest

from gravlab.problems.cec2014 import library_finds_its_data

matplotlib.use("agg")  # on a desktop, each figure would get a window


@pytest.fixture
def needs_cec_data():
    """Call it before using CEC 2014's F9 to F30."""

    def skip_without():
        pytest.importorskip("minionpy")
        if not library_finds_its_data():
            pytest.skip("minionpy cannot open its data under this path")

    return skip_without
