"""Processes for all that takes time, so that the server never waits and a cancel is a kill."""

from __future__ import annotations

import asyncio
import itertools
import multiprocessing
import os
import shutil
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import lafiya
from lafiya.app.fields import Typed
from lafiya.app.work.process import work
from lafiya.app.work.task import Answer, Task, digest

_MOST_BUSY, _MOST_IDLE = 6, 4
_numbers = itertools.count(1)


class Job:
    """One task on what it sees of a project. It has an `answer` or a `refusal` once it ends."""

    def __init__(self, task: Task, project: lafiya.Project, typed: Typed, owner: str = "") -> None:
        self.task, self.project, self.typed, self.owner = task, task.seen(project), typed, owner
        self.basis, self.number = digest(self.project), next(_numbers)
        self.status = (task.doing, 0, 0, "")
        self.answer: Answer | None = None
        self.refusal: lafiya.LafiyaError | None = None
        self.ended, self.wanted = asyncio.Event(), True
        self.worker: _Worker | None = None

    @property
    def running(self) -> bool:
        return not self.ended.is_set()

    def stop(self, grace: float = 0.0) -> None:
        def kill() -> None:
            if self.worker:
                self.worker.killed = True
                self.worker.process.kill()

        self.wanted = False
        asyncio.get_running_loop().call_later(grace, kill)


class _Worker:
    def __init__(self, scratch: Path) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=work, args=(theirs, str(scratch)), daemon=True)
        self.process.start()
        theirs.close()
        self.served, self.killed = set[tuple[str, str]](), False

    def close(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


class Workers:
    """One is kept in reserve, since it takes a second or two to start."""

    def __init__(self) -> None:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        self.scratch = Path(tempfile.mkdtemp(prefix="lafiya-"))
        self._idle = [_Worker(self.scratch), _Worker(self.scratch)]
        self._room, self._threads = asyncio.Semaphore(_MOST_BUSY), ThreadPoolExecutor(_MOST_BUSY)
        self._running: dict[Job, asyncio.Task[None]] = {}

    def folder(self, job: Job) -> Path:
        return self.scratch / str(job.number)

    def start(self, job: Job, told: Callable[[Job], None], after: Job | None = None) -> Job:
        """It is `told` of progress, and of the end."""
        self._running[job] = asyncio.create_task(self._run(job, told, after))
        return job

    async def answer(self, job: Job) -> Answer:
        await self.start(job, lambda _: None).ended.wait()
        if job.refusal or job.answer is None:
            raise job.refusal or _lost()
        return job.answer

    def forget(self, job: Job) -> None:
        shutil.rmtree(self.folder(job), ignore_errors=True)

    async def _run(self, job: Job, told: Callable[[Job], None], after: Job | None) -> None:
        try:
            if after:
                await after.ended.wait()
            async with self._room:
                if job.wanted:
                    await self._on(self._take(job), job, told)
        finally:
            del self._running[job]
            job.ended.set()
        if job.wanted:
            told(job)
        else:
            self.forget(job)

    def _take(self, job: Job) -> _Worker:
        """The one that has done such work for this project has its kernels compiled."""

        def fitness(worker: _Worker) -> tuple[bool, int]:
            return (job.owner, job.task.name) in worker.served, len(worker.served)

        self._idle = [
            worker for worker in self._idle if worker.process.is_alive() and not worker.killed
        ]
        worker = max(self._idle, key=fitness) if self._idle else _Worker(self.scratch)
        self._idle = [other for other in self._idle if other is not worker]
        self._idle = self._idle or [_Worker(self.scratch)]
        worker.served.add((job.owner, job.task.name))
        return worker

    async def _on(self, worker: _Worker, job: Job, told: Callable[[Job], None]) -> None:
        loop, job.worker = asyncio.get_running_loop(), worker
        order = job.task.name, job.project, job.typed, self.folder(job)
        try:
            await loop.run_in_executor(self._threads, worker.connection.send, order)
            while isinstance(
                message := await loop.run_in_executor(self._threads, worker.connection.recv), tuple
            ):
                job.status = message
                told(job)
            job.answer, job.refusal = (
                (message, None) if isinstance(message, Answer) else (None, message)
            )
            self._idle.append(worker)
            if len(self._idle) > _MOST_IDLE:
                self._idle.pop(0).close()
        except (EOFError, OSError):
            job.refusal = _lost()
            worker.close()
        finally:
            job.worker = None

    def close(self) -> None:
        for process in multiprocessing.active_children():
            process.kill()
        shutil.rmtree(self.scratch, ignore_errors=True)


def _lost() -> lafiya.LafiyaError:
    message = "The work stopped without an answer, perhaps for want of memory."
    return lafiya.ComputationError("out-of-memory", message, "Try again, or with fewer draws.")
