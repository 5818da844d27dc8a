-- A store of format version 1, on made-up data: a real hour, and then a dry run. Never edit it: every later release must open it.
BEGIN TRANSACTION;
CREATE TABLE entries (
        tenancy INTEGER NOT NULL REFERENCES tenancies, start INTEGER NOT NULL, soc_kwh REAL,
        charge_kwh REAL NOT NULL, discharge_kwh REAL NOT NULL, planned_kwh REAL NOT NULL,
        demand_kwh REAL NOT NULL, generation_kwh REAL NOT NULL, metered_s REAL NOT NULL, available_s REAL NOT NULL,
        PRIMARY KEY (tenancy, start)
    ) WITHOUT ROWID;
INSERT INTO "entries" VALUES(1,1768251600,3.87628865979381373556e+02,0.0,3.99999999999999829476e+02,-3.9999999999999994317e+02,0.0,0.0,0.0,3600.0);
INSERT INTO "entries" VALUES(1,1768255200,3.87628865979381373556e+02,0.0,0.0,-1.87999999999999943154e+02,0.0,0.0,0.0,1800.0);
INSERT INTO "entries" VALUES(2,1768251600,5.87628865979381203015e+01,0.0,40.0,0.0,40.0,0.0,3600.0,3600.0);
INSERT INTO "entries" VALUES(3,1768251600,4.46391752577319493849e+02,0.0,4.40000000000000056864e+02,0.0,0.0,0.0,0.0,3600.0);
INSERT INTO "entries" VALUES(3,1768255200,4.46391752577319493849e+02,0.0,0.0,0.0,0.0,0.0,0.0,1800.0);
INSERT INTO "entries" VALUES(4,1768255200,5.87628865979381203015e+01,0.0,0.0,0.0,20.0,0.0,1800.0,0.0);
CREATE TABLE events (time REAL NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL);
INSERT INTO "events" VALUES(1768251600.0,'transfer','The stored energy of village changed by +100.000 kWh (opening).');
INSERT INTO "events" VALUES(1768255200.0,'warning','This is a dry run: setpoints are shown, and none is sent.');
CREATE TABLE plans (
        partition TEXT NOT NULL, start INTEGER NOT NULL, step_s INTEGER NOT NULL, controller TEXT NOT NULL,
        made_at REAL NOT NULL, basis TEXT NOT NULL, power_kw REAL NOT NULL, soc_kwh REAL NOT NULL,
        demand_kw REAL, generation_kw REAL,
        PRIMARY KEY (start, partition)
    ) WITHOUT ROWID;
INSERT INTO "plans" VALUES('market',1768251600,3600,'market',1768251600.0,'d28ff05404e53842',-400.0,3.87628865979381373556e+02,NULL,NULL);
INSERT INTO "plans" VALUES('market',1768255200,3600,'market',1768251600.0,'d28ff05404e53842',-3.75999999999999886309e+02,0.0,NULL,NULL);
CREATE TABLE series (
        subject TEXT NOT NULL, source TEXT NOT NULL, arrived_at REAL NOT NULL,
        start INTEGER NOT NULL, end INTEGER NOT NULL, step_s INTEGER NOT NULL, numbers TEXT NOT NULL
    );
INSERT INTO "series" VALUES('prices','file',1768251600.0,1768172400,1768258800,3600,'[52.0, 41.0, 30.0, 21.0, 33.0, 60.0, 95.0, 150.0, 171.0, 120.0, 80.0, 44.0, 10.0, -5.0, 15.0, 55.0, 110.0, 182.0, 230.0, 204.0, 140.0, 100.0, 75.0, 63.0]');
CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "state" VALUES('balances','{"battery_soc_kwh": 446.3917525773195, "community_soc_kwh": {"village": 58.76288659793812}, "day_start": 1768172400, "used_throughput_kwh": {"village": 41.23711340206187, "market": 412.3711340206185, "battery": 453.60824742268045}, "order": {"time": 1768257000, "valid_until": 1768257900.0, "granted_kw": {"village": 0.0, "market": 0.0}, "planned_kw": {"market": -375.9999999999999}, "serves_communities": false}, "readings_time": 1768257000, "readings_kw": {"village": [40.0, 0.0]}, "is_open": true}');
INSERT INTO "state" VALUES('halted','false');
INSERT INTO "state" VALUES('batch','"1f98e640e3ea49a594161a9980bf6942"');
CREATE TABLE tenancies (
        id INTEGER PRIMARY KEY, partition TEXT NOT NULL, since REAL NOT NULL, until REAL,
        step_s INTEGER NOT NULL, discharge_efficiency REAL NOT NULL, synthetic INTEGER NOT NULL, terms TEXT NOT NULL
    );
