-- A store of format version 1, on made-up data. Never edit it: every later release must open it.
BEGIN TRANSACTION;
CREATE TABLE entries (
        tenancy INTEGER NOT NULL REFERENCES tenancies, start INTEGER NOT NULL, soc_kwh REAL,
        charge_kwh REAL NOT NULL, discharge_kwh REAL NOT NULL, planned_kwh REAL NOT NULL,
        demand_kwh REAL NOT NULL, generation_kwh REAL NOT NULL, metered_s REAL NOT NULL, available_s REAL NOT NULL,
        PRIMARY KEY (tenancy, start)
    ) WITHOUT ROWID;
INSERT INTO "entries" VALUES(1,1768251600,4.15463917525773297236e+02,0.0,4.6999999999999994317e+02,0.0,0.0,0.0,0.0,3600.0);
INSERT INTO "entries" VALUES(2,1768251600,3.78350515463917645318e+02,0.0,4.37499999999999886332e+02,-4.37500000000000056855e+02,0.0,0.0,0.0,3600.0);
INSERT INTO "entries" VALUES(3,1768251600,7.93814432989690601507e+01,0.0,1.99999999999999964472e+01,0.0,20.0,0.0,1800.0,1800.0);
INSERT INTO "entries" VALUES(4,1768251600,3.7113402061855651937e+01,0.0,1.2499999999999996447e+01,0.0,20.0,0.0,1800.0,1800.0);
CREATE TABLE events (time REAL NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL);
INSERT INTO "events" VALUES(1768251600.0,'transfer','The stored energy of village changed by +100.000 kWh (opening).');
INSERT INTO "events" VALUES(1768253400.0,'transfer','The stored energy of village changed by -29.381 kWh (resize).');
INSERT INTO "events" VALUES(1768255200.0,'limit','Limit 8c209459e9bd set: export 100 kW, 2026-01-12T22:00:00Z to 2026-01-12T23:00:00Z.');
INSERT INTO "events" VALUES(1768255200.0,'override','Override of 0 kW for 3600 s.');
INSERT INTO "events" VALUES(1768255200.0,'warning','An override of 0 kW holds until 00:00 on 2026-01-13.');
CREATE TABLE plans (
        partition TEXT NOT NULL, start INTEGER NOT NULL, step_s INTEGER NOT NULL, controller TEXT NOT NULL,
        made_at REAL NOT NULL, basis TEXT NOT NULL, power_kw REAL NOT NULL, soc_kwh REAL NOT NULL,
        demand_kw REAL, generation_kw REAL,
        PRIMARY KEY (start, partition)
    ) WITHOUT ROWID;
INSERT INTO "plans" VALUES('market',1768251600,3600,'market',1768253400.0,'fb700a189a647b78',-475.0,3.78350515463917417939e+02,NULL,NULL);
INSERT INTO "plans" VALUES('market',1768255200,3600,'market',1768253400.0,'fb700a189a647b78',-3.66999999999999829461e+02,0.0,NULL,NULL);
CREATE TABLE series (
        subject TEXT NOT NULL, source TEXT NOT NULL, arrived_at REAL NOT NULL,
        start INTEGER NOT NULL, end INTEGER NOT NULL, step_s INTEGER NOT NULL, numbers TEXT NOT NULL
    );
INSERT INTO "series" VALUES('prices','file',1768251600.0,1768172400,1768258800,3600,'[52.0, 41.0, 30.0, 21.0, 33.0, 60.0, 95.0, 150.0, 171.0, 120.0, 80.0, 44.0, 10.0, -5.0, 15.0, 55.0, 110.0, 182.0, 230.0, 204.0, 140.0, 100.0, 75.0, 63.0]');
CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "state" VALUES('limits','[{"id": "8c209459e9bd", "start": 1768255200, "end": 1768258800, "import_limit_kw": null, "export_limit_kw": 100}]');
INSERT INTO "state" VALUES('override','{"power_kw": 0, "until": 1768258800}');
INSERT INTO "state" VALUES('balances','{"battery_soc_kwh": 415.4639175257733, "community_soc_kwh": {"village": 37.11340206185565}, "day_start": 1768172400, "used_throughput_kwh": {"village": 33.50515463917526, "market": 451.03092783505144, "battery": 484.5360824742268}, "order": {"time": 1768255200, "valid_until": 1768256100.0, "granted_kw": {"village": 0.0, "market": 0.0}, "planned_kw": {"market": -366.99999999999983}, "serves_communities": false}, "readings_time": 1768255200, "readings_kw": {"village": [40.0, 0.0]}, "is_open": true}');
INSERT INTO "state" VALUES('halted','false');
INSERT INTO "state" VALUES('batch','"5dd19cad0b424672b2176c0aa35cbece"');
CREATE TABLE tenancies (
        id INTEGER PRIMARY KEY, partition TEXT NOT NULL, since REAL NOT NULL, until REAL,
        step_s INTEGER NOT NULL, discharge_efficiency REAL NOT NULL, synthetic INTEGER NOT NULL, terms TEXT NOT NULL
    );
