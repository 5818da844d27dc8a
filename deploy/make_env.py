"""Write the secrets of compose.yaml to a new file that only its owner can read."""

import os
import secrets
import sys

NAMES = ("STACKWATT_API_TOKEN", "STACKWATT_INFLUX_TOKEN", "INFLUX_PASSWORD", "GRAFANA_PASSWORD")

if __name__ == "__main__":
    with os.fdopen(os.open(sys.argv[1], os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.writelines(f"{name}={secrets.token_hex(24)}\n" for name in NAMES)
