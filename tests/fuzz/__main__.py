"""python -m tests.fuzz TARGET FOLDER [libFuzzer's flags]. `make fuzz` runs it on an instrumented build."""

import random
import sys
import zlib
from pathlib import Path

import atheris

# The parsers written in Python. The compiler has instrumented the rest.
PARSERS = ["feedhandler.capture", "feedhandler.daemon.tcp_replay.client", "feedhandler.mdp", "feedhandler.text_files"]

with atheris.instrument_imports(include=PARSERS):
    from tests.fuzz import traffic
    from tests.fuzz.seeds import SEEDS
    from tests.fuzz.targets import TARGETS


def mutate_traffic(data, limit, seed):
    return traffic.mutate(data, random.Random(seed), atheris.Mutate)[:limit]


def main(name, folder, *flags):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(SEEDS[name]()):
        Path(folder, f"seed-{number}").write_bytes(seed)
    mutator = {"custom_mutator": mutate_traffic} if name == "packets" else {}
    atheris.Setup([name, folder, *flags], lambda data: TARGETS[name](data, zlib.crc32(data) % 8 == 0), **mutator)
    atheris.Fuzz()


main(*sys.argv[1:])
