import subprocess
import sys
import threading
from contextlib import closing

import pytest

from adapters.influx import InfluxSettings, Point
from tests.support.processes import wait_for
from tests.support.web_server import WEB_PAGE, Answer, WebServer

pytestmark = pytest.mark.slow

DOWN = Answer(status=503)


class Bucket:
    """Keeps the time of each line that it accepts, repeats included."""

    def __init__(self, refuses=lambda times: None):
        self.times = []
        self._refuses = refuses

    def __call__(self, request):
        times = [int(line.split()[-1]) for line in request.body.splitlines()]
        if refusal := self._refuses(times):
            return refusal
        self.times += times
        return Answer(status=204)


@pytest.fixture
def server():
    with WebServer(DOWN) as server:
        yield server


def points(times):
    return [Point("battery", {"site": "a"}, {"soc_kwh": 1.5}, time) for time in times]


def opened(server, folder, **settings):
    return closing(InfluxSettings(url=server.url, **settings).open(folder))


def drain(server, writer, bucket=None):
    server.script(bucket := bucket or Bucket())
    wait_for(lambda: writer.flush() or not writer.backlog, "the backlog to empty")
    return bucket.times


def run_writer(server, folder, code):
    """Run code in a process of its own, with an open writer and `points`."""
    opening = (
        "import os, resource, sys, pathlib\n"
        "from adapters.influx import InfluxSettings, Point\n"
        "writer = InfluxSettings(url=sys.argv[1]).open(pathlib.Path(sys.argv[2]))\n"
        "points = lambda *span: [Point('battery', {}, {'soc_kwh': 1.5}, time) for time in range(*span)]\n"
    )
    return subprocess.Popen(
        [sys.executable, "-c", opening + code, server.url, folder], stdout=subprocess.PIPE, text=True
    )


def test_the_request_is_that_of_the_2x_api(server, tmp_path, monkeypatch):
    monkeypatch.setenv("STACKWATT_INFLUX_TOKEN", "abc")
    with opened(server, tmp_path, org="my org", bucket="b") as writer:
        writer.add(points([7]))
        assert server.requests == []
        drain(server, writer)
    (request,) = server.requests
    assert request.path == "/api/v2/write"
    assert request.query == {"org": "my org", "bucket": "b", "precision": "s"}
    assert request.headers["Authorization"] == "Token abc"
    assert request.body == b"battery,site=a soc_kwh=1.5 7"


@pytest.mark.parametrize(
    "answer",
    [
        *(Answer({"message": "no hunter-2 here"}, status) for status in (401, 403, 404, 429, 500, 503)),
        Answer("Client sent an HTTP request to an HTTPS server.", 400),
        Answer({"code": "invalid", "message": "Please provide either orgID or org"}, 400),
        Answer({"code": "invalid", "message": "malformed Authorization header"}, 400),
        Answer(WEB_PAGE.body, 400),
        Answer(status=302, headers={"Location": "/login"}),
        WEB_PAGE,
        Answer(fault="drop"),
        Answer(fault="hang"),
    ],
)
def test_a_fault_of_the_server_keeps_the_backlog(server, tmp_path, monkeypatch, answer):
    monkeypatch.setenv("STACKWATT_INFLUX_TOKEN", "hunter-2")
    server.script(answer)
    with opened(server, tmp_path, timeout_seconds=1 if answer.fault == "hang" else 30) as writer:
        writer.add(points(range(5)))
        writer.flush()
        assert writer.backlog == 5
        assert writer.refused == 0
        assert writer.dropped == 0
        assert "InfluxDB at 127.0.0.1" in writer.fault
        assert "hunter" not in writer.fault
        assert {request.path for request in server.requests} == {"/api/v2/write"}
        assert drain(server, writer) == [0, 1, 2, 3, 4]
        assert writer.fault is None


@pytest.mark.parametrize("status", [400, 422])
def test_refused_points_are_singled_out(server, tmp_path, status):
    bad = {0, 300, 301, 999}
    bucket = Bucket(lambda times: bad & set(times) and Answer({"message": "bad value"}, status))
    with opened(server, tmp_path) as writer:
        writer.add(points(range(1000)))
        assert drain(server, writer, bucket) == [time for time in range(1000) if time not in bad]
        assert writer.refused == 4
    assert len(server.requests) < 150


