"""The command line, in this process or in its own."""

import json
import signal
import sys
from typing import NamedTuple

import pytest

from gridfront.cli import main

GRIDFRONT = [sys.executable, "-m", "gridfront"]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def gridfront_command(capfd, monkeypatch, tmp_path):
    """Runs in an empty folder. Output is caught at the file descriptors, so a solver's chatter would show."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["gridfront", *map(str, arguments)])
        capfd.readouterr()
        handler = signal.getsignal(signal.SIGTERM)
        with pytest.raises(SystemExit) as ended:
            main()
        signal.signal(signal.SIGTERM, handler)
        return Outcome(ended.value.code or 0, *capfd.readouterr())

    return run
