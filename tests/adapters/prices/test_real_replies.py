"""Replies captured from the services, against readings made without this code."""

import pytest

from adapters.errors import FeedError
from adapters.prices import EnergyChartsSettings, EnergyZeroSettings, EntsoeSettings
from tests.adapters.prices.replies import TIMEZONE, utc
from tests.support.web_server import Answer

FEEDS = {"entsoe": EntsoeSettings, "energycharts": EnergyChartsSettings, "energyzero": EnergyZeroSettings}


@pytest.fixture
def fetch(server, reference_dir):
    def fetch(name, zone="NL", start=0, length_s=86400, status=200):
        server.script(Answer((reference_dir / "samples" / name).read_bytes(), status))
        feed = FEEDS[name.split("_")[0]](zone=zone, url=server.url).open(TIMEZONE)
        return feed.fetch(start, start + length_s, start)

    return fetch


@pytest.mark.parametrize(
    ("name", "zone", "start", "minutes", "count", "first", "last", "total"),
    [
        ("entsoe_nl_pt60m.xml", "NL", "2024-09-01T22:00", 60, 24, 91.24, 104, 2766.26),
        ("entsoe_nl_pt15m_dst_autumn.xml", "NL", "2025-10-25T22:00", 15, 100, 36.37, 3.7, 1607.89),
        ("entsoe_nl_pt15m_dst_spring.xml", "NL", "2026-03-28T23:00", 15, 92, 125.88, 7.69, 6236.16),
        ("entsoe_be_mixed_resolution.xml", "BE", "2024-10-05T22:00", 15, 96, 55.35, 52.33, 3694.72),
        ("entsoe_be_mixed_resolution.xml", "BE", "2024-10-07T22:00", 60, 24, 64.98, 50, 1691.96),
        ("entsoe_be_mixed_resolution.xml", "BE", "2024-10-06T22:00", 15, 192, 34.58, 50, 7066.28 + 4 * 1691.96),
        ("entsoe_de_two_sequences.xml", "DE-LU", "2024-10-05T22:00", 60, 48, 67.04, 79.12, 3326.83),
        ("energycharts_hourly.json", "DE-LU", "2024-12-09T23:00", 60, 48, 92.85, 135.96, 9995.35),
        ("energyzero_hourly.json", "NL", "2025-12-15T23:00", 60, 72, 77.495, 88.85, 6815.595),
    ],
)
def test_prices(fetch, name, zone, start, minutes, count, first, last, total):
    prices = fetch(name, zone, utc(start), count * minutes * 60)
    assert prices.start == utc(start)
    assert prices.step_s == minutes * 60
    assert len(prices.values) == count
    assert prices.values[0] == first
    assert prices.values[-1] == last
    assert prices.values.sum() == pytest.approx(total, abs=1e-6)


@pytest.mark.parametrize("status", [200, 400])
def test_no_data_is_not_an_error(fetch, status):
    assert fetch("entsoe_ack_no_data.xml", status=status) is None


@pytest.mark.parametrize(
    ("name", "status", "message"),
    [
        ("entsoe_ack_auth_failed.xml", 401, "STACKWATT_ENTSOE_TOKEN"),
        ("entsoe_ack_auth_failed.xml", 200, "Authentication failed"),
        ("energyzero_error.json", 400, "does not match"),
    ],
)
def test_errors(fetch, name, status, message):
    with pytest.raises(FeedError, match=message):
        fetch(name, status=status)
