-- A store of format version 2, on made-up data. Never edit it: every later release must open it.
BEGIN TRANSACTION;
CREATE TABLE amendments (
        time REAL NOT NULL, community TEXT NOT NULL, kind TEXT NOT NULL, reason TEXT NOT NULL,
        start INTEGER NOT NULL, end INTEGER NOT NULL, step_s INTEGER NOT NULL,
        demand_kw TEXT NOT NULL, generation_kw TEXT NOT NULL
    );
CREATE TABLE corrections (
        time REAL NOT NULL, partition TEXT NOT NULL, reason TEXT NOT NULL, month TEXT,
        amount_eur REAL NOT NULL, changes TEXT NOT NULL
    );
INSERT INTO "corrections" VALUES(1769901600.0,'village','An outage',NULL,5.0,'{}');
CREATE TABLE entries (
        tenancy INTEGER NOT NULL REFERENCES tenancies, start INTEGER NOT NULL, soc_kwh REAL,
        charge_kwh REAL NOT NULL, discharge_kwh REAL NOT NULL, planned_kwh REAL NOT NULL,
        demand_kwh REAL NOT NULL, generation_kwh REAL NOT NULL, metered_s REAL NOT NULL, available_s REAL NOT NULL, covered_kwh REAL NOT NULL DEFAULT 0,
        PRIMARY KEY (tenancy, start)
    ) WITHOUT ROWID;
INSERT INTO "entries" VALUES(1,1769896800,8.0181443298969043102e+02,120.0,1.99999999999999943153e+02,0.0,0.0,0.0,0.0,3600.0,0.0);
INSERT INTO "entries" VALUES(1,1769900400,8.46814432989690431003e+02,4.99999999999999928963e+01,0.0,0.0,0.0,0.0,0.0,1200.0,0.0);
INSERT INTO "entries" VALUES(2,1769896800,7.01814432989690430977e+02,120.0,1.99999999999999943153e+02,-3.9999999999999994317e+02,0.0,0.0,0.0,3600.0,0.0);
INSERT INTO "entries" VALUES(2,1769900400,7.46814432989690431003e+02,4.99999999999999928963e+01,0.0,1.25806470949804705128e+01,0.0,0.0,0.0,1200.0,0.0);
INSERT INTO "entries" VALUES(3,1769896800,100.0,0.0,0.0,0.0,40.0,0.0,3600.0,0.0,0.0);
INSERT INTO "entries" VALUES(3,1769900400,100.0,0.0,0.0,0.0,1.33333333333333339256e+01,0.0,1200.0,0.0,0.0);
CREATE TABLE events (time REAL NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL);
INSERT INTO "events" VALUES(1769896800.0,'transfer','The stored energy of village changed by +100.000 kWh (opening).');
INSERT INTO "events" VALUES(1769896800.0,'override','Override of -400 kW for 1800 s.');
INSERT INTO "events" VALUES(1769896800.0,'warning','An override of -400 kW holds until 23:30 on 2026-01-31.');
INSERT INTO "events" VALUES(1769898600.0,'cleared','An override of -400 kW holds until 23:30 on 2026-01-31.');
INSERT INTO "events" VALUES(1769898600.0,'override','Override of 480 kW for 900 s.');
INSERT INTO "events" VALUES(1769898600.0,'warning','An override of 480 kW holds until 23:45 on 2026-01-31.');
INSERT INTO "events" VALUES(1769899500.0,'cleared','An override of 480 kW holds until 23:45 on 2026-01-31.');
INSERT INTO "events" VALUES(1769899500.0,'override','Override of 0 kW for 900 s.');
INSERT INTO "events" VALUES(1769899500.0,'warning','An override of 0 kW holds until 00:00 on 2026-02-01.');
INSERT INTO "events" VALUES(1769900400.0,'cleared','An override of 0 kW holds until 00:00 on 2026-02-01.');
INSERT INTO "events" VALUES(1769900400.0,'statement','The statement of village for 2026-01 is final.');
INSERT INTO "events" VALUES(1769900400.0,'statement','The statement of market for 2026-01 is final.');
INSERT INTO "events" VALUES(1769900400.0,'override','Override of 200 kW for 900 s.');
INSERT INTO "events" VALUES(1769900400.0,'warning','An override of 200 kW holds until 00:15 on 2026-02-01.');
INSERT INTO "events" VALUES(1769901300.0,'cleared','An override of 200 kW holds until 00:15 on 2026-02-01.');
INSERT INTO "events" VALUES(1769901300.0,'override','Override of 0 kW until the operator resumes.');
INSERT INTO "events" VALUES(1769901300.0,'warning','The battery is stopped until the operator resumes.');
INSERT INTO "events" VALUES(1769901600.0,'correction','village: Credit of 5.00 EUR, dated 2026-01-31T23:20:00Z. Reason: An outage');
CREATE TABLE late_changes (start REAL NOT NULL, end REAL NOT NULL, reason TEXT NOT NULL);
CREATE TABLE plans (
        dry_run INTEGER NOT NULL,
        partition TEXT NOT NULL, start INTEGER NOT NULL, step_s INTEGER NOT NULL, controller TEXT NOT NULL,
        made_at REAL NOT NULL, basis TEXT NOT NULL, power_kw REAL NOT NULL, soc_kwh REAL NOT NULL,
        demand_kw REAL, generation_kw REAL,
        PRIMARY KEY (start, partition, dry_run)
    ) WITHOUT ROWID;
