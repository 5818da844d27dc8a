#!/usr/bin/env bash
# Runs the main commands of the Stackwatt that is installed in this environment, on synthetic data and on loopback.
set -euo pipefail
PATH="$(cd "$1/bin" && pwd):$PATH"
folder=$(mktemp -d)
trap 'jobs -p | xargs -r kill; wait; rm -rf "$folder"' EXIT
cd "$folder"
exec >log

week=(--to 2023-01-07)
stackwatt --help
stackwatt init --set communities.village.solar.peak_kw=400 --set fcr.max_kw=3000 --set investment.capex_eur_per_kwh=140
stackwatt check
stackwatt plan
stackwatt backtest "${week[@]}" --homes 200 --out backtest
stackwatt data inspect backtest/steps.csv --kind price --column price_eur_per_mwh
stackwatt compare "${week[@]}" --controllers greedy,regularised --jobs 1
stackwatt size "${week[@]}" --capacities 0,200 --jobs 2 --out size
stackwatt invest "${week[@]}" --jobs 1 --out invest

# The service gets an InfluxDB address on which nothing listens, so that its client is loaded too.
read -r port closed_port < <(python -c '
import socket
print(*(each.getsockname()[1] for each in [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]))')
stackwatt serve --set service.port="$port" --set influx.url="http://127.0.0.1:$closed_port" 2>service.log &
python - "$port" <<'END' || { cat service.log >&2; exit 1; }
import sys

import httpx
import stamina

with httpx.Client(base_url=f"http://127.0.0.1:{sys.argv[1]}", trust_env=False) as api:
    for attempt in stamina.retry_context(on=httpx.HTTPError, attempts=None, timeout=60, wait_max=0.5):
        with attempt:
            api.get("/readyz").raise_for_status()
    for path in ("/", "/static/page.js", "/page/overview", "/v1/status", "/metrics", "/openapi.json"):
        api.get(path).raise_for_status()
END
kill %%
wait $!
stackwatt statement market "$(TZ=Europe/Amsterdam date +%Y)" --format html
