import os

import pytest
from helpers import Result

from lafiya.cli.main import main


def pytest_configure():
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers, which share the cores


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LAFIYA_TRACEBACK", "1")
    monkeypatch.setenv("LAFIYA_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("LAFIYA_PROJECTS", str(tmp_path / "projects"))


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Result(status, *capsys.readouterr())

    return run
