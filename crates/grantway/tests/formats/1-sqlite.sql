BEGIN TRANSACTION;
CREATE TABLE _sqlx_migrations (
    version BIGINT PRIMARY KEY,
    description TEXT NOT NULL,
    installed_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP,
    success BOOLEAN NOT NULL,
    checksum BLOB NOT NULL,
    execution_time BIGINT NOT NULL
);
INSERT INTO "_sqlx_migrations" VALUES(1,'consents, roles and the access log','2026-12-20 14:13:08',1,X'3FAE9A01C7A3C115E05C88A0A0DC1A4DFF94AC44AD8E893009EF32074934796F905426560E25EE54C0DD9F6182048546',71387028);
CREATE TABLE access_log (
    n INTEGER PRIMARY KEY AUTOINCREMENT,
    owner TEXT NOT NULL,
    at BIGINT NOT NULL,
    event TEXT NOT NULL,
    subject TEXT,
    client TEXT,
    grantee TEXT,
    consent TEXT,
    access TEXT,
    data TEXT,
    action TEXT,
    item TEXT,
    method TEXT,
    path TEXT,
    -- Refusals of one kind within an hour share a row, which `tally` names.
    count BIGINT NOT NULL DEFAULT 1,
    last_at BIGINT,
    tally TEXT
);
INSERT INTO "access_log" VALUES(1,'ann',1797775989863,'consent_granted','ann',NULL,'client:old','01a293cc-9c68-76fd-848b-7ce8b0c071e5','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(2,'ann',1797775990049,'consent_revoked',NULL,NULL,'client:old','01a293cc-9c68-76fd-848b-7ce8b0c071e5','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(3,'ann',1797775990142,'consent_granted','ann',NULL,'client:app','01a293cc-9d7f-7523-849a-67b970ec704f','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(5,'ann',1797775990431,'consent_requested','new','new','client:new',NULL,'{"B":["read"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(6,'ann',1797775990462,'read','app','app','client:app','01a293cc-9d7f-7523-849a-67b970ec704f',NULL,'A','read',NULL,'GET','/data/ann',1,NULL,NULL);
INSERT INTO "access_log" VALUES(7,'ann',1797775990475,'refused','old','old',NULL,NULL,NULL,'A','read',NULL,'GET','/data/ann',2,1797775990482,'2b31e8d82b6d7e9cc75ab4b2f9fe4f22');
CREATE TABLE changes (seq BIGINT PRIMARY KEY, at BIGINT NOT NULL, edits TEXT NOT NULL);
INSERT INTO "changes" VALUES(1,1797775989391,'[]');
INSERT INTO "changes" VALUES(2,1797775989794,'[]');
INSERT INTO "changes" VALUES(3,1797775989863,'[{"put":{"pair":[3086108579636055172,16663189890871664075],"id":"01a293cc-9c68-76fd-848b-7ce8b0c071e5","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(4,1797775990049,'[{"end":{"pair":[3086108579636055172,16663189890871664075]}}]');
INSERT INTO "changes" VALUES(5,1797775990142,'[{"put":{"pair":[5187360667494443016,7131329925602927278],"id":"01a293cc-9d7f-7523-849a-67b970ec704f","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(6,1797775990200,'[{"put":{"pair":[14026853389970271952,5900102650880302802],"id":"01a293cc-9db8-7466-85bd-1672b652d270","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(7,1797775990316,'[{"end":{"pair":[14026853389970271952,5900102650880302802]}}]');
INSERT INTO "changes" VALUES(8,1797775990431,'[]');
INSERT INTO "changes" VALUES(9,1797775990647,'[{"roles":{"subject":"bob","roles":["staff"]}}]');
INSERT INTO "changes" VALUES(10,1797775990763,'[]');
INSERT INTO "changes" VALUES(11,1797775990894,'[]');
INSERT INTO "changes" VALUES(12,1797775990915,'[]');
INSERT INTO "changes" VALUES(13,1797775991112,'[]');
INSERT INTO "changes" VALUES(14,1797775991401,'[]');
INSERT INTO "changes" VALUES(15,1797775991888,'[]');
CREATE TABLE consents (
    n INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    owner TEXT NOT NULL,
    grantee TEXT NOT NULL,
    access TEXT NOT NULL,
    purpose TEXT,
    statement TEXT,
    expires_at BIGINT,
    status TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    ended_at BIGINT,
    request TEXT,
    scopes TEXT
);
INSERT INTO "consents" VALUES(1,'01a293cc-9c68-76fd-848b-7ce8b0c071e5','ann','client:old','{"A":["read"],"B":["write"]}','Käse, "frisch" \ ''n'' 🧀','One
Two',32472144000000,'revoked',1797775989863,1797775990049,NULL,NULL);
INSERT INTO "consents" VALUES(2,'01a293cc-9d7f-7523-849a-67b970ec704f','ann','client:app','{"A":["read"],"B":["write"]}','Käse, "frisch" \ ''n'' 🧀','One
Two',32472144000000,'active',1797775990142,NULL,NULL,NULL);
CREATE TABLE erased_consents (id TEXT PRIMARY KEY, at BIGINT NOT NULL);
INSERT INTO "erased_consents" VALUES('01a293cc-9db8-7466-85bd-1672b652d270',1797775990316);
INSERT INTO "erased_consents" VALUES('pair:c2a964d739a96ed051e16019d40f9ed2',1797775990316);
CREATE TABLE followers (id TEXT PRIMARY KEY, seq BIGINT NOT NULL);
CREATE TABLE requests (
    n INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    owner TEXT NOT NULL,
    grantee TEXT NOT NULL,
    access TEXT NOT NULL,
    purpose TEXT,
    statement TEXT,
    expires_at BIGINT,
    status TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    decided_at BIGINT,
    consent TEXT,
    asked_by TEXT,
    asked_through TEXT
);
INSERT INTO "requests" VALUES(1,'01a293cc-9ea8-7450-b875-91e2e7b7c8b8','ann','client:new','{"B":["read"]}',NULL,NULL,NULL,'pending',1797775990431,NULL,NULL,'new','new');
CREATE TABLE roles (subject TEXT NOT NULL, role TEXT NOT NULL, PRIMARY KEY (subject, role));
INSERT INTO "roles" VALUES('bob','staff');
CREATE TABLE state (seq BIGINT NOT NULL);
INSERT INTO "state" VALUES(15);
CREATE UNIQUE INDEX consents_one_active ON consents (owner, grantee) WHERE status = 'active';
CREATE INDEX consents_by_owner ON consents (owner, n);
CREATE INDEX consents_by_grantee ON consents (grantee, n);
CREATE INDEX consents_by_expiry ON consents (expires_at) WHERE status = 'active' AND expires_at IS NOT NULL;
CREATE UNIQUE INDEX requests_one_pending ON requests (owner, grantee) WHERE status = 'pending';
CREATE INDEX requests_by_owner ON requests (owner, n);
CREATE INDEX requests_by_grantee ON requests (grantee, n);
CREATE INDEX requests_by_asker ON requests (asked_by, n);
CREATE UNIQUE INDEX access_log_tallies ON access_log (tally) WHERE tally IS NOT NULL;
CREATE INDEX access_log_by_owner ON access_log (owner, n);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('consents',3);
INSERT INTO "sqlite_sequence" VALUES('access_log',7);
INSERT INTO "sqlite_sequence" VALUES('requests',1);
COMMIT;