INSERT INTO "plans" VALUES(0,'market',1769896800,3600,'market',1769896800.0,'94f0278d8f2ed460',-400.0,3.87628865979381373556e+02,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769900400,3600,'market',1769896800.0,'e8867867036549dd',3.77419412849414115385e+01,4.21596613135828647512e+02,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769904000,3600,'market',1769896800.0,'e8867867036549dd',1.05112051906714270904e+02,5.16197459851871485623e+02,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769907600,3600,'market',1769896800.0,'e8867867036549dd',1.05112051906714270904e+02,6.10798306567914323734e+02,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769911200,3600,'market',1769896800.0,'e8867867036549dd',1.05112051906714270904e+02,7.05399153283957161889e+02,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769914800,3600,'market',1769896800.0,'e8867867036549dd',1.05112051906714270904e+02,800.0,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769918400,3600,'market',1769896800.0,'e8867867036549dd',0.0,800.0,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769922000,3600,'market',1769896800.0,'e8867867036549dd',0.0,800.0,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769925600,3600,'market',1769896800.0,'e8867867036549dd',-2.07999999999998692597e+01,778.556701030928,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769929200,3600,'market',1769896800.0,'e8867867036549dd',-400.0,3.66185567010309341649e+02,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769932800,3600,'market',1769896800.0,'e8867867036549dd',0.0,3.66185567010309341649e+02,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769936400,3600,'market',1769896800.0,'e8867867036549dd',0.0,3.66185567010309341649e+02,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769940000,3600,'market',1769896800.0,'e8867867036549dd',1.05112051906714270904e+02,4.60786413726352179782e+02,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769943600,3600,'market',1769896800.0,'e8867867036549dd',1.05112051906714270904e+02,555.387260442395,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769947200,3600,'market',1769896800.0,'e8867867036549dd',1.05112051906714270904e+02,649.988107158438,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769950800,3600,'market',1769896800.0,'e8867867036549dd',1.05112051906714270904e+02,7.44588953874480694158e+02,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769954400,3600,'market',1769896800.0,'e8867867036549dd',6.15678290283547227082e+01,800.0,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769958000,3600,'market',1769896800.0,'e8867867036549dd',0.0,800.0,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769961600,3600,'market',1769896800.0,'e8867867036549dd',0.0,800.0,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769965200,3600,'market',1769896800.0,'e8867867036549dd',-400.0,3.87628865979381373556e+02,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769968800,3600,'market',1769896800.0,'e8867867036549dd',-3.75999999999999886309e+02,0.0,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769972400,3600,'market',1769896800.0,'e8867867036549dd',0.0,0.0,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769976000,3600,'market',1769896800.0,'e8867867036549dd',0.0,0.0,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769979600,3600,'market',1769896800.0,'e8867867036549dd',0.0,0.0,NULL,NULL);
INSERT INTO "plans" VALUES(0,'market',1769983200,3600,'market',1769896800.0,'e8867867036549dd',0.0,0.0,NULL,NULL);
CREATE TABLE series (
        subject TEXT NOT NULL, source TEXT NOT NULL, arrived_at REAL NOT NULL,
        start INTEGER NOT NULL, end INTEGER NOT NULL, step_s INTEGER NOT NULL, numbers TEXT NOT NULL
    , dry_run INTEGER NOT NULL DEFAULT 0);
