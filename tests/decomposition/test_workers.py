import time

import pytest

from mpacopf.decomposition.parallel.workers import Workers


def slower_when_even(task):
    time.sleep(0.005 * (task % 2 == 0))
    return 1 / (7 - task)


def test_a_pipe_keeps_the_order_of_its_tasks():
    workers, seen = Workers(3), []
    workers.pipe(slower_when_even, seen.append, range(7))
    workers.close()
    assert seen == [1 / (7 - task) for task in range(7)]


def test_a_failed_task_leaves_no_other_waiting_and_no_gap():
    workers, seen = Workers(3), []
    with pytest.raises(ZeroDivisionError):
        workers.pipe(slower_when_even, seen.append, range(20))
    workers.close()
    assert seen == [1 / (7 - task) for task in range(7)][: len(seen)]
