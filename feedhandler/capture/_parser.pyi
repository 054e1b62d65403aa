from feedhandler.mdp._datagrams import Datagrams

def new_chunk(size: int) -> bytearray: ...

class Parser:
    frames: int
    unknown_link_type: int
    error: str | None
    cut_datagrams: int
    fragments: int
    unknown_link_frames: int
    def parse(self, chunk: bytearray, length: int) -> tuple[Datagrams, int]: ...
