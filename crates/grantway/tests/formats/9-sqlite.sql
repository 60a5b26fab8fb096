BEGIN TRANSACTION;
CREATE TABLE _sqlx_migrations (
        version BIGINT PRIMARY KEY,
        description TEXT NOT NULL,
        installed_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP,
        success BOOLEAN NOT NULL,
        checksum BLOB NOT NULL,
        execution_time BIGINT NOT NULL
    );
INSERT INTO "_sqlx_migrations" VALUES(1,'consents, roles and the access log','2026-12-25 00:21:34',1,X'3FAE9A01C7A3C115E05C88A0A0DC1A4DFF94AC44AD8E893009EF32074934796F905426560E25EE54C0DD9F6182048546',0);
INSERT INTO "_sqlx_migrations" VALUES(2,'the directory, its audit log, and tickets','2026-12-25 00:21:34',1,X'14467C1ADDFFE1D5F58600675868ABD2F213698CE42BCD94C34CF7E93E1B0A5699E366545A5B253AA13B59BD0C52A5EB',0);
INSERT INTO "_sqlx_migrations" VALUES(3,'use by the hour','2026-12-25 00:21:34',1,X'34F4684A72FEE2E9E9842C8410251E7A36E6FC9FE80E78B37AD92A04B1444A10636E0D2F2AF25F85C5D67BDEE239BC8D',0);
INSERT INTO "_sqlx_migrations" VALUES(4,'the log by owner, in batches','2026-12-25 00:21:34',1,X'B96E87CF97FD0BA1D92DF4FFBC13FF0D3B69F11BE42A33013FCAB8F04B89F3D00BFCDB486A593B3F1B0AD003107DCFEC',0);
INSERT INTO "_sqlx_migrations" VALUES(5,'the view of active consents','2026-12-25 00:21:34',1,X'A87BE5EA59A50F1537B8361D62582B67F0F8665B89A1AFA8F5F5CCC3EC84E9B8C62649FB92C16783942166F392ECC20E',0);
INSERT INTO "_sqlx_migrations" VALUES(6,'the log by owner, in turns','2026-12-25 00:21:34',1,X'F50E616C40674D5BDEDBC175446A2B0E13A35CB77D188F7C61040A9CCC87C6581E036B5224F97789655F78B32DC5F08E',0);
INSERT INTO "_sqlx_migrations" VALUES(7,'imports and erasures in turns, and suspended owners','2026-12-25 00:21:34',1,X'1D4C8B6DFBAE69EA83328BF50183A03A302DF95C4D5134651E2120BA57497A2A053A94FBBAA507DD6F61CD26C63050CB',0);
INSERT INTO "_sqlx_migrations" VALUES(8,'events, invitations, authorizations and contacts','2026-12-25 00:21:34',1,X'FE4A0DDE18351E454B7776B7C02D8E5E0E2D7DC682CAC06BF7795E25D79EAB3162F5E1487E04730D55464D215F062380',0);
INSERT INTO "_sqlx_migrations" VALUES(9,'narrowed consents, and receipts','2026-12-25 00:21:34',1,X'30FCAEBA64456043EE0818EE519DD3E5290649C54BF4D7C577EA6D388E5052FECD70CCCB6DFCDBDDF2106014F37A6271',0);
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
, resource TEXT, narrowed TEXT);
INSERT INTO "access_log" VALUES(1,'ann',1798158094276,'consent_granted','ann',NULL,'client:old','01a2aa93-0fc4-7764-8145-0b8cf250682f','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL,NULL,NULL);
INSERT INTO "access_log" VALUES(2,'ann',1798158094336,'consent_revoked',NULL,NULL,'client:old','01a2aa93-0fc4-7764-8145-0b8cf250682f','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL,NULL,NULL);
INSERT INTO "access_log" VALUES(3,'ann',1798158094405,'consent_granted','ann',NULL,'client:app','01a2aa93-1047-7612-883a-0a452dbe4c75','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL,NULL,NULL);
INSERT INTO "access_log" VALUES(5,'ann',1798158094619,'consent_requested','new','new','client:new',NULL,'{"B":["read"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL,NULL,NULL);
INSERT INTO "access_log" VALUES(6,'ann',1798158094635,'read','app','app','client:app','01a2aa93-1047-7612-883a-0a452dbe4c75',NULL,'A','read',NULL,'GET','/data/ann',1,NULL,NULL,NULL,NULL);
INSERT INTO "access_log" VALUES(7,'ann',1798158094653,'refused','old','old',NULL,NULL,NULL,'A','read',NULL,'GET','/data/ann',2,1798158094657,'ddfc92831d1a6fabed44c07dd1792567',NULL,NULL);
INSERT INTO "access_log" VALUES(8,'ann',1798158095332,'consent_granted','ann',NULL,'client:partial','01a2aa93-13e4-71b8-9f97-868a592736c1','{"A":["read"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL,NULL,'["A"]');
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
INSERT INTO "audit_log" VALUES(1,1798158094146,NULL,NULL,'permission','1',NULL,'{"id":"1","claim":"view","since":"2026-01-01","kinds":["farm"],"removed":false}');
INSERT INTO "audit_log" VALUES(2,1798158094257,NULL,NULL,'signing_key','tgXZ5Lpy_f0rbLL3RBuIbtv4un65XDEFM_TwddMU1Uw',NULL,'{"id":"tgXZ5Lpy_f0rbLL3RBuIbtv4un65XDEFM_TwddMU1Uw","algorithm":"RS256","backend":"local","created_at":"2026-12-25T00:21:34.257Z","signs_from":"2026-12-25T00:21:34.257Z","token_seconds":3155760000}');
INSERT INTO "audit_log" VALUES(3,1798158094692,NULL,NULL,'roles','bob','[]','["staff"]');
INSERT INTO "audit_log" VALUES(4,1798158094749,NULL,NULL,'tenant','acme',NULL,'{"id":"acme","name":"Acme","kind":"farm","membership":null,"status":"active"}');
INSERT INTO "audit_log" VALUES(5,1798158094816,NULL,NULL,'user_role','01a2aa93-11e0-738b-9e9f-992d4162bd7e',NULL,'{"id":"01a2aa93-11e0-738b-9e9f-992d4162bd7e","name":"Viewer","kind":"farm","permissions":[1],"active":true}');
INSERT INTO "audit_log" VALUES(6,1798158094914,NULL,NULL,'assignment','ann',NULL,'{"id":"ann","tenants":{"acme":["01a2aa93-11e0-738b-9e9f-992d4162bd7e"]}}');
INSERT INTO "audit_log" VALUES(7,1798158095021,NULL,NULL,'user','ann',NULL,'{"id":"ann","password_set_at":"2026-12-25T00:21:35.021Z","status":"active"}');
INSERT INTO "audit_log" VALUES(8,1798158095391,NULL,NULL,'client','d2461e9c-6f31-4ced-bf85-bec40499b336',NULL,'{"id":"d2461e9c-6f31-4ced-bf85-bec40499b336","tenant":"acme","secret_made_at":"2026-12-25T00:21:35.391Z","roles":[],"scopes":[],"status":"active"}');
CREATE TABLE authorization_tenants (
    tenant TEXT NOT NULL,
    family TEXT NOT NULL,
    PRIMARY KEY (family, tenant)
);
CREATE TABLE authorizations (
    family TEXT PRIMARY KEY,
    subject TEXT NOT NULL,
    client TEXT NOT NULL,
    scopes TEXT NOT NULL,
    profile TEXT,
    consent TEXT,
    created_at BIGINT,
    expires_at BIGINT NOT NULL
);
INSERT INTO "authorizations" VALUES('RI3IPZC8PrvdnTtRgUCbvsckADy3tPAO47V0a2thp4E','ann','web','["openid"]','{"name":null,"email":null}',NULL,1798158095192,4953918095192);
CREATE TABLE blocks (
    owner TEXT NOT NULL,
    grantee TEXT NOT NULL,
    at BIGINT NOT NULL,
    PRIMARY KEY (owner, grantee)
);
INSERT INTO "blocks" VALUES('ann','client:pest',1798158095229);
CREATE TABLE changes (seq BIGINT PRIMARY KEY, at BIGINT NOT NULL, edits TEXT NOT NULL);
INSERT INTO "changes" VALUES(1,1798158094146,'[{"record":{"kind":"names","id":"","body":"{\"owners\":\"user\",\"issuers\":{\"built-in\":{\"text\":\"\",\"was\":null,\"is_removed\":false},\"https://login.example\":{\"text\":\"\",\"was\":null,\"is_removed\":false}},\"data_types\":{\"A\":{\"text\":\"A\",\"was\":null,\"is_removed\":false},\"B\":{\"text\":\"B\",\"was\":null,\"is_removed\":false}},\"clients\":{\"web\":{\"text\":\"\",\"was\":null,\"is_removed\":false}},\"has_directory\":true}"}},{"record":{"kind":"permission","id":"1","body":"{\"id\":\"1\",\"claim\":\"view\",\"since\":\"2026-01-01\",\"kinds\":[\"farm\"],\"removed\":false}"}}]');
INSERT INTO "changes" VALUES(2,1798158094257,'[{"record":{"kind":"signing_key","id":"tgXZ5Lpy_f0rbLL3RBuIbtv4un65XDEFM_TwddMU1Uw","body":"{\"id\":\"tgXZ5Lpy_f0rbLL3RBuIbtv4un65XDEFM_TwddMU1Uw\",\"algorithm\":\"RS256\",\"backend\":\"local\",\"handle\":\"dLW5fGwXpLwg72qzbgSQFH4CMhFZiEtEJf2ZUQKzDU/wgrirDim24Iq4HVcHquUl4lXKJQUd2/9SWZs7t4ZepDrnSWNFiq0D1S23NiREl+snxG+aVoBFIlkMSh5RVEPY7RaTCzMDrA0lruQz9Rutw4HmfhjtYPK6CEruyrgEN1HYDqvr0SyMBM5bT3SQcjNSqNow4YSgiyJIvVnCnEw9uWU6UofuJDcSqQxBS24QY0D4ER9aBgCIsgXMduJg/I38HQiWPTLki5KlXJf7LMwjIXRkyaU0Z1L4AYhrZVHWhc25bUkrQxULnUPxaqhku+SicSVjHREmrtJqXyn1x+O1dt1zykLNwWQyfThlNRprUY+/fENsrk3a2yYIeUH9hlH7SXJankN5J4QlZW5qBSi/7rODUtUwdpluyZnK5vmUpLXX1/muOMDfv/Gn4J/PxmnpEbKvY1EY1Mc+Zjo17jUfH3lDEbbBm1DwwFDiMp/ArH5QP60B5zm7pJDbJs45nehuVTK8EXXIW7hrXkUwiJSnRCGrO9gZPSbeWDnRMABk1WMnui2LrDR9Qi9FUB9NahnLDN3kaTJqx9R79XAXa8lckcu1seIOyYqY+oxrUplGy9oayMls0lsn9ivWQCl4gk0cQg2cOTGJl7UXPVsDloTfmeAI0ERbvDP6yujd9Ux7x30uxHYQLK+9hoPK9yz1zIS5dLlJk0xtoilQMJ+KmFoPybTen08w4I0zRHaykv9q/lduFsTCmnR4JIOm9p4LjZKlYsKGNdA1DYk+uesqyw+boEBRUq0ZQmcegwExLS+2ZT0wiBPzFaoCmIeWD5yf3VdB5basziMyjm2Dy+xr5MlT/sDfIweagpOnoQhGMFtW6NeDy2ZII7AHOTXVKDpVEoXTtcyyg+FBy+TtSKhJA56OxMLbeNn8zlYloP4E+UVxqGaL2Q/VgFffV/DiEYHYmXp9s33FdiuIh6wUNZgoyujnNrcT3dtekOuM4Ye501o9b79MxPPso6H24Rttr2BrgluAc9/1f+1YSPXYY7C/u/6EF4UpOaUB0kjaVNpVZtkWpqSw/ksEoVXtxxMo59/Zw8lH76/EEWm0KJR9sbF5KRH2fZ+gwpoBmW5dqQp2Li5H4N4TGedgwLJgBnYCFq5Qq/L6e2YA1t2TyQnQOc/2ZTWkV11nTAVjejDusK7jugKPSDukUuGlN3YhjCI/KzF/GcNixnjl+0kgIS9jCiZnXPieAiPR5CMEDgfZLILPGHHyhTq5P7XtjgDAQ/eVn2ipg9VXi5qlRI5KIW9ihvIdYUEGrYTuU7odCo15TMTo7m3AUbw0sxJ+mNuFWS2M7BcI1faSPUTg5Qjj0TRUYUWuJV/g/LKds/ruNaDB2baz+SWVnqqDzpirhbqA+/pXzST9WD5rmxuOCGxGXBMCyGzegqADR2mPTGf1VYmAR3o0kVmMNjDQEykjR/IDWLpJLht7S5nI6LyQZVp9xRRdRn38IiXirvhRC8ojWjE/ZcZEhB9JddTkJF5lJRD2HrudEfS5JpDT+5mwgmMq4HqE4ZW5gyBdhH28NP4ZX+ETyzsZrhlTx3nHiRWVnjVc7FGtKotC7QPCUd8RKORFoxAaqQ05mV0mi6s5BcZFM5OfOxhY4HUGQnEIvrYkAD7E3rXPNxUz\",\"jwk\":{\"e\":\"AQAB\",\"kty\":\"RSA\",\"n\":\"tzhH0UJc8dFde_5H1rBGSFPE2QACwS4WdGsxedj2YVgFMAVDrwV8AOKXzg_uV1kMoBw60Q4vvPyt3qj8tf01hioJlndGgU85QoFgms77xNAZ7Gt7IMaoSQ18ZDuAS0kGoLDW4HGCG5fUgbc_HpInMoKjLyb6JFYI-gjUJlXw3tOICQQI0lsBmp3sOB8PCWGKJWKvxLuIG-BkiphMT_GiH-31ot4xaXsbZgDHt6YTInTW09YRdgkQqpyWhvojOjLOI-Gn9W9-9K8Nbixy4Fkgu3prZ4s7R8-rOB6D-zz2i-IVazOcUyoDtMj_w3imr9NT9XQTtHznORGXr5BGuY-sTQ\",\"kid\":\"tgXZ5Lpy_f0rbLL3RBuIbtv4un65XDEFM_TwddMU1Uw\",\"alg\":\"RS256\",\"use\":\"sig\"},\"created_at\":\"2026-12-25T00:21:34.257Z\",\"signs_from\":\"2026-12-25T00:21:34.257Z\",\"token_seconds\":3155760000}"}}]');
INSERT INTO "changes" VALUES(3,1798158094276,'[{"put":{"pair":[3086108579636055172,16663189890871664075],"id":"01a2aa93-0fc4-7764-8145-0b8cf250682f","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(4,1798158094336,'[{"end":{"pair":[3086108579636055172,16663189890871664075]}}]');
INSERT INTO "changes" VALUES(5,1798158094405,'[{"put":{"pair":[5187360667494443016,7131329925602927278],"id":"01a2aa93-1047-7612-883a-0a452dbe4c75","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(6,1798158094449,'[{"put":{"pair":[14026853389970271952,5900102650880302802],"id":"01a2aa93-1071-74df-a8c0-21b52347347b","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(7,1798158094527,'[]');
INSERT INTO "changes" VALUES(8,1798158094529,'[{"end":{"pair":[14026853389970271952,5900102650880302802]}}]');
INSERT INTO "changes" VALUES(9,1798158094543,'[]');
INSERT INTO "changes" VALUES(10,1798158094544,'[]');
INSERT INTO "changes" VALUES(11,1798158094551,'[]');
INSERT INTO "changes" VALUES(12,1798158094619,'[{"ask":{"pair":[3334390784789431317,51755345653078189],"id":"01a2aa93-111c-7251-be71-59cc2118a965","until":null}}]');
INSERT INTO "changes" VALUES(13,1798158094692,'[{"roles":{"subject":"bob","roles":["staff"]}}]');
INSERT INTO "changes" VALUES(14,1798158094749,'[{"record":{"kind":"tenant","id":"acme","body":"{\"id\":\"acme\",\"name\":\"Acme\",\"kind\":\"farm\",\"membership\":null,\"status\":\"active\"}"}}]');
INSERT INTO "changes" VALUES(15,1798158094816,'[{"record":{"kind":"user_role","id":"01a2aa93-11e0-738b-9e9f-992d4162bd7e","body":"{\"id\":\"01a2aa93-11e0-738b-9e9f-992d4162bd7e\",\"name\":\"Viewer\",\"kind\":\"farm\",\"permissions\":[1],\"active\":true}"}}]');
INSERT INTO "changes" VALUES(16,1798158094914,'[{"record":{"kind":"assignment","id":"ann","body":"{\"id\":\"ann\",\"tenants\":{\"acme\":[\"01a2aa93-11e0-738b-9e9f-992d4162bd7e\"]}}"}}]');
INSERT INTO "changes" VALUES(17,1798158095021,'[{"record":{"kind":"user","id":"ann","body":"{\"id\":\"ann\",\"password_hash\":\"$argon2id$v=19$m=19456,t=2,p=1$2psSnQ42UnS+b3KIHpNR5w$bmFVBXWVMWtkKrbJ4A7xsGn1bnCoXyY6LonswsczIsQ\",\"password_set_at\":\"2026-12-25T00:21:35.021Z\",\"status\":\"active\"}"}}]');
INSERT INTO "changes" VALUES(18,1798158095192,'[]');
INSERT INTO "changes" VALUES(19,1798158095229,'[]');
INSERT INTO "changes" VALUES(20,1798158095326,'[]');
INSERT INTO "changes" VALUES(21,1798158095332,'[{"put":{"pair":[9255809896594858059,17588028306450161300],"id":"01a2aa93-13e4-71b8-9f97-868a592736c1","access":"{}","parts":"{\"A\":[[\"read\"],[\"m1\"],\"2025-01-01T00:00:00Z\",null]}","until":null}}]');
INSERT INTO "changes" VALUES(22,1798158095391,'[{"record":{"kind":"client","id":"d2461e9c-6f31-4ced-bf85-bec40499b336","body":"{\"id\":\"d2461e9c-6f31-4ced-bf85-bec40499b336\",\"tenant\":\"acme\",\"secret_hash\":\"hfSLWrjJQBVlNTM9XhYWc6p8KpzM01nfpRoZLw09MLw\",\"secret_made_at\":\"2026-12-25T00:21:35.391Z\",\"roles\":[],\"scopes\":[],\"status\":\"active\"}"}}]');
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
, import BIGINT, is_suspended BIGINT NOT NULL DEFAULT 0, remind_at BIGINT, parts TEXT);
INSERT INTO "consents" VALUES(1,'01a2aa93-0fc4-7764-8145-0b8cf250682f','ann','client:old','{"A":["read"],"B":["write"]}','Käse, "frisch" \ ''n'' 🧀','One
Two',32472144000000,'revoked',1798158094276,1798158094336,NULL,NULL,NULL,0,32471539200000,NULL);
INSERT INTO "consents" VALUES(2,'01a2aa93-1047-7612-883a-0a452dbe4c75','ann','client:app','{"A":["read"],"B":["write"]}','Käse, "frisch" \ ''n'' 🧀','One
Two',32472144000000,'active',1798158094405,NULL,NULL,NULL,NULL,0,32471539200000,NULL);
INSERT INTO "consents" VALUES(4,'01a2aa93-13e4-71b8-9f97-868a592736c1','ann','client:partial','{}',NULL,NULL,NULL,'active',1798158095332,NULL,NULL,NULL,NULL,0,NULL,'{"A":[["read"],["m1"],"2025-01-01T00:00:00Z",null]}');
CREATE TABLE contact_tenants (
    tenant TEXT NOT NULL,
    subject TEXT NOT NULL,
    PRIMARY KEY (subject, tenant)
);
CREATE TABLE contacts (
    subject TEXT PRIMARY KEY,
    email TEXT,
    language TEXT,
    muted TEXT NOT NULL DEFAULT '[]',
    sign_in TEXT
);
INSERT INTO "contacts" VALUES('ann','ann@farm.example',NULL,'[]',NULL);
CREATE TABLE deliveries (
    outbox TEXT NOT NULL,
    event BIGINT NOT NULL,
    pair TEXT NOT NULL,
    queued_at BIGINT NOT NULL,
    attempts BIGINT NOT NULL,
    due_at BIGINT,
    PRIMARY KEY (event, outbox)
) WITHOUT ROWID;
INSERT INTO "deliveries" VALUES('down',1,'2ad40f66fb7e0c84e73f8aeb9e491dcb',1798158094386,2,1798158097450);
INSERT INTO "deliveries" VALUES('down',2,'2ad40f66fb7e0c84e73f8aeb9e491dcb',1798158094386,0,1798158097450);
INSERT INTO "deliveries" VALUES('down',3,'47fd350b13d6e80862f792c8aface2ae',1798158094431,2,1798158097450);
INSERT INTO "deliveries" VALUES('down',5,'c2a964d739a96ed051e16019d40f9ed2',1798158094565,2,1798158097960);
INSERT INTO "deliveries" VALUES('down',6,'2e4622c09db5c41500b7df3670e118ad',1798158094732,2,1798158097960);
INSERT INTO "deliveries" VALUES('down',7,'80733e0fc314e04bf4153a8f317a1e94',1798158095445,1,1798158096450);
CREATE TABLE directory (
    n INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL,
    id TEXT NOT NULL,
    parent TEXT NOT NULL,
    listed BIGINT NOT NULL,
    body TEXT NOT NULL,
    UNIQUE (kind, id)
);
INSERT INTO "directory" VALUES(1,'names','','',1,'{"owners":"user","issuers":{"built-in":{"text":"","was":null,"is_removed":false},"https://login.example":{"text":"","was":null,"is_removed":false}},"data_types":{"A":{"text":"A","was":null,"is_removed":false},"B":{"text":"B","was":null,"is_removed":false}},"clients":{"web":{"text":"","was":null,"is_removed":false}},"has_directory":true}');
INSERT INTO "directory" VALUES(2,'permission','1','',1,'{"id":"1","claim":"view","since":"2026-01-01","kinds":["farm"],"removed":false}');
INSERT INTO "directory" VALUES(3,'signing_key','tgXZ5Lpy_f0rbLL3RBuIbtv4un65XDEFM_TwddMU1Uw','',1,'{"id":"tgXZ5Lpy_f0rbLL3RBuIbtv4un65XDEFM_TwddMU1Uw","algorithm":"RS256","backend":"local","handle":"dLW5fGwXpLwg72qzbgSQFH4CMhFZiEtEJf2ZUQKzDU/wgrirDim24Iq4HVcHquUl4lXKJQUd2/9SWZs7t4ZepDrnSWNFiq0D1S23NiREl+snxG+aVoBFIlkMSh5RVEPY7RaTCzMDrA0lruQz9Rutw4HmfhjtYPK6CEruyrgEN1HYDqvr0SyMBM5bT3SQcjNSqNow4YSgiyJIvVnCnEw9uWU6UofuJDcSqQxBS24QY0D4ER9aBgCIsgXMduJg/I38HQiWPTLki5KlXJf7LMwjIXRkyaU0Z1L4AYhrZVHWhc25bUkrQxULnUPxaqhku+SicSVjHREmrtJqXyn1x+O1dt1zykLNwWQyfThlNRprUY+/fENsrk3a2yYIeUH9hlH7SXJankN5J4QlZW5qBSi/7rODUtUwdpluyZnK5vmUpLXX1/muOMDfv/Gn4J/PxmnpEbKvY1EY1Mc+Zjo17jUfH3lDEbbBm1DwwFDiMp/ArH5QP60B5zm7pJDbJs45nehuVTK8EXXIW7hrXkUwiJSnRCGrO9gZPSbeWDnRMABk1WMnui2LrDR9Qi9FUB9NahnLDN3kaTJqx9R79XAXa8lckcu1seIOyYqY+oxrUplGy9oayMls0lsn9ivWQCl4gk0cQg2cOTGJl7UXPVsDloTfmeAI0ERbvDP6yujd9Ux7x30uxHYQLK+9hoPK9yz1zIS5dLlJk0xtoilQMJ+KmFoPybTen08w4I0zRHaykv9q/lduFsTCmnR4JIOm9p4LjZKlYsKGNdA1DYk+uesqyw+boEBRUq0ZQmcegwExLS+2ZT0wiBPzFaoCmIeWD5yf3VdB5basziMyjm2Dy+xr5MlT/sDfIweagpOnoQhGMFtW6NeDy2ZII7AHOTXVKDpVEoXTtcyyg+FBy+TtSKhJA56OxMLbeNn8zlYloP4E+UVxqGaL2Q/VgFffV/DiEYHYmXp9s33FdiuIh6wUNZgoyujnNrcT3dtekOuM4Ye501o9b79MxPPso6H24Rttr2BrgluAc9/1f+1YSPXYY7C/u/6EF4UpOaUB0kjaVNpVZtkWpqSw/ksEoVXtxxMo59/Zw8lH76/EEWm0KJR9sbF5KRH2fZ+gwpoBmW5dqQp2Li5H4N4TGedgwLJgBnYCFq5Qq/L6e2YA1t2TyQnQOc/2ZTWkV11nTAVjejDusK7jugKPSDukUuGlN3YhjCI/KzF/GcNixnjl+0kgIS9jCiZnXPieAiPR5CMEDgfZLILPGHHyhTq5P7XtjgDAQ/eVn2ipg9VXi5qlRI5KIW9ihvIdYUEGrYTuU7odCo15TMTo7m3AUbw0sxJ+mNuFWS2M7BcI1faSPUTg5Qjj0TRUYUWuJV/g/LKds/ruNaDB2baz+SWVnqqDzpirhbqA+/pXzST9WD5rmxuOCGxGXBMCyGzegqADR2mPTGf1VYmAR3o0kVmMNjDQEykjR/IDWLpJLht7S5nI6LyQZVp9xRRdRn38IiXirvhRC8ojWjE/ZcZEhB9JddTkJF5lJRD2HrudEfS5JpDT+5mwgmMq4HqE4ZW5gyBdhH28NP4ZX+ETyzsZrhlTx3nHiRWVnjVc7FGtKotC7QPCUd8RKORFoxAaqQ05mV0mi6s5BcZFM5OfOxhY4HUGQnEIvrYkAD7E3rXPNxUz","jwk":{"e":"AQAB","kty":"RSA","n":"tzhH0UJc8dFde_5H1rBGSFPE2QACwS4WdGsxedj2YVgFMAVDrwV8AOKXzg_uV1kMoBw60Q4vvPyt3qj8tf01hioJlndGgU85QoFgms77xNAZ7Gt7IMaoSQ18ZDuAS0kGoLDW4HGCG5fUgbc_HpInMoKjLyb6JFYI-gjUJlXw3tOICQQI0lsBmp3sOB8PCWGKJWKvxLuIG-BkiphMT_GiH-31ot4xaXsbZgDHt6YTInTW09YRdgkQqpyWhvojOjLOI-Gn9W9-9K8Nbixy4Fkgu3prZ4s7R8-rOB6D-zz2i-IVazOcUyoDtMj_w3imr9NT9XQTtHznORGXr5BGuY-sTQ","kid":"tgXZ5Lpy_f0rbLL3RBuIbtv4un65XDEFM_TwddMU1Uw","alg":"RS256","use":"sig"},"created_at":"2026-12-25T00:21:34.257Z","signs_from":"2026-12-25T00:21:34.257Z","token_seconds":3155760000}');
INSERT INTO "directory" VALUES(4,'tenant','acme','',1,'{"id":"acme","name":"Acme","kind":"farm","membership":null,"status":"active"}');
INSERT INTO "directory" VALUES(5,'user_role','01a2aa93-11e0-738b-9e9f-992d4162bd7e','',1,'{"id":"01a2aa93-11e0-738b-9e9f-992d4162bd7e","name":"Viewer","kind":"farm","permissions":[1],"active":true}');
INSERT INTO "directory" VALUES(6,'assignment','ann','',1,'{"id":"ann","tenants":{"acme":["01a2aa93-11e0-738b-9e9f-992d4162bd7e"]}}');
INSERT INTO "directory" VALUES(7,'user','ann','',1,'{"id":"ann","password_hash":"$argon2id$v=19$m=19456,t=2,p=1$2psSnQ42UnS+b3KIHpNR5w$bmFVBXWVMWtkKrbJ4A7xsGn1bnCoXyY6LonswsczIsQ","password_set_at":"2026-12-25T00:21:35.021Z","status":"active"}');
INSERT INTO "directory" VALUES(8,'client','d2461e9c-6f31-4ced-bf85-bec40499b336','acme',1,'{"id":"d2461e9c-6f31-4ced-bf85-bec40499b336","tenant":"acme","secret_hash":"hfSLWrjJQBVlNTM9XhYWc6p8KpzM01nfpRoZLw09MLw","secret_made_at":"2026-12-25T00:21:35.391Z","roles":[],"scopes":[],"status":"active"}');
CREATE TABLE erased_consents (id TEXT PRIMARY KEY, at BIGINT NOT NULL);
INSERT INTO "erased_consents" VALUES('owner:18827b0dda3cf816f84649fa688fd5fa',1798158094527);
INSERT INTO "erased_consents" VALUES('01a2aa93-1071-74df-a8c0-21b52347347b',1798158094529);
INSERT INTO "erased_consents" VALUES('pair:c2a964d739a96ed051e16019d40f9ed2',1798158094529);
CREATE TABLE erasures (
    n INTEGER PRIMARY KEY AUTOINCREMENT,
    owner TEXT NOT NULL,
    until BIGINT NOT NULL,
    touched_at BIGINT NOT NULL
);
CREATE TABLE events (
    n INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL,
    type TEXT NOT NULL,
    at BIGINT NOT NULL,
    owner TEXT NOT NULL,
    grantee TEXT NOT NULL,
    pair TEXT NOT NULL,
    data TEXT NOT NULL
);
INSERT INTO "events" VALUES(1,'01a2aa93-0fc5-7417-8f7f-5e41edac62bc','consent.granted',1798158094276,'ann','client:old','2ad40f66fb7e0c84e73f8aeb9e491dcb','{"consent":{"id":"01a2aa93-0fc4-7764-8145-0b8cf250682f","terms":{"owner":"ann","grantee":{"client":"old"},"access":{"A":["read"],"B":["write"]},"purpose":"Käse, \"frisch\" \\ ''n'' 🧀","statement":"One\nTwo","expires_at":"2999-01-01T00:00:00Z"},"status":"active","created_at":"2026-12-25T00:21:34.276Z","ended_at":null,"request":null,"scopes":[]}}');
INSERT INTO "events" VALUES(2,'01a2aa93-1002-715c-860a-8e331246a04f','consent.revoked',1798158094336,'ann','client:old','2ad40f66fb7e0c84e73f8aeb9e491dcb','{"consent":{"id":"01a2aa93-0fc4-7764-8145-0b8cf250682f","terms":{"owner":"ann","grantee":{"client":"old"},"access":{"A":["read"],"B":["write"]},"purpose":"Käse, \"frisch\" \\ ''n'' 🧀","statement":"One\nTwo","expires_at":"2999-01-01T00:00:00Z"},"status":"revoked","created_at":"2026-12-25T00:21:34.276Z","ended_at":"2026-12-25T00:21:34.336Z","request":null,"scopes":[]}}');
INSERT INTO "events" VALUES(3,'01a2aa93-1048-75dc-b3d8-e50e505844f6','consent.granted',1798158094405,'ann','client:app','47fd350b13d6e80862f792c8aface2ae','{"consent":{"id":"01a2aa93-1047-7612-883a-0a452dbe4c75","terms":{"owner":"ann","grantee":{"client":"app"},"access":{"A":["read"],"B":["write"]},"purpose":"Käse, \"frisch\" \\ ''n'' 🧀","statement":"One\nTwo","expires_at":"2999-01-01T00:00:00Z"},"status":"active","created_at":"2026-12-25T00:21:34.405Z","ended_at":null,"request":null,"scopes":[]}}');
INSERT INTO "events" VALUES(5,'01a2aa93-10c7-711a-98e1-8a1a01262017','consent.erased',1798158094529,'','client:app','c2a964d739a96ed051e16019d40f9ed2','{"erasure":{"grantee":{"client":"app"},"consents":["01a2aa93-1071-74df-a8c0-21b52347347b"]}}');
INSERT INTO "events" VALUES(6,'01a2aa93-111f-7574-a7b0-87cbbdf322e3','request.created',1798158094619,'ann','client:new','2e4622c09db5c41500b7df3670e118ad','{"request":{"id":"01a2aa93-111c-7251-be71-59cc2118a965","terms":{"owner":"ann","grantee":{"client":"new"},"access":{"B":["read"]},"purpose":null,"statement":null,"expires_at":null},"status":"pending","created_at":"2026-12-25T00:21:34.619Z","decided_at":null,"consent":null,"requester":{"subject":"new","client":"new"}}}');
INSERT INTO "events" VALUES(7,'01a2aa93-13e5-7073-acb1-5accec6f4aa4','consent.granted',1798158095332,'ann','client:partial','80733e0fc314e04bf4153a8f317a1e94','{"consent":{"id":"01a2aa93-13e4-71b8-9f97-868a592736c1","terms":{"owner":"ann","grantee":{"client":"partial"},"access":{},"parts":{"A":[["read"],["m1"],"2025-01-01T00:00:00Z",null]},"purpose":null,"statement":null,"expires_at":null},"status":"active","created_at":"2026-12-25T00:21:35.332Z","ended_at":null,"request":null,"scopes":[]}}');
CREATE TABLE followers (id TEXT PRIMARY KEY, seq BIGINT NOT NULL);
CREATE TABLE import_batches (n INTEGER PRIMARY KEY AUTOINCREMENT, import BIGINT NOT NULL, steps TEXT NOT NULL);
CREATE TABLE imports (
    n INTEGER PRIMARY KEY AUTOINCREMENT,
    started_at BIGINT NOT NULL,
    touched_at BIGINT NOT NULL,
    is_accepted BIGINT NOT NULL,
    counts TEXT NOT NULL
, notifies BIGINT NOT NULL DEFAULT 0);
CREATE TABLE invitations (
    n INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    grantee TEXT NOT NULL,
    access TEXT NOT NULL,
    purpose TEXT,
    statement TEXT,
    expires_at BIGINT,
    status TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    ended_at BIGINT,
    asked_by TEXT
, parts TEXT);
INSERT INTO "invitations" VALUES(1,'01a2aa93-13de-7100-8482-0d7172fdbe27','client:app','{"A":["read"]}',NULL,NULL,NULL,'active',1798158095326,NULL,'app',NULL);
CREATE TABLE log_by_owner (
    owner TEXT NOT NULL,
    n BIGINT NOT NULL,
    at BIGINT NOT NULL,
    event TEXT NOT NULL,
    client TEXT,
    grantee TEXT,
    PRIMARY KEY (owner, n)
) WITHOUT ROWID;
CREATE TABLE outboxes (
    id TEXT PRIMARY KEY,
    position BIGINT NOT NULL,
    holder TEXT,
    held_until BIGINT NOT NULL,
    delivered_at BIGINT,
    error TEXT
);
INSERT INTO "outboxes" VALUES('down',7,'01a2aa93-0f3d-767e-a703-3ac1592fee91',0,NULL,'Connection refused (os error 111)');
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
, parts TEXT);
INSERT INTO "requests" VALUES(1,'01a2aa93-111c-7251-be71-59cc2118a965','ann','client:new','{"B":["read"]}',NULL,NULL,NULL,'pending',1798158094619,NULL,NULL,'new','new',NULL);
CREATE TABLE roles (subject TEXT NOT NULL, role TEXT NOT NULL, PRIMARY KEY (subject, role));
INSERT INTO "roles" VALUES('bob','staff');
CREATE TABLE sent_mails (
    subject TEXT NOT NULL,
    id TEXT NOT NULL,
    topic TEXT NOT NULL,
    cause TEXT NOT NULL,
    at BIGINT NOT NULL,
    PRIMARY KEY (subject, id)
);
CREATE TABLE state (seq BIGINT NOT NULL, counted BIGINT NOT NULL DEFAULT 0, last_event BIGINT NOT NULL DEFAULT 0, events_pruned BIGINT NOT NULL DEFAULT 0);
INSERT INTO "state" VALUES(22,0,7,0);
CREATE TABLE status_changes (n INTEGER PRIMARY KEY AUTOINCREMENT, owner TEXT, grantee TEXT, position BIGINT NOT NULL);
CREATE TABLE tickets (
    hash TEXT PRIMARY KEY,
    kind TEXT NOT NULL,
    family TEXT NOT NULL,
    subject TEXT NOT NULL,
    body TEXT NOT NULL,
    uses BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
INSERT INTO "tickets" VALUES('iYnBbY4iYD5LYrnCICkGLHshRX_Pj_7fM0XMGxowWVU','session','','ann','{"subject":"ann","name":null,"provider":null,"roles":[],"tenants":[],"signed_in_at":"2026-12-25T00:21:35.162Z"}',0,1798161695163);
INSERT INTO "tickets" VALUES('dH8_33SGHrDE4emg97j5MHtOPEQWcwCIqGywl8RpJ_0','code','RI3IPZC8PrvdnTtRgUCbvsckADy3tPAO47V0a2thp4E','ann','{"authorization":{"family":"RI3IPZC8PrvdnTtRgUCbvsckADy3tPAO47V0a2thp4E","person":{"subject":"ann","name":null,"provider":null,"roles":[],"tenants":[],"signed_in_at":"2026-12-25T00:21:35.162Z"},"client":"web","scopes":["openid"],"audiences":["api"],"until":"2126-12-26T00:21:35.192Z"},"redirect_uri":"https://app.example/cb","challenge":"E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM","nonce":"n"}',1,1798158155192);
INSERT INTO "tickets" VALUES('XFHT28SwX7APX8Hm0nEisochkDnsy-y8mOnzkp2p-Bs','refresh_token','RI3IPZC8PrvdnTtRgUCbvsckADy3tPAO47V0a2thp4E','ann','{"family":"RI3IPZC8PrvdnTtRgUCbvsckADy3tPAO47V0a2thp4E","person":{"subject":"ann","name":null,"provider":null,"roles":[],"tenants":[],"signed_in_at":"2026-12-25T00:21:35.162Z"},"client":"web","scopes":["openid"],"audiences":["api"],"until":"2126-12-26T00:21:35.192Z"}',0,4953918095192);
CREATE TABLE use_by_hour (
    owner TEXT NOT NULL,
    grantee TEXT NOT NULL,
    hour BIGINT NOT NULL,
    count BIGINT NOT NULL,
    last_at BIGINT NOT NULL,
    PRIMARY KEY (owner, grantee, hour)
) WITHOUT ROWID;
CREATE TABLE wordings (consent TEXT PRIMARY KEY, body TEXT NOT NULL);
INSERT INTO "wordings" VALUES('01a2aa93-0fc4-7764-8145-0b8cf250682f','{"way":"api","language":"en","operator":null,"owner_name":null,"grantee_name":null,"data":[{"data_type":"A","title":"A","description":null,"actions":["read"],"resources_title":null,"resources":null,"from":null,"until":null},{"data_type":"B","title":"B","description":null,"actions":["write"],"resources_title":null,"resources":null,"from":null,"until":null}]}');
INSERT INTO "wordings" VALUES('01a2aa93-1047-7612-883a-0a452dbe4c75','{"way":"api","language":"en","operator":null,"owner_name":null,"grantee_name":null,"data":[{"data_type":"A","title":"A","description":null,"actions":["read"],"resources_title":null,"resources":null,"from":null,"until":null},{"data_type":"B","title":"B","description":null,"actions":["write"],"resources_title":null,"resources":null,"from":null,"until":null}]}');
INSERT INTO "wordings" VALUES('01a2aa93-13e4-71b8-9f97-868a592736c1','{"way":"api","language":"en","operator":null,"owner_name":null,"grantee_name":null,"data":[{"data_type":"A","title":"A","description":null,"actions":["read"],"resources_title":null,"resources":[{"id":"m1","name":null}],"from":"2025-01-01T00:00:00Z","until":null}]}');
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
CREATE INDEX import_batches_by_import ON import_batches (import, n);
CREATE INDEX consents_ended ON consents (owner, grantee) WHERE status <> 'active';
CREATE INDEX events_by_owner ON events (owner, n);
CREATE INDEX events_by_grantee ON events (grantee, n);
CREATE INDEX deliveries_by_time ON deliveries (outbox, due_at, event);
CREATE INDEX deliveries_by_pair ON deliveries (outbox, pair, due_at);
CREATE INDEX consents_by_reminder ON consents (remind_at) WHERE remind_at IS NOT NULL;
CREATE INDEX invitations_by_grantee ON invitations (grantee, n);
CREATE INDEX authorizations_by_subject ON authorizations (subject);
CREATE INDEX authorizations_by_expiry ON authorizations (expires_at);
CREATE INDEX authorizations_by_consent ON authorizations (consent) WHERE consent IS NOT NULL;
CREATE INDEX authorization_tenants_by_tenant ON authorization_tenants (tenant);
CREATE INDEX contacts_by_email ON contacts (lower(email));
CREATE INDEX contact_tenants_by_tenant ON contact_tenants (tenant);
CREATE INDEX sent_mails_by_age ON sent_mails (at);
CREATE VIEW owners_log AS
    SELECT owner, n, at, event, client, grantee, subject, consent, access, data, action, item, method, path, count, last_at,
           resource, narrowed
    FROM access_log WHERE n > (SELECT counted FROM state)
    UNION ALL
    SELECT listed.*, subject, consent, access, data, action, item, method, path, count, last_at,
           resource, narrowed
    FROM log_by_owner AS listed CROSS JOIN access_log ON access_log.n = listed.n
    WHERE +listed.n <= (SELECT counted FROM state);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('directory',8);
INSERT INTO "sqlite_sequence" VALUES('audit_log',8);
INSERT INTO "sqlite_sequence" VALUES('consents',4);
INSERT INTO "sqlite_sequence" VALUES('access_log',8);
INSERT INTO "sqlite_sequence" VALUES('events',7);
INSERT INTO "sqlite_sequence" VALUES('erasures',1);
INSERT INTO "sqlite_sequence" VALUES('requests',1);
INSERT INTO "sqlite_sequence" VALUES('invitations',1);
COMMIT;