INSERT INTO "series" VALUES('prices','file',1769896800.0,1769814000,1769900400,3600,'[52.0, 41.0, 30.0, 21.0, 33.0, 60.0, 95.0, 150.0, 171.0, 120.0, 80.0, 44.0, 10.0, -5.0, 15.0, 55.0, 110.0, 182.0, 230.0, 204.0, 140.0, 100.0, 75.0, 63.0]',0);
INSERT INTO "series" VALUES('prices','file',1769896800.0,1769900400,1769986800,3600,'[53.0, 42.0, 31.0, 22.0, 34.0, 61.0, 96.0, 151.0, 172.0, 121.0, 81.0, 45.0, 11.0, -4.0, 16.0, 56.0, 111.0, 183.0, 231.0, 205.0, 141.0, 101.0, 76.0, 64.0]',0);
CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "state" VALUES('display names','{"village": "village"}');
INSERT INTO "state" VALUES('override','{"power_kw": 0.0, "until": Infinity}');
INSERT INTO "state" VALUES('balances','{"battery_soc_kwh": 846.8144329896904, "community_soc_kwh": {"village": 100.0}, "day_start": 1769900400, "used_throughput_kwh": {"market": 44.99999999999999, "battery": 44.99999999999999}, "order": {"time": 1769901600, "valid_until": 1769902500.0, "granted_kw": {"village": 0.0, "market": 0.0}, "planned_kw": {"market": 37.74194128494141}, "serves_communities": false, "unserved": [], "covered_kw": {}}, "readings_time": 1769901600, "readings_kw": {"village": [40.0, 0.0]}, "is_open": true, "reserve_kwh": 0.0, "peak": [1769900400, 1772319600, 49.99999999999999, 1769900400, 49.99999999999999], "displaced_kwh": 0.0}');
INSERT INTO "state" VALUES('halted','false');
INSERT INTO "state" VALUES('batch','"e5f36c6870814331b0abd981ea2ff687"');
CREATE TABLE statements (
        partition TEXT NOT NULL, period TEXT NOT NULL, start INTEGER NOT NULL, end INTEGER NOT NULL,
        document TEXT NOT NULL, billed TEXT NOT NULL, exact TEXT NOT NULL,
        PRIMARY KEY (partition, period)
    );
