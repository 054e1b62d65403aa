"""Runs the command in this process, which is quicker than starting Python for each call."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from feedhandler.cli import main


class Outcome(NamedTuple):
    code: int
    stdout: str
    stderr: str

    def json(self):
        return json.loads(self.stdout)

    def lines(self):
        return [json.loads(line) for line in self.stdout.splitlines()]


def feedhandler(*arguments):
    stdout, stderr = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO()
    with redirect_stdout(stdout), redirect_stderr(stderr):
        try:
            code = main(list(map(str, arguments)))
        except SystemExit as exit_request:
            code = exit_request.code
    stdout.flush()
    return Outcome(code, stdout.buffer.getvalue().decode(), stderr.getvalue())
