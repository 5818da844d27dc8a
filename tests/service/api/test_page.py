"""The operator's page in a real browser."""

import re
import time

import pytest
from playwright.sync_api import expect

from schedules.time.auction import next_auction_day
from tests.support.processes import free_port, running, wait_for
from tests.support.serving import TOKEN, VILLAGE_TOKEN, Served, bearer
from tests.support.sites import STACKWATT

pytestmark = pytest.mark.slow

expect.set_options(timeout=30_000)


def opened(browser, url, **options):
    page, problems = browser.new_page(**options), []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("request", lambda request: request.url.startswith((url, "data:")) or problems.append(request.url))
    page.goto(url)
    return page, problems


def test_the_demo_from_loading_to_stopping_the_battery_and_losing_the_service(tmp_path, browser):
    port = free_port()
    with running([STACKWATT, "demo", f"--set=service.port={port}"], tmp_path / "demo.log", port) as demo:
        url = f"http://127.0.0.1:{port}/"
        browser.new_page().goto(url, timeout=90_000)
        phone = {"viewport": {"width": 360, "height": 740}, "color_scheme": "dark", "timezone_id": "Asia/Tokyo"}
        page, problems = opened(browser, url, **phone)
        expect(page.locator("h1")).to_have_text(re.compile(r"(Idle|Charging at|Discharging at).*: \w+"))
        expect(page.locator("#money tr").first).to_contain_text("Operator's net")
        expect(page.locator("#money-note")).to_contain_text("on bids, after grid fees")
        expect(page.locator("#peak")).to_contain_text("Trading imports at most")
        expect(page.locator("#bid")).to_contain_text("It buys")
        expect(page.locator("#money")).to_contain_text("FCR income")
        expect(page.locator("#money")).to_contain_text("Energy in store")
        expect(page.locator("#partitions .card").last).to_contain_text("Pooled")
        expect(page.get_by_text("Synthetic data", exact=True)).to_be_visible()
        expect(page.get_by_label("Token")).to_be_hidden()
        assert page.locator("#partitions h2").all_inner_texts() == ["Battery", "Market", "village"]
        page.get_by_label("Days").select_option("0")
        assert page.locator("#chart path.power").get_attribute("d").count("L") > 2 * 2 * 96
        assert page.evaluate("document.documentElement.scrollWidth") <= 360

        page.locator("footer").scroll_into_view_if_needed()
        expect(page.locator("#stop")).to_be_in_viewport(ratio=1)
        page.locator("#stop").press("Enter")
        expect(page.locator("h1")).to_contain_text("Stopped by the operator until Resume")
        expect(page.locator("#partitions .card").first).to_contain_text("Idle")
        page.get_by_role("button", name="Resume").click()
        expect(page.locator("h1")).not_to_contain_text("Stopped")
        assert problems == []
        assert (tmp_path / "demo.log").read_text().count("\n") == 1  # its address

        desktop, _ = opened(browser, url, viewport={"width": 1366, "height": 768})
        expect(desktop.locator("#chart path.power")).to_be_visible()
        expect(desktop.locator("#chart")).to_be_in_viewport(ratio=0.9)

        docs, _ = opened(browser, f"{url}docs")
        expect(docs.get_by_text("/v1/override").first).to_be_visible()
        demo.terminate()
        expect(page.get_by_role("alert")).to_contain_text("Lost the service")


def test_a_real_site_shows_its_warnings_and_asks_for_the_token(tmp_path, browser):
    with Served(tmp_path) as served:
        page, _ = opened(browser, served.start().url + "/")
        expect(page.locator("h1")).to_contain_text("Discharging at 400 kW: power sells for")
        served.control(meter="stale")
        expect(page.locator("#warnings")).to_contain_text("village idles")
        page.get_by_role("button", name="Stop the battery").click()
        expect(page.locator("#outcome")).to_contain_text("Refused")
        page.get_by_label("Token").fill(TOKEN)
        page.get_by_label("Power, kW").fill("250")
        page.get_by_role("button", name="Override").click()
        served.wait_for_setpoint(lambda power_kw: power_kw == 250)
        page.get_by_role("link", name="village saved").click()
        expect(page.get_by_text("Net saving")).to_be_visible()


def test_the_operator_plans_maintenance_and_enters_an_award_and_a_bid_without_curl(tmp_path, browser):
    with Served(tmp_path, market={"trading": "bid"}, fcr={"max_kw": 300}) as served:
        page, problems = opened(browser, served.start().url + "/", timezone_id="Asia/Tokyo")
        page.get_by_label("Token").fill(TOKEN)
        page.get_by_label("From, site time").fill("2040-01-05T10:00")
        page.get_by_label("To", exact=True).fill("2040-01-05T12:00")
        page.get_by_role("button", name="Plan it").click()
        expect(page.locator("#windows")).to_contain_text("Stop, Thu 5 Jan, 10:00 to Thu 5 Jan, 12:00")
        expect(page.locator("#events")).to_contain_text("Maintenance")
        page.get_by_role("button", name="Lift").click()
        expect(page.locator("#windows")).to_contain_text("Nothing is planned")

        tomorrow = next_auction_day(time.time()).date
        page.locator("#fcr form").last.locator("input").first.fill("200")
        page.get_by_role("button", name="Enter the award").last.click()
        wait_for(lambda: served.api.get(f"/v1/fcr/{tomorrow}").json().get("blocks", [{}])[0].get("power_kw") == 200)
        (tmp_path / "accepted.csv").write_text("quarter,direction,power_mw\n9,buy,0.4\n")
        page.locator("#bid input").last.set_input_files(tmp_path / "accepted.csv")
        expect(page.locator("#bid")).to_contain_text("It buys 0.1 MWh and sells 0.0 MWh. That is what was accepted.")
        assert problems == []


@pytest.mark.parametrize("width", [360, 1366])
def test_a_communitys_token_opens_a_page_of_its_own(tmp_path, browser, width):
    with Served(tmp_path) as served:
        options = {"viewport": {"width": width, "height": 740}, "extra_http_headers": bearer(VILLAGE_TOKEN)}
        page, problems = opened(browser, served.start().url + "/", **options)
        expect(page.locator("h1")).to_contain_text("this month, after rent")
        expect(page.locator("#partitions")).to_contain_text("of 200 kWh")
        assert "Market" not in page.inner_text("body")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        page.locator("#statements a").first.click()
        expect(page.get_by_text("Net saving")).to_be_visible()
        assert problems == []
