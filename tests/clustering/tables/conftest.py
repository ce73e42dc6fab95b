import pytest

from gravlab.clustering.tables import read_table


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Save text or bytes as table.csv, and read that."""
    file = tmp_path_factory.mktemp("tables") / "table.csv"

    def read(content, **options):
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(file, **options)

    return read
