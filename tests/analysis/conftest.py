import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="module")
def _one_thread():
    """As the product runs its solvers: their matrices are small, and threads slow them many times over."""
    with threadpool_limits(1):
        yield
