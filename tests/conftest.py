import pytest
from threadpoolctl import threadpool_limits

from attomol.numeric import threads  # noqa: F401  (loads both BLAS libraries, so that the limit reaches them)


@pytest.fixture(autouse=True)
def serial_blas(request):
    """As in a real run, the kernels share the work; a second thread pool would only fight with them."""
    if request.node.get_closest_marker("threads"):
        yield
        return
    with threadpool_limits(1, user_api="blas"):
        yield
