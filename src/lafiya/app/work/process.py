"""A worker's life: it takes one order at a time, and ends when its server does."""

from __future__ import annotations

import logging
import multiprocessing
import os
import shutil
import signal
import tempfile
import threading
import time
import traceback
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

import lafiya
from lafiya.api.projects.tables import by_name, without_folders
from lafiya.app.work import curves, outline, starting, tools
from lafiya.app.work.task import TASKS as _REGISTERED
from lafiya.app.work.task import Answer, Order, Task
from lafiya.progress import TimeLeft

TASKS: Mapping[str, Task] = _REGISTERED
_MODULES = (curves, outline, starting, tools)
"""Importing them registers their tasks."""
_BETWEEN_REPORTS = 0.2


def work(connection: Any, scratch: str) -> None:
    """Sends any number of progress reports for each order, and then its answer or error."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tempfile.tempdir = scratch
    threading.Thread(target=_end_with_the_server, args=(scratch,), daemon=True).start()
    threadpool_limits(1)
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    lock, last, pace = threading.Lock(), [0.0], TimeLeft()

    def report(activity: str, done: int, total: int) -> None:
        with lock:
            if time.monotonic() > last[0] + _BETWEEN_REPORTS:
                last[0] = time.monotonic()
                connection.send((activity, done, total, pace.at(last[0], activity, done, total)))

    for name in ("what_if", "check", "fit"):
        getattr(lafiya, name)  # imported while nobody waits
    while True:
        try:
            name, project, typed, folder = connection.recv()
        except EOFError:
            threading.Event().wait()
        outcome = _outcome(TASKS[name], Order(project, typed, folder, report))
        with lock:
            connection.send(outcome)


def _outcome(task: Task, order: Order) -> Answer | lafiya.LafiyaError:
    try:
        order.folder.mkdir(parents=True)
        with by_name():
            answer = task.work(order)
        return replace(answer, html=without_folders(answer.html))
    except lafiya.LafiyaError as error:
        return error
    except Exception as fault:
        traceback.print_exc()
        message = f"Lafiya met a fault of its own: {type(fault).__name__}: {fault}."
        mend = "Please report it, with what the workbench printed."
        return lafiya.ComputationError("internal-error", without_folders(message), mend)


def _end_with_the_server(scratch: str) -> None:
    if server := multiprocessing.parent_process():
        server.join()
    shutil.rmtree(Path(scratch), ignore_errors=True)
    os._exit(0)
