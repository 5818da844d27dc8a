"""The notifier against a webhook, an ntfy server, a mail server and a monitor on loopback."""

import email
import email.policy
import json
import socketserver
import ssl
import subprocess
import sys
import threading
import time
import traceback
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import pytest
import trustme
from structlog.testing import capture_logs

from adapters.errors import InputError
from adapters.notify import Alert, Notifier, NotifySettings
from tests.support.web_server import Answer, WebServer

pytestmark = pytest.mark.slow

SECRET = "s3cr3t"
START = 1_700_000_000  # 2023-11-14T22:13:20Z
SILENT = Alert("gateway", "The gateway is silent", "It refuses the connection.", "Run stackwatt check.")
OK, BROKEN = Answer({}), Answer(status=500)


@pytest.fixture
def serve():
    with ExitStack() as stack:
        yield lambda *answers, **options: stack.enter_context(WebServer(*answers, **options))


@pytest.fixture
def notifier(monkeypatch):
    monkeypatch.setattr("adapters.notify.notifier.UPDATE_WAIT_S", 30)  # a busy machine must not move a send

    def make(*urls, heartbeat="", after_s=0, site="Oakfield"):
        monkeypatch.setenv("STACKWATT_NOTIFY_URLS", " ".join(urls))
        monkeypatch.setenv("STACKWATT_HEARTBEAT_URL", heartbeat)
        return Notifier.from_environment(NotifySettings(after_seconds=after_s), site)

    return make