INSERT INTO "statements" VALUES('village','2026-01',1767222000,1769900400,'{"community": "village", "period": "2026-01", "timezone": "Europe/Amsterdam", "data": "measured", "drawn_up_at": "2026-01-31T23:00:00Z", "provisional": false, "demand_kwh": 40.0, "generation_kwh": 0.0, "import_kwh": 40.0, "export_kwh": 0.0, "curtailed_kwh": 0.0, "charged_kwh": 0.0, "discharged_kwh": 0.0, "stored_energy_sold_kwh": 0.0, "stored_energy_adjusted_kwh": 100.0, "import_eur": 8.72, "export_eur": 0.0, "bill_eur": 8.72, "bill_without_battery_eur": 8.72, "saving_eur": 0.0, "rent_eur": 0.83, "stored_energy_eur": 0.0, "net_saving_eur": -0.83, "hours": 1.0, "unmetered_hours": 0.0, "unpriced_hours": 0.0, "availability": 0.0, "vat_eur": 0.0, "timed_markup_eur": 0.0, "corrections_eur": 0.0, "bill_corrections_eur": 0.0, "backing": "reserved", "covered_kwh": 0.0, "physical_share": null, "corrections": [], "amendments": [], "display_name": "village", "dry_run": false, "notes": []}','{"demand_kwh": 40.0, "generation_kwh": 0.0, "import_kwh": 40.0, "export_kwh": 0.0, "curtailed_kwh": 0.0, "curtailed_without_battery_kwh": 0.0, "charged_kwh": 0.0, "discharged_kwh": 0.0, "covered_kwh": 0.0, "metered_s": 3600.0, "available_s": 0.0, "unpriced_s": 0.0, "import_eur": 8.72, "export_eur": 0.0, "import_without_battery_eur": 8.72, "export_without_battery_eur": 0.0, "timed_markup_eur": 0.0, "vat_eur": 0.0, "stored_energy_adjusted_kwh": 100.0, "rented_s": 3600.0, "pooled_s": 0.0, "rent_eur": 0.83}','{"demand_kwh": 40.0, "generation_kwh": 0.0, "import_kwh": 40.0, "export_kwh": 0.0, "curtailed_kwh": 0.0, "curtailed_without_battery_kwh": 0.0, "charged_kwh": 0.0, "discharged_kwh": 0.0, "covered_kwh": 0.0, "metered_s": 3600.0, "available_s": 0.0, "unpriced_s": 0.0, "import_eur": 8.72, "export_eur": 0.0, "import_without_battery_eur": 8.72, "export_without_battery_eur": 0.0, "timed_markup_eur": 0.0, "vat_eur": 0.0, "stored_energy_adjusted_kwh": 100.0, "rented_s": 3600.0, "pooled_s": 0.0, "rent_eur": 0.8333333333333333, "no_imbalance_price_s": 0.0}');
INSERT INTO "statements" VALUES('market','2026-01',1767222000,1769900400,'{"community": "market", "period": "2026-01", "timezone": "Europe/Amsterdam", "data": "measured", "drawn_up_at": "2026-01-31T23:00:00Z", "provisional": false, "trading": "published", "profit_eur": 5.04, "imbalance_eur": 0.0, "fees_eur": 0.16, "rent_eur": 0.83, "transfers_eur": 0.0, "corrections_eur": 0.0, "net_eur": 5.02, "bought_kwh": 0.0, "sold_kwh": 80.0, "off_bid_kwh": 0.0, "hours": 1.0, "bid_hours": 0.0, "unpriced_hours": 0.0, "no_imbalance_price_hours": 0.0, "grid": {"fixed_eur": 0.04, "contracted_eur": 0.0, "peak_eur": 0.65, "energy_eur": 0.0, "cost_eur": 0.69, "peak_kw": 120.0, "tariff_hours": 1.0}, "communities": {"village": {"display_name": "village", "rent_eur": 0.83, "transfers_eur": 0.0, "corrections_eur": 0.0}}, "corrections": [], "display_name": "market", "dry_run": false, "notes": ["Trading without a bid is valued at published day-ahead prices, with no imbalance. That needs a supply contract that passes those prices through.", "The net is after grid fees.", "It leaves out the battery''s wear, its capital and running costs, and tax."]}','{"profit_eur": 5.04, "imbalance_eur": 0.0, "fees_eur": 0.16, "bought_kwh": 0.0, "sold_kwh": 79.99999999999994, "off_bid_kwh": 0.0, "running_s": 3600.0, "bid_s": 0.0, "unpriced_s": 0.0, "no_imbalance_price_s": 0.0, "grid_peak_kw": 120.0, "grid_fixed_eur": 0.04, "grid_contracted_eur": 0.0, "grid_peak_eur": 0.65, "grid_energy_eur": 0.0, "grid_tariff_s": 3600.0}','{"profit_eur": 5.0399999999999965, "imbalance_eur": 0.0, "fees_eur": 0.1599999999999999, "bought_kwh": 0.0, "sold_kwh": 79.99999999999994, "off_bid_kwh": 0.0, "running_s": 3600.0, "bid_s": 0.0, "unpriced_s": 0.0, "no_imbalance_price_s": 0.0, "grid_peak_kw": 120.0, "grid_fixed_eur": 0.041666666666666664, "grid_contracted_eur": 0.0, "grid_peak_eur": 0.6451612903225807, "grid_energy_eur": 0.0, "grid_tariff_s": 3600.0}');
CREATE TABLE tenancies (
        id INTEGER PRIMARY KEY, partition TEXT NOT NULL, since REAL NOT NULL, until REAL,
        step_s INTEGER NOT NULL, discharge_efficiency REAL NOT NULL, synthetic INTEGER NOT NULL, terms TEXT NOT NULL
    , timezone TEXT, dry_run INTEGER NOT NULL DEFAULT 0);