INSERT INTO "tenancies" VALUES(1,'battery',1768251600.0,NULL,3600,0.97,0,'');
INSERT INTO "tenancies" VALUES(2,'market',1768251600.0,NULL,3600,0.97,0,'');
INSERT INTO "tenancies" VALUES(3,'village',1768251600.0,1768253400.0,3600,0.97,0,'{"capacity_kwh":200.0,"rent_eur_per_kwh_year":36.5,"tariff":{"buy_eur_per_kwh":0.4,"sell_eur_per_kwh":0.1,"kind":"flat"},"export_limit_kw":null,"curtail_at_negative_price":true}');
INSERT INTO "tenancies" VALUES(4,'village',1768253400.0,NULL,3600,0.97,0,'{"capacity_kwh":50.0,"rent_eur_per_kwh_year":36.5,"tariff":{"kind":"dynamic","markup_eur_per_kwh":0.155,"sell_share":0.9,"sell_markup_eur_per_kwh":null,"sell_cap_eur_per_kwh":0.1},"export_limit_kw":null,"curtail_at_negative_price":true}');
CREATE TABLE ticks (time REAL NOT NULL, soc_kwh REAL, power_kw REAL, setpoint_kw REAL, partitions TEXT NOT NULL);
INSERT INTO "ticks" VALUES(1768251600.0,900.0,0.0,0.0,'{"market": {"soc_kwh": 800.0, "power_kw": 0.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768251600.0,900.0,0.0,-440.0,'{"market": {"soc_kwh": 800.0, "power_kw": 0.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768251900.0,8.62199312714776624523e+02,-440.0,-440.0,'{"market": {"soc_kwh": 765.6357388316151, "power_kw": -400.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 96.56357388316151, "power_kw": -40.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768252200.0,8.2439862542955324896e+02,-440.0,-440.0,'{"market": {"soc_kwh": 731.2714776632303, "power_kw": -400.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 93.12714776632302, "power_kw": -40.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768252500.0,7.86597938144329873483e+02,-440.0,-440.0,'{"market": {"soc_kwh": 696.9072164948453, "power_kw": -400.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 89.69072164948453, "power_kw": -40.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768252800.0,7.48797250859106497964e+02,-440.0,-440.0,'{"market": {"soc_kwh": 662.5429553264605, "power_kw": -400.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 86.25429553264604, "power_kw": -40.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768253100.0,7.10996563573883122444e+02,-440.0,-440.0,'{"market": {"soc_kwh": 628.1786941580756, "power_kw": -400.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 82.81786941580755, "power_kw": -40.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768253400.0,6.73195876288659746924e+02,-440.0,-440.0,'{"market": {"soc_kwh": 593.8144329896907, "power_kw": -400.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 79.38144329896906, "power_kw": -40.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768253400.0,6.73195876288659746924e+02,-440.0,0.0,'{"market": {"soc_kwh": 593.8144329896907, "power_kw": -400.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 79.38144329896906, "power_kw": -40.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768253400.0,6.73195876288659746924e+02,-440.0,0.0,'{"market": {"soc_kwh": 623.1958762886597, "power_kw": -440.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 50.0, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768253400.0,6.73195876288659746924e+02,-440.0,-500.0,'{"market": {"soc_kwh": 623.1958762886597, "power_kw": -440.0, "setpoint_kw": -475.0}, "village": {"soc_kwh": 50.0, "power_kw": 0.0, "setpoint_kw": -25.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768253700.0,6.30240549828178700389e+02,-500.0,-500.0,'{"market": {"soc_kwh": 582.3883161512027, "power_kw": -475.0, "setpoint_kw": -475.0}, "village": {"soc_kwh": 47.85223367697594, "power_kw": -25.0, "setpoint_kw": -25.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768254000.0,5.87285223367697653898e+02,-500.0,-500.0,'{"market": {"soc_kwh": 541.5807560137457, "power_kw": -475.0, "setpoint_kw": -475.0}, "village": {"soc_kwh": 45.704467353951884, "power_kw": -25.0, "setpoint_kw": -25.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768254300.0,5.44329896907216607363e+02,-500.0,-500.0,'{"market": {"soc_kwh": 500.7731958762888, "power_kw": -475.0, "setpoint_kw": -475.0}, "village": {"soc_kwh": 43.556701030927826, "power_kw": -25.0, "setpoint_kw": -25.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768254600.0,5.01374570446735503973e+02,-500.0,-500.0,'{"market": {"soc_kwh": 459.96563573883174, "power_kw": -475.0, "setpoint_kw": -475.0}, "village": {"soc_kwh": 41.40893470790377, "power_kw": -25.0, "setpoint_kw": -25.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768254900.0,4.58419243986254400626e+02,-500.0,-500.0,'{"market": {"soc_kwh": 419.15807560137466, "power_kw": -475.0, "setpoint_kw": -475.0}, "village": {"soc_kwh": 39.26116838487971, "power_kw": -25.0, "setpoint_kw": -25.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768255200.0,4.15463917525773297236e+02,-500.0,-392.0,'{"market": {"soc_kwh": 378.35051546391765, "power_kw": -475.0, "setpoint_kw": -366.99999999999983}, "village": {"soc_kwh": 37.11340206185565, "power_kw": -25.0, "setpoint_kw": -25.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768255200.0,4.15463917525773297236e+02,-500.0,0.0,'{"market": {"soc_kwh": 378.35051546391765, "power_kw": -475.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 37.11340206185565, "power_kw": -25.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768255200.0,4.15463917525773297236e+02,-500.0,0.0,'{"market": {"soc_kwh": 378.35051546391765, "power_kw": -500.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 37.11340206185565, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
CREATE TABLE transfers (
        time REAL NOT NULL, community TEXT NOT NULL, energy_kwh REAL NOT NULL, reason TEXT NOT NULL
    );
INSERT INTO "transfers" VALUES(1768251600.0,'village',100.0,'opening');
INSERT INTO "transfers" VALUES(1768253400.0,'village',-2.93814432989690601507e+01,'resize');
CREATE INDEX series_by_end ON series (subject, end);
CREATE INDEX ticks_by_time ON ticks (time);
COMMIT;
PRAGMA user_version = 1;
