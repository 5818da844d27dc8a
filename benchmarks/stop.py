"""The time until a stop is sent and stored, while the service closes three years of books. Exits 1 above 0.2 s.

The store holds 20 communities and no statement. The real `serve` process runs on it, with a simulated battery.
"""

import os
import secrets
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import httpx
import numpy as np
import stamina
from growth import COMMUNITY
from timing import STACKWATT

from adapters.store.reader import read_store
from adapters.store.records import PRICES, Arrival, Batch, Start
from adapters.store.writer import StoreWriter
from schedules.books.entries import Entry
from schedules.time.series import DAY_S, QUARTER_S, Series
from service.billing.tenancies import agreements
from service.settings.load import load_settings
from service.settings.model import Settings

COMMUNITIES, DAYS, STOPS, BUDGET_S = 20, 3 * 365, 100, 0.2


def fill_store(settings: Settings) -> None:
    """Book the same energy in each quarter-hour of the past days, for every partition."""
    end = settings.as_site.calendar.day_at(time.time()).start
    start = end - DAYS * DAY_S
    with closing(StoreWriter(settings.service.state_dir)) as writer:
        with read_store(settings.service.state_dir) as store:
            agreed = agreements(settings, set(settings.communities), store)
        writer.write(Batch(start=Start(start, agreed)))
        for day in range(start, end, DAY_S):
            entries = {
                (name, step): Entry(step, charge_kwh=1, demand_kwh=10, metered_s=QUARTER_S, available_s=QUARTER_S)
                for name in agreed
                for step in range(day, day + DAY_S, QUARTER_S)
            }
            prices = Arrival(PRICES, "synthetic", day, Series(day, QUARTER_S, np.linspace(10, 200, 96)))
            writer.write(Batch(entries=entries, arrivals=[prices]))


def final_statements(settings: Settings) -> int:
    with closing(sqlite3.connect(settings.service.state_dir / "stackwatt.sqlite")) as store:
        return int(store.execute("SELECT count(*) FROM statements").fetchone()[0])


def wait_until_up(api: httpx.Client) -> None:
    stamina.instrumentation.set_on_retry_hooks([])
    for attempt in stamina.retry_context(on=httpx.HTTPError, attempts=None, timeout=300, wait_max=0.2):
        with attempt:
            api.get("/healthz").raise_for_status()


def time_stops(api: httpx.Client) -> list[float]:
    """The seconds until each reply, which comes once the stop is both sent and stored."""
    seconds = []
    for _ in range(STOPS):
        started = time.perf_counter()
        reply = api.put("/v1/override", json={"power_kw": 0}).raise_for_status().json()
        seconds.append(time.perf_counter() - started)
        if reply["setpoint_kw"] != 0 or not reply["stored"]:
            sys.exit(f"a stop was not sent and stored: {reply}")
        time.sleep(0.1)
    return seconds


def main(folder: Path) -> None:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    text = f'[battery]\ncapacity_kwh = 7500\npower_kw = 3750\n[prices]\nkind = "synthetic"\n[service]\nport = {port}\n'
    (config := folder / "site.toml").write_text(
        text + "".join(COMMUNITY.format(number=number, capacity_kwh=200) for number in range(COMMUNITIES))
    )
    settings, token = load_settings(config), secrets.token_urlsafe()
    fill_store(settings)
    command, env = [STACKWATT, "serve", "--config", config], os.environ | {"STACKWATT_API_TOKEN": token}
    headers = {"Authorization": f"Bearer {token}"}
    with (
        subprocess.Popen(command, env=env, stderr=subprocess.DEVNULL) as service,
        httpx.Client(base_url=settings.service.url, headers=headers, timeout=60, trust_env=False) as api,
    ):
        try:
            wait_until_up(api)
            before, seconds, after = final_statements(settings), time_stops(api), final_statements(settings)
        finally:
            service.terminate()
    print(f"{STOPS} stops: median {np.median(seconds):.3f} s, worst {max(seconds):.3f} s")
    print(f"Meanwhile {after - before} statements became final")
    sys.exit(max(seconds) > BUDGET_S or after == before)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
