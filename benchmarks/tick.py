"""A tick's own work with 10 adaptive communities, while replans and API reads go on. Exits 1 above 5 ms at p99.

The real service runs in this process, on a simulated battery so that no network counts. The load is another process.
The service logs every plan to stderr, as it does live, so send that to a file.
"""

import os
import secrets
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

os.environ |= {"OPENBLAS_NUM_THREADS": "1", "STACKWATT_API_TOKEN": secrets.token_urlsafe()}

import numpy as np
from growth import COMMUNITY

from service.api.access import Access
from service.cli.logs import configure_logging
from service.cli.serve import listen, serve
from service.live.runtime import Runtime
from service.settings.load import load_settings

SECONDS, WARM_UP_S, BUDGET_MS = 60, 5, 5
LOAD = """
import os, sys, threading, time, httpx
url, end = sys.argv[1], time.monotonic() + float(sys.argv[2])
counts, headers = {}, {"Authorization": "Bearer " + os.environ["STACKWATT_API_TOKEN"]}
def repeat(method, path, pause_s):
    with httpx.Client(headers=headers, timeout=30, trust_env=False) as client:
        while time.monotonic() < end:
            client.request(method, url + path).raise_for_status()
            counts[path] = counts.get(path, 0) + 1
            time.sleep(pause_s)
jobs = [("POST", "v1/replan", 0), ("GET", "v1/status", 0.02), ("GET", "metrics", 0.5), ("GET", "page/overview", 2)]
threads = [threading.Thread(target=repeat, args=job) for job in jobs]
[each.start() for each in threads], [each.join() for each in threads]
print("requests:", counts)
"""


def main(folder: Path) -> None:
    text = "[battery]\ncapacity_kwh = 7500\npower_kw = 3750\ninitial_soc = 0.5\n"
    text += '[prices]\nkind = "synthetic"\n[service]\ntick_seconds = 0.05\n'
    (folder / "site.toml").write_text(
        text + "".join(COMMUNITY.format(number=n, capacity_kwh=200 + n) for n in range(10))
    )
    settings = load_settings(folder / "site.toml")
    listener = listen(settings.service.model_copy(update={"port": 0}))
    configure_logging()
    runtime, samples_ms = Runtime(settings, time.time), []
    tick = runtime.wiring.dispatcher.tick

    def timed_tick(now: float) -> None:
        wall, own = time.perf_counter(), time.thread_time()
        tick(now)
        samples_ms.append((1000 * (time.thread_time() - own), 1000 * (time.perf_counter() - wall)))

    def load() -> None:
        time.sleep(WARM_UP_S)
        runtime.wiring.dispatcher.tick = timed_tick
        subprocess.run(
            [sys.executable, "-c", LOAD, f"http://127.0.0.1:{listener.getsockname()[1]}/", str(SECONDS)], check=False
        )
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=load).start()
    serve(runtime, listener, Access.from_environment(settings))
    print(len(samples_ms), "ticks")
    medians, p99s, worsts = np.percentile(samples_ms, [50, 99, 100], axis=0)
    for column, label in enumerate(("own work (CPU)", "wall clock")):
        print(f"{label}: median {medians[column]:.2f} ms, p99 {p99s[column]:.2f} ms, worst {worsts[column]:.2f} ms")
    sys.exit(int(p99s[0] > BUDGET_MS))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
