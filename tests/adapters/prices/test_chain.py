import numpy as np
import pytest

from adapters.errors import FeedError
from adapters.prices.chain import FeedChain
from adapters.web import RateLimitedError, UnreachableError
from schedules.series import Series

PRICES = Series(0, 3600, np.ones(24))


class Scripted:
    def __init__(self, *outcomes):
        self.outcomes = list(outcomes)

    def fetch(self, start, end, now):
        outcome = self.outcomes.pop(0)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome


def chain_of(**outcomes):
    return FeedChain([(name, Scripted(*script)) for name, script in outcomes.items()])


def fetch(chain):
    return chain.fetch(0, 86400, 0)


def test_the_first_feed_with_prices_answers_and_the_rest_are_left_alone():
    chain = chain_of(a=[FeedError("down")], b=[None], c=[PRICES], d=[FeedError("never asked")])
    assert fetch(chain) is PRICES
    assert (chain.source, chain.faults) == ("c", {"a": "down"})


def test_one_not_published_outweighs_errors():
    chain = chain_of(a=[None], b=[FeedError("down")])
    assert fetch(chain) is None
    assert (chain.source, chain.faults) == (None, {"b": "down"})


def test_faults_name_each_cause_and_clear_on_recovery():
    chain = chain_of(a=[FeedError("down"), PRICES], b=[FeedError("a hole")])
    with pytest.raises(FeedError, match=r"^a: down; b: a hole$"):
        fetch(chain)
    assert chain.faults == {"a": "down", "b": "a hole"}
    fetch(chain)
    assert (chain.source, chain.faults) == ("a", {})


def test_a_defect_in_one_feed_does_not_stop_the_next():
    chain = chain_of(a=[KeyError("secret")], b=[PRICES])
    assert fetch(chain) is PRICES
    assert chain.faults == {"a": "failed unexpectedly (KeyError)"}


def test_two_feeds_of_one_name_are_both_asked():
    chain = FeedChain([("file", Scripted(FeedError("gone"))), ("file", Scripted(PRICES))])
    assert fetch(chain) is PRICES
    assert (chain.source, chain.faults) == ("file (2)", {"file": "gone"})


def test_being_offline_or_rate_limited_shows_through():
    with pytest.raises(UnreachableError):
        fetch(chain_of(a=[UnreachableError("x")], b=[UnreachableError("y")]))
    with pytest.raises(RateLimitedError) as raised:
        fetch(chain_of(a=[RateLimitedError("x", 600)], b=[RateLimitedError("y", 30)]))
    assert raised.value.retry_after_s == 30
