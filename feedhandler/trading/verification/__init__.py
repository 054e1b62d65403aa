"""Explores every reachable state of the real engines, within small bounds."""

from collections.abc import Iterator

from feedhandler.trading.verification.dark import DarkModel
from feedhandler.trading.verification.lit import LitModel
from feedhandler.trading.verification.quoting import QuotingModel
from feedhandler.trading.verification.ranking import check_rankings
from feedhandler.trading.verification.search import Section, explore


def verify() -> Iterator[Section]:
    yield explore(LitModel())
    yield explore(DarkModel())
    yield check_rankings()
    yield explore(QuotingModel())
