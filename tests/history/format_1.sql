-- A history as format 1 wrote it. Never edit this: add a file for each new format.
PRAGMA auto_vacuum = INCREMENTAL;
BEGIN;
CREATE TABLE names (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
CREATE TABLE moments (id INTEGER PRIMARY KEY, time REAL NOT NULL);
CREATE INDEX moments_by_time ON moments (time);
CREATE TABLE zone_samples (
    moment INTEGER, name INTEGER, state TEXT, temperature REAL, setpoint REAL, target REAL, flow REAL, command REAL, supply_temperature REAL, outdoor_temperature REAL, reheat REAL, fan_status REAL,
    PRIMARY KEY (moment, name)
) WITHOUT ROWID;
CREATE TABLE air_handler_samples (
    moment INTEGER, name INTEGER, total_flow REAL, flow_limit REAL, price REAL, power REAL,
    PRIMARY KEY (moment, name)
) WITHOUT ROWID;
CREATE TABLE events (
    id INTEGER PRIMARY KEY, moment INTEGER,
    time REAL, kind TEXT, subject TEXT, text TEXT, value REAL
);
CREATE INDEX events_of_note ON events (subject, id) WHERE kind != 'write';
PRAGMA user_version = 1;
COMMIT;
INSERT INTO names VALUES (1, 'Room 0'), (2, 'AHU-1');
INSERT INTO moments VALUES (1, 1000);
INSERT INTO zone_samples VALUES (1, 1, 'shadow', 22.5, 22, 22.3, 0.2, 0.19, 12.8, NULL, NULL, 1);
INSERT INTO air_handler_samples VALUES (1, 2, 0.2, NULL, 0.4, 0.7);
INSERT INTO events VALUES (1, 1, 1001, 'write', 'Room 0', 'flow_setpoint', 0.19);