@pytest.fixture
def mailbox():
    """An SMTP server's port, and the mails that it has taken."""
    mails = []

    class Session(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 ready\r\n")
            for line in self.rfile:
                if line.upper().startswith(b"DATA"):
                    self.wfile.write(b"354 go on\r\n")
                    raw = b"".join(iter(self.rfile.readline, b".\r\n"))
                    mails.append(email.message_from_bytes(raw, policy=email.policy.default))
                self.wfile.write(b"250 ok\r\n")

    with socketserver.TCPServer(("127.0.0.1", 0), Session) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server.server_address[1], mails
        server.shutdown()


def webhook(server):
    return f"json://{SECRET}user:{SECRET}@127.0.0.1:{server.port}/{SECRET}"


def ntfy(server):
    return f"ntfy://127.0.0.1:{server.port}/{SECRET}?mode=private"


def received(server):
    return [json.loads(request.body) for request in server.requests]


def titles(server):
    return [message["title"] for message in received(server)]


def run(notifier, standing, start_s, end_s):
    for second in range(start_s, end_s, 5):
        notifier.update(START + second, standing)


def faults(count):
    return [replace(SILENT, key=f"meter:{number}", title=f"Meter {number} is silent") for number in range(count)]


def test_the_default_delay_is_two_minutes():
    assert NotifySettings().after_seconds == 120


@pytest.mark.parametrize("address", [webhook, ntfy])
def test_a_fault_and_its_end_are_each_sent_once(serve, notifier, address):
    server = serve(OK)
    site = notifier(address(server), after_s=120)
    run(site, [SILENT], 0, 120)
    assert not server.requests
    run(site, [SILENT], 120, 605)
    run(site, [], 605, 1200)
    assert titles(server) == ["Oakfield: The gateway is silent", "Oakfield: Ended: The gateway is silent"]
    fault, end = (message["message"].splitlines() for message in received(server))
    assert fault[1:] == [f"What to do: {SILENT.advice}", SILENT.text, "First seen at 2023-11-14T22:13:20Z."]
    assert end[1:] == [SILENT.text, "Last seen at 2023-11-14T22:23:20Z."]


def test_a_mail_is_plain_text_and_gains_no_header_from_the_text(mailbox, notifier):
    port, mails = mailbox
    url = f"mailto://127.0.0.1:{port}?smtp=127.0.0.1&from=ems@site.test&to=a@site.test,b@site.test&mode=insecure"
    notifier(url, site="Zoë\r\nX-Added: 1").update(START, [SILENT])
    assert sorted(mail["To"] for mail in mails) == ["a@site.test", "b@site.test"]
    assert mails[0]["Subject"] == "Zoë X-Added: 1: The gateway is silent"
    assert "X-Added" not in mails[0]
    assert mails[0].get_content_type() == "text/plain"
    assert SILENT.advice in mails[0].get_content()


def test_a_chat_gets_no_tag_link_or_mention_from_the_text(serve, notifier):
    server, text = serve(OK), "<b>x</b> &lt;i&gt; [a](http://b.test) @all **c** `d`"
    alert = Alert("key", text, text, "Run journalctl -u stackwatt@SITE, and check [grid] max_kw.")
    notifier(f"mmost://127.0.0.1:{server.port}/{SECRET}", site=text).update(START, [alert])
    [message] = received(server)
    assert [markup for markup in ("<", "&lt;", "](", "@all", "*", "`") if markup in message["text"]] == []
    assert alert.advice in message["text"]


def test_many_faults_at_once_are_one_short_message(serve, notifier):
    server = serve(OK)
    run(notifier(webhook(server)), [replace(fault, text="x" * 9000) for fault in faults(40)], 0, 600)
    assert titles(server) == ["Oakfield: Meter 0 is silent (and 39 more)"]
    assert len(received(server)[0]["message"]) < 4096  # the most that ntfy and Telegram take


def test_faults_that_follow_each_other_make_three_messages_in_three_minutes_and_the_rest_follow(serve, notifier):
    server = serve(OK)
    site = notifier(webhook(server))
    for count in range(1, 31):
        site.update(START + 5 * count, faults(count))
    assert len(server.requests) == 3
    run(site, faults(30), 155, 600)
    assert titles(server)[3:] == ["Oakfield: Meter 3 is silent (and 26 more)"]


def test_a_failed_send_is_tried_again_ever_later_and_only_at_its_own_address(serve, notifier):
    good, bad, tried_at_s = serve(OK), serve(*[BROKEN] * 7, OK), []
    site = notifier(webhook(bad), webhook(good))
    with capture_logs() as logs:
        for second in range(0, 2000, 5):
            site.update(START + second, [SILENT])
            tried_at_s += [second] * (len(bad.requests) - len(tried_at_s))
    assert tried_at_s == [0, 15, 45, 105, 225, 465, 765, 1065]  # 15 s, doubling up to 300 s
    assert len(good.requests) == 1
    assert [(line["log_level"], line["to"]) for line in logs] == [
        ("warning", "address 1 (json)"),
        ("info", "address 1 (json)"),
    ]


def test_after_an_outage_an_address_gets_one_message_with_the_standing_fault_first(serve, notifier):
    server = serve(BROKEN)
    site = notifier(webhook(server))
    site.update(START, [SILENT, *faults(500)])
    site.update(START + 5, [SILENT])
    site.update(START + 10, [SILENT])
    server.script(OK)
    run(site, [SILENT], 15, 600)
    assert titles(server)[1:] == ["Oakfield: The gateway is silent (and 100 more)"]  # 100 ends are kept


def test_a_slow_address_holds_up_no_other_and_gets_no_duplicate(serve, notifier, monkeypatch):
    may_answer = threading.Event()
    slow, good = serve(lambda _: may_answer.wait(30) and OK), serve(OK)
    site = notifier(webhook(slow) + "?rto=30", webhook(good))
    monkeypatch.setattr("adapters.notify.notifier.UPDATE_WAIT_S", 0.01)

    def update_until(standing, second, condition):
        deadline = time.monotonic() + 20
        while not condition():
            assert time.monotonic() < deadline
            site.update(START + second, standing)

    update_until([SILENT], 0, lambda: good.requests and slow.requests)
    with capture_logs() as logs:
        run(site, [SILENT], 0, 300)
    assert "address 1 (json)" in [line["to"] for line in logs]
    update_until([], 300, lambda: len(good.requests) == 2)
    may_answer.set()
    update_until([], 300, lambda: len(slow.requests) == 2)
    assert titles(slow) == titles(good)


@pytest.mark.parametrize("step_s", [-86_400, 86_400])
def test_a_step_of_the_clock_neither_sends_a_young_fault_nor_holds_it_back(serve, notifier, step_s):
    server = serve(OK)
    site = notifier(webhook(server), after_s=120)
    run(site, [SILENT], 0, 20)
    run(site, [SILENT], step_s, step_s + 60)
    assert not server.requests
    run(site, [SILENT], step_s + 60, step_s + 120)
    assert len(server.requests) == 1


def test_apprise_does_not_sleep_off_a_clock_that_was_set_back(serve, notifier, monkeypatch):
    class SetBack(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) - timedelta(hours=1)

    site = notifier(f"gotify://127.0.0.1:{serve(OK).port}/{SECRET}")
    assert site.send_test() == []
    monkeypatch.setattr("apprise.url.datetime", SetBack)
    assert site.send_test() == []


def test_a_test_message_goes_to_every_address_and_each_failure_gets_a_line(serve, notifier, monkeypatch):
    monkeypatch.setattr("adapters.notify.notifier.TEST_WAIT_S", 2)
    good, moved = serve(OK), serve(Answer(status=302, headers={"Location": "/login"}), OK)
    site = notifier(webhook(good), ntfy(serve(BROKEN)), webhook(serve(Answer(fault="drip"))), webhook(moved))
    assert site.send_test() == [
        "address 2 (ntfy) did not take the test message",
        "address 3 (json) did not answer in 2 s",
        "address 4 (json) did not take the test message",
    ]
    assert titles(good) == ["Oakfield: Test message"]


@pytest.mark.parametrize("separator", [",", " , ", "  ", ";"])
def test_addresses_are_separated_by_spaces_commas_or_semicolons(serve, notifier, separator):
    server = serve(OK)
    assert notifier(f"{webhook(server)}{separator}{ntfy(server)}{separator}").send_test() == []
    assert len(server.requests) == 2


@pytest.mark.parametrize("bad", [f"{SECRET}://a", SECRET, f"127.0.0.1/{SECRET}", f"tgram://{SECRET}", "json://"])
def test_a_bad_address_is_named_by_its_position(serve, notifier, bad):
    with pytest.raises(InputError, match="STACKWATT_NOTIFY_URLS: address 2 is not") as caught:
        notifier(webhook(serve(OK)), bad)
    assert SECRET not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("bad", [SECRET, f"ftp://127.0.0.1/{SECRET}", f"http://127.0.0.1:{SECRET}", "http://"])
def test_a_bad_heartbeat_url_is_refused_by_its_variable(notifier, bad):
    with pytest.raises(InputError, match="STACKWATT_HEARTBEAT_URL: expected") as caught:
        notifier(heartbeat=bad)
    assert SECRET not in "".join(traceback.format_exception(caught.value))


def test_a_beat_is_one_get_of_the_url(serve, notifier):
    monitor = serve(OK)
    site = notifier(heartbeat=f"{monitor.url}/ping/{SECRET}?status=up")
    site.beat()
    [request] = monitor.requests
    assert site.has_heartbeat
    assert request.method == "GET"
    assert request.path == f"/ping/{SECRET}"
    assert request.query == {"status": "up"}


def test_a_failing_heartbeat_is_logged_once_and_so_is_its_recovery(serve, notifier, monkeypatch):
    site = notifier(heartbeat=serve(BROKEN, Answer(fault="drop"), Answer(fault="drip-headers"), OK).url)
    with capture_logs() as logs:
        for timeout_s in (10, 10, 0.5, 10, 10):
            monkeypatch.setattr("adapters.notify.heartbeat.TIMEOUT_S", timeout_s)
            site.beat()
    assert [line["event"] for line in logs] == ["the heartbeat fails", "the heartbeat works again"]
    assert logs[0]["problem"] == "the monitor answered HTTP 500"


def test_no_part_of_an_address_reaches_a_log_a_warning_or_a_repr(serve, notifier, caplog, recwarn):
    caplog.set_level(1)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    trustme.CA().issue_cert("127.0.0.1").configure_cert(tls)
    untrusted = serve(OK, tls=tls)
    servers = [serve(answer) for answer in (OK, Answer(SECRET, 401), Answer(fault="drop"), Answer(fault="hang"))]
    urls = [webhook(server) + "?rto=0.2" for server in servers]
    urls += [f"jsons://127.0.0.1:{untrusted.port}/{SECRET}?verify={verify}" for verify in ("yes", "no")]
    with capture_logs() as logs:
        site = notifier(*urls, heartbeat=f"{untrusted.url}/{SECRET}")
        run(site, [SILENT], 0, 10)
        failures = site.send_test()
        site.beat()
        notifier(heartbeat=f"{servers[1].url}/{SECRET}").beat()
    assert len(failures) >= 4
    shown = f"{caplog.text} {logs} {failures} {vars(site)} {[str(warning.message) for warning in recwarn]}"
    assert SECRET not in shown
    assert "127.0.0.1" not in shown


def test_with_nothing_set_it_does_nothing_and_does_not_load_apprise():
    script = """
import sys
from adapters.notify import Alert, Notifier, NotifySettings
site = Notifier.from_environment(NotifySettings(after_seconds=0), "Oakfield")
site.update(0, [Alert("key", "title", "text", "advice")])
site.beat()
assert not site.has_addresses
assert not site.has_heartbeat
assert site.send_test() == []
assert "apprise" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parents[3])
