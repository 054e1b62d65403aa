from feedhandler.mdp._datagrams import Datagrams

def read_clues(
    datagrams: Datagrams, start: int, limit: int
) -> list[tuple[int, int, int, int, list[tuple[int, int | None, int]]]]: ...
