BEGIN TRANSACTION;
CREATE TABLE _sqlx_migrations (
        version BIGINT PRIMARY KEY,
        description TEXT NOT NULL,
        installed_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP,
        success BOOLEAN NOT NULL,
        checksum BLOB NOT NULL,
        execution_time BIGINT NOT NULL
    );
INSERT INTO "_sqlx_migrations" VALUES(1,'consents, roles and the access log','2026-12-24 20:03:39',1,X'3FAE9A01C7A3C115E05C88A0A0DC1A4DFF94AC44AD8E893009EF32074934796F905426560E25EE54C0DD9F6182048546',0);
INSERT INTO "_sqlx_migrations" VALUES(2,'the directory, its audit log, and tickets','2026-12-24 20:03:39',1,X'14467C1ADDFFE1D5F58600675868ABD2F213698CE42BCD94C34CF7E93E1B0A5699E366545A5B253AA13B59BD0C52A5EB',0);
INSERT INTO "_sqlx_migrations" VALUES(3,'use by the hour','2026-12-24 20:03:39',1,X'34F4684A72FEE2E9E9842C8410251E7A36E6FC9FE80E78B37AD92A04B1444A10636E0D2F2AF25F85C5D67BDEE239BC8D',0);
INSERT INTO "_sqlx_migrations" VALUES(4,'the log by owner, in batches','2026-12-24 20:03:39',1,X'B96E87CF97FD0BA1D92DF4FFBC13FF0D3B69F11BE42A33013FCAB8F04B89F3D00BFCDB486A593B3F1B0AD003107DCFEC',0);
INSERT INTO "_sqlx_migrations" VALUES(5,'the view of active consents','2026-12-24 20:03:39',1,X'A87BE5EA59A50F1537B8361D62582B67F0F8665B89A1AFA8F5F5CCC3EC84E9B8C62649FB92C16783942166F392ECC20E',0);
INSERT INTO "_sqlx_migrations" VALUES(6,'the log by owner, in turns','2026-12-24 20:03:39',1,X'F50E616C40674D5BDEDBC175446A2B0E13A35CB77D188F7C61040A9CCC87C6581E036B5224F97789655F78B32DC5F08E',0);
INSERT INTO "_sqlx_migrations" VALUES(7,'imports and erasures in turns, and suspended owners','2026-12-24 20:03:39',1,X'1D4C8B6DFBAE69EA83328BF50183A03A302DF95C4D5134651E2120BA57497A2A053A94FBBAA507DD6F61CD26C63050CB',0);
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
INSERT INTO "access_log" VALUES(1,'ann',1798142619943,'consent_granted','ann',NULL,'client:old','01a2a9a6-f127-76c6-869e-2a364e7689b7','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(2,'ann',1798142619968,'consent_revoked',NULL,NULL,'client:old','01a2a9a6-f127-76c6-869e-2a364e7689b7','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(3,'ann',1798142619981,'consent_granted','ann',NULL,'client:app','01a2a9a6-f14d-7666-a757-e3b464395e22','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(5,'ann',1798142620045,'consent_requested','new','new','client:new',NULL,'{"B":["read"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(6,'ann',1798142620050,'read','app','app','client:app','01a2a9a6-f14d-7666-a757-e3b464395e22',NULL,'A','read',NULL,'GET','/data/ann',1,NULL,NULL);
INSERT INTO "access_log" VALUES(7,'ann',1798142620056,'refused','old','old',NULL,NULL,NULL,'A','read',NULL,'GET','/data/ann',2,1798142620059,'5d65a8ba8daf71c5e55a8f9158047536');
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
INSERT INTO "audit_log" VALUES(1,1798142619799,NULL,NULL,'permission','1',NULL,'{"id":"1","claim":"view","since":"2026-01-01","kinds":["farm"],"removed":false}');
INSERT INTO "audit_log" VALUES(2,1798142619909,NULL,NULL,'signing_key','Vs2th6T-xaaGdS6krE5izbibHKEUpj-y7n5dVjwZ6hs',NULL,'{"id":"Vs2th6T-xaaGdS6krE5izbibHKEUpj-y7n5dVjwZ6hs","algorithm":"RS256","backend":"local","created_at":"2026-12-24T20:03:39.907Z","signs_from":"2026-12-24T20:03:39.907Z","token_seconds":3155760000}');
INSERT INTO "audit_log" VALUES(3,1798142620080,NULL,NULL,'roles','bob','[]','["staff"]');
INSERT INTO "audit_log" VALUES(4,1798142620131,NULL,NULL,'tenant','acme',NULL,'{"id":"acme","name":"Acme","kind":"farm","membership":null,"status":"active"}');
INSERT INTO "audit_log" VALUES(5,1798142620193,NULL,NULL,'user_role','01a2a9a6-f221-7628-b1e3-9ecf1acddbdc',NULL,'{"id":"01a2a9a6-f221-7628-b1e3-9ecf1acddbdc","name":"Viewer","kind":"farm","permissions":[1],"active":true}');
INSERT INTO "audit_log" VALUES(6,1798142620250,NULL,NULL,'assignment','ann',NULL,'{"id":"ann","tenants":{"acme":["01a2a9a6-f221-7628-b1e3-9ecf1acddbdc"]}}');
INSERT INTO "audit_log" VALUES(7,1798142620330,NULL,NULL,'user','ann',NULL,'{"id":"ann","password_set_at":"2026-12-24T20:03:40.33Z","status":"active"}');
INSERT INTO "audit_log" VALUES(8,1798142620485,NULL,NULL,'client','68a20bae-b837-4a79-8e6e-2418c19a3f72',NULL,'{"id":"68a20bae-b837-4a79-8e6e-2418c19a3f72","tenant":"acme","secret_made_at":"2026-12-24T20:03:40.485Z","roles":[],"scopes":[],"status":"active"}');
CREATE TABLE changes (seq BIGINT PRIMARY KEY, at BIGINT NOT NULL, edits TEXT NOT NULL);
INSERT INTO "changes" VALUES(1,1798142619799,'[{"record":{"kind":"names","id":"","body":"{\"owners\":\"user\",\"issuers\":{\"built-in\":{\"text\":\"\",\"was\":null,\"is_removed\":false},\"https://login.example\":{\"text\":\"\",\"was\":null,\"is_removed\":false}},\"data_types\":{\"A\":{\"text\":\"A\",\"was\":null,\"is_removed\":false},\"B\":{\"text\":\"B\",\"was\":null,\"is_removed\":false}},\"clients\":{},\"has_directory\":true}"}},{"record":{"kind":"permission","id":"1","body":"{\"id\":\"1\",\"claim\":\"view\",\"since\":\"2026-01-01\",\"kinds\":[\"farm\"],\"removed\":false}"}}]');
INSERT INTO "changes" VALUES(2,1798142619909,'[{"record":{"kind":"signing_key","id":"Vs2th6T-xaaGdS6krE5izbibHKEUpj-y7n5dVjwZ6hs","body":"{\"id\":\"Vs2th6T-xaaGdS6krE5izbibHKEUpj-y7n5dVjwZ6hs\",\"algorithm\":\"RS256\",\"backend\":\"local\",\"handle\":\"hkcyZAaIoRA7Mq8BBsAaUN1IN4Xqp93SA/iIBJuWLne4CGF0VWxYAbiJQct2xCa7uouNmYYp8xR1fmJxQ44Ror5NAvhsb4FVylB9fdtOh/jTNpcD+6SKiq0c52KNYOYK5ErjopKLmuQ5Hr89SMUTVNGwxnYzIdjXCoT7kbYDSX7KM6SGG7f4Qp/Aagb+01D4n4qagbO9Y/jIU0RhzIaHX/Zl3NnWKa8lJYxeRzTXGxW/e7WW4mdZRT4c1kLHV88i1H6fFz97CPWsh+fW1rMfNLUhs+zAhMWOQuDjOePOra7xII8RoabjGoQ5DEMDg/jsB2nYt9RkpcGEUCOLaXx36Fp8dsAAgeunm2rhjRC6Ia727Rq+JV5ULHcZSTQRR+jKD4ErJ3kjr2mwmKZiMPJzhYXq1YDn/FOeWIaTFDqvq7uggTpBuEcx/RQp9zZeEaoK18SQ7BE7ICxXAoMtThy5cATNRo2gorthhn1d9NhpAPfN8lHhJy8xUCWmB9muVofRhIxKfP03aY22n7oxa5tlsbZ30U3UzvbllKw1Ecu4VsJAdPD8hzmD8eS9M9CNRvGZeqVOF/dLUK6FjQbjOQbtWygyygJDb+JuLJIS+kdGCwE6uY+56pfH+gxTLr7om52FbVQuizhxHHOzvGh11BYngPcvPu39zi3kveJjbkEX1YCjvZmv7JA9Fz51K/Lz8rFQssA0P4loYYMYn4tH9sLLH55effomjOvigaugHw41fzMoOZTIC2QAbhWNW1rfsTTN6liyInSvJblgpuR87m3SVb10hNXimYDc6zjVXMGFs9wHA+XHJPPlLu1z+wyWRAigYG0LhPaMoandSC5Q5YOCayZQhv3sPBQUq+WK4FkHaCqRgK2R+TYYA9VA7yid1Kv3KVInFFhP4clCv955WoMk9F0vERdIdezpO6pRCz5588+06uIckZVd6UgB281MMxnpLytNoUjzmRT0yPDlUnFBX02DhqwTB+GQ/IfYzSH9L8kBa/7Az0Vlm56xe40xjUThJ1qJhYvYuhbMU0S+3b0OBnvSJ+siKG43bO0PT8vF3u/fnM6WM+ecf4p8SWgRdjSTStcKn5KU8m9urdmYzVlvSdw1jgVUehrOt3wag1csAE6eCIi0f6V8R8+i+slMHnVxhhoFC7IuTAZMCG/spJdfykbpDMeNTvPhvEy41mtcSQHuoJXFpxDpcmnW1cRk3dbyOGyATj/vS/gLCpBWjjXSLA0VFGcgYWP08thOduCvxqSTXDBC6XpTmY9mlb5acZjmLzkjkzQeYn1cZG16lzJIB0G1ufEDcBtQ7v8N3eFeCGD3/y7fwqEPX5wfzoROqR/xENkOtIxl/2DNPm7F10V635rz481xtzfbrjmKVo/8rsRxWBSgGzPQjUd8DRt0kJdhTi15xB8OMOBGeerpQHW/bSq4yTAsoMsA17kMgXS3mAfdetnLJJdED7+PxhowKXEKilwtCcs2fR7cPxkyBLQz7h+Qu6sf22UM4wlYDlbs5BqTg6D0ykIxQ6GgNjWj52maTfvMAOKNF6j0dmwVnTnBqnbKvdCz6n1d1mIjVQDai+buzckLJvoG/Ed7vsph6GIRtdpyDoJjSUZPN/6wRKm8MkuyKkXliYMXbhNQ3/vdVgJo1+w91fkEoggWVgj5xw==\",\"jwk\":{\"e\":\"AQAB\",\"kty\":\"RSA\",\"n\":\"zRjQx3nJlaqqzmfZujxaiYO1GG_UfVfQZODTBvp4GZtFwV8KWLGQJhVgehrkOolna93bkWBqBn6onBuPh3GpKz0_ZOpfNCpDxicaWXpqYjteYQHh-_LTqw6kuCL3ap3oLad1lSg6bQGf0x1yVWEVjlDv7cM8zXvlwHCKqnqU81T3_dhBwwy9yWpIlnG2NnfZSt6t92tB--H6bqFdxjlpNN1k5REGOmB9dRRuHVYHr3kgYwDayR_3Sm5PGpFUjq_4nCdguU-RRB4ZrKk2crKSIn3EFuUEbQU6_A0vFQCcKWl23BACgA_0nhpZbBgU4BCW3Fjnq_4iOSxrqZ_pk7rIRQ\",\"kid\":\"Vs2th6T-xaaGdS6krE5izbibHKEUpj-y7n5dVjwZ6hs\",\"alg\":\"RS256\",\"use\":\"sig\"},\"created_at\":\"2026-12-24T20:03:39.907Z\",\"signs_from\":\"2026-12-24T20:03:39.907Z\",\"token_seconds\":3155760000}"}}]');
INSERT INTO "changes" VALUES(3,1798142619943,'[{"put":{"pair":[3086108579636055172,16663189890871664075],"id":"01a2a9a6-f127-76c6-869e-2a364e7689b7","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(4,1798142619968,'[{"end":{"pair":[3086108579636055172,16663189890871664075]}}]');
INSERT INTO "changes" VALUES(5,1798142619981,'[{"put":{"pair":[5187360667494443016,7131329925602927278],"id":"01a2a9a6-f14d-7666-a757-e3b464395e22","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(6,1798142619992,'[{"put":{"pair":[14026853389970271952,5900102650880302802],"id":"01a2a9a6-f158-7679-b340-96825832b261","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(7,1798142620015,'[]');
INSERT INTO "changes" VALUES(8,1798142620018,'[{"end":{"pair":[14026853389970271952,5900102650880302802]}}]');
INSERT INTO "changes" VALUES(9,1798142620019,'[]');
INSERT INTO "changes" VALUES(10,1798142620045,'[]');
INSERT INTO "changes" VALUES(11,1798142620080,'[{"roles":{"subject":"bob","roles":["staff"]}}]');
INSERT INTO "changes" VALUES(12,1798142620131,'[{"record":{"kind":"tenant","id":"acme","body":"{\"id\":\"acme\",\"name\":\"Acme\",\"kind\":\"farm\",\"membership\":null,\"status\":\"active\"}"}}]');
INSERT INTO "changes" VALUES(13,1798142620193,'[{"record":{"kind":"user_role","id":"01a2a9a6-f221-7628-b1e3-9ecf1acddbdc","body":"{\"id\":\"01a2a9a6-f221-7628-b1e3-9ecf1acddbdc\",\"name\":\"Viewer\",\"kind\":\"farm\",\"permissions\":[1],\"active\":true}"}}]');
INSERT INTO "changes" VALUES(14,1798142620250,'[{"record":{"kind":"assignment","id":"ann","body":"{\"id\":\"ann\",\"tenants\":{\"acme\":[\"01a2a9a6-f221-7628-b1e3-9ecf1acddbdc\"]}}"}}]');
INSERT INTO "changes" VALUES(15,1798142620330,'[{"record":{"kind":"user","id":"ann","body":"{\"id\":\"ann\",\"password_hash\":\"$argon2id$v=19$m=19456,t=2,p=1$bbwaRZrdm19F9ZX25Q2Srg$id7dtfZwX3jIEiGwtS+ZeIejSizCiSCnpTYeuJLKFPs\",\"password_set_at\":\"2026-12-24T20:03:40.33Z\",\"status\":\"active\"}"}}]');
INSERT INTO "changes" VALUES(16,1798142620485,'[{"record":{"kind":"client","id":"68a20bae-b837-4a79-8e6e-2418c19a3f72","body":"{\"id\":\"68a20bae-b837-4a79-8e6e-2418c19a3f72\",\"tenant\":\"acme\",\"secret_hash\":\"Ze6swTknDIezXOv2ymwgtGxxMKAy2JwnHQRM2HeLelg\",\"secret_made_at\":\"2026-12-24T20:03:40.485Z\",\"roles\":[],\"scopes\":[],\"status\":\"active\"}"}}]');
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
, import BIGINT);
INSERT INTO "consents" VALUES(1,'01a2a9a6-f127-76c6-869e-2a364e7689b7','ann','client:old','{"A":["read"],"B":["write"]}','Käse, "frisch" \ ''n'' 🧀','One
Two',32472144000000,'revoked',1798142619943,1798142619968,NULL,NULL,NULL);
INSERT INTO "consents" VALUES(2,'01a2a9a6-f14d-7666-a757-e3b464395e22','ann','client:app','{"A":["read"],"B":["write"]}','Käse, "frisch" \ ''n'' 🧀','One
Two',32472144000000,'active',1798142619981,NULL,NULL,NULL,NULL);
CREATE TABLE directory (
    n INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL,
    id TEXT NOT NULL,
    parent TEXT NOT NULL,
    listed BIGINT NOT NULL,
    body TEXT NOT NULL,
    UNIQUE (kind, id)
);
INSERT INTO "directory" VALUES(1,'names','','',1,'{"owners":"user","issuers":{"built-in":{"text":"","was":null,"is_removed":false},"https://login.example":{"text":"","was":null,"is_removed":false}},"data_types":{"A":{"text":"A","was":null,"is_removed":false},"B":{"text":"B","was":null,"is_removed":false}},"clients":{},"has_directory":true}');
INSERT INTO "directory" VALUES(2,'permission','1','',1,'{"id":"1","claim":"view","since":"2026-01-01","kinds":["farm"],"removed":false}');
INSERT INTO "directory" VALUES(3,'signing_key','Vs2th6T-xaaGdS6krE5izbibHKEUpj-y7n5dVjwZ6hs','',1,'{"id":"Vs2th6T-xaaGdS6krE5izbibHKEUpj-y7n5dVjwZ6hs","algorithm":"RS256","backend":"local","handle":"hkcyZAaIoRA7Mq8BBsAaUN1IN4Xqp93SA/iIBJuWLne4CGF0VWxYAbiJQct2xCa7uouNmYYp8xR1fmJxQ44Ror5NAvhsb4FVylB9fdtOh/jTNpcD+6SKiq0c52KNYOYK5ErjopKLmuQ5Hr89SMUTVNGwxnYzIdjXCoT7kbYDSX7KM6SGG7f4Qp/Aagb+01D4n4qagbO9Y/jIU0RhzIaHX/Zl3NnWKa8lJYxeRzTXGxW/e7WW4mdZRT4c1kLHV88i1H6fFz97CPWsh+fW1rMfNLUhs+zAhMWOQuDjOePOra7xII8RoabjGoQ5DEMDg/jsB2nYt9RkpcGEUCOLaXx36Fp8dsAAgeunm2rhjRC6Ia727Rq+JV5ULHcZSTQRR+jKD4ErJ3kjr2mwmKZiMPJzhYXq1YDn/FOeWIaTFDqvq7uggTpBuEcx/RQp9zZeEaoK18SQ7BE7ICxXAoMtThy5cATNRo2gorthhn1d9NhpAPfN8lHhJy8xUCWmB9muVofRhIxKfP03aY22n7oxa5tlsbZ30U3UzvbllKw1Ecu4VsJAdPD8hzmD8eS9M9CNRvGZeqVOF/dLUK6FjQbjOQbtWygyygJDb+JuLJIS+kdGCwE6uY+56pfH+gxTLr7om52FbVQuizhxHHOzvGh11BYngPcvPu39zi3kveJjbkEX1YCjvZmv7JA9Fz51K/Lz8rFQssA0P4loYYMYn4tH9sLLH55effomjOvigaugHw41fzMoOZTIC2QAbhWNW1rfsTTN6liyInSvJblgpuR87m3SVb10hNXimYDc6zjVXMGFs9wHA+XHJPPlLu1z+wyWRAigYG0LhPaMoandSC5Q5YOCayZQhv3sPBQUq+WK4FkHaCqRgK2R+TYYA9VA7yid1Kv3KVInFFhP4clCv955WoMk9F0vERdIdezpO6pRCz5588+06uIckZVd6UgB281MMxnpLytNoUjzmRT0yPDlUnFBX02DhqwTB+GQ/IfYzSH9L8kBa/7Az0Vlm56xe40xjUThJ1qJhYvYuhbMU0S+3b0OBnvSJ+siKG43bO0PT8vF3u/fnM6WM+ecf4p8SWgRdjSTStcKn5KU8m9urdmYzVlvSdw1jgVUehrOt3wag1csAE6eCIi0f6V8R8+i+slMHnVxhhoFC7IuTAZMCG/spJdfykbpDMeNTvPhvEy41mtcSQHuoJXFpxDpcmnW1cRk3dbyOGyATj/vS/gLCpBWjjXSLA0VFGcgYWP08thOduCvxqSTXDBC6XpTmY9mlb5acZjmLzkjkzQeYn1cZG16lzJIB0G1ufEDcBtQ7v8N3eFeCGD3/y7fwqEPX5wfzoROqR/xENkOtIxl/2DNPm7F10V635rz481xtzfbrjmKVo/8rsRxWBSgGzPQjUd8DRt0kJdhTi15xB8OMOBGeerpQHW/bSq4yTAsoMsA17kMgXS3mAfdetnLJJdED7+PxhowKXEKilwtCcs2fR7cPxkyBLQz7h+Qu6sf22UM4wlYDlbs5BqTg6D0ykIxQ6GgNjWj52maTfvMAOKNF6j0dmwVnTnBqnbKvdCz6n1d1mIjVQDai+buzckLJvoG/Ed7vsph6GIRtdpyDoJjSUZPN/6wRKm8MkuyKkXliYMXbhNQ3/vdVgJo1+w91fkEoggWVgj5xw==","jwk":{"e":"AQAB","kty":"RSA","n":"zRjQx3nJlaqqzmfZujxaiYO1GG_UfVfQZODTBvp4GZtFwV8KWLGQJhVgehrkOolna93bkWBqBn6onBuPh3GpKz0_ZOpfNCpDxicaWXpqYjteYQHh-_LTqw6kuCL3ap3oLad1lSg6bQGf0x1yVWEVjlDv7cM8zXvlwHCKqnqU81T3_dhBwwy9yWpIlnG2NnfZSt6t92tB--H6bqFdxjlpNN1k5REGOmB9dRRuHVYHr3kgYwDayR_3Sm5PGpFUjq_4nCdguU-RRB4ZrKk2crKSIn3EFuUEbQU6_A0vFQCcKWl23BACgA_0nhpZbBgU4BCW3Fjnq_4iOSxrqZ_pk7rIRQ","kid":"Vs2th6T-xaaGdS6krE5izbibHKEUpj-y7n5dVjwZ6hs","alg":"RS256","use":"sig"},"created_at":"2026-12-24T20:03:39.907Z","signs_from":"2026-12-24T20:03:39.907Z","token_seconds":3155760000}');
INSERT INTO "directory" VALUES(4,'tenant','acme','',1,'{"id":"acme","name":"Acme","kind":"farm","membership":null,"status":"active"}');
INSERT INTO "directory" VALUES(5,'user_role','01a2a9a6-f221-7628-b1e3-9ecf1acddbdc','',1,'{"id":"01a2a9a6-f221-7628-b1e3-9ecf1acddbdc","name":"Viewer","kind":"farm","permissions":[1],"active":true}');
INSERT INTO "directory" VALUES(6,'assignment','ann','',1,'{"id":"ann","tenants":{"acme":["01a2a9a6-f221-7628-b1e3-9ecf1acddbdc"]}}');
INSERT INTO "directory" VALUES(7,'user','ann','',1,'{"id":"ann","password_hash":"$argon2id$v=19$m=19456,t=2,p=1$bbwaRZrdm19F9ZX25Q2Srg$id7dtfZwX3jIEiGwtS+ZeIejSizCiSCnpTYeuJLKFPs","password_set_at":"2026-12-24T20:03:40.33Z","status":"active"}');
INSERT INTO "directory" VALUES(8,'client','68a20bae-b837-4a79-8e6e-2418c19a3f72','acme',1,'{"id":"68a20bae-b837-4a79-8e6e-2418c19a3f72","tenant":"acme","secret_hash":"Ze6swTknDIezXOv2ymwgtGxxMKAy2JwnHQRM2HeLelg","secret_made_at":"2026-12-24T20:03:40.485Z","roles":[],"scopes":[],"status":"active"}');
CREATE TABLE erased_consents (id TEXT PRIMARY KEY, at BIGINT NOT NULL);
INSERT INTO "erased_consents" VALUES('owner:18827b0dda3cf816f84649fa688fd5fa',1798142620015);
INSERT INTO "erased_consents" VALUES('pair:c2a964d739a96ed051e16019d40f9ed2',1798142620018);
INSERT INTO "erased_consents" VALUES('01a2a9a6-f158-7679-b340-96825832b261',1798142620018);
CREATE TABLE erasures (
    n INTEGER PRIMARY KEY AUTOINCREMENT,
    owner TEXT NOT NULL,
    until BIGINT NOT NULL,
    touched_at BIGINT NOT NULL
);
CREATE TABLE followers (id TEXT PRIMARY KEY, seq BIGINT NOT NULL);
CREATE TABLE import_batches (n INTEGER PRIMARY KEY AUTOINCREMENT, import BIGINT NOT NULL, steps TEXT NOT NULL);
CREATE TABLE imports (
    n INTEGER PRIMARY KEY AUTOINCREMENT,
    started_at BIGINT NOT NULL,
    touched_at BIGINT NOT NULL,
    is_accepted BIGINT NOT NULL,
    counts TEXT NOT NULL
);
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
INSERT INTO "requests" VALUES(1,'01a2a9a6-f18d-7658-89f4-71b48db60f5e','ann','client:new','{"B":["read"]}',NULL,NULL,NULL,'pending',1798142620045,NULL,NULL,'new','new');
CREATE TABLE roles (subject TEXT NOT NULL, role TEXT NOT NULL, PRIMARY KEY (subject, role));
INSERT INTO "roles" VALUES('bob','staff');
CREATE TABLE state (seq BIGINT NOT NULL, counted BIGINT NOT NULL DEFAULT 0);
INSERT INTO "state" VALUES(16,0);
CREATE TABLE tickets (
    hash TEXT PRIMARY KEY,
    kind TEXT NOT NULL,
    family TEXT NOT NULL,
    subject TEXT NOT NULL,
    body TEXT NOT NULL,
    uses BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
INSERT INTO "tickets" VALUES('DcMAqIpCV51Gs5PrkL4IZzHrE9yhSsJqO2b6HZyZ7Js','session','','ann','{"subject":"ann","name":null,"provider":null,"roles":[],"tenants":[],"signed_in_at":"2026-12-24T20:03:40.443Z"}',0,1798146220443);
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
    FROM log_by_owner AS listed CROSS JOIN access_log ON access_log.n = listed.n
    WHERE +listed.n <= (SELECT counted FROM state);
CREATE INDEX import_batches_by_import ON import_batches (import, n);
CREATE INDEX consents_ended ON consents (owner, grantee) WHERE status <> 'active';
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('directory',8);
INSERT INTO "sqlite_sequence" VALUES('audit_log',8);
INSERT INTO "sqlite_sequence" VALUES('consents',3);
INSERT INTO "sqlite_sequence" VALUES('access_log',7);
INSERT INTO "sqlite_sequence" VALUES('erasures',1);
INSERT INTO "sqlite_sequence" VALUES('requests',1);
COMMIT;
