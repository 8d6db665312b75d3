import os

import pytest

from gridfront.solvers.executor import open_executor


def test_a_task_that_keeps_killing_its_worker_is_given_up_alone():
    def work(shared, task):
        if task == 3:
            os._exit(1)
        return shared + task

    def fail(shared, task):
        raise KeyError(task)

    with open_executor(2) as executor:
        assert executor.map(work, 10, range(6)) == [10, 11, 12, None, 14, 15]
        assert executor.map(work, 20, [1, 2]) == [21, 22]
        with pytest.raises(KeyError):
            executor.map(fail, 0, [1])
