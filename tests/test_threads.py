import numba
import pytest
from molecules import FIXED_H2, make_job
from threadpoolctl import threadpool_info, threadpool_limits

from attomol.numeric.threads import LIMITS, thread_policy

pytestmark = pytest.mark.threads


def threads_in_use():
    with thread_policy(make_job(FIXED_H2, {"sigma": 1}).problem):
        blas = {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}
        return numba.get_num_threads(), blas


@pytest.mark.parametrize("name", LIMITS)
def test_a_limit_in_the_environment_is_respected(monkeypatch, name):
    before = numba.get_num_threads()
    monkeypatch.setenv(name, "1")
    assert threads_in_use() == (1, {1})
    assert numba.get_num_threads() == before


def test_a_threadpoolctl_limit_is_respected():
    with threadpool_limits(1):
        assert threads_in_use() == (1, {1})
