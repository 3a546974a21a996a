import pytest

from tests.page import QUICK, Served


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """One server for a file's tests, in a folder of its own. It must have nothing to complain of."""
    folder = tmp_path_factory.mktemp("served")
    (folder / "spec.yaml").write_text(QUICK)
    server = Served("spec.yaml", "--serve", "0", folder=folder)
    server.folder = folder
    yield server
    assert server.stop() == ""
