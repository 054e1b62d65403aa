"""A real NATS server on 127.0.0.1, and `feedhandler tail` as a real process."""

import socket
import subprocess
from contextlib import suppress

from .daemon import COMMAND, Daemon, wait_until
from .paths import tool


class NatsServer:
    def __init__(self, *flags):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url, self._flags = f"127.0.0.1:{self.port}", flags

    def __enter__(self):
        command = [tool("nats-server"), "-a", "127.0.0.1", "-p", str(self.port), *map(str, self._flags)]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        wait_until(self._is_up)
        return self

    def __exit__(self, *exception):
        self.process.kill()
        self.process.wait()

    def _is_up(self):
        with suppress(ConnectionError), socket.create_connection(("127.0.0.1", self.port)):
            return True


class Tail(Daemon):
    ARGUMENTS, READY = ("tail",), "reading "

    def __enter__(self):
        wait_until(lambda: self.READY in self.log or self.process.poll() is not None)
        return self

    def reasons(self):
        return [record["reason"] for record in self.records() if record["type"] == "state"]

    def books(self):
        """What a consumer would trade on: the last book of each instrument that has not been flagged since."""
        books = {}
        for record in self.records():
            if record["type"] == "book":
                books[record["security_id"]] = [
                    record[side] for side in ("bids", "asks", "implied_bids", "implied_asks")
                ]
            elif record["type"] == "state" and record["state"] != "Normal":
                books.pop(record["security_id"], None)
        return books


def run(*arguments):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=60)
