from collections.abc import Iterable

from feedhandler.mdp._datagrams import Datagrams
from feedhandler.mdp.feeds import Endpoint, FeedKind

class Evidence:
    kind: FeedKind | None
    security_ids: set[int]
    channel_ids: set[int]
    digests: dict[int, int]

def take_survey(runs: Iterable[tuple[Datagrams, int]], limit: int) -> dict[Endpoint, Evidence]: ...
