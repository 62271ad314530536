import threading

import pytest
import threadpoolctl

import ohlcfill
from ohlcfill.base.threads import in_order, one_blas_thread
from ohlcfill.model.laws.law import Law
from tests.support import DAILY


def blas_threads():
    pools = threadpoolctl.threadpool_info()
    return min(pool["num_threads"] for pool in pools if pool["user_api"] == "blas")


@pytest.mark.parametrize("command", [("fill", "--quantiles", 0.1), ("sample", "--seed", 1)])
def test_the_output_does_not_depend_on_the_threads(command, cli, monkeypatch):
    monkeypatch.setattr("ohlcfill.pipeline.blocks.ROWS_A_BLOCK", 200)
    monkeypatch.setattr("ohlcfill.jobs.sample.ROWS_A_BLOCK", 200)
    one, five = (cli(*command, DAILY, "--steps", 20, "--threads", n) for n in (1, 5))
    assert one.code == 0 and one == five
    cli("fill", DAILY, "--threads", 0).refused(2, "--threads")


def test_all_the_threads_work_at_once_and_only_a_few_results_are_held():
    together, begun = threading.Barrier(4, timeout=30), []

    def work(item):
        begun.append(item)
        if item < 4:
            together.wait()
        return item

    for item in in_order(work, range(50), threads=4):
        assert max(begun) <= item + 4
    assert item == 49


def test_blas_is_held_to_one_thread_only_during_a_call(monkeypatch):
    seen, path = [], Law.path

    def spying(*arguments):
        seen.append(blas_threads())
        return path(*arguments)

    monkeypatch.setattr(Law, "path", spying)
    with threadpoolctl.threadpool_limits(2, "blas"):
        with one_blas_thread():  # as if another thread's call were still running
            ohlcfill.fill(DAILY)
            assert blas_threads() == 1
        ohlcfill.fill(DAILY)
        assert (seen, blas_threads()) == ([1, 1], 2)