INSERT INTO "tenancies" VALUES(1,'market',1768251600.0,NULL,3600,0.97,0,'');
INSERT INTO "tenancies" VALUES(2,'village',1768251600.0,1768255200.0,3600,0.97,0,'{"capacity_kwh":200.0,"rent_eur_per_kwh_year":36.5,"tariff":{"kind":"dynamic","markup_eur_per_kwh":0.155,"sell_share":0.9,"sell_markup_eur_per_kwh":null,"sell_cap_eur_per_kwh":0.1},"export_limit_kw":null,"curtail_at_negative_price":true}');
INSERT INTO "tenancies" VALUES(3,'battery',1768251600.0,NULL,3600,0.97,0,'');
INSERT INTO "tenancies" VALUES(4,'village',1768255200.0,NULL,3600,0.97,0,'{"capacity_kwh":200.0,"rent_eur_per_kwh_year":0.0,"tariff":{"kind":"dynamic","markup_eur_per_kwh":0.155,"sell_share":0.9,"sell_markup_eur_per_kwh":null,"sell_cap_eur_per_kwh":0.1},"export_limit_kw":null,"curtail_at_negative_price":true}');
CREATE TABLE ticks (time REAL NOT NULL, soc_kwh REAL, power_kw REAL, setpoint_kw REAL, partitions TEXT NOT NULL);
INSERT INTO "ticks" VALUES(1768251600.0,900.0,0.0,0.0,'{"market": {"soc_kwh": 800.0, "power_kw": 0.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768251600.0,900.0,0.0,-440.0,'{"market": {"soc_kwh": 800.0, "power_kw": 0.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768251900.0,8.62199312714776624523e+02,-440.0,-440.0,'{"market": {"soc_kwh": 765.6357388316151, "power_kw": -400.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 96.56357388316151, "power_kw": -40.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768252200.0,8.2439862542955324896e+02,-440.0,-440.0,'{"market": {"soc_kwh": 731.2714776632303, "power_kw": -400.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 93.12714776632302, "power_kw": -40.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768252500.0,7.86597938144329873483e+02,-440.0,-440.0,'{"market": {"soc_kwh": 696.9072164948453, "power_kw": -400.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 89.69072164948453, "power_kw": -40.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768252800.0,7.48797250859106497964e+02,-440.0,-440.0,'{"market": {"soc_kwh": 662.5429553264605, "power_kw": -400.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 86.25429553264604, "power_kw": -40.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768253100.0,7.10996563573883122444e+02,-440.0,-440.0,'{"market": {"soc_kwh": 628.1786941580756, "power_kw": -400.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 82.81786941580755, "power_kw": -40.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768253400.0,6.73195876288659746924e+02,-440.0,-440.0,'{"market": {"soc_kwh": 593.8144329896907, "power_kw": -400.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 79.38144329896906, "power_kw": -40.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768253700.0,6.35395189003436371404e+02,-440.0,-440.0,'{"market": {"soc_kwh": 559.4501718213058, "power_kw": -400.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 75.94501718213057, "power_kw": -40.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768254000.0,597.594501718213,-440.0,-440.0,'{"market": {"soc_kwh": 525.0859106529209, "power_kw": -400.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 72.50859106529208, "power_kw": -40.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768254300.0,5.59793814432989620408e+02,-440.0,-440.0,'{"market": {"soc_kwh": 490.72164948453604, "power_kw": -400.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 69.07216494845359, "power_kw": -40.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768254600.0,5.21993127147766244888e+02,-440.0,-440.0,'{"market": {"soc_kwh": 456.3573883161512, "power_kw": -400.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 65.6357388316151, "power_kw": -40.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768254900.0,4.84192439862542869368e+02,-440.0,-440.0,'{"market": {"soc_kwh": 421.99312714776624, "power_kw": -400.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 62.19931271477661, "power_kw": -40.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768255200.0,4.46391752577319493849e+02,-440.0,-416.0,'{"market": {"soc_kwh": 387.6288659793814, "power_kw": -400.0, "setpoint_kw": -375.9999999999999}, "village": {"soc_kwh": 58.76288659793812, "power_kw": -40.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768255200.0,4.46391752577319493849e+02,-440.0,0.0,'{"market": {"soc_kwh": 387.6288659793814, "power_kw": -400.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 58.76288659793812, "power_kw": -40.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768255200.0,4.46391752577319493849e+02,-440.0,0.0,'{"market": {"soc_kwh": 387.6288659793814, "power_kw": -440.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 58.76288659793812, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768255200.0,4.46391752577319493849e+02,-440.0,-416.0,'{"market": {"soc_kwh": 387.6288659793814, "power_kw": -440.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 58.76288659793812, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768255500.0,4.46391752577319493849e+02,0.0,-416.0,'{"market": {"soc_kwh": 387.6288659793814, "power_kw": 0.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 58.76288659793812, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768255800.0,4.46391752577319493849e+02,0.0,-416.0,'{"market": {"soc_kwh": 387.6288659793814, "power_kw": 0.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 58.76288659793812, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768256100.0,4.46391752577319493849e+02,0.0,-416.0,'{"market": {"soc_kwh": 387.6288659793814, "power_kw": 0.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 58.76288659793812, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768256400.0,4.46391752577319493849e+02,0.0,-416.0,'{"market": {"soc_kwh": 387.6288659793814, "power_kw": 0.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 58.76288659793812, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768256700.0,4.46391752577319493849e+02,0.0,-416.0,'{"market": {"soc_kwh": 387.6288659793814, "power_kw": 0.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 58.76288659793812, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768257000.0,4.46391752577319493849e+02,0.0,-416.0,'{"market": {"soc_kwh": 387.6288659793814, "power_kw": 0.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 58.76288659793812, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1768257000.0,4.46391752577319493849e+02,0.0,0.0,'{"market": {"soc_kwh": 387.6288659793814, "power_kw": 0.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 58.76288659793812, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
CREATE TABLE transfers (
        time REAL NOT NULL, community TEXT NOT NULL, energy_kwh REAL NOT NULL, reason TEXT NOT NULL
    );
INSERT INTO "transfers" VALUES(1768251600.0,'village',100.0,'opening');
CREATE INDEX series_by_end ON series (subject, end);
CREATE INDEX ticks_by_time ON ticks (time);
COMMIT;
PRAGMA user_version = 1;