INSERT INTO "tenancies" VALUES(1,'battery',1769896800.0,NULL,3600,0.97,0,'{"bid_minute":null,"fee_eur_per_mwh":2.0,"grid_tariff":{"contracted_kw":500.0,"fixed_eur_per_year":365.0,"contracted_eur_per_kw_year":0.0,"peak_eur_per_kw_month":4.0,"import_eur_per_kwh":0.0,"export_eur_per_kwh":0.0}}','Europe/Amsterdam',0);
INSERT INTO "tenancies" VALUES(2,'market',1769896800.0,NULL,3600,0.97,0,'{"bid_minute":null,"fee_eur_per_mwh":2.0,"grid_tariff":{"contracted_kw":500.0,"fixed_eur_per_year":365.0,"contracted_eur_per_kw_year":0.0,"peak_eur_per_kw_month":4.0,"import_eur_per_kwh":0.0,"export_eur_per_kwh":0.0}}','Europe/Amsterdam',0);
INSERT INTO "tenancies" VALUES(3,'village',1769896800.0,NULL,3600,0.97,0,'{"capacity_kwh":200.0,"rent_eur_per_kwh_year":36.5,"backing":"reserved","tariff":{"kind":"dynamic","markup_eur_per_kwh":0.155,"timed_markups":[],"vat_percent":0.0,"sell_share":0.9,"sell_markup_eur_per_kwh":null,"sell_cap_eur_per_kwh":0.1},"export_limit_kw":null,"curtail_at_negative_price":true}','Europe/Amsterdam',0);
CREATE TABLE ticks (time REAL NOT NULL, soc_kwh REAL, power_kw REAL, setpoint_kw REAL, partitions TEXT NOT NULL);
INSERT INTO "ticks" VALUES(1769896800.0,900.0,0.0,0.0,'{"market": {"soc_kwh": 800.0, "power_kw": 0.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769896800.0,900.0,0.0,-440.0,'{"market": {"soc_kwh": 800.0, "power_kw": 0.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769896800.0,900.0,0.0,-400.0,'{"market": {"soc_kwh": 800.0, "power_kw": 40.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 100.0, "power_kw": -40.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769897100.0,8.65635738831615071837e+02,-3.9999999999999994317e+02,-400.0,'{"market": {"soc_kwh": 765.6357388316151, "power_kw": -399.99999999999994, "setpoint_kw": -400.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769897400.0,8.31271477663230143675e+02,-3.9999999999999994317e+02,-400.0,'{"market": {"soc_kwh": 731.2714776632301, "power_kw": -399.99999999999994, "setpoint_kw": -400.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769897700.0,7.96907216494845215513e+02,-3.9999999999999994317e+02,-400.0,'{"market": {"soc_kwh": 696.9072164948452, "power_kw": -399.99999999999994, "setpoint_kw": -400.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769898000.0,7.62542955326460287308e+02,-3.9999999999999994317e+02,-400.0,'{"market": {"soc_kwh": 662.5429553264603, "power_kw": -399.99999999999994, "setpoint_kw": -400.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769898300.0,7.28178694158075359146e+02,-3.9999999999999994317e+02,-400.0,'{"market": {"soc_kwh": 628.1786941580754, "power_kw": -399.99999999999994, "setpoint_kw": -400.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769898600.0,6.93814432989690430984e+02,-3.9999999999999994317e+02,-440.0,'{"market": {"soc_kwh": 593.8144329896904, "power_kw": -399.99999999999994, "setpoint_kw": -400.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769898600.0,6.93814432989690430984e+02,-3.9999999999999994317e+02,480.0,'{"market": {"soc_kwh": 593.8144329896904, "power_kw": -359.99999999999994, "setpoint_kw": 480.0}, "village": {"soc_kwh": 100.0, "power_kw": -40.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769898900.0,7.29814432989690430996e+02,480.0,480.0,'{"market": {"soc_kwh": 629.8144329896904, "power_kw": 480.0, "setpoint_kw": 480.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769899200.0,7.65814432989690430965e+02,480.0,480.0,'{"market": {"soc_kwh": 665.8144329896904, "power_kw": 480.0, "setpoint_kw": 480.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769899500.0,8.0181443298969043102e+02,480.0,-440.0,'{"market": {"soc_kwh": 701.8144329896904, "power_kw": 480.0, "setpoint_kw": -400.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769899500.0,8.0181443298969043102e+02,480.0,0.0,'{"market": {"soc_kwh": 701.8144329896904, "power_kw": 520.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 100.0, "power_kw": -40.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769899800.0,8.0181443298969043102e+02,0.0,0.0,'{"market": {"soc_kwh": 701.8144329896904, "power_kw": 0.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769900100.0,8.0181443298969043102e+02,0.0,0.0,'{"market": {"soc_kwh": 701.8144329896904, "power_kw": 0.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769900400.0,8.0181443298969043102e+02,0.0,-2.258058715,'{"market": {"soc_kwh": 701.8144329896904, "power_kw": 0.0, "setpoint_kw": 37.74194128494141}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769900400.0,8.0181443298969043102e+02,0.0,200.0,'{"market": {"soc_kwh": 701.8144329896904, "power_kw": 40.0, "setpoint_kw": 200.0}, "village": {"soc_kwh": 100.0, "power_kw": -40.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769900700.0,8.16814432989690430986e+02,1.99999999999999971585e+02,200.0,'{"market": {"soc_kwh": 716.8144329896904, "power_kw": 199.99999999999997, "setpoint_kw": 200.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769901000.0,8.31814432989690430951e+02,1.99999999999999971585e+02,200.0,'{"market": {"soc_kwh": 731.8144329896904, "power_kw": 199.99999999999997, "setpoint_kw": 200.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769901300.0,8.46814432989690431003e+02,1.99999999999999971585e+02,-2.258058715,'{"market": {"soc_kwh": 746.8144329896904, "power_kw": 199.99999999999997, "setpoint_kw": 37.74194128494141}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": -40.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769901300.0,8.46814432989690431003e+02,1.99999999999999971585e+02,0.0,'{"market": {"soc_kwh": 746.8144329896904, "power_kw": 239.99999999999997, "setpoint_kw": 0.0}, "village": {"soc_kwh": 100.0, "power_kw": -40.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769901600.0,8.46814432989690431003e+02,0.0,0.0,'{"market": {"soc_kwh": 746.8144329896904, "power_kw": 0.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
INSERT INTO "ticks" VALUES(1769901600.0,8.46814432989690431003e+02,0.0,0.0,'{"market": {"soc_kwh": 746.8144329896904, "power_kw": 0.0, "setpoint_kw": 0.0}, "village": {"soc_kwh": 100.0, "power_kw": 0.0, "setpoint_kw": 0.0, "demand_kw": 40.0, "generation_kw": 0.0}}');
CREATE TABLE transfers (
        time REAL NOT NULL, community TEXT NOT NULL, energy_kwh REAL NOT NULL, reason TEXT NOT NULL
    );
INSERT INTO "transfers" VALUES(1769896800.0,'village',100.0,'opening');
CREATE INDEX series_by_end ON series (subject, end);
CREATE INDEX ticks_by_time ON ticks (time);
COMMIT;
PRAGMA user_version = 2;
