from feedhandler.mdp._datagrams import Datagrams

class Parser:
    frames: int
    other_frames: int
    cut_datagrams: int
    fragments: int
    conflated_frames: int
    unknown_link_frames: int
    unknown_link_type: int
    offset: int
    rest: bytes
    error: str | None
    def __init__(self, channel: int = 0) -> None: ...
    def parse(self, piece: bytes) -> Datagrams: ...
