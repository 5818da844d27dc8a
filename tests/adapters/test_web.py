import gzip
import logging
import ssl
import traceback
import tracemalloc

import pytest
import stamina
import trustme

from adapters.errors import FeedError
from adapters.web import RateLimitedError, UnreachableError, WebClient, endpoint
from tests.support.web_server import WEB_PAGE, Answer, WebServer

pytestmark = pytest.mark.slow

NOW = 1_700_000_000  # Tue, 14 Nov 2023 22:13:20 GMT
MIB = 2**20


@pytest.fixture
def server():
    with stamina.set_testing(True, attempts=3), WebServer() as server:
        yield server


def get(server, timeout_s=30):
    return WebClient(server.url, timeout_s).get({}, NOW)


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        (None, "https://feed.invalid/v1/price"),
        ("http://127.0.0.1:1234", "http://127.0.0.1:1234/v1/price"),
        ("http://127.0.0.1:1234/", "http://127.0.0.1:1234/v1/price"),
        ("http://127.0.0.1:1234/mirror/price", "http://127.0.0.1:1234/mirror/price"),
    ],
)
def test_an_origin_gets_the_usual_path(url, expected):
    assert endpoint(url, "https://feed.invalid/v1/price") == expected


def test_a_query_in_the_url_is_kept(server):
    WebClient(f"{server.url}/v1?models=icon", 30).get({"day": "1"}, NOW)
    assert server.requests[0].query == {"models": "icon", "day": "1"}


@pytest.mark.parametrize(
    "fault",
    [
        Answer(status=502),
        Answer(b"12345678", fault="cut"),
        Answer(fault="drop"),
        Answer(gzip.compress(b"12345678")[:-6], headers={"Content-Encoding": "gzip"}),
        Answer(status=429, headers={"Retry-After": "1"}),
    ],
)
def test_a_passing_fault_is_tried_again(server, fault):
    server.script(fault, Answer(b"data"))
    assert get(server).body == b"data"


def test_a_lasting_fault_is_tried_three_times_and_prints_nothing(capsys):
    with WebServer(Answer(status=500)) as server, pytest.raises(FeedError, match="HTTP 500"):
        get(server)
    assert len(server.requests) == 3
    assert capsys.readouterr().out == ""


def test_a_refusal_is_not_tried_again(server):
    server.script(Answer(status=401))
    assert get(server).status == 401
    assert len(server.requests) == 1


@pytest.mark.parametrize("fault", ["hang", "drip", "drip-headers"])
def test_a_server_that_never_finishes_is_given_up(server, fault):
    server.script(Answer(fault=fault))
    with pytest.raises(FeedError, match=r"within 0\.4 s"):
        get(server, timeout_s=0.4)


def test_tls_is_verified_and_has_the_deadline_too(tmp_path, monkeypatch):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("no_proxy", "*")
    with stamina.set_testing(True), WebServer(Answer(b"data"), Answer(fault="drip"), tls=context) as server:
        with pytest.raises(UnreachableError, match="certificate"):
            get(server)
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        assert get(server).body == b"data"
        with pytest.raises(FeedError, match="within 1 s"):
            get(server, timeout_s=1)


def test_a_stopped_server_is_unreachable(server):
    server.close()
    with pytest.raises(UnreachableError, match=f"cannot connect to 127.0.0.1:{server.port}"):
        get(server)


@pytest.mark.parametrize(
    ("status", "retry_after", "pause_s"),
    [
        (429, "120", 120),
        (503, "120", 120),
        (429, "Tue, 14 Nov 2023 22:18:20 GMT", 300),
        (429, "soon", 60),
        (429, "9" * 400, 86400),
    ],
)
def test_a_long_pause_is_remembered_not_slept(server, status, retry_after, pause_s):
    server.script(Answer(status=status, headers={"Retry-After": retry_after}), Answer(b"data"))
    web = WebClient(server.url, 30)
    with pytest.raises(RateLimitedError) as first:
        web.get({}, NOW)
    with pytest.raises(RateLimitedError) as later:
        web.get({}, NOW + pause_s - 1)
    assert first.value.retry_after_s == pause_s
    assert later.value.retry_after_s == 1
    assert str(first.value) == str(later.value)
    assert len(server.requests) == 1
    assert web.get({}, NOW + pause_s).body == b"data"


def test_a_clock_set_back_does_not_stretch_a_pause(server):
    server.script(Answer(status=429), Answer(b"data"))
    web = WebClient(server.url, 30)
    with pytest.raises(RateLimitedError):
        web.get({}, NOW)
    assert web.get({}, NOW - 86400).body == b"data"


def test_a_packed_reply_is_unpacked(server):
    server.script(Answer(gzip.compress(b"data" * 100_000), headers={"Content-Encoding": "gzip"}))
    assert get(server).body == b"data" * 100_000


def test_a_huge_reply_is_refused(server):
    server.script(Answer(bytes(16 * MIB + 1)))
    with pytest.raises(FeedError, match="more than 16 MiB"):
        get(server)


def test_a_reply_that_unpacks_past_the_cap_never_fills_memory(server):
    server.script(Answer(gzip.compress(bytes(100 * MIB)), headers={"Content-Encoding": "gzip"}))
    tracemalloc.start()
    try:
        with pytest.raises(FeedError, match="more than 16 MiB"):
            get(server)
        assert tracemalloc.get_traced_memory()[1] < 60 * MIB
    finally:
        tracemalloc.stop()


def test_a_redirect_is_not_followed(server):
    with WebServer() as elsewhere:
        server.script(Answer(status=307, headers={"Location": elsewhere.url}))
        with pytest.raises(FeedError, match="redirects are not followed"):
            get(server)
        assert elsewhere.requests == []


@pytest.mark.parametrize(
    "answer",
    [
        Answer("no hunter-1 and no hunter-2 for /v1?place=home&apikey=hunter-2", 400),
        Answer(status=302, headers={"Location": "/v2?place=home&apikey=hunter-2"}),
        Answer(status=500),
        Answer(status=429),
        Answer(fault="drop"),
        WEB_PAGE,
    ],
)
def test_no_secret_or_query_reaches_an_error_or_a_log(server, answer, caplog, capsys):
    caplog.set_level(logging.DEBUG)
    server.script(answer)
    web = WebClient(server.url, 30, secret_headers={"Token": "hunter-1"}, secret_params={"apikey": "hunter-2"})
    query = {"place": "home"}
    with pytest.raises(FeedError) as raised:
        raise web.refusal(web.get(query, NOW))
    shown = "".join([*traceback.format_exception(raised.value), caplog.text, *capsys.readouterr()])
    assert "hunter" not in shown
    assert "place=" not in shown
    assert server.requests[0].headers["Token"] == "hunter-1"
    assert server.requests[0].query["apikey"] == "hunter-2"
