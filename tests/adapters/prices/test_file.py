import os

import pytest

from adapters.errors import FeedError
from adapters.files import reader
from adapters.prices import FilePriceSettings
from tests.adapters.prices.replies import DAY, HOUR, TIMEZONE, stamp, utc

START = utc("2024-03-01T23:00")


def table(prices):
    rows = [f"{stamp(START + hour * HOUR)},{price}\n" for hour, price in enumerate(prices) if price is not None]
    return "time,price_eur_per_mwh\n" + "".join(rows)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "prices.csv").write_text(table(range(48)))
    return tmp_path / "prices.csv"


@pytest.fixture
def fetch(path):
    feed = FilePriceSettings(path=path).open(TIMEZONE)
    return lambda start=START: feed.fetch(start, start + DAY, START)


def test_a_day_is_cut_from_the_file(fetch):
    prices = fetch(START + DAY)
    assert prices.start == START + DAY
    assert prices.step_s == 3600
    assert list(prices.values) == list(range(24, 48))


@pytest.mark.parametrize("hours", [-24, -1, 25, 48])
def test_a_window_beyond_the_file_is_not_published(fetch, hours):
    assert fetch(START + hours * HOUR) is None


def test_rows_that_wait_for_their_price_are_not_published(fetch, path):
    path.write_text(table([*range(24), *[""] * 24]))
    assert fetch().values[-1] == 23
    assert fetch(START + DAY) is None


def test_a_longer_file_is_read_again(fetch, path):
    assert fetch(START + 2 * DAY) is None
    path.write_text(table(range(72)))
    assert fetch(START + 2 * DAY).values[0] == 48


def test_a_replacement_of_the_same_size_and_date_is_read_again(fetch, path):
    assert fetch().values[0] == 0
    other = path.with_name("new.csv")
    other.write_text(table([7, *range(1, 48)]))
    os.utime(other, ns=(path.stat().st_atime_ns, path.stat().st_mtime_ns))
    other.replace(path)
    assert fetch().values[0] == 7


def test_a_file_that_vanishes_is_an_error_until_it_is_back(fetch, path):
    fetch()
    path.unlink()
    with pytest.raises(FeedError, match=r"prices\.csv"):
        fetch()
    path.write_text(table([3] * 24))
    assert fetch().values[0] == 3


@pytest.mark.parametrize("text", ["", "time,pri", "no prices here\n", table([1, None, *[1] * 22]), table([4001] * 24)])
def test_a_bad_file_is_an_error_that_names_it(fetch, path, text):
    path.write_text(text)
    with pytest.raises(FeedError, match=r"prices\.csv"):
        fetch()


def test_a_price_caught_half_written_is_not_used(fetch, path, monkeypatch):
    whole, read_series = table([123.45] * 24), reader.read_series
    path.write_text(whole[:-5])

    def read_while_the_writer_finishes(*arguments, **options):
        reading = read_series(*arguments, **options)
        path.write_text(whole)
        return reading

    with monkeypatch.context() as patch, pytest.raises(FeedError, match="still being written"):
        patch.setattr(reader, "read_series", read_while_the_writer_finishes)
        fetch()
    assert fetch().values[-1] == 123.45


def test_local_times_are_the_sites_and_options_are_passed_on(path):
    rows = [f"2024-03-02 {hour:02}:00;1;{hour},5\n" for hour in range(24)]
    path.write_text("time;BE;NL\n" + "".join(rows))
    feed = FilePriceSettings(path=path, column="NL", unit="ct/kWh").open(TIMEZONE)
    assert list(feed.fetch(START, START + DAY, START).values) == pytest.approx(list(range(5, 240, 10)))
