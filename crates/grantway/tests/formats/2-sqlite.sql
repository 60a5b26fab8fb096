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
INSERT INTO "_sqlx_migrations" VALUES(2,'the directory, its audit log, and tickets','2026-12-20 14:13:09',1,X'14467C1ADDFFE1D5F58600675868ABD2F213698CE42BCD94C34CF7E93E1B0A5699E366545A5B253AA13B59BD0C52A5EB',53549747);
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
CREATE TABLE audit_log (
    n INTEGER PRIMARY KEY AUTOINCREMENT,
    at BIGINT NOT NULL,
    subject TEXT,
    client TEXT,
    kind TEXT NOT NULL,
    id TEXT NOT NULL,
    old TEXT,
    new TEXT
);
INSERT INTO "audit_log" VALUES(1,1797775989391,NULL,NULL,'permission','1',NULL,'{"id":"1","claim":"view","since":"2026-01-01","kinds":["farm"],"removed":false}');
INSERT INTO "audit_log" VALUES(2,1797775989794,NULL,NULL,'signing_key','mo6VQw5MYnpz-ixDZcyN763i9LqrHUs0PHkRYa-pXaY',NULL,'{"id":"mo6VQw5MYnpz-ixDZcyN763i9LqrHUs0PHkRYa-pXaY","algorithm":"RS256","backend":"local","created_at":"2026-12-20T14:13:09.793Z","signs_from":"2026-12-20T14:13:09.793Z","token_seconds":3155760000}');
INSERT INTO "audit_log" VALUES(3,1797775990647,NULL,NULL,'roles','bob','[]','["staff"]');
INSERT INTO "audit_log" VALUES(4,1797775990763,NULL,NULL,'tenant','acme',NULL,'{"id":"acme","name":"Acme","kind":"farm","membership":null,"status":"active"}');
INSERT INTO "audit_log" VALUES(5,1797775990915,NULL,NULL,'user_role','01a293cc-a072-73b4-9680-5282926e3726',NULL,'{"id":"01a293cc-a072-73b4-9680-5282926e3726","name":"Viewer","kind":"farm","permissions":[1],"active":true}');
INSERT INTO "audit_log" VALUES(6,1797775991112,NULL,NULL,'assignment','ann',NULL,'{"id":"ann","tenants":{"acme":["01a293cc-a072-73b4-9680-5282926e3726"]}}');
INSERT INTO "audit_log" VALUES(7,1797775991401,NULL,NULL,'user','ann',NULL,'{"id":"ann","password_set_at":"2026-12-20T14:13:11.401Z","status":"active"}');
INSERT INTO "audit_log" VALUES(8,1797775991888,NULL,NULL,'client','c313efc4-e891-49b0-9569-0dec4431b8b2',NULL,'{"id":"c313efc4-e891-49b0-9569-0dec4431b8b2","tenant":"acme","secret_made_at":"2026-12-20T14:13:11.888Z","roles":[],"scopes":[],"status":"active"}');
CREATE TABLE changes (seq BIGINT PRIMARY KEY, at BIGINT NOT NULL, edits TEXT NOT NULL);
INSERT INTO "changes" VALUES(1,1797775989391,'[{"record":{"kind":"permission","id":"1","body":"{\"id\":\"1\",\"claim\":\"view\",\"since\":\"2026-01-01\",\"kinds\":[\"farm\"],\"removed\":false}"}}]');
INSERT INTO "changes" VALUES(2,1797775989794,'[{"record":{"kind":"signing_key","id":"mo6VQw5MYnpz-ixDZcyN763i9LqrHUs0PHkRYa-pXaY","body":"{\"id\":\"mo6VQw5MYnpz-ixDZcyN763i9LqrHUs0PHkRYa-pXaY\",\"algorithm\":\"RS256\",\"backend\":\"local\",\"handle\":\"FQqvM6+ErQn5BtDYDPAiqxx5IKoRVuURKWO6DUkuWX9WzbqU6Qt95E81Jwhf9zVmxh0VHDEFJQ2sqoTfpwMN/0rtZkj6dp/ljITE5FjzndsBdwjw3cRvO8qUJGaV+hI4kvCzuNcPlLQefLV2GftLgyag5/snqQOP1SAT5hbFoqDBSupbtu5j6IvnJ+zIfQxpdI2lHalK7mW2pgPNLpdfgDjzR9ktoD4/8QrFNG52xcUez3Z1PMngv5cdRQj2DNCQez49aJNZ+rT8d+jFR5iJe0NAWSY/PFLlHb3BFE3oSheuqlvY6Adtwq+8XhYTMahhyeb8xtWTvasSmDDlMjh65MFNwmYeXglFCBRuDaeByRCXzkVDICXfccWyYD8OyYAs8qZcePt9DJDeZQdIOP31Sr9sh02TA9HEKOuoHrSyrONnn5gOAccp5/tZ2CCmeAJaUu5rpMxq/5XBC+AvCuJReTcp8yShe1Fi4HLRJ8e0PNMaLiX3EEokL04bfzdloN+ID34OzUh4oo+HWjJE9GAMnSup9A1Hsw0gwYk+LJlyDlICJ5mW3dIdDsgtiaq2rU/6uH0QOLzBVMvTmBCAO3QGcfO3Mmh2LbxoL4X1PYfohfksM9D+6WScgs8NGEZRic06t62lFdfbvMizm/pEq+5Hu+TxjkU8go5JYpz9PxWQvMVdqKzQzN2J3/X3IUWLXOfb5XUAcBkiue0MhWPW+zZlXo7IW9BBCTYUIZKue8xBnFaFhVYxlumfCoSSHqQ3MJX/1ulsVdBrIemkcCg9KfFBQXjGGsjEsX5feUfzv08SVfBQGxltP+ii5P9nXX7Khh9faSdrX/Dc6AAsosV8bKafSITSEfvafTFxDd/suvT1/BUOwtoVWrDFtcU7dUZG6JNel4ZyioU25sNzUUQXgGghYFCni3L1MzCDAViM8WMvtaD94RQVkn+5C1eqfaTFA1VSki4lpbBDBkcFDcxHjBy8+wYx3N6qFJy9smDSCfWKMZuQkiYT4yK8FlJWhbFmWDdtt4ttUZAEcoxftvom5e889ztdsYJoh60LFJ3SR9qGkeVbz+pskiYF8M6PBDzRwWXocZoSDwrU5tZLx0ljogHxvyICgH5znXl+cOB1eD5upQ79TNxeslx/pgPgguEH4OO//mzAZiMvPcKCKX5OuYrDZnkj2sxd5jDeVSoPAZ3FViQTjJjVGVTE9QGeN/zQNjATz9HudBDL8/suZZMMCtlYeAYyaysCV4KBlxN1Uu3HNduKh9O3DW4BmCyZ9DtTXtqyoYVOobBKAApKARhIm2s1cASK56SZO3vGspqOaDO2FFcvYq0GIRfrMT62khzE7KaqqsRuOTudVRuDTYYWth92Usy5KYtWi6ejMsbHkLcn75ajP2ngW465bZydDEnYqhoqeZp3oixZ2GyFOkN5/I/8LDlrVuxHXkNSWZXKqfDLxJZMngO8KyZCuWZ2DZrRKZPo3yNIS5MRNK3P6Iief7MExhx6tJm0VwoES02XDeoVWL5Imu2NE06uBmyWarhwfunfR17HOB8VJs79ki80B0uOltCTNtVSgpm0nWIpzR4/nXdRTGzn52/g+Z/9ieUS1wAOvIcU/bnLFTE5nQYX4ze1nnIYHY6j58Kb0BKVfU1on9elSD9EOewltXazyB7teVg=\",\"jwk\":{\"e\":\"AQAB\",\"kty\":\"RSA\",\"n\":\"snd7_QX6hf9JXr2mrcQhwx3C4-6l2-BmwRHHaR9y4TIJpsTNW-rndDg34zX7Zyw96bkBpbozp5KrXqw1IH3ZDXbbIZhbRBLULif7Pn6FpUcgi_hTZYnLQohsvNmPBUBsJlnJclSEmJY0Loxks6fT1iflahCy18We4qXE0sm61M5Jt_SUDH1V7muzrnlpYELU4wdXO8lJIgt8GvXxwYGju-yBG66mmy6FCo_MFbc_w16RGngrSGluICQtu4Oy4rXLQd5eqJNpAoPEbJ5CyoYi9lVYv_1LARzQaC0TgQQFstzbVNr890T9_inkOj3cW2V1hgJtOmdZP5ABPa4F12xBUw\",\"kid\":\"mo6VQw5MYnpz-ixDZcyN763i9LqrHUs0PHkRYa-pXaY\",\"alg\":\"RS256\",\"use\":\"sig\"},\"created_at\":\"2026-12-20T14:13:09.793Z\",\"signs_from\":\"2026-12-20T14:13:09.793Z\",\"token_seconds\":3155760000}"}}]');
INSERT INTO "changes" VALUES(3,1797775989863,'[{"put":{"pair":[3086108579636055172,16663189890871664075],"id":"01a293cc-9c68-76fd-848b-7ce8b0c071e5","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(4,1797775990049,'[{"end":{"pair":[3086108579636055172,16663189890871664075]}}]');
INSERT INTO "changes" VALUES(5,1797775990142,'[{"put":{"pair":[5187360667494443016,7131329925602927278],"id":"01a293cc-9d7f-7523-849a-67b970ec704f","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(6,1797775990200,'[{"put":{"pair":[14026853389970271952,5900102650880302802],"id":"01a293cc-9db8-7466-85bd-1672b652d270","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(7,1797775990316,'[{"end":{"pair":[14026853389970271952,5900102650880302802]}}]');
INSERT INTO "changes" VALUES(8,1797775990431,'[]');
INSERT INTO "changes" VALUES(9,1797775990647,'[{"roles":{"subject":"bob","roles":["staff"]}}]');
INSERT INTO "changes" VALUES(10,1797775990763,'[{"record":{"kind":"tenant","id":"acme","body":"{\"id\":\"acme\",\"name\":\"Acme\",\"kind\":\"farm\",\"membership\":null,\"status\":\"active\"}"}}]');
INSERT INTO "changes" VALUES(11,1797775990894,'[]');
INSERT INTO "changes" VALUES(12,1797775990915,'[{"record":{"kind":"user_role","id":"01a293cc-a072-73b4-9680-5282926e3726","body":"{\"id\":\"01a293cc-a072-73b4-9680-5282926e3726\",\"name\":\"Viewer\",\"kind\":\"farm\",\"permissions\":[1],\"active\":true}"}}]');
INSERT INTO "changes" VALUES(13,1797775991112,'[{"record":{"kind":"assignment","id":"ann","body":"{\"id\":\"ann\",\"tenants\":{\"acme\":[\"01a293cc-a072-73b4-9680-5282926e3726\"]}}"}}]');
INSERT INTO "changes" VALUES(14,1797775991401,'[{"record":{"kind":"user","id":"ann","body":"{\"id\":\"ann\",\"password_hash\":\"$argon2id$v=19$m=19456,t=2,p=1$XHtVb3qWbeSxvgLoWWVjtQ$PdI6fxmyMdOAKsLISGVlA6dQTnvem1q4yIyCPcfhuQ8\",\"password_set_at\":\"2026-12-20T14:13:11.401Z\",\"status\":\"active\"}"}}]');
INSERT INTO "changes" VALUES(15,1797775991888,'[{"record":{"kind":"client","id":"c313efc4-e891-49b0-9569-0dec4431b8b2","body":"{\"id\":\"c313efc4-e891-49b0-9569-0dec4431b8b2\",\"tenant\":\"acme\",\"secret_hash\":\"cXtimpglD4XbzcSZDIOHeU-rfm0wbTJhqLpWHToA2Ec\",\"secret_made_at\":\"2026-12-20T14:13:11.888Z\",\"roles\":[],\"scopes\":[],\"status\":\"active\"}"}}]');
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
CREATE TABLE directory (
    n INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL,
    id TEXT NOT NULL,
    parent TEXT NOT NULL,
    listed BIGINT NOT NULL,
    body TEXT NOT NULL,
    UNIQUE (kind, id)
);
INSERT INTO "directory" VALUES(1,'permission','1','',1,'{"id":"1","claim":"view","since":"2026-01-01","kinds":["farm"],"removed":false}');
INSERT INTO "directory" VALUES(2,'signing_key','mo6VQw5MYnpz-ixDZcyN763i9LqrHUs0PHkRYa-pXaY','',1,'{"id":"mo6VQw5MYnpz-ixDZcyN763i9LqrHUs0PHkRYa-pXaY","algorithm":"RS256","backend":"local","handle":"FQqvM6+ErQn5BtDYDPAiqxx5IKoRVuURKWO6DUkuWX9WzbqU6Qt95E81Jwhf9zVmxh0VHDEFJQ2sqoTfpwMN/0rtZkj6dp/ljITE5FjzndsBdwjw3cRvO8qUJGaV+hI4kvCzuNcPlLQefLV2GftLgyag5/snqQOP1SAT5hbFoqDBSupbtu5j6IvnJ+zIfQxpdI2lHalK7mW2pgPNLpdfgDjzR9ktoD4/8QrFNG52xcUez3Z1PMngv5cdRQj2DNCQez49aJNZ+rT8d+jFR5iJe0NAWSY/PFLlHb3BFE3oSheuqlvY6Adtwq+8XhYTMahhyeb8xtWTvasSmDDlMjh65MFNwmYeXglFCBRuDaeByRCXzkVDICXfccWyYD8OyYAs8qZcePt9DJDeZQdIOP31Sr9sh02TA9HEKOuoHrSyrONnn5gOAccp5/tZ2CCmeAJaUu5rpMxq/5XBC+AvCuJReTcp8yShe1Fi4HLRJ8e0PNMaLiX3EEokL04bfzdloN+ID34OzUh4oo+HWjJE9GAMnSup9A1Hsw0gwYk+LJlyDlICJ5mW3dIdDsgtiaq2rU/6uH0QOLzBVMvTmBCAO3QGcfO3Mmh2LbxoL4X1PYfohfksM9D+6WScgs8NGEZRic06t62lFdfbvMizm/pEq+5Hu+TxjkU8go5JYpz9PxWQvMVdqKzQzN2J3/X3IUWLXOfb5XUAcBkiue0MhWPW+zZlXo7IW9BBCTYUIZKue8xBnFaFhVYxlumfCoSSHqQ3MJX/1ulsVdBrIemkcCg9KfFBQXjGGsjEsX5feUfzv08SVfBQGxltP+ii5P9nXX7Khh9faSdrX/Dc6AAsosV8bKafSITSEfvafTFxDd/suvT1/BUOwtoVWrDFtcU7dUZG6JNel4ZyioU25sNzUUQXgGghYFCni3L1MzCDAViM8WMvtaD94RQVkn+5C1eqfaTFA1VSki4lpbBDBkcFDcxHjBy8+wYx3N6qFJy9smDSCfWKMZuQkiYT4yK8FlJWhbFmWDdtt4ttUZAEcoxftvom5e889ztdsYJoh60LFJ3SR9qGkeVbz+pskiYF8M6PBDzRwWXocZoSDwrU5tZLx0ljogHxvyICgH5znXl+cOB1eD5upQ79TNxeslx/pgPgguEH4OO//mzAZiMvPcKCKX5OuYrDZnkj2sxd5jDeVSoPAZ3FViQTjJjVGVTE9QGeN/zQNjATz9HudBDL8/suZZMMCtlYeAYyaysCV4KBlxN1Uu3HNduKh9O3DW4BmCyZ9DtTXtqyoYVOobBKAApKARhIm2s1cASK56SZO3vGspqOaDO2FFcvYq0GIRfrMT62khzE7KaqqsRuOTudVRuDTYYWth92Usy5KYtWi6ejMsbHkLcn75ajP2ngW465bZydDEnYqhoqeZp3oixZ2GyFOkN5/I/8LDlrVuxHXkNSWZXKqfDLxJZMngO8KyZCuWZ2DZrRKZPo3yNIS5MRNK3P6Iief7MExhx6tJm0VwoES02XDeoVWL5Imu2NE06uBmyWarhwfunfR17HOB8VJs79ki80B0uOltCTNtVSgpm0nWIpzR4/nXdRTGzn52/g+Z/9ieUS1wAOvIcU/bnLFTE5nQYX4ze1nnIYHY6j58Kb0BKVfU1on9elSD9EOewltXazyB7teVg=","jwk":{"e":"AQAB","kty":"RSA","n":"snd7_QX6hf9JXr2mrcQhwx3C4-6l2-BmwRHHaR9y4TIJpsTNW-rndDg34zX7Zyw96bkBpbozp5KrXqw1IH3ZDXbbIZhbRBLULif7Pn6FpUcgi_hTZYnLQohsvNmPBUBsJlnJclSEmJY0Loxks6fT1iflahCy18We4qXE0sm61M5Jt_SUDH1V7muzrnlpYELU4wdXO8lJIgt8GvXxwYGju-yBG66mmy6FCo_MFbc_w16RGngrSGluICQtu4Oy4rXLQd5eqJNpAoPEbJ5CyoYi9lVYv_1LARzQaC0TgQQFstzbVNr890T9_inkOj3cW2V1hgJtOmdZP5ABPa4F12xBUw","kid":"mo6VQw5MYnpz-ixDZcyN763i9LqrHUs0PHkRYa-pXaY","alg":"RS256","use":"sig"},"created_at":"2026-12-20T14:13:09.793Z","signs_from":"2026-12-20T14:13:09.793Z","token_seconds":3155760000}');
INSERT INTO "directory" VALUES(3,'tenant','acme','',1,'{"id":"acme","name":"Acme","kind":"farm","membership":null,"status":"active"}');
INSERT INTO "directory" VALUES(4,'user_role','01a293cc-a072-73b4-9680-5282926e3726','',1,'{"id":"01a293cc-a072-73b4-9680-5282926e3726","name":"Viewer","kind":"farm","permissions":[1],"active":true}');
INSERT INTO "directory" VALUES(5,'assignment','ann','',1,'{"id":"ann","tenants":{"acme":["01a293cc-a072-73b4-9680-5282926e3726"]}}');
INSERT INTO "directory" VALUES(6,'user','ann','',1,'{"id":"ann","password_hash":"$argon2id$v=19$m=19456,t=2,p=1$XHtVb3qWbeSxvgLoWWVjtQ$PdI6fxmyMdOAKsLISGVlA6dQTnvem1q4yIyCPcfhuQ8","password_set_at":"2026-12-20T14:13:11.401Z","status":"active"}');
INSERT INTO "directory" VALUES(7,'client','c313efc4-e891-49b0-9569-0dec4431b8b2','acme',1,'{"id":"c313efc4-e891-49b0-9569-0dec4431b8b2","tenant":"acme","secret_hash":"cXtimpglD4XbzcSZDIOHeU-rfm0wbTJhqLpWHToA2Ec","secret_made_at":"2026-12-20T14:13:11.888Z","roles":[],"scopes":[],"status":"active"}');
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
CREATE TABLE tickets (
    hash TEXT PRIMARY KEY,
    kind TEXT NOT NULL,
    family TEXT NOT NULL,
    subject TEXT NOT NULL,
    body TEXT NOT NULL,
    uses BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
INSERT INTO "tickets" VALUES('1T7WNcm_ZHcgp1gxM0JeAEahiEOU1J-cEJ4G0LIQsIM','session','','ann','{"subject":"ann","name":null,"provider":null,"roles":[],"tenants":[],"signed_in_at":"2026-12-20T14:13:11.769Z"}',0,1797779591769);
CREATE UNIQUE INDEX consents_one_active ON consents (owner, grantee) WHERE status = 'active';
CREATE INDEX consents_by_owner ON consents (owner, n);
CREATE INDEX consents_by_grantee ON consents (grantee, n);
CREATE INDEX consents_by_expiry ON consents (expires_at) WHERE status = 'active' AND expires_at IS NOT NULL;
CREATE UNIQUE INDEX requests_one_pending ON requests (owner, grantee) WHERE status = 'pending';
CREATE INDEX requests_by_owner ON requests (owner, n);
CREATE INDEX requests_by_grantee ON requests (grantee, n);
CREATE INDEX requests_by_asker ON requests (asked_by, n);
CREATE UNIQUE INDEX access_log_tallies ON access_log (tally) WHERE tally IS NOT NULL;
CREATE INDEX directory_by_parent ON directory (kind, parent, n);
CREATE INDEX tickets_by_family ON tickets (family);
CREATE INDEX tickets_by_subject ON tickets (subject);
CREATE INDEX tickets_by_expiry ON tickets (expires_at);
CREATE INDEX access_log_by_owner ON access_log (owner, n);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('audit_log',8);
INSERT INTO "sqlite_sequence" VALUES('directory',7);
INSERT INTO "sqlite_sequence" VALUES('consents',3);
INSERT INTO "sqlite_sequence" VALUES('access_log',7);
INSERT INTO "sqlite_sequence" VALUES('requests',1);
COMMIT;
