BEGIN TRANSACTION;
CREATE TABLE _sqlx_migrations (
    version BIGINT PRIMARY KEY,
    description TEXT NOT NULL,
    installed_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP,
    success BOOLEAN NOT NULL,
    checksum BLOB NOT NULL,
    execution_time BIGINT NOT NULL
);
INSERT INTO "_sqlx_migrations" VALUES(1,'consents, roles and the access log','2026-12-21 12:33:21',1,X'3FAE9A01C7A3C115E05C88A0A0DC1A4DFF94AC44AD8E893009EF32074934796F905426560E25EE54C0DD9F6182048546',13381442);
INSERT INTO "_sqlx_migrations" VALUES(2,'the directory, its audit log, and tickets','2026-12-21 12:33:21',1,X'14467C1ADDFFE1D5F58600675868ABD2F213698CE42BCD94C34CF7E93E1B0A5699E366545A5B253AA13B59BD0C52A5EB',11441214);
INSERT INTO "_sqlx_migrations" VALUES(3,'use by the hour','2026-12-21 12:33:21',1,X'34F4684A72FEE2E9E9842C8410251E7A36E6FC9FE80E78B37AD92A04B1444A10636E0D2F2AF25F85C5D67BDEE239BC8D',4633819);
INSERT INTO "_sqlx_migrations" VALUES(4,'the log by owner, in batches','2026-12-21 12:33:21',1,X'B96E87CF97FD0BA1D92DF4FFBC13FF0D3B69F11BE42A33013FCAB8F04B89F3D00BFCDB486A593B3F1B0AD003107DCFEC',4372539);
INSERT INTO "_sqlx_migrations" VALUES(5,'the view of active consents','2026-12-21 12:33:21',1,X'A87BE5EA59A50F1537B8361D62582B67F0F8665B89A1AFA8F5F5CCC3EC84E9B8C62649FB92C16783942166F392ECC20E',3610099);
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
INSERT INTO "access_log" VALUES(1,'ann',1797856402570,'consent_granted','ann',NULL,'client:old','01a29897-9c90-7707-968e-55b92331b7c3','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(2,'ann',1797856402712,'consent_revoked',NULL,NULL,'client:old','01a29897-9c90-7707-968e-55b92331b7c3','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(3,'ann',1797856402791,'consent_granted','ann',NULL,'client:app','01a29897-9d68-700b-97dc-8782f921660d','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(5,'ann',1797856403011,'consent_requested','new','new','client:new',NULL,'{"B":["read"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(6,'ann',1797856403044,'read','app','app','client:app','01a29897-9d68-700b-97dc-8782f921660d',NULL,'A','read',NULL,'GET','/data/ann',1,NULL,NULL);
INSERT INTO "access_log" VALUES(7,'ann',1797856403090,'refused','old','old',NULL,NULL,NULL,'A','read',NULL,'GET','/data/ann',2,1797856403104,'f48730998569cef6faef16a5bedfe73f');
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
INSERT INTO "audit_log" VALUES(1,1797856402061,NULL,NULL,'permission','1',NULL,'{"id":"1","claim":"view","since":"2026-01-01","kinds":["farm"],"removed":false}');
INSERT INTO "audit_log" VALUES(2,1797856402515,NULL,NULL,'signing_key','O2zl9jipSvK7JA2RmvPBG1UyJFI0A2uEmJ6fF_7mMow',NULL,'{"id":"O2zl9jipSvK7JA2RmvPBG1UyJFI0A2uEmJ6fF_7mMow","algorithm":"RS256","backend":"local","created_at":"2026-12-21T12:33:22.514Z","signs_from":"2026-12-21T12:33:22.514Z","token_seconds":3155760000}');
INSERT INTO "audit_log" VALUES(3,1797856403191,NULL,NULL,'roles','bob','[]','["staff"]');
INSERT INTO "audit_log" VALUES(4,1797856403352,NULL,NULL,'tenant','acme',NULL,'{"id":"acme","name":"Acme","kind":"farm","membership":null,"status":"active"}');
INSERT INTO "audit_log" VALUES(5,1797856403585,NULL,NULL,'user_role','01a29897-a078-71ba-9a14-dd897ff18e88',NULL,'{"id":"01a29897-a078-71ba-9a14-dd897ff18e88","name":"Viewer","kind":"farm","permissions":[1],"active":true}');
INSERT INTO "audit_log" VALUES(6,1797856403785,NULL,NULL,'assignment','ann',NULL,'{"id":"ann","tenants":{"acme":["01a29897-a078-71ba-9a14-dd897ff18e88"]}}');
INSERT INTO "audit_log" VALUES(7,1797856404172,NULL,NULL,'user','ann',NULL,'{"id":"ann","password_set_at":"2026-12-21T12:33:24.172Z","status":"active"}');
INSERT INTO "audit_log" VALUES(8,1797856404801,NULL,NULL,'client','8aef1520-540c-4e87-9b1c-83142f202ad0',NULL,'{"id":"8aef1520-540c-4e87-9b1c-83142f202ad0","tenant":"acme","secret_made_at":"2026-12-21T12:33:24.801Z","roles":[],"scopes":[],"status":"active"}');
CREATE TABLE changes (seq BIGINT PRIMARY KEY, at BIGINT NOT NULL, edits TEXT NOT NULL);
INSERT INTO "changes" VALUES(1,1797856402061,'[{"record":{"kind":"permission","id":"1","body":"{\"id\":\"1\",\"claim\":\"view\",\"since\":\"2026-01-01\",\"kinds\":[\"farm\"],\"removed\":false}"}}]');
INSERT INTO "changes" VALUES(2,1797856402515,'[{"record":{"kind":"signing_key","id":"O2zl9jipSvK7JA2RmvPBG1UyJFI0A2uEmJ6fF_7mMow","body":"{\"id\":\"O2zl9jipSvK7JA2RmvPBG1UyJFI0A2uEmJ6fF_7mMow\",\"algorithm\":\"RS256\",\"backend\":\"local\",\"handle\":\"x+BJlh26nh15QEiSEopoS3v6NmOj5WO5Zx6CcDLTS7kWrjmYKSI7wxakVhys3TcdUHp3KzbVHI7N2xEnKx0Lt2TwUQetIr2RvlDsc7jTu7jY58Xa+5z5DJl45iO18LGO3D87cgxFWOIPR+5qju3kuY1ggoYoYUYYWvPZ/udCqQUlAnA1fneiNY+073ix/7uo6wpYhWaF1hXF+ek9pCA1rJ+WZ2TmHZJgRMh07C16DLPrtJLh622+EeapgAWt6CCVouOzkqFJDbiLDs839qjifkKswjBHrbvxZwG382m8pnKZUrm8nwczHWeSh9lQH+hDFFV6koJszdlS5/yXMEE5D02qzyT0f3EVGYUXJr+67fGlCortxL0mYLhctLT+QESOcnGwvgwYu6d2E+3hkjgMHjOO9DLavd6eBleMqFVrLUzqAivr3Hf76BbfNeh7R5AvidFpj+hooX+XMxXWppTegjlkZt68guBaKDFC215xu33XZO05LtC/Adebo5QTEAWmISJtM9/9rF5ZPiU7oqgdOGWZk92qN16j0n3CNcckgrKFIeRMnXBPi2TK0/iqx+PpW11bLtXxg2AdrY9d0GvBbhbm6HVbdEAD0U2AVYBkGHRrLvjyM6zc1z5h1uvx1PU2AYVVdCKfYwmo3fxpub9ZnUflCq0HTr8qDkJFo8C73oKDNFcDyCg2foBF5IV1sdQzRocYWg6oxWnwHOwMoOMy+V0V+xD/YIL+8bUZceoKObUdgsw4+ME4GCCVSVMmb8oUwLkvvXq2JFHM4QaLg26j1XA5Auv4MCPoM16g9odl1KvkzjgB+TKdwkxmPZsBlT/K4A/QFXhJxxNx6n11qdRPUF2cP4ZnR0+wZE14ym0ETVC3c3aTnUAXhrSASTbt5q7Q6TiJsIIP1EzIPnq9hqUOUxggfFzCZ5NsCEh7cNXR1ny9eu/8HeNkt636cgOmIBrgC613RcPGlf8rU31Ag4xQ25si982N1BcZ/otH1GwDLvQHjiLYlwsE+x8Y2SXfpALbcT4+7oUq35Uzc2Pg8KJqLUxLkXK1AJ0ojqtL74Q3dOhg35Xs/6hrJli33gMRYPRtKk+hbvHQRzmaHQKXJzTpMx0ObcdJAL49zuY9dhS97eK2nLTmlPsHZA2AmLI/SVZZG+IdiU7XwKj2k3jcsx7IvFNPzLh6nu03ZsCfn4NNhqOGbkBNGqnoUyU1z+Sdqe8hDuhkmZl7p6U89Eg8ZU7E7bqd67G3EcQNn2GkS1P8H+gvU52D1rpTbKrXvEGSzVKFdsn3M65t1mSntbv7G1ALE48sjOlP8kqsM/nIpXpibu1dkoFqTDoxHhwYlKBoPf6rgohdNaLAiL8Tt4FyNxzr2+PYlZrc+8BzWMzvUC0ueUlewP/H5R5PEscUlVErOHmLJyeaqlgrW/wZ67YNbUWCvhrYanlh6LFqXiFkF3e7eIx54BQOQt+b9QM1Tz9R0VM1rxbZZTkPY0n7zK2wgb3dudcRRM+cP3mmdPApvXDMM2jRQASj5TbQGkoJ8umii/4XrYvQFPGfQIHFM9l9SnXRu/5ig/03XudcOFm6w8+xp7dT29jbtsSizwwxqwejhSlWvvUR+4K/aBjVLETV+ZDThmTPqlk1VOkT/TTCk2yX1ix2WmxSPwpZTzsWJqCwBw==\",\"jwk\":{\"e\":\"AQAB\",\"kty\":\"RSA\",\"n\":\"imWgHWThDyiXKtCymrxuDsPuoZHGrCHrsyK5RHqwUP51QKcSk16H4qil7yoOADScYQSPn2IMZUzn-or62A3joAUXfQ5hQzsiXW8DMAXLS5nO5dxGu0CTgmhBr9IJ1xK6obA57urZFmbX_YDpA5jCbPiE2Z1StODEh3dlLfUlbne6zY5JZ2zL6NHkIRGnWhN5YGqUI69t7I9uKaw21RmDNVaUpRIn9b-88C65mI3y2rmYOdbp_0VIsGcwat8eimlYSXBm6okJ4URF2Z1LI1WQMCqACxwHjQB4VnWASIb7qVFcFyMcWCaRXdjFh8Q08CiU6zj0TqsVMWaEL0_v49zdJQ\",\"kid\":\"O2zl9jipSvK7JA2RmvPBG1UyJFI0A2uEmJ6fF_7mMow\",\"alg\":\"RS256\",\"use\":\"sig\"},\"created_at\":\"2026-12-21T12:33:22.514Z\",\"signs_from\":\"2026-12-21T12:33:22.514Z\",\"token_seconds\":3155760000}"}}]');
INSERT INTO "changes" VALUES(3,1797856402570,'[{"put":{"pair":[3086108579636055172,16663189890871664075],"id":"01a29897-9c90-7707-968e-55b92331b7c3","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(4,1797856402712,'[{"end":{"pair":[3086108579636055172,16663189890871664075]}}]');
INSERT INTO "changes" VALUES(5,1797856402791,'[{"put":{"pair":[5187360667494443016,7131329925602927278],"id":"01a29897-9d68-700b-97dc-8782f921660d","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(6,1797856402834,'[{"put":{"pair":[14026853389970271952,5900102650880302802],"id":"01a29897-9d93-74ae-b791-fa98fe0b5c58","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(7,1797856402940,'[{"end":{"pair":[14026853389970271952,5900102650880302802]}}]');
INSERT INTO "changes" VALUES(8,1797856403011,'[]');
INSERT INTO "changes" VALUES(9,1797856403191,'[{"roles":{"subject":"bob","roles":["staff"]}}]');
INSERT INTO "changes" VALUES(10,1797856403352,'[{"record":{"kind":"tenant","id":"acme","body":"{\"id\":\"acme\",\"name\":\"Acme\",\"kind\":\"farm\",\"membership\":null,\"status\":\"active\"}"}}]');
INSERT INTO "changes" VALUES(11,1797856403560,'[]');
INSERT INTO "changes" VALUES(12,1797856403585,'[{"record":{"kind":"user_role","id":"01a29897-a078-71ba-9a14-dd897ff18e88","body":"{\"id\":\"01a29897-a078-71ba-9a14-dd897ff18e88\",\"name\":\"Viewer\",\"kind\":\"farm\",\"permissions\":[1],\"active\":true}"}}]');
INSERT INTO "changes" VALUES(13,1797856403785,'[{"record":{"kind":"assignment","id":"ann","body":"{\"id\":\"ann\",\"tenants\":{\"acme\":[\"01a29897-a078-71ba-9a14-dd897ff18e88\"]}}"}}]');
INSERT INTO "changes" VALUES(14,1797856404172,'[{"record":{"kind":"user","id":"ann","body":"{\"id\":\"ann\",\"password_hash\":\"$argon2id$v=19$m=19456,t=2,p=1$XMFuo+EIWGYzcr0J02DB+A$MdmOTvmY/uetlcCsuSBsSAb3FktgIi9QIeW6YKUGy0s\",\"password_set_at\":\"2026-12-21T12:33:24.172Z\",\"status\":\"active\"}"}}]');
INSERT INTO "changes" VALUES(15,1797856404801,'[{"record":{"kind":"client","id":"8aef1520-540c-4e87-9b1c-83142f202ad0","body":"{\"id\":\"8aef1520-540c-4e87-9b1c-83142f202ad0\",\"tenant\":\"acme\",\"secret_hash\":\"myqLUn7eK3pDgjWmOP19QhxyhjbsB0-2PxWTEEB06XM\",\"secret_made_at\":\"2026-12-21T12:33:24.801Z\",\"roles\":[],\"scopes\":[],\"status\":\"active\"}"}}]');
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
INSERT INTO "consents" VALUES(1,'01a29897-9c90-7707-968e-55b92331b7c3','ann','client:old','{"A":["read"],"B":["write"]}','Käse, "frisch" \ ''n'' 🧀','One
Two',32472144000000,'revoked',1797856402570,1797856402712,NULL,NULL);
INSERT INTO "consents" VALUES(2,'01a29897-9d68-700b-97dc-8782f921660d','ann','client:app','{"A":["read"],"B":["write"]}','Käse, "frisch" \ ''n'' 🧀','One
Two',32472144000000,'active',1797856402791,NULL,NULL,NULL);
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
INSERT INTO "directory" VALUES(2,'signing_key','O2zl9jipSvK7JA2RmvPBG1UyJFI0A2uEmJ6fF_7mMow','',1,'{"id":"O2zl9jipSvK7JA2RmvPBG1UyJFI0A2uEmJ6fF_7mMow","algorithm":"RS256","backend":"local","handle":"x+BJlh26nh15QEiSEopoS3v6NmOj5WO5Zx6CcDLTS7kWrjmYKSI7wxakVhys3TcdUHp3KzbVHI7N2xEnKx0Lt2TwUQetIr2RvlDsc7jTu7jY58Xa+5z5DJl45iO18LGO3D87cgxFWOIPR+5qju3kuY1ggoYoYUYYWvPZ/udCqQUlAnA1fneiNY+073ix/7uo6wpYhWaF1hXF+ek9pCA1rJ+WZ2TmHZJgRMh07C16DLPrtJLh622+EeapgAWt6CCVouOzkqFJDbiLDs839qjifkKswjBHrbvxZwG382m8pnKZUrm8nwczHWeSh9lQH+hDFFV6koJszdlS5/yXMEE5D02qzyT0f3EVGYUXJr+67fGlCortxL0mYLhctLT+QESOcnGwvgwYu6d2E+3hkjgMHjOO9DLavd6eBleMqFVrLUzqAivr3Hf76BbfNeh7R5AvidFpj+hooX+XMxXWppTegjlkZt68guBaKDFC215xu33XZO05LtC/Adebo5QTEAWmISJtM9/9rF5ZPiU7oqgdOGWZk92qN16j0n3CNcckgrKFIeRMnXBPi2TK0/iqx+PpW11bLtXxg2AdrY9d0GvBbhbm6HVbdEAD0U2AVYBkGHRrLvjyM6zc1z5h1uvx1PU2AYVVdCKfYwmo3fxpub9ZnUflCq0HTr8qDkJFo8C73oKDNFcDyCg2foBF5IV1sdQzRocYWg6oxWnwHOwMoOMy+V0V+xD/YIL+8bUZceoKObUdgsw4+ME4GCCVSVMmb8oUwLkvvXq2JFHM4QaLg26j1XA5Auv4MCPoM16g9odl1KvkzjgB+TKdwkxmPZsBlT/K4A/QFXhJxxNx6n11qdRPUF2cP4ZnR0+wZE14ym0ETVC3c3aTnUAXhrSASTbt5q7Q6TiJsIIP1EzIPnq9hqUOUxggfFzCZ5NsCEh7cNXR1ny9eu/8HeNkt636cgOmIBrgC613RcPGlf8rU31Ag4xQ25si982N1BcZ/otH1GwDLvQHjiLYlwsE+x8Y2SXfpALbcT4+7oUq35Uzc2Pg8KJqLUxLkXK1AJ0ojqtL74Q3dOhg35Xs/6hrJli33gMRYPRtKk+hbvHQRzmaHQKXJzTpMx0ObcdJAL49zuY9dhS97eK2nLTmlPsHZA2AmLI/SVZZG+IdiU7XwKj2k3jcsx7IvFNPzLh6nu03ZsCfn4NNhqOGbkBNGqnoUyU1z+Sdqe8hDuhkmZl7p6U89Eg8ZU7E7bqd67G3EcQNn2GkS1P8H+gvU52D1rpTbKrXvEGSzVKFdsn3M65t1mSntbv7G1ALE48sjOlP8kqsM/nIpXpibu1dkoFqTDoxHhwYlKBoPf6rgohdNaLAiL8Tt4FyNxzr2+PYlZrc+8BzWMzvUC0ueUlewP/H5R5PEscUlVErOHmLJyeaqlgrW/wZ67YNbUWCvhrYanlh6LFqXiFkF3e7eIx54BQOQt+b9QM1Tz9R0VM1rxbZZTkPY0n7zK2wgb3dudcRRM+cP3mmdPApvXDMM2jRQASj5TbQGkoJ8umii/4XrYvQFPGfQIHFM9l9SnXRu/5ig/03XudcOFm6w8+xp7dT29jbtsSizwwxqwejhSlWvvUR+4K/aBjVLETV+ZDThmTPqlk1VOkT/TTCk2yX1ix2WmxSPwpZTzsWJqCwBw==","jwk":{"e":"AQAB","kty":"RSA","n":"imWgHWThDyiXKtCymrxuDsPuoZHGrCHrsyK5RHqwUP51QKcSk16H4qil7yoOADScYQSPn2IMZUzn-or62A3joAUXfQ5hQzsiXW8DMAXLS5nO5dxGu0CTgmhBr9IJ1xK6obA57urZFmbX_YDpA5jCbPiE2Z1StODEh3dlLfUlbne6zY5JZ2zL6NHkIRGnWhN5YGqUI69t7I9uKaw21RmDNVaUpRIn9b-88C65mI3y2rmYOdbp_0VIsGcwat8eimlYSXBm6okJ4URF2Z1LI1WQMCqACxwHjQB4VnWASIb7qVFcFyMcWCaRXdjFh8Q08CiU6zj0TqsVMWaEL0_v49zdJQ","kid":"O2zl9jipSvK7JA2RmvPBG1UyJFI0A2uEmJ6fF_7mMow","alg":"RS256","use":"sig"},"created_at":"2026-12-21T12:33:22.514Z","signs_from":"2026-12-21T12:33:22.514Z","token_seconds":3155760000}');
INSERT INTO "directory" VALUES(3,'tenant','acme','',1,'{"id":"acme","name":"Acme","kind":"farm","membership":null,"status":"active"}');
INSERT INTO "directory" VALUES(4,'user_role','01a29897-a078-71ba-9a14-dd897ff18e88','',1,'{"id":"01a29897-a078-71ba-9a14-dd897ff18e88","name":"Viewer","kind":"farm","permissions":[1],"active":true}');
INSERT INTO "directory" VALUES(5,'assignment','ann','',1,'{"id":"ann","tenants":{"acme":["01a29897-a078-71ba-9a14-dd897ff18e88"]}}');
INSERT INTO "directory" VALUES(6,'user','ann','',1,'{"id":"ann","password_hash":"$argon2id$v=19$m=19456,t=2,p=1$XMFuo+EIWGYzcr0J02DB+A$MdmOTvmY/uetlcCsuSBsSAb3FktgIi9QIeW6YKUGy0s","password_set_at":"2026-12-21T12:33:24.172Z","status":"active"}');
INSERT INTO "directory" VALUES(7,'client','8aef1520-540c-4e87-9b1c-83142f202ad0','acme',1,'{"id":"8aef1520-540c-4e87-9b1c-83142f202ad0","tenant":"acme","secret_hash":"myqLUn7eK3pDgjWmOP19QhxyhjbsB0-2PxWTEEB06XM","secret_made_at":"2026-12-21T12:33:24.801Z","roles":[],"scopes":[],"status":"active"}');
CREATE TABLE erased_consents (id TEXT PRIMARY KEY, at BIGINT NOT NULL);
INSERT INTO "erased_consents" VALUES('01a29897-9d93-74ae-b791-fa98fe0b5c58',1797856402940);
INSERT INTO "erased_consents" VALUES('pair:c2a964d739a96ed051e16019d40f9ed2',1797856402940);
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
INSERT INTO "requests" VALUES(1,'01a29897-9e43-729e-b9b7-4bddd2b3f31d','ann','client:new','{"B":["read"]}',NULL,NULL,NULL,'pending',1797856403011,NULL,NULL,'new','new');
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
INSERT INTO "tickets" VALUES('pCjMLlN77spEPuHNqQAlFMMP1173YJcDqT2GjycmzEU','session','','ann','{"subject":"ann","name":null,"provider":null,"roles":[],"tenants":[],"signed_in_at":"2026-12-21T12:33:24.644Z"}',0,1797860004644);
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