def test_a_batch_that_is_too_large_is_split(server, tmp_path):
    with opened(server, tmp_path) as writer:
        writer.add(points(range(100)))
        assert drain(server, writer, Bucket(lambda times: len(times) > 30 and Answer(status=413))) == list(range(100))


def test_a_broken_point_or_source_raises_nothing(server, tmp_path):
    def source():
        yield from [Point("battery", {}, {"soc_kwh": "full"}, 1), None, *points([2])]
        raise ZeroDivisionError

    with opened(server, tmp_path) as writer:
        writer.add(source())
        assert drain(server, writer) == [2]
        assert writer.refused == 2


@pytest.mark.parametrize("flushes", [True, False])
def test_the_oldest_points_go_beyond_the_limit(server, tmp_path, flushes):
    with opened(server, tmp_path, max_backlog_points=10) as writer:
        for first in range(0, 28, 7):
            writer.add(points(range(first, first + 7)))
            if flushes:
                writer.flush()
        assert writer.backlog == 10
        assert writer.dropped == 18
    with opened(server, tmp_path) as writer:
        assert drain(server, writer) == list(range(18, 28))


def test_what_was_sent_is_not_sent_again_and_frees_the_disk(server, tmp_path):
    for times in (range(20_000), range(3)):
        with opened(server, tmp_path) as writer:
            writer.add(points(times))
            assert drain(server, writer) == list(times)
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 50_000


def test_adding_goes_on_while_a_flush_hangs(server, tmp_path):
    server.script(Answer(fault="hang"))
    with opened(server, tmp_path, timeout_seconds=600) as writer:
        writer.add(points([1]))
        flushing = threading.Thread(target=writer.flush)
        flushing.start()
        wait_for(lambda: server.requests)
        writer.add(points([2]))
        assert writer.backlog == 2
        assert flushing.is_alive()
        server.stopping.set()
        flushing.join()
        assert drain(server, writer) == [1, 2]


def test_no_point_is_lost_between_threads(server, tmp_path):
    server.script(bucket := Bucket())
    with opened(server, tmp_path) as writer:
        adding = threading.Thread(target=lambda: [writer.add(points([time])) for time in range(20_000)])
        adding.start()
        while adding.is_alive():
            writer.flush()
        assert drain(server, writer, bucket) == list(range(20_000))


def test_flushed_points_survive_a_kill(server, tmp_path):
    code = "for n in range(0, 10**6, 100): writer.add(points(n, n + 100)); writer.flush()"
    with run_writer(server, tmp_path, code) as process:
        try:
            wait_for(lambda: len(server.requests) >= 5)
        finally:
            process.kill()
    with opened(server, tmp_path) as writer:
        count = writer.backlog
        assert count >= 500
        assert drain(server, writer) == list(range(count))


def test_a_full_disk_loses_and_repeats_nothing_while_the_server_is_up(server, tmp_path):
    server.script(DOWN, DOWN, bucket := Bucket())
    code = """
writer.add(points(0, 1000)); writer.flush()
limits = resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
for first in (1000, 2000, 3000):
    writer.add(points(first, first + 1000)); writer.flush()
    print(writer.backlog, "cannot be used" in writer.fault)
resource.setrlimit(resource.RLIMIT_FSIZE, limits)
writer.flush(); writer.close()
print(writer.fault)
"""
    with run_writer(server, tmp_path, code) as process:
        assert process.communicate()[0].splitlines() == ["2000 True", "0 True", "0 True", "None"]
    assert bucket.times == list(range(4000))
    with opened(server, tmp_path) as writer:
        assert writer.backlog == 0


def test_points_flow_without_a_usable_folder(server, tmp_path):
    (tmp_path / "state").write_text("a file in the way")
    with opened(server, tmp_path / "state") as writer:
        writer.add(points(range(3)))
        assert drain(server, writer) == [0, 1, 2]
        assert "cannot be used" in writer.fault


def test_a_damaged_backlog_is_set_aside(server, tmp_path):
    (tmp_path / "influx-backlog.sqlite").write_bytes(b"rubbish" * 1000)
    with opened(server, tmp_path) as writer:
        writer.add(points(range(3)))
        assert drain(server, writer) == [0, 1, 2]
        assert writer.fault is None
    assert (tmp_path / "influx-backlog.damaged").exists()
