"""Runs tasks in this process, in local worker processes, or on a Dask cluster.

A task's result depends on its arguments alone, so it does not matter where it runs, or how often.
"""

import concurrent.futures as futures
import os
import pickle
import signal
import threading
import time
import uuid
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from typing import Any, Self

import cloudpickle
import loky
from threadpoolctl import threadpool_limits

from gridfront.models.data.errors import InputError, import_extra
from gridfront.solvers.stopping import interrupted

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
_DEATHS = 3  # a task that was running at this many workers' deaths, the last two alone, is given up
_MOST_GROWTH = "4e9"  # bytes; at its default of 300 MB, loky takes a large proof for a leak and warns of it
_CONNECT_SECONDS = 15
_WORKER_IMPORTS = "gridfront.solvers.sizing.sizer"


class Executor(ABC):
    workers = 1

    @abstractmethod
    def run(self, function: Callable[[Any, Any], Any], shared: Any, tasks: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """Yield (k, function(shared, tasks[k])) as tasks finish; None for one that keeps killing its worker."""

    def map(self, function: Callable[[Any, Any], Any], shared: Any, tasks: Sequence[Any]) -> list[Any]:
        results = dict(self.run(function, shared, tasks))
        return [results[k] for k in range(len(tasks))]

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class InProcess(Executor):
    def run(self, function: Callable[[Any, Any], Any], shared: Any, tasks: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        for k, task in enumerate(tasks):
            _heed_ctrl_c()
            yield k, function(shared, task)

    def __enter__(self) -> Self:
        import_module(_WORKER_IMPORTS)  # its BLAS must be loaded before it can be limited
        self._limits = threadpool_limits(1)
        return self

    def close(self) -> None:
        self._limits.restore_original_limits()


class _Remote(Executor):
    """A worker keeps the shared object, and is sent it again whenever it turns out not to have it."""

    _shared: Any = None
    _key = ""
    _payload = b""
    _idle = False  # all work so far is done

    @abstractmethod
    def _submit(self, *arguments: Any) -> futures.Future: ...

    @abstractmethod
    def _died(self, error: BaseException) -> bool:
        """Whether an error means that a worker died."""

    def run(self, function: Callable[[Any, Any], Any], shared: Any, tasks: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        unsent, self._idle = 0, False
        if shared is not self._shared or not self._key:
            self._shared, self._key, self._payload = shared, uuid.uuid4().hex, cloudpickle.dumps(shared)
            unsent = self.workers
        waiting = deque((k, k < unsent) for k in range(len(tasks)))
        running: dict[futures.Future, int] = {}
        deaths = [0] * len(tasks)
        while waiting or running:
            while waiting and len(running) < 2 * self.workers:
                if running and any(deaths[k] for k in (waiting[0][0], *running.values())):
                    break
                k, with_payload = waiting.popleft()
                running[self._submit(function, self._key, self._payload if with_payload else None, tasks[k])] = k
            _heed_ctrl_c()
            for done in futures.wait(running, timeout=0.5, return_when=futures.FIRST_COMPLETED).done:
                k, error = running.pop(done), futures.CancelledError() if done.cancelled() else done.exception()
                if error is None:
                    ran, result = done.result()
                    if ran:
                        yield k, result
                    else:
                        waiting.appendleft((k, True))
                elif not self._died(error):
                    raise error
                elif deaths[k] + 1 < _DEATHS:
                    deaths[k] += 1
                    waiting.appendleft((k, True))
                else:
                    yield k, None
        self._idle = True


class LocalPool(_Remote):
    """Processes, since MUMPS is not thread-safe. loky's need no `if __name__ == "__main__"` in users' scripts."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._start()

    def _start(self) -> None:
        # A safe path keeps a user's own models.py or random.py, in the working folder, out of the workers.
        environment = {**_ONE_THREAD, "PYTHONSAFEPATH": "1", "LOKY_MAX_MEMORY_LEAK_SIZE": _MOST_GROWTH}
        self._pool = loky.ProcessPoolExecutor(
            self.workers, initializer=_start_worker, initargs=(os.getpid(),), env=environment
        )
        self._pool.submit(int)  # starts the workers, which import the solvers while the caller gets ready

    def _submit(self, *arguments: Any) -> futures.Future:
        try:
            return self._pool.submit(_call, *arguments)
        except loky.BrokenProcessPool:
            self.close()
            self._start()
            return self._pool.submit(_call, *arguments)

    def _died(self, error: BaseException) -> bool:
        return isinstance(error, loky.process_executor.TerminatedWorkerError)

    def close(self) -> None:
        # A killed worker that had imported Pyomo leaves its lock behind, and Python warns of a leak.
        self._pool.shutdown(kill_workers=not self._idle)


class DaskCluster(_Remote):
    def __init__(self, address: str) -> None:
        self._distributed, self._address = import_extra("distributed", "dask", "--scheduler"), address
        try:
            self._client = self._distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            self._client.wait_for_workers(1, timeout=60)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address}: no cluster with a worker answers there ({error}). Start one with "
                "`dask scheduler` and `dask worker ADDRESS --nthreads 1`, and give the scheduler's address."
            ) from error
        self.workers = len(self._client.nthreads())
        self._pool = self._client.get_executor(pure=False)

    def run(self, function: Callable[[Any, Any], Any], shared: Any, tasks: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        try:
            yield from super().run(function, shared, tasks)
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, futures.CancelledError):
                raise
            raise InputError(
                f"--scheduler {self._address}: the cluster was lost before the work was done. What was saved is kept. "
                "To go on, start the cluster again or leave out --scheduler, and repeat the command with --resume."
            ) from error

    def _submit(self, *arguments: Any) -> futures.Future:
        return self._pool.submit(_call_alone, *arguments)

    def _died(self, error: BaseException) -> bool:
        return isinstance(error, self._distributed.KilledWorker)

    def close(self) -> None:
        self._client.close()


def open_executor(workers: int | None = None, scheduler: str | None = None) -> Executor:
    """By default, a worker for each core that this process may use."""
    if scheduler is not None:
        return DaskCluster(scheduler)
    if workers is not None and workers < 1:
        raise InputError(f"--workers is {workers}; give 1 or more.")
    workers = workers or loky.cpu_count()
    return InProcess() if workers == 1 else LocalPool(workers)


_kept: dict[str, Any] = {}  # in a worker
_one_at_a_time = threading.Lock()


def _heed_ctrl_c() -> None:
    if interrupted.is_set() and threading.current_thread() is threading.main_thread():
        raise KeyboardInterrupt


def _call(function: Callable[[Any, Any], Any], key: str, payload: bytes | None, task: Any) -> tuple[bool, Any]:
    if key not in _kept:
        if payload is None:
            return False, None
        _kept.clear()
        _kept[key] = pickle.loads(payload)  # from the process that started the work, never from a file
    return True, function(_kept[key], task)


def _call_alone(*arguments: Any) -> tuple[bool, Any]:
    """A Dask worker may have been started with several threads."""
    with _one_at_a_time, InProcess():
        return _call(*arguments)


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1.0)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=end_with_parent, daemon=True).start()
    import_module(_WORKER_IMPORTS)
