"""The store's format. A released step is never edited: a change is a new step, and so a new version."""

MIGRATIONS = (
    """
    CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL);
    CREATE TABLE tenancies (
        id INTEGER PRIMARY KEY, partition TEXT NOT NULL, since REAL NOT NULL, until REAL,
        step_s INTEGER NOT NULL, discharge_efficiency REAL NOT NULL, synthetic INTEGER NOT NULL, terms TEXT NOT NULL
    );
    CREATE TABLE entries (
        tenancy INTEGER NOT NULL REFERENCES tenancies, start INTEGER NOT NULL, soc_kwh REAL,
        charge_kwh REAL NOT NULL, discharge_kwh REAL NOT NULL, planned_kwh REAL NOT NULL,
        demand_kwh REAL NOT NULL, generation_kwh REAL NOT NULL, metered_s REAL NOT NULL, available_s REAL NOT NULL,
        PRIMARY KEY (tenancy, start)
    ) WITHOUT ROWID;
    CREATE TABLE transfers (
        time REAL NOT NULL, community TEXT NOT NULL, energy_kwh REAL NOT NULL, reason TEXT NOT NULL
    );
    CREATE TABLE plans (
        partition TEXT NOT NULL, start INTEGER NOT NULL, step_s INTEGER NOT NULL, controller TEXT NOT NULL,
        made_at REAL NOT NULL, basis TEXT NOT NULL, power_kw REAL NOT NULL, soc_kwh REAL NOT NULL,
        demand_kw REAL, generation_kw REAL,
        PRIMARY KEY (start, partition)
    ) WITHOUT ROWID;
    CREATE TABLE series (
        subject TEXT NOT NULL, source TEXT NOT NULL, arrived_at REAL NOT NULL,
        start INTEGER NOT NULL, end INTEGER NOT NULL, step_s INTEGER NOT NULL, numbers TEXT NOT NULL
    );
    CREATE INDEX series_by_end ON series (subject, end);
    CREATE TABLE ticks (time REAL NOT NULL, soc_kwh REAL, power_kw REAL, setpoint_kw REAL, partitions TEXT NOT NULL);
    CREATE INDEX ticks_by_time ON ticks (time);
    CREATE TABLE events (time REAL NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL);
    """,
    """
    ALTER TABLE entries ADD COLUMN covered_kwh REAL NOT NULL DEFAULT 0;
    ALTER TABLE tenancies ADD COLUMN timezone TEXT;
    ALTER TABLE tenancies ADD COLUMN dry_run INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE series ADD COLUMN dry_run INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE plans RENAME TO plans_1;
    -- The key's columns come first, or the integrity check of SQLite 3.40 reports faults that are not there.
    CREATE TABLE plans (
        dry_run INTEGER NOT NULL,
        partition TEXT NOT NULL, start INTEGER NOT NULL, step_s INTEGER NOT NULL, controller TEXT NOT NULL,
        made_at REAL NOT NULL, basis TEXT NOT NULL, power_kw REAL NOT NULL, soc_kwh REAL NOT NULL,
        demand_kw REAL, generation_kw REAL,
        PRIMARY KEY (start, partition, dry_run)
    ) WITHOUT ROWID;
    INSERT INTO plans SELECT 0, * FROM plans_1;
    DROP TABLE plans_1;
    CREATE TABLE statements (
        partition TEXT NOT NULL, period TEXT NOT NULL, start INTEGER NOT NULL, end INTEGER NOT NULL,
        document TEXT NOT NULL, billed TEXT NOT NULL, exact TEXT NOT NULL,
        PRIMARY KEY (partition, period)
    );
    CREATE TABLE amendments (
        time REAL NOT NULL, community TEXT NOT NULL, kind TEXT NOT NULL, reason TEXT NOT NULL,
        start INTEGER NOT NULL, end INTEGER NOT NULL, step_s INTEGER NOT NULL,
        demand_kw TEXT NOT NULL, generation_kw TEXT NOT NULL
    );
    CREATE TABLE corrections (
        time REAL NOT NULL, partition TEXT NOT NULL, reason TEXT NOT NULL, month TEXT,
        amount_eur REAL NOT NULL, changes TEXT NOT NULL
    );
    CREATE TABLE late_changes (start REAL NOT NULL, end REAL NOT NULL, reason TEXT NOT NULL)
    """,
    """
    ALTER TABLE entries ADD COLUMN estimated_s REAL NOT NULL DEFAULT 0;
    ALTER TABLE entries ADD COLUMN fcr_held_kwh REAL NOT NULL DEFAULT 0;
    ALTER TABLE entries ADD COLUMN fcr_response_kwh REAL NOT NULL DEFAULT 0;
    ALTER TABLE series ADD COLUMN note TEXT NOT NULL DEFAULT '';
    ALTER TABLE late_changes ADD COLUMN partition TEXT
    """,
)
FORMAT_VERSION = len(MIGRATIONS)
