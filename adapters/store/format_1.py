"""Format 1 kept a dry run's books among the real ones. This tells them apart when such a store is migrated."""

import json
import sqlite3

_LAST_REAL_DISPATCH = """
    SELECT max(time) FROM (
        SELECT start + available_s AS time FROM entries JOIN tenancies ON tenancy = id
        WHERE partition NOT IN ('market', 'battery') AND available_s > 0
        UNION ALL SELECT time FROM ticks WHERE json_extract(partitions, '$.market.setpoint_kw') != 0
    )
"""
_FIRST_SIGN_OF_DRY_RUN = """
    SELECT min(time) FROM (
        SELECT time FROM events WHERE text LIKE 'This is a dry run%'
        UNION ALL SELECT time FROM ticks WHERE setpoint_kw != 0
        AND NOT EXISTS (SELECT 1 FROM json_each(partitions) WHERE json_extract(value, '$.setpoint_kw') != 0)
    ) WHERE time >= ? - 1
"""
_SPLIT_RUNNING_TENANCY = """
    INSERT INTO tenancies (partition, since, step_s, discharge_efficiency, synthetic, terms, dry_run)
    SELECT partition, ?, step_s, discharge_efficiency, synthetic, terms, 1 FROM tenancies WHERE id = ?
"""


def set_dry_run_apart(database: sqlite3.Connection) -> None:
    """If the store's last runs were dry runs, mark all that they booked as a dry run's."""
    run = database.execute
    if not (state := run("SELECT value FROM state WHERE key = 'balances'").fetchone()):
        return
    has_dispatched = json.loads(state[0])["is_open"]
    last_real = run(_LAST_REAL_DISPATCH).fetchone()[0]
    first_dry = run(_FIRST_SIGN_OF_DRY_RUN, (last_real or 0,)).fetchone()[0]
    if first_dry is None:
        return
    since = first_dry if has_dispatched and last_real else 0
    run("UPDATE tenancies SET dry_run = 1 WHERE since >= ?", (since,))
    for (real,) in run("SELECT id FROM tenancies WHERE until IS NULL AND NOT dry_run").fetchall():
        dry = run(_SPLIT_RUNNING_TENANCY, (since, real)).lastrowid
        run("UPDATE entries SET tenancy = ? WHERE tenancy = ? AND start >= ?", (dry, real, since))
    run("UPDATE plans SET dry_run = 1 WHERE made_at >= ?", (since,))
    run("INSERT INTO state VALUES ('dry run balances', ?)", state)
    if not since:
        run("DELETE FROM state WHERE key = 'balances'")
