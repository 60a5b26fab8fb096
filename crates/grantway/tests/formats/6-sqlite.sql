BEGIN TRANSACTION;
CREATE TABLE _sqlx_migrations (
    version BIGINT PRIMARY KEY,
    description TEXT NOT NULL,
    installed_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP,
    success BOOLEAN NOT NULL,
    checksum BLOB NOT NULL,
    execution_time BIGINT NOT NULL
);
INSERT INTO "_sqlx_migrations" VALUES(1,'consents, roles and the access log','2026-12-21 13:01:24',1,X'3FAE9A01C7A3C115E05C88A0A0DC1A4DFF94AC44AD8E893009EF32074934796F905426560E25EE54C0DD9F6182048546',3126463);
INSERT INTO "_sqlx_migrations" VALUES(2,'the directory, its audit log, and tickets','2026-12-21 13:01:24',1,X'14467C1ADDFFE1D5F58600675868ABD2F213698CE42BCD94C34CF7E93E1B0A5699E366545A5B253AA13B59BD0C52A5EB',1014392);
INSERT INTO "_sqlx_migrations" VALUES(3,'use by the hour','2026-12-21 13:01:24',1,X'34F4684A72FEE2E9E9842C8410251E7A36E6FC9FE80E78B37AD92A04B1444A10636E0D2F2AF25F85C5D67BDEE239BC8D',1560776);
INSERT INTO "_sqlx_migrations" VALUES(4,'the log by owner, in batches','2026-12-21 13:01:24',1,X'B96E87CF97FD0BA1D92DF4FFBC13FF0D3B69F11BE42A33013FCAB8F04B89F3D00BFCDB486A593B3F1B0AD003107DCFEC',894828);
INSERT INTO "_sqlx_migrations" VALUES(5,'the view of active consents','2026-12-21 13:01:24',1,X'A87BE5EA59A50F1537B8361D62582B67F0F8665B89A1AFA8F5F5CCC3EC84E9B8C62649FB92C16783942166F392ECC20E',457318);
INSERT INTO "_sqlx_migrations" VALUES(6,'the log by owner, in turns','2026-12-21 13:01:24',1,X'F50E616C40674D5BDEDBC175446A2B0E13A35CB77D188F7C61040A9CCC87C6581E036B5224F97789655F78B32DC5F08E',612699);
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
INSERT INTO "access_log" VALUES(1,'ann',1797858085312,'consent_granted','ann',NULL,'client:old','01a298b1-49c8-71f7-812c-ec59106751c0','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(2,'ann',1797858085404,'consent_revoked',NULL,NULL,'client:old','01a298b1-49c8-71f7-812c-ec59106751c0','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(3,'ann',1797858085510,'consent_granted','ann',NULL,'client:app','01a298b1-4a87-7097-8d0a-4042ce860e44','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(5,'ann',1797858085653,'consent_requested','new','new','client:new',NULL,'{"B":["read"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(6,'ann',1797858085673,'read','app','app','client:app','01a298b1-4a87-7097-8d0a-4042ce860e44',NULL,'A','read',NULL,'GET','/data/ann',1,NULL,NULL);
INSERT INTO "access_log" VALUES(7,'ann',1797858085705,'refused','old','old',NULL,NULL,NULL,'A','read',NULL,'GET','/data/ann',2,1797858085717,'3df94b59d36ce8594040adb558d1f18f');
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
INSERT INTO "audit_log" VALUES(1,1797858084740,NULL,NULL,'permission','1',NULL,'{"id":"1","claim":"view","since":"2026-01-01","kinds":["farm"],"removed":false}');
INSERT INTO "audit_log" VALUES(2,1797858085265,NULL,NULL,'signing_key','5YNl7lw38UBH5534pfYVfmgTBkRCQyeT3cWb92PWkOk',NULL,'{"id":"5YNl7lw38UBH5534pfYVfmgTBkRCQyeT3cWb92PWkOk","algorithm":"RS256","backend":"local","created_at":"2026-12-21T13:01:25.264Z","signs_from":"2026-12-21T13:01:25.264Z","token_seconds":3155760000}');
INSERT INTO "audit_log" VALUES(3,1797858085777,NULL,NULL,'roles','bob','[]','["staff"]');
INSERT INTO "audit_log" VALUES(4,1797858085880,NULL,NULL,'tenant','acme',NULL,'{"id":"acme","name":"Acme","kind":"farm","membership":null,"status":"active"}');
INSERT INTO "audit_log" VALUES(5,1797858085991,NULL,NULL,'user_role','01a298b1-4c58-70fb-b097-295e8380edfd',NULL,'{"id":"01a298b1-4c58-70fb-b097-295e8380edfd","name":"Viewer","kind":"farm","permissions":[1],"active":true}');
INSERT INTO "audit_log" VALUES(6,1797858086140,NULL,NULL,'assignment','ann',NULL,'{"id":"ann","tenants":{"acme":["01a298b1-4c58-70fb-b097-295e8380edfd"]}}');
INSERT INTO "audit_log" VALUES(7,1797858086294,NULL,NULL,'user','ann',NULL,'{"id":"ann","password_set_at":"2026-12-21T13:01:26.294Z","status":"active"}');
INSERT INTO "audit_log" VALUES(8,1797858086695,NULL,NULL,'client','f72dcc02-d320-4ce2-8c1d-b922d30a96ff',NULL,'{"id":"f72dcc02-d320-4ce2-8c1d-b922d30a96ff","tenant":"acme","secret_made_at":"2026-12-21T13:01:26.695Z","roles":[],"scopes":[],"status":"active"}');
CREATE TABLE changes (seq BIGINT PRIMARY KEY, at BIGINT NOT NULL, edits TEXT NOT NULL);
INSERT INTO "changes" VALUES(1,1797858084740,'[{"record":{"kind":"permission","id":"1","body":"{\"id\":\"1\",\"claim\":\"view\",\"since\":\"2026-01-01\",\"kinds\":[\"farm\"],\"removed\":false}"}}]');
INSERT INTO "changes" VALUES(2,1797858085265,'[{"record":{"kind":"signing_key","id":"5YNl7lw38UBH5534pfYVfmgTBkRCQyeT3cWb92PWkOk","body":"{\"id\":\"5YNl7lw38UBH5534pfYVfmgTBkRCQyeT3cWb92PWkOk\",\"algorithm\":\"RS256\",\"backend\":\"local\",\"handle\":\"ltrDQCdTQxxy2R/nA5TGDx6Y+L8ejVuQkUS/avksqRs/baK0smHHoz7fNmGCkOmZRFr8eVRJdzxABgk50LL8Mv3A1VWU+ZtokPcY/CfuNB3NkxdbYxrzQCZHodTQUMMX73x+aolzndPCCzqj76UyEGA1jawoiw5BErqyENNczZTRBs3r2Sff7z0j7WqiwJFGv7KpLq2b3xqTWnMzjy8aWWTlfkF5FmQydfEk8VcSIb41a5oGd7HtdzE51BcfDfgr73j1TYkf+E5Vw1dQj725r3nhj7Z4d1ybMhe+gXq4IR/tKpBXTu7oknTMDNEzg3F6HesXINL8ZW9+I/aTlWbnBu5yuxhA8Ybog10JYj29ibnkKePNuUxSzKzewtm0BNUIpaBlMGuCFy8d72eumkVkB4XMP1LW7Ph8hPokQk38/nfKMEpPyPgOozOotn+gylTZ5OS+tsG1kY6OdWTEKtoBn81PIEcR6T2kWsUQkAcKxEu+oifNqN4nF1LInAcQkAOjmKpXgd2cDAN1LhCTNkyVyUa/jLGdIfNMc/TEHBEPSqdQHkMfK7lFfN36LO9GQT8rbcRupFqFrkt6Lxp4YTAzs4LEK7I+qWRwML1htAaKkvvmBdgkgV7ZNqGxi0zXl4L1IZkZg56G2o5LRxLc+i88vDVLDN5KiveolU0cDr+bukHoHxtjT8u4ObXWcB3c6TWaH27s7CC1G0z34jGJikUtrRlj9vzcnvaJRgpOWzmeT2h2JD6jQ2Q99UjCGZQIvA2udgehuCwDPKpB/J3dkJelbZvhu9ACowX0plL/sNy952Y5MFaRI0rkpevm6hUcL1E6eWtNV7PHXGy6cynVEdcuLNka+cEfrzTJ2vkCPkaOLBthZZ/0FCPmE+2TLQAoadXj32TfovuvKiizlEMwq275mRpGu2wds3nnxTvwRemITzqCLmkRJg8I+YkJRnYs4mC48+520oEV1OHHV+q4+P2WaTTX8RD1LVs5LJlOP7n2QwOzATV5p8lBo6PQ/FKbyLiIRrwUK1bGL9D4t5RXODwdg6xf73ZcuH4fJ3c2zdnLy1miA2qTCkgNB6NPSB2iLdumctuCbhKpEJto2ON91diwIL3RqQ0c5tzWqYj3wEbnKorB9Uig8Rop3EKeGzGtya2TN6svgPEvOqgLk+OonmkDIiLs/MiKT1O2XUBEtyUSyVSbUyCyqv0MsCU95NDDdkUs/ewti6v4ERhlJetCwXEPa5CQi7Kp9wzNf63wOywmgix9Sf3VcNYTqqFk6vJGGZxB6pdudeJDsEX/b5W4s5fnFjd0bBetT2pKTMH7+0z7+kiqQuVILW2OMFnIMUafRkww1Rz0wp4mqBAQ90gtg6tNGHaF/Bx3VBVUOEXSrg7m0qZfiLrdHw2c84Z/4t8Zojj7tRsZ675vlXDloC4FKhPn+P/6yorSmerOL9hBQh/9biPFgZv38i43SfroJUhqrhJ9YyTlDCAdshejhJplKfERZoKDpvNrjRUCf6CH6xsgRpEhoHz05ZiubqldtwBFX8DePdy+trUNseTPz7SppdQdLFMjtTOryTj78NAxIMKp9iFUCAXOspUvdM0++fv3uCtKIFDqC0VxTYN2ux+PPMWJmVdniIwrs/aEPYNJAOH2wvEFsFUTIGUJ0reIwvY=\",\"jwk\":{\"e\":\"AQAB\",\"kty\":\"RSA\",\"n\":\"vTqrLL4BFspwyeS8dYGCTR6Gj4KsJlZKQPnJLnZTYKpxlPp37yx0u2pbmFzUpzmPPGiGQVcTP5ldfBKC8Hi2fgrKbPYsCJX36TSXEhmUHa-TzpNUue7BnrqknbC8CP-AthU8y6bYeZWasNiKwVF0g1hMI45QOMGpus1Q26f6SueLe1SsHXlXO7jXPCzrGsBbcf6fvDsm2XENUjAzfdCjgB2eO-UlAo8N5dsjr7JfOUfjmPIEIe6gfRiwttlrzrB9J34JvIKHsjypeTc550b5Xiyhaw1F2ZfyEY8tltao-seCvow_eXqqngufoltxXvibNikKfTu44Ah4PcF81q_vuQ\",\"kid\":\"5YNl7lw38UBH5534pfYVfmgTBkRCQyeT3cWb92PWkOk\",\"alg\":\"RS256\",\"use\":\"sig\"},\"created_at\":\"2026-12-21T13:01:25.264Z\",\"signs_from\":\"2026-12-21T13:01:25.264Z\",\"token_seconds\":3155760000}"}}]');
INSERT INTO "changes" VALUES(3,1797858085312,'[{"put":{"pair":[3086108579636055172,16663189890871664075],"id":"01a298b1-49c8-71f7-812c-ec59106751c0","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(4,1797858085404,'[{"end":{"pair":[3086108579636055172,16663189890871664075]}}]');
INSERT INTO "changes" VALUES(5,1797858085510,'[{"put":{"pair":[5187360667494443016,7131329925602927278],"id":"01a298b1-4a87-7097-8d0a-4042ce860e44","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(6,1797858085538,'[{"put":{"pair":[14026853389970271952,5900102650880302802],"id":"01a298b1-4aa2-7695-a768-d69692313f39","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(7,1797858085597,'[{"end":{"pair":[14026853389970271952,5900102650880302802]}}]');
INSERT INTO "changes" VALUES(8,1797858085653,'[]');
INSERT INTO "changes" VALUES(9,1797858085777,'[{"roles":{"subject":"bob","roles":["staff"]}}]');
INSERT INTO "changes" VALUES(10,1797858085880,'[{"record":{"kind":"tenant","id":"acme","body":"{\"id\":\"acme\",\"name\":\"Acme\",\"kind\":\"farm\",\"membership\":null,\"status\":\"active\"}"}}]');
INSERT INTO "changes" VALUES(11,1797858085969,'[]');
INSERT INTO "changes" VALUES(12,1797858085991,'[{"record":{"kind":"user_role","id":"01a298b1-4c58-70fb-b097-295e8380edfd","body":"{\"id\":\"01a298b1-4c58-70fb-b097-295e8380edfd\",\"name\":\"Viewer\",\"kind\":\"farm\",\"permissions\":[1],\"active\":true}"}}]');
INSERT INTO "changes" VALUES(13,1797858086140,'[{"record":{"kind":"assignment","id":"ann","body":"{\"id\":\"ann\",\"tenants\":{\"acme\":[\"01a298b1-4c58-70fb-b097-295e8380edfd\"]}}"}}]');
INSERT INTO "changes" VALUES(14,1797858086294,'[{"record":{"kind":"user","id":"ann","body":"{\"id\":\"ann\",\"password_hash\":\"$argon2id$v=19$m=19456,t=2,p=1$qVvITPGQWpN40uRwORTX/g$1ftbpof+szcgtLMwhFHc3QUd3BkSUnE1vhKkbNFf8w4\",\"password_set_at\":\"2026-12-21T13:01:26.294Z\",\"status\":\"active\"}"}}]');
INSERT INTO "changes" VALUES(15,1797858086695,'[{"record":{"kind":"client","id":"f72dcc02-d320-4ce2-8c1d-b922d30a96ff","body":"{\"id\":\"f72dcc02-d320-4ce2-8c1d-b922d30a96ff\",\"tenant\":\"acme\",\"secret_hash\":\"UicKyl-xMbZgbufKtbH9cVaBgHdZq1sqfHxxy4Sh-JM\",\"secret_made_at\":\"2026-12-21T13:01:26.695Z\",\"roles\":[],\"scopes\":[],\"status\":\"active\"}"}}]');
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
INSERT INTO "consents" VALUES(1,'01a298b1-49c8-71f7-812c-ec59106751c0','ann','client:old','{"A":["read"],"B":["write"]}','Käse, "frisch" \ ''n'' 🧀','One
Two',32472144000000,'revoked',1797858085312,1797858085404,NULL,NULL);
INSERT INTO "consents" VALUES(2,'01a298b1-4a87-7097-8d0a-4042ce860e44','ann','client:app','{"A":["read"],"B":["write"]}','Käse, "frisch" \ ''n'' 🧀','One
Two',32472144000000,'active',1797858085510,NULL,NULL,NULL);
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
INSERT INTO "directory" VALUES(2,'signing_key','5YNl7lw38UBH5534pfYVfmgTBkRCQyeT3cWb92PWkOk','',1,'{"id":"5YNl7lw38UBH5534pfYVfmgTBkRCQyeT3cWb92PWkOk","algorithm":"RS256","backend":"local","handle":"ltrDQCdTQxxy2R/nA5TGDx6Y+L8ejVuQkUS/avksqRs/baK0smHHoz7fNmGCkOmZRFr8eVRJdzxABgk50LL8Mv3A1VWU+ZtokPcY/CfuNB3NkxdbYxrzQCZHodTQUMMX73x+aolzndPCCzqj76UyEGA1jawoiw5BErqyENNczZTRBs3r2Sff7z0j7WqiwJFGv7KpLq2b3xqTWnMzjy8aWWTlfkF5FmQydfEk8VcSIb41a5oGd7HtdzE51BcfDfgr73j1TYkf+E5Vw1dQj725r3nhj7Z4d1ybMhe+gXq4IR/tKpBXTu7oknTMDNEzg3F6HesXINL8ZW9+I/aTlWbnBu5yuxhA8Ybog10JYj29ibnkKePNuUxSzKzewtm0BNUIpaBlMGuCFy8d72eumkVkB4XMP1LW7Ph8hPokQk38/nfKMEpPyPgOozOotn+gylTZ5OS+tsG1kY6OdWTEKtoBn81PIEcR6T2kWsUQkAcKxEu+oifNqN4nF1LInAcQkAOjmKpXgd2cDAN1LhCTNkyVyUa/jLGdIfNMc/TEHBEPSqdQHkMfK7lFfN36LO9GQT8rbcRupFqFrkt6Lxp4YTAzs4LEK7I+qWRwML1htAaKkvvmBdgkgV7ZNqGxi0zXl4L1IZkZg56G2o5LRxLc+i88vDVLDN5KiveolU0cDr+bukHoHxtjT8u4ObXWcB3c6TWaH27s7CC1G0z34jGJikUtrRlj9vzcnvaJRgpOWzmeT2h2JD6jQ2Q99UjCGZQIvA2udgehuCwDPKpB/J3dkJelbZvhu9ACowX0plL/sNy952Y5MFaRI0rkpevm6hUcL1E6eWtNV7PHXGy6cynVEdcuLNka+cEfrzTJ2vkCPkaOLBthZZ/0FCPmE+2TLQAoadXj32TfovuvKiizlEMwq275mRpGu2wds3nnxTvwRemITzqCLmkRJg8I+YkJRnYs4mC48+520oEV1OHHV+q4+P2WaTTX8RD1LVs5LJlOP7n2QwOzATV5p8lBo6PQ/FKbyLiIRrwUK1bGL9D4t5RXODwdg6xf73ZcuH4fJ3c2zdnLy1miA2qTCkgNB6NPSB2iLdumctuCbhKpEJto2ON91diwIL3RqQ0c5tzWqYj3wEbnKorB9Uig8Rop3EKeGzGtya2TN6svgPEvOqgLk+OonmkDIiLs/MiKT1O2XUBEtyUSyVSbUyCyqv0MsCU95NDDdkUs/ewti6v4ERhlJetCwXEPa5CQi7Kp9wzNf63wOywmgix9Sf3VcNYTqqFk6vJGGZxB6pdudeJDsEX/b5W4s5fnFjd0bBetT2pKTMH7+0z7+kiqQuVILW2OMFnIMUafRkww1Rz0wp4mqBAQ90gtg6tNGHaF/Bx3VBVUOEXSrg7m0qZfiLrdHw2c84Z/4t8Zojj7tRsZ675vlXDloC4FKhPn+P/6yorSmerOL9hBQh/9biPFgZv38i43SfroJUhqrhJ9YyTlDCAdshejhJplKfERZoKDpvNrjRUCf6CH6xsgRpEhoHz05ZiubqldtwBFX8DePdy+trUNseTPz7SppdQdLFMjtTOryTj78NAxIMKp9iFUCAXOspUvdM0++fv3uCtKIFDqC0VxTYN2ux+PPMWJmVdniIwrs/aEPYNJAOH2wvEFsFUTIGUJ0reIwvY=","jwk":{"e":"AQAB","kty":"RSA","n":"vTqrLL4BFspwyeS8dYGCTR6Gj4KsJlZKQPnJLnZTYKpxlPp37yx0u2pbmFzUpzmPPGiGQVcTP5ldfBKC8Hi2fgrKbPYsCJX36TSXEhmUHa-TzpNUue7BnrqknbC8CP-AthU8y6bYeZWasNiKwVF0g1hMI45QOMGpus1Q26f6SueLe1SsHXlXO7jXPCzrGsBbcf6fvDsm2XENUjAzfdCjgB2eO-UlAo8N5dsjr7JfOUfjmPIEIe6gfRiwttlrzrB9J34JvIKHsjypeTc550b5Xiyhaw1F2ZfyEY8tltao-seCvow_eXqqngufoltxXvibNikKfTu44Ah4PcF81q_vuQ","kid":"5YNl7lw38UBH5534pfYVfmgTBkRCQyeT3cWb92PWkOk","alg":"RS256","use":"sig"},"created_at":"2026-12-21T13:01:25.264Z","signs_from":"2026-12-21T13:01:25.264Z","token_seconds":3155760000}');
INSERT INTO "directory" VALUES(3,'tenant','acme','',1,'{"id":"acme","name":"Acme","kind":"farm","membership":null,"status":"active"}');
INSERT INTO "directory" VALUES(4,'user_role','01a298b1-4c58-70fb-b097-295e8380edfd','',1,'{"id":"01a298b1-4c58-70fb-b097-295e8380edfd","name":"Viewer","kind":"farm","permissions":[1],"active":true}');
INSERT INTO "directory" VALUES(5,'assignment','ann','',1,'{"id":"ann","tenants":{"acme":["01a298b1-4c58-70fb-b097-295e8380edfd"]}}');
INSERT INTO "directory" VALUES(6,'user','ann','',1,'{"id":"ann","password_hash":"$argon2id$v=19$m=19456,t=2,p=1$qVvITPGQWpN40uRwORTX/g$1ftbpof+szcgtLMwhFHc3QUd3BkSUnE1vhKkbNFf8w4","password_set_at":"2026-12-21T13:01:26.294Z","status":"active"}');
INSERT INTO "directory" VALUES(7,'client','f72dcc02-d320-4ce2-8c1d-b922d30a96ff','acme',1,'{"id":"f72dcc02-d320-4ce2-8c1d-b922d30a96ff","tenant":"acme","secret_hash":"UicKyl-xMbZgbufKtbH9cVaBgHdZq1sqfHxxy4Sh-JM","secret_made_at":"2026-12-21T13:01:26.695Z","roles":[],"scopes":[],"status":"active"}');
CREATE TABLE erased_consents (id TEXT PRIMARY KEY, at BIGINT NOT NULL);
INSERT INTO "erased_consents" VALUES('01a298b1-4aa2-7695-a768-d69692313f39',1797858085597);
INSERT INTO "erased_consents" VALUES('pair:c2a964d739a96ed051e16019d40f9ed2',1797858085597);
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
INSERT INTO "requests" VALUES(1,'01a298b1-4b15-778c-bce1-a87a9ff689ba','ann','client:new','{"B":["read"]}',NULL,NULL,NULL,'pending',1797858085653,NULL,NULL,'new','new');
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
INSERT INTO "tickets" VALUES('3Re8G7yI__J9nbJYTyToCGAJ7Wb22lOi4P1c7V5HFac','session','','ann','{"subject":"ann","name":null,"provider":null,"roles":[],"tenants":[],"signed_in_at":"2026-12-21T13:01:26.592Z"}',0,1797861686592);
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
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('audit_log',8);
INSERT INTO "sqlite_sequence" VALUES('directory',7);
INSERT INTO "sqlite_sequence" VALUES('consents',3);
INSERT INTO "sqlite_sequence" VALUES('access_log',7);
INSERT INTO "sqlite_sequence" VALUES('requests',1);
COMMIT;
