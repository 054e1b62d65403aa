"""A strategy as callbacks. Give `dispatch` a live session, a ring or a subscription in place of the replay."""

import feedhandler


class Watcher:
    def __init__(self) -> None:
        self.volume = 0

    def on_trade(self, trade) -> None:
        self.volume += trade["size"]

    def on_state(self, change) -> None:
        print(feedhandler.State(change["state"]), "after", self.volume, "lots")


feedhandler.dispatch(feedhandler.replay("pcaps/gap-recovery.pcap", symbols="SIMH7"), Watcher())
