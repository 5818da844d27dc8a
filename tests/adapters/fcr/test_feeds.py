from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from adapters.errors import FeedError, InputError
from adapters.fcr import FileFcrSettings, RegelleistungFcrSettings
from schedules.time.calendar import Calendar
from tests.support.regelleistung import DUTCH_PRICES, HEADER, results_of_the_day, rows_of, workbook
from tests.support.web_server import WEB_PAGE, Answer, WebServer

NL = "Europe/Amsterdam"
HOURLY = np.repeat(DUTCH_PRICES, 4).tolist()


def prices_of(feed, day="2025-01-15", timezone=NL):
    [(_, answer)] = feed.fetch_days([Calendar(ZoneInfo(timezone), 3600).day(date.fromisoformat(day))], now=0)
    return answer


def web_feed(url, zone="NL"):
    return RegelleistungFcrSettings(url=url).open(NL, zone)


def test_a_day_is_one_request():
    with WebServer(results_of_the_day) as server:
        assert prices_of(web_feed(server.url)).values.tolist() == HOURLY
    [request] = server.requests
    assert request.path == "/apps/cpp-publisher/api/v1/download/tenders/resultsoverview"
    assert request.query == {"date": "2025-01-15", "exportFormat": "xlsx", "market": "CAPACITY", "productTypes": "FCR"}


def test_the_newer_address_gets_its_own_parameters():
    with WebServer(results_of_the_day) as server:
        prices_of(web_feed(f"{server.url}/apps/crds/api/v2/tenders/results/aggregated"))
    assert {"deliveryDate": "2025-01-15", "productType": "FCR"}.items() <= server.requests[0].query.items()


def test_the_zone_chooses_the_country():
    with WebServer(results_of_the_day) as server:
        assert set(prices_of(web_feed(server.url, "DE-LU")).values) == {2}
        with pytest.raises(InputError, match="no FCR prices for ES"):
            web_feed(server.url, "ES")


def test_a_day_on_another_clock_takes_two_auctions():
    with WebServer(results_of_the_day) as server:
        assert prices_of(web_feed(server.url), timezone="UTC").values.tolist() == HOURLY[1:] + HOURLY[:1]


@pytest.mark.parametrize(
    "answer",
    [
        Answer(status=404),
        Answer(status=204),
        Answer(workbook([])),
        Answer(workbook(rows_of("2025-01-15", ["-"] * 6))),
        Answer(workbook(rows_of("2025-01-15", [0] * 6))),
        Answer(workbook(rows_of("2025-01-14"))),
    ],
    ids=["404", "no content", "no rows", "no prices", "zeros", "another day"],
)
def test_not_published_yet(answer):
    with WebServer(answer) as server:
        assert prices_of(web_feed(server.url)) is None


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (WEB_PAGE, "a web page"),
        (Answer(WEB_PAGE.body, 404), "HTTP 404: a web page"),
        (Answer("wrong date", 400), "wrong date"),
        (Answer(workbook(rows_of("2025-01-15"), [*HEADER[:-1], "OTHER"])), "no FCR price for NL"),
    ],
)
def test_a_reply_that_holds_no_results_is_a_failure(answer, message):
    with WebServer(answer) as server, pytest.raises(FeedError, match=message):
        prices_of(web_feed(server.url))


def test_the_real_reply(reference_dir):
    with WebServer(Answer((reference_dir / "samples/regelleistung_reply_2023-10-24.xlsx").read_bytes())) as server:
        prices = prices_of(web_feed(server.url), "2023-10-24")
    assert prices.values[::4].tolist() == [52.95, 54.00, 47.44, 64.08, 53.00, 46.80]  # from samples/SOURCES.md


def test_a_file_is_read_again_when_it_changes(tmp_path):
    path = tmp_path / "fcr.xlsx"
    path.write_bytes(workbook(rows_of("2025-01-14")))
    feed = FileFcrSettings(path=path).open(NL, "NL")
    assert prices_of(feed) is None
    version = feed.version()
    path.write_bytes(workbook(rows_of("2025-01-14") + rows_of("2025-01-15")))
    assert feed.version() != version
    assert prices_of(feed).values.tolist() == HOURLY
