BEGIN TRANSACTION;
CREATE TABLE _sqlx_migrations (
    version BIGINT PRIMARY KEY,
    description TEXT NOT NULL,
    installed_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP,
    success BOOLEAN NOT NULL,
    checksum BLOB NOT NULL,
    execution_time BIGINT NOT NULL
);
INSERT INTO "_sqlx_migrations" VALUES(1,'consents, roles and the access log','2026-12-20 21:26:10',1,X'3FAE9A01C7A3C115E05C88A0A0DC1A4DFF94AC44AD8E893009EF32074934796F905426560E25EE54C0DD9F6182048546',5854228);
INSERT INTO "_sqlx_migrations" VALUES(2,'the directory, its audit log, and tickets','2026-12-20 21:26:10',1,X'14467C1ADDFFE1D5F58600675868ABD2F213698CE42BCD94C34CF7E93E1B0A5699E366545A5B253AA13B59BD0C52A5EB',3094974);
INSERT INTO "_sqlx_migrations" VALUES(3,'use by the hour','2026-12-20 21:26:10',1,X'34F4684A72FEE2E9E9842C8410251E7A36E6FC9FE80E78B37AD92A04B1444A10636E0D2F2AF25F85C5D67BDEE239BC8D',2265761);
INSERT INTO "_sqlx_migrations" VALUES(4,'the log by owner, in batches','2026-12-20 21:26:10',1,X'B96E87CF97FD0BA1D92DF4FFBC13FF0D3B69F11BE42A33013FCAB8F04B89F3D00BFCDB486A593B3F1B0AD003107DCFEC',4503260);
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
INSERT INTO "access_log" VALUES(1,'ann',1797801970907,'consent_granted','ann',NULL,'client:old','01a29559-0cdb-7430-9743-061b39d10b19','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(2,'ann',1797801970931,'consent_revoked',NULL,NULL,'client:old','01a29559-0cdb-7430-9743-061b39d10b19','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(3,'ann',1797801970949,'consent_granted','ann',NULL,'client:app','01a29559-0d05-710a-86aa-ca086c806acd','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(5,'ann',1797801971039,'consent_requested','new','new','client:new',NULL,'{"B":["read"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(6,'ann',1797801971044,'read','app','app','client:app','01a29559-0d05-710a-86aa-ca086c806acd',NULL,'A','read',NULL,'GET','/data/ann',1,NULL,NULL);
INSERT INTO "access_log" VALUES(7,'ann',1797801971052,'refused','old','old',NULL,NULL,NULL,'A','read',NULL,'GET','/data/ann',2,1797801971055,'3e37b35e519fd96cc18de36cc07df831');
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
INSERT INTO "audit_log" VALUES(1,1797801970720,NULL,NULL,'permission','1',NULL,'{"id":"1","claim":"view","since":"2026-01-01","kinds":["farm"],"removed":false}');
INSERT INTO "audit_log" VALUES(2,1797801970895,NULL,NULL,'signing_key','eFhtuGkv_T2Xsd4s2SsZKSEIBka55DXcKfj4pPR-FbA',NULL,'{"id":"eFhtuGkv_T2Xsd4s2SsZKSEIBka55DXcKfj4pPR-FbA","algorithm":"RS256","backend":"local","created_at":"2026-12-20T21:26:10.894Z","signs_from":"2026-12-20T21:26:10.894Z","token_seconds":3155760000}');
INSERT INTO "audit_log" VALUES(3,1797801971075,NULL,NULL,'roles','bob','[]','["staff"]');
INSERT INTO "audit_log" VALUES(4,1797801971127,NULL,NULL,'tenant','acme',NULL,'{"id":"acme","name":"Acme","kind":"farm","membership":null,"status":"active"}');
INSERT INTO "audit_log" VALUES(5,1797801971200,NULL,NULL,'user_role','01a29559-0dfb-7084-b98a-cd70475fb077',NULL,'{"id":"01a29559-0dfb-7084-b98a-cd70475fb077","name":"Viewer","kind":"farm","permissions":[1],"active":true}');
INSERT INTO "audit_log" VALUES(6,1797801971235,NULL,NULL,'assignment','ann',NULL,'{"id":"ann","tenants":{"acme":["01a29559-0dfb-7084-b98a-cd70475fb077"]}}');
INSERT INTO "audit_log" VALUES(7,1797801971311,NULL,NULL,'user','ann',NULL,'{"id":"ann","password_set_at":"2026-12-20T21:26:11.311Z","status":"active"}');
INSERT INTO "audit_log" VALUES(8,1797801971449,NULL,NULL,'client','12deb1d6-7dc2-4504-80b2-a0161d1662d2',NULL,'{"id":"12deb1d6-7dc2-4504-80b2-a0161d1662d2","tenant":"acme","secret_made_at":"2026-12-20T21:26:11.449Z","roles":[],"scopes":[],"status":"active"}');
CREATE TABLE changes (seq BIGINT PRIMARY KEY, at BIGINT NOT NULL, edits TEXT NOT NULL);
INSERT INTO "changes" VALUES(1,1797801970720,'[{"record":{"kind":"permission","id":"1","body":"{\"id\":\"1\",\"claim\":\"view\",\"since\":\"2026-01-01\",\"kinds\":[\"farm\"],\"removed\":false}"}}]');
INSERT INTO "changes" VALUES(2,1797801970895,'[{"record":{"kind":"signing_key","id":"eFhtuGkv_T2Xsd4s2SsZKSEIBka55DXcKfj4pPR-FbA","body":"{\"id\":\"eFhtuGkv_T2Xsd4s2SsZKSEIBka55DXcKfj4pPR-FbA\",\"algorithm\":\"RS256\",\"backend\":\"local\",\"handle\":\"XDy/stC1zFNoTuWtx9sd2v6uJDNT79jhB6VZxoSK0WOr9WcTTk/k6f/GFRqeyGhMosVZOFMUA4kboJScewjeUqZqztAkSFnBliNxqIz1rfaWLTxYDtt7oJqd4Xz2Ypar97oa+W1YLZs4ttAVvy55eqs4bL6l79Kk21xiOUVTRlL611OqgZD/2zc6CrIKZ9LMDgZmF/AqOxjkAU8bNp+4LTwYtFBczsPbE4Io+j58vhAukn5qw+YrmpWPlQcXhoHST+AWNVVJdoIfI588S0YvUGSc3n9a1XKo58cB7+Qjz0598RYXRE+cL65IRdGowQnjOSci8+QgQDn8PIKDi+mQ4Hrd2atk4OVyl8AvL8mxHN3g83+shRFOry64EdUD+Ps1EAoVT6og7Am3PzVjrXnZlMaNCERcEHXN6DSTR8Q/6eT2S4cXsC089EQPuOzgsZs0qj/TvZzU2AQ6RynarR0wSuDMfLtQ28gu8pqeiA3BLuLxIr8q4IxKLiDdG9ckunAKbZtPKhptz9S4VTneB5UJXVatXizjS2Wj/slDXnZWQBoJNOd6E21kuIrUSvVUpZ2Y+vVz4GMjzkz5gAA2kcGJtJU2ibaMLTI5YVne5KwrxBMxir6BqotCwV/r3jqeDbkSxx4o2hlL0/UJ34RuOOE+1Gdc6qrRQOgQSUhXOOILxc5YBj3aoFM4ROgfkluz4laFMCgs0/lmL0CK8T65QFSVEXigJ91PvYFqMQJNc6PhHaV6i+qLt6+OJa60w/TOaquNBXjJligIai+dOTmj/CVr3N4mUgY6zm+/AdmKiB8EcHLJz7DVGXc4AJZyUG5fgyV27rCYz59f6vElW+bh1BlwFNoAgAUIaI/nLMKW77QLMXQ5lkk5scbb8oMF1SE3bUjEYPVXGqEP/A3QwgC3I/mFyQcEV+6wbSAqjchKF/AWVTU9Nf3easD9eo2Up34y590F6aILZcUx6j16xNl8haXWkR+yIX0CdzX8xfHdTKpWLr6q9lgNc5eQgBisxLCzzVUuX1SLvHdUkpgDpVk/Ct67CYPenuHmJ2vL4itYhlqUMkeKCnw6g5MprxuQNXYDlFz8LpVTRgJ/6lUC7vcQJykSPjksYFbnaIm1UalexO3nJmzNqEQg5sAfbC93UIOVRGfGjfLHeCYvxHzhbYVjLih2Wp/3NHL6YxGA+Tb+6QSRUYJv48L/Hdbj9sCfoK6q/g0H0NYQr4AIlKDWnC7uWFE7PKfi8/H3XLWAW4wZszdv6gYW/FPZiFEopqKx873NsX4FITp+5lCWWp3Oe/D9a4/qjpbw5LlN+G1K2DiwavnC0qSgemn5v/DQX0jLizGwZ+B+/AK0NptMLrEBYHdAjSOcLjcFRfDUdLB9U5UG3RZBd1EeZOomGauicYDa69gNAV4FdG6fsWKuK803uvq7B3DiZraL0o2YiunNhIsCckENHUarRGMxQrg/BkpLR7fwOCTi9/3ZjhxJf1kTjoovLgvtPEY7c7UY4xfkigdE5XC5Vlsh88hOf/T6DDmXrPqSSHkPpUx+PfI+tO5KC85XfZgoMO11nsCVHz8zlI+ngJMTD2c0q2L1NeTrpoMIc7q/SO7X0iw8uHn/DUlmxf4QQJGlaQTyZvPdGBlWGRVNtK2aJfUip5UW2oQ4wU+qa2IM\",\"jwk\":{\"e\":\"AQAB\",\"kty\":\"RSA\",\"n\":\"sMX0kT9sN7-i_Io6pkscp7t1RbUIVXLw06BpN0iPgrYyzL5FaeKrk36vllcxsVx59smqxwk2AM_8ucXiSqVRzLl46Hhzqyjs8qg3o2JtbHGLj3j-DugqE74pyzyiwXZWncbJHfNJ5axltq-eW4CtUJUaG0lMK0d07Vxwdn1eerg3AavtXFxY1_MCxhV_yMTMOAS5sR5U0y9v606xjuNA16QHYOG7042nNO9fsgisyoUrdnjvN6ON_LzKg105Df9es-n4M6gu0UI4SKebn4adJRD7HxrKSJgQ6DfK-it3-dn_lEK4JCKqj-lZXj8W7XBhV-bq_7XU7J_zoVOqrzPG7w\",\"kid\":\"eFhtuGkv_T2Xsd4s2SsZKSEIBka55DXcKfj4pPR-FbA\",\"alg\":\"RS256\",\"use\":\"sig\"},\"created_at\":\"2026-12-20T21:26:10.894Z\",\"signs_from\":\"2026-12-20T21:26:10.894Z\",\"token_seconds\":3155760000}"}}]');
INSERT INTO "changes" VALUES(3,1797801970907,'[{"put":{"pair":[3086108579636055172,16663189890871664075],"id":"01a29559-0cdb-7430-9743-061b39d10b19","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(4,1797801970931,'[{"end":{"pair":[3086108579636055172,16663189890871664075]}}]');
INSERT INTO "changes" VALUES(5,1797801970949,'[{"put":{"pair":[5187360667494443016,7131329925602927278],"id":"01a29559-0d05-710a-86aa-ca086c806acd","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(6,1797801970959,'[{"put":{"pair":[14026853389970271952,5900102650880302802],"id":"01a29559-0d0f-7597-8c22-238ccea136a0","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(7,1797801970986,'[{"end":{"pair":[14026853389970271952,5900102650880302802]}}]');
INSERT INTO "changes" VALUES(8,1797801971039,'[]');
INSERT INTO "changes" VALUES(9,1797801971075,'[{"roles":{"subject":"bob","roles":["staff"]}}]');
INSERT INTO "changes" VALUES(10,1797801971127,'[{"record":{"kind":"tenant","id":"acme","body":"{\"id\":\"acme\",\"name\":\"Acme\",\"kind\":\"farm\",\"membership\":null,\"status\":\"active\"}"}}]');
INSERT INTO "changes" VALUES(11,1797801971193,'[]');
INSERT INTO "changes" VALUES(12,1797801971200,'[{"record":{"kind":"user_role","id":"01a29559-0dfb-7084-b98a-cd70475fb077","body":"{\"id\":\"01a29559-0dfb-7084-b98a-cd70475fb077\",\"name\":\"Viewer\",\"kind\":\"farm\",\"permissions\":[1],\"active\":true}"}}]');
INSERT INTO "changes" VALUES(13,1797801971235,'[{"record":{"kind":"assignment","id":"ann","body":"{\"id\":\"ann\",\"tenants\":{\"acme\":[\"01a29559-0dfb-7084-b98a-cd70475fb077\"]}}"}}]');
INSERT INTO "changes" VALUES(14,1797801971311,'[{"record":{"kind":"user","id":"ann","body":"{\"id\":\"ann\",\"password_hash\":\"$argon2id$v=19$m=19456,t=2,p=1$p/0K+kO4MIjtmYlZCSIJTA$hdzG2upbrzd5/rcgts0AG4qGjieQbbsHn4GwYNJPp9A\",\"password_set_at\":\"2026-12-20T21:26:11.311Z\",\"status\":\"active\"}"}}]');
INSERT INTO "changes" VALUES(15,1797801971449,'[{"record":{"kind":"client","id":"12deb1d6-7dc2-4504-80b2-a0161d1662d2","body":"{\"id\":\"12deb1d6-7dc2-4504-80b2-a0161d1662d2\",\"tenant\":\"acme\",\"secret_hash\":\"ulnDSw6dvJ8uIU6bmdPHiFlK7UF1eEnV8NgiocpmYIU\",\"secret_made_at\":\"2026-12-20T21:26:11.449Z\",\"roles\":[],\"scopes\":[],\"status\":\"active\"}"}}]');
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
INSERT INTO "consents" VALUES(1,'01a29559-0cdb-7430-9743-061b39d10b19','ann','client:old','{"A":["read"],"B":["write"]}','Käse, "frisch" \ ''n'' 🧀','One
Two',32472144000000,'revoked',1797801970907,1797801970931,NULL,NULL);
INSERT INTO "consents" VALUES(2,'01a29559-0d05-710a-86aa-ca086c806acd','ann','client:app','{"A":["read"],"B":["write"]}','Käse, "frisch" \ ''n'' 🧀','One
Two',32472144000000,'active',1797801970949,NULL,NULL,NULL);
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
INSERT INTO "directory" VALUES(2,'signing_key','eFhtuGkv_T2Xsd4s2SsZKSEIBka55DXcKfj4pPR-FbA','',1,'{"id":"eFhtuGkv_T2Xsd4s2SsZKSEIBka55DXcKfj4pPR-FbA","algorithm":"RS256","backend":"local","handle":"XDy/stC1zFNoTuWtx9sd2v6uJDNT79jhB6VZxoSK0WOr9WcTTk/k6f/GFRqeyGhMosVZOFMUA4kboJScewjeUqZqztAkSFnBliNxqIz1rfaWLTxYDtt7oJqd4Xz2Ypar97oa+W1YLZs4ttAVvy55eqs4bL6l79Kk21xiOUVTRlL611OqgZD/2zc6CrIKZ9LMDgZmF/AqOxjkAU8bNp+4LTwYtFBczsPbE4Io+j58vhAukn5qw+YrmpWPlQcXhoHST+AWNVVJdoIfI588S0YvUGSc3n9a1XKo58cB7+Qjz0598RYXRE+cL65IRdGowQnjOSci8+QgQDn8PIKDi+mQ4Hrd2atk4OVyl8AvL8mxHN3g83+shRFOry64EdUD+Ps1EAoVT6og7Am3PzVjrXnZlMaNCERcEHXN6DSTR8Q/6eT2S4cXsC089EQPuOzgsZs0qj/TvZzU2AQ6RynarR0wSuDMfLtQ28gu8pqeiA3BLuLxIr8q4IxKLiDdG9ckunAKbZtPKhptz9S4VTneB5UJXVatXizjS2Wj/slDXnZWQBoJNOd6E21kuIrUSvVUpZ2Y+vVz4GMjzkz5gAA2kcGJtJU2ibaMLTI5YVne5KwrxBMxir6BqotCwV/r3jqeDbkSxx4o2hlL0/UJ34RuOOE+1Gdc6qrRQOgQSUhXOOILxc5YBj3aoFM4ROgfkluz4laFMCgs0/lmL0CK8T65QFSVEXigJ91PvYFqMQJNc6PhHaV6i+qLt6+OJa60w/TOaquNBXjJligIai+dOTmj/CVr3N4mUgY6zm+/AdmKiB8EcHLJz7DVGXc4AJZyUG5fgyV27rCYz59f6vElW+bh1BlwFNoAgAUIaI/nLMKW77QLMXQ5lkk5scbb8oMF1SE3bUjEYPVXGqEP/A3QwgC3I/mFyQcEV+6wbSAqjchKF/AWVTU9Nf3easD9eo2Up34y590F6aILZcUx6j16xNl8haXWkR+yIX0CdzX8xfHdTKpWLr6q9lgNc5eQgBisxLCzzVUuX1SLvHdUkpgDpVk/Ct67CYPenuHmJ2vL4itYhlqUMkeKCnw6g5MprxuQNXYDlFz8LpVTRgJ/6lUC7vcQJykSPjksYFbnaIm1UalexO3nJmzNqEQg5sAfbC93UIOVRGfGjfLHeCYvxHzhbYVjLih2Wp/3NHL6YxGA+Tb+6QSRUYJv48L/Hdbj9sCfoK6q/g0H0NYQr4AIlKDWnC7uWFE7PKfi8/H3XLWAW4wZszdv6gYW/FPZiFEopqKx873NsX4FITp+5lCWWp3Oe/D9a4/qjpbw5LlN+G1K2DiwavnC0qSgemn5v/DQX0jLizGwZ+B+/AK0NptMLrEBYHdAjSOcLjcFRfDUdLB9U5UG3RZBd1EeZOomGauicYDa69gNAV4FdG6fsWKuK803uvq7B3DiZraL0o2YiunNhIsCckENHUarRGMxQrg/BkpLR7fwOCTi9/3ZjhxJf1kTjoovLgvtPEY7c7UY4xfkigdE5XC5Vlsh88hOf/T6DDmXrPqSSHkPpUx+PfI+tO5KC85XfZgoMO11nsCVHz8zlI+ngJMTD2c0q2L1NeTrpoMIc7q/SO7X0iw8uHn/DUlmxf4QQJGlaQTyZvPdGBlWGRVNtK2aJfUip5UW2oQ4wU+qa2IM","jwk":{"e":"AQAB","kty":"RSA","n":"sMX0kT9sN7-i_Io6pkscp7t1RbUIVXLw06BpN0iPgrYyzL5FaeKrk36vllcxsVx59smqxwk2AM_8ucXiSqVRzLl46Hhzqyjs8qg3o2JtbHGLj3j-DugqE74pyzyiwXZWncbJHfNJ5axltq-eW4CtUJUaG0lMK0d07Vxwdn1eerg3AavtXFxY1_MCxhV_yMTMOAS5sR5U0y9v606xjuNA16QHYOG7042nNO9fsgisyoUrdnjvN6ON_LzKg105Df9es-n4M6gu0UI4SKebn4adJRD7HxrKSJgQ6DfK-it3-dn_lEK4JCKqj-lZXj8W7XBhV-bq_7XU7J_zoVOqrzPG7w","kid":"eFhtuGkv_T2Xsd4s2SsZKSEIBka55DXcKfj4pPR-FbA","alg":"RS256","use":"sig"},"created_at":"2026-12-20T21:26:10.894Z","signs_from":"2026-12-20T21:26:10.894Z","token_seconds":3155760000}');
INSERT INTO "directory" VALUES(3,'tenant','acme','',1,'{"id":"acme","name":"Acme","kind":"farm","membership":null,"status":"active"}');
INSERT INTO "directory" VALUES(4,'user_role','01a29559-0dfb-7084-b98a-cd70475fb077','',1,'{"id":"01a29559-0dfb-7084-b98a-cd70475fb077","name":"Viewer","kind":"farm","permissions":[1],"active":true}');
INSERT INTO "directory" VALUES(5,'assignment','ann','',1,'{"id":"ann","tenants":{"acme":["01a29559-0dfb-7084-b98a-cd70475fb077"]}}');
INSERT INTO "directory" VALUES(6,'user','ann','',1,'{"id":"ann","password_hash":"$argon2id$v=19$m=19456,t=2,p=1$p/0K+kO4MIjtmYlZCSIJTA$hdzG2upbrzd5/rcgts0AG4qGjieQbbsHn4GwYNJPp9A","password_set_at":"2026-12-20T21:26:11.311Z","status":"active"}');
INSERT INTO "directory" VALUES(7,'client','12deb1d6-7dc2-4504-80b2-a0161d1662d2','acme',1,'{"id":"12deb1d6-7dc2-4504-80b2-a0161d1662d2","tenant":"acme","secret_hash":"ulnDSw6dvJ8uIU6bmdPHiFlK7UF1eEnV8NgiocpmYIU","secret_made_at":"2026-12-20T21:26:11.449Z","roles":[],"scopes":[],"status":"active"}');
CREATE TABLE erased_consents (id TEXT PRIMARY KEY, at BIGINT NOT NULL);
INSERT INTO "erased_consents" VALUES('01a29559-0d0f-7597-8c22-238ccea136a0',1797801970986);
INSERT INTO "erased_consents" VALUES('pair:c2a964d739a96ed051e16019d40f9ed2',1797801970986);
CREATE TABLE followers (id TEXT PRIMARY KEY, seq BIGINT NOT NULL);
CREATE TABLE log_by_owner (
    owner TEXT NOT NULL,
    n BIGINT NOT NULL,
    at BIGINT NOT NULL,
    event TEXT NOT NULL,
    client TEXT,
    grantee TEXT,
    PRIMARY KEY (owner, n)
) WITHOUT ROWID;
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
INSERT INTO "requests" VALUES(1,'01a29559-0d5f-770d-bc7e-1dcb8599f2a7','ann','client:new','{"B":["read"]}',NULL,NULL,NULL,'pending',1797801971039,NULL,NULL,'new','new');
CREATE TABLE roles (subject TEXT NOT NULL, role TEXT NOT NULL, PRIMARY KEY (subject, role));
INSERT INTO "roles" VALUES('bob','staff');
CREATE TABLE state (seq BIGINT NOT NULL, counted BIGINT NOT NULL DEFAULT 0);
INSERT INTO "state" VALUES(15,0);
CREATE TABLE tickets (
    hash TEXT PRIMARY KEY,
    kind TEXT NOT NULL,
    family TEXT NOT NULL,
    subject TEXT NOT NULL,
    body TEXT NOT NULL,
    uses BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
INSERT INTO "tickets" VALUES('xr0QnMrigh8vfnJZ7i802ADCokAiSl0S9-Z2HfNdp8Y','session','','ann','{"subject":"ann","name":null,"provider":null,"roles":[],"tenants":[],"signed_in_at":"2026-12-20T21:26:11.415Z"}',0,1797805571415);
CREATE TABLE use_by_hour (
    owner TEXT NOT NULL,
    grantee TEXT NOT NULL,
    hour BIGINT NOT NULL,
    count BIGINT NOT NULL,
    last_at BIGINT NOT NULL,
    PRIMARY KEY (owner, grantee, hour)
) WITHOUT ROWID;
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
CREATE INDEX use_by_hour_by_age ON use_by_hour (hour);
CREATE TRIGGER log_by_owner_follows AFTER DELETE ON access_log BEGIN
    DELETE FROM log_by_owner WHERE owner = old.owner AND n = old.n;
END;
CREATE VIEW owners_log AS
    SELECT owner, n, at, event, client, grantee, subject, consent, access, data, action, item, method, path, count, last_at
    FROM access_log WHERE n > (SELECT counted FROM state)
    UNION ALL
    SELECT listed.*, subject, consent, access, data, action, item, method, path, count, last_at
    FROM log_by_owner AS listed CROSS JOIN access_log ON access_log.n = listed.n;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('audit_log',8);
INSERT INTO "sqlite_sequence" VALUES('directory',7);
INSERT INTO "sqlite_sequence" VALUES('consents',3);
INSERT INTO "sqlite_sequence" VALUES('access_log',7);
INSERT INTO "sqlite_sequence" VALUES('requests',1);
COMMIT;
