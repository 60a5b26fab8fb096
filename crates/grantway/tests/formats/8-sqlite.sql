BEGIN TRANSACTION;
CREATE TABLE _sqlx_migrations (
        version BIGINT PRIMARY KEY,
        description TEXT NOT NULL,
        installed_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP,
        success BOOLEAN NOT NULL,
        checksum BLOB NOT NULL,
        execution_time BIGINT NOT NULL
    );
INSERT INTO "_sqlx_migrations" VALUES(1,'consents, roles and the access log','2026-12-24 23:55:01',1,X'3FAE9A01C7A3C115E05C88A0A0DC1A4DFF94AC44AD8E893009EF32074934796F905426560E25EE54C0DD9F6182048546',0);
INSERT INTO "_sqlx_migrations" VALUES(2,'the directory, its audit log, and tickets','2026-12-24 23:55:01',1,X'14467C1ADDFFE1D5F58600675868ABD2F213698CE42BCD94C34CF7E93E1B0A5699E366545A5B253AA13B59BD0C52A5EB',0);
INSERT INTO "_sqlx_migrations" VALUES(3,'use by the hour','2026-12-24 23:55:01',1,X'34F4684A72FEE2E9E9842C8410251E7A36E6FC9FE80E78B37AD92A04B1444A10636E0D2F2AF25F85C5D67BDEE239BC8D',0);
INSERT INTO "_sqlx_migrations" VALUES(4,'the log by owner, in batches','2026-12-24 23:55:01',1,X'B96E87CF97FD0BA1D92DF4FFBC13FF0D3B69F11BE42A33013FCAB8F04B89F3D00BFCDB486A593B3F1B0AD003107DCFEC',0);
INSERT INTO "_sqlx_migrations" VALUES(5,'the view of active consents','2026-12-24 23:55:01',1,X'A87BE5EA59A50F1537B8361D62582B67F0F8665B89A1AFA8F5F5CCC3EC84E9B8C62649FB92C16783942166F392ECC20E',0);
INSERT INTO "_sqlx_migrations" VALUES(6,'the log by owner, in turns','2026-12-24 23:55:01',1,X'F50E616C40674D5BDEDBC175446A2B0E13A35CB77D188F7C61040A9CCC87C6581E036B5224F97789655F78B32DC5F08E',0);
INSERT INTO "_sqlx_migrations" VALUES(7,'imports and erasures in turns, and suspended owners','2026-12-24 23:55:01',1,X'1D4C8B6DFBAE69EA83328BF50183A03A302DF95C4D5134651E2120BA57497A2A053A94FBBAA507DD6F61CD26C63050CB',0);
INSERT INTO "_sqlx_migrations" VALUES(8,'events, invitations, authorizations and contacts','2026-12-24 23:55:01',1,X'FE4A0DDE18351E454B7776B7C02D8E5E0E2D7DC682CAC06BF7795E25D79EAB3162F5E1487E04730D55464D215F062380',0);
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
INSERT INTO "access_log" VALUES(1,'ann',1798156501794,'consent_granted','ann',NULL,'client:old','01a2aa7a-c322-76f9-bbdf-642b1a992abc','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(2,'ann',1798156501839,'consent_revoked',NULL,NULL,'client:old','01a2aa7a-c322-76f9-bbdf-642b1a992abc','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(3,'ann',1798156501862,'consent_granted','ann',NULL,'client:app','01a2aa7a-c367-776d-88eb-200f26ab9016','{"A":["read"],"B":["write"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(5,'ann',1798156501967,'consent_requested','new','new','client:new',NULL,'{"B":["read"]}',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL);
INSERT INTO "access_log" VALUES(6,'ann',1798156501974,'read','app','app','client:app','01a2aa7a-c367-776d-88eb-200f26ab9016',NULL,'A','read',NULL,'GET','/data/ann',1,NULL,NULL);
INSERT INTO "access_log" VALUES(7,'ann',1798156501979,'refused','old','old',NULL,NULL,NULL,'A','read',NULL,'GET','/data/ann',2,1798156501983,'8e91a30a1c8046f5dd86dce644935ae7');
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
INSERT INTO "audit_log" VALUES(1,1798156501672,NULL,NULL,'permission','1',NULL,'{"id":"1","claim":"view","since":"2026-01-01","kinds":["farm"],"removed":false}');
INSERT INTO "audit_log" VALUES(2,1798156501761,NULL,NULL,'signing_key','B_xJ9xBjBmG1vZ8qP_4TRTAzZ6o2BmJQYZCh6TcO7cA',NULL,'{"id":"B_xJ9xBjBmG1vZ8qP_4TRTAzZ6o2BmJQYZCh6TcO7cA","algorithm":"RS256","backend":"local","created_at":"2026-12-24T23:55:01.761Z","signs_from":"2026-12-24T23:55:01.761Z","token_seconds":3155760000}');
INSERT INTO "audit_log" VALUES(3,1798156502027,NULL,NULL,'roles','bob','[]','["staff"]');
INSERT INTO "audit_log" VALUES(4,1798156502088,NULL,NULL,'tenant','acme',NULL,'{"id":"acme","name":"Acme","kind":"farm","membership":null,"status":"active"}');
INSERT INTO "audit_log" VALUES(5,1798156502160,NULL,NULL,'user_role','01a2aa7a-c48f-7211-b67b-4fdec35296df',NULL,'{"id":"01a2aa7a-c48f-7211-b67b-4fdec35296df","name":"Viewer","kind":"farm","permissions":[1],"active":true}');
INSERT INTO "audit_log" VALUES(6,1798156502245,NULL,NULL,'assignment','ann',NULL,'{"id":"ann","tenants":{"acme":["01a2aa7a-c48f-7211-b67b-4fdec35296df"]}}');
INSERT INTO "audit_log" VALUES(7,1798156502338,NULL,NULL,'user','ann',NULL,'{"id":"ann","password_set_at":"2026-12-24T23:55:02.338Z","status":"active"}');
INSERT INTO "audit_log" VALUES(8,1798156502568,NULL,NULL,'client','1ad37f68-f702-4373-b318-1294f2d599b0',NULL,'{"id":"1ad37f68-f702-4373-b318-1294f2d599b0","tenant":"acme","secret_made_at":"2026-12-24T23:55:02.568Z","roles":[],"scopes":[],"status":"active"}');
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
INSERT INTO "authorizations" VALUES('QPtJuopY-cLTxb51cbboXKVpitYFMTjFyVp-_f34AeQ','ann','web','["openid"]','{"name":null,"email":null}',NULL,1798156502445,4953916502445);
CREATE TABLE blocks (
    owner TEXT NOT NULL,
    grantee TEXT NOT NULL,
    at BIGINT NOT NULL,
    PRIMARY KEY (owner, grantee)
);
INSERT INTO "blocks" VALUES('ann','client:pest',1798156502460);
CREATE TABLE changes (seq BIGINT PRIMARY KEY, at BIGINT NOT NULL, edits TEXT NOT NULL);
INSERT INTO "changes" VALUES(1,1798156501672,'[{"record":{"kind":"names","id":"","body":"{\"owners\":\"user\",\"issuers\":{\"built-in\":{\"text\":\"\",\"was\":null,\"is_removed\":false},\"https://login.example\":{\"text\":\"\",\"was\":null,\"is_removed\":false}},\"data_types\":{\"A\":{\"text\":\"A\",\"was\":null,\"is_removed\":false},\"B\":{\"text\":\"B\",\"was\":null,\"is_removed\":false}},\"clients\":{\"web\":{\"text\":\"\",\"was\":null,\"is_removed\":false}},\"has_directory\":true}"}},{"record":{"kind":"permission","id":"1","body":"{\"id\":\"1\",\"claim\":\"view\",\"since\":\"2026-01-01\",\"kinds\":[\"farm\"],\"removed\":false}"}}]');
INSERT INTO "changes" VALUES(2,1798156501761,'[{"record":{"kind":"signing_key","id":"B_xJ9xBjBmG1vZ8qP_4TRTAzZ6o2BmJQYZCh6TcO7cA","body":"{\"id\":\"B_xJ9xBjBmG1vZ8qP_4TRTAzZ6o2BmJQYZCh6TcO7cA\",\"algorithm\":\"RS256\",\"backend\":\"local\",\"handle\":\"whn9rjwGcQ0vn+lDLx1uFOopfCMrfYGENgVG4NkFJXhRAtYzecllirpnlJmvSY7t0o5onj/4WW8efuwCwktb3Cj5bU3zAVn75I+H+Mk2jRg5phF+7GSuSgbY6ptsH0PZCJqmXttuIdR1GhQ/hV/HK7VthlkSmqpUO5EyxMDhIYMInzXf0FpkhP8V+wz/FOpE0khfy+Het7XtZZoZ2vrESdlITn7iH40s5+JOXd9BxulpnWxHSYbF07fN53KDD7xw2FZSZZ4lMitAKnGkNVbskDf4jAa4XhrtNX37TAA5SLp/u0WTAOQ4eJqikVSCxpNp5hfj7BIEilNjyMliElJ4EF03NnZlkdICumCEVX7TJcRl5z8z9QRzWKpxzVNoysPDi8pydZyiFN7BldYcZj+Ek4UOdUHB9J2bP6FlVZks0TuZQ1Mok26ex7UsQeskAivkhXN/QUXa5xGNVIx1B8fGF904Oebmegrk2XToqMkpO9cyoaRIlDI2wGuxlWrBTYTU8NxykOYk6/OD9SKTszPwl1sqIrNzLIkgmRXVdjT4yEhNNXzaBP5Z4yBXgHol9gx3u7hFtNMKuo8OImJ/dOdolX/p/ivni3Fsas5p1Tv0NXE3ybnWObXkL6miEzvfFYiMuvFsSZYXuoGDvm9XxAzIY3nuk67WY/RMgcsOXTNAWWsVJtYnFeIUHoLhMpfg0B+94Ac6ffEtAg5EjpORgMZG40DzzVVceRHI3EO7FcIHw9t+fkYa9uF0aV/HABOKRRGwtUtk4cuVJ14agKxhykzld/RuRiyRBcNIQXZ9M9odthmmbZA6x1QjvHYMfG4hvE9E5vdewjrJ0oA54NhQlGgNK1JIDqv2TSnalfm4cLONT0eXKpqIb4b4Kl1AieNHkYaV0viLr6OefckwpSeXq4yoe9JA7eU2ES0DdmHKRbiwPTIgiaa8qZAOHXFRLxlnKdE8ueAuUO4IopTuwINBgXOdvL5PEnPsEQT9ffPczFfPY0nN2a9BvkqhX8sWdfmOHAo8wmTKi5RuudCVOqw2ZLN58PRNPDn/vYauhkbMIC0lsgdtPFhbkRTWGgaNWBbnxaR+Y4rJ4RM0peAP4J85IWEvIKYCo3n+3bI65/clTRwod3Hrtc52O8h0mJDymGPH3gICJE4K851VZFkxyqOuTOZ8wYj876gjhFneRUfnzO+eTXFU4KxJV4CeVyw6J7DGUv5RLwjAvmUZ8UgaJ8rZp+9BPCjXPRFFUADL7deV0lM2OD/+Or0DCOgxUV6+WRwacUy8lu9GS2nw0ll4Q5A0E40Ns++y1mnU6m1EW7F2y3DBg7/gd2Z4jh5Ce20RA6WPT+J2QEFN6rQaix36aSPXLrap6D2AepCYkvTn/AhAUDOUMpxUwPA4LxcTZQviak0zHtxb4m2hZZ5SJxLBO/Xifk/H66FCc2dEUCZPRAjZRod6bjdZ3hkd43YS2GU8ymNQox1oXYz/Jv9AQZNfCX9wX+ECZgwpk3ckoWpC9leR93zJU0mi/e4vcaA+4YOypGNlvanQIUAwuUicTNHKMxQJsVaMn3qFoQsZEtxxOFUn4ZzFFWXB1OHNrCNGdzh1ysjdBOpCUKxqFabvB+0BvoEvwBQWXCXYJvW81CydltU2DWfLqCaFaxVzacRoXWUhyWbd\",\"jwk\":{\"e\":\"AQAB\",\"kty\":\"RSA\",\"n\":\"iA6QGSSoOT4x8YasDIrZhx25Hk3yVl_ldFL9Ysh7-uh9pHe9FlsAJ-r4o1p810FM2XtHtkDh9jzIdM7Dphs_RTHC_j_bVhSg9m6YaWSAbPmNenXW2jKGRvMRQFS8f6PYU8Uof1UB68vtDrEr77uLIGQVclvsntJIjHV98SuoNk4d0h3yQnuAgbAOU-Oqw3mS5iTiwsWCrW5fpxoTstVzGLdiyw0rcifpkM4FFA6H-c2xFJb3pdx2Wcd69JIm31J6yNGA7kIDWKX8voj5uThmcgl-R0qiZtPHq2RTLrN7OKMsK9svQZXABSTBWyLiSOslAxO8tuUiiZjeKoFPUGZsRw\",\"kid\":\"B_xJ9xBjBmG1vZ8qP_4TRTAzZ6o2BmJQYZCh6TcO7cA\",\"alg\":\"RS256\",\"use\":\"sig\"},\"created_at\":\"2026-12-24T23:55:01.761Z\",\"signs_from\":\"2026-12-24T23:55:01.761Z\",\"token_seconds\":3155760000}"}}]');
INSERT INTO "changes" VALUES(3,1798156501794,'[{"put":{"pair":[3086108579636055172,16663189890871664075],"id":"01a2aa7a-c322-76f9-bbdf-642b1a992abc","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(4,1798156501839,'[{"end":{"pair":[3086108579636055172,16663189890871664075]}}]');
INSERT INTO "changes" VALUES(5,1798156501862,'[{"put":{"pair":[5187360667494443016,7131329925602927278],"id":"01a2aa7a-c367-776d-88eb-200f26ab9016","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(6,1798156501873,'[{"put":{"pair":[14026853389970271952,5900102650880302802],"id":"01a2aa7a-c373-77b7-8bc6-e9407485c9e3","access":"{\"A\":[\"read\"],\"B\":[\"write\"]}","until":32472144000000}}]');
INSERT INTO "changes" VALUES(7,1798156501925,'[]');
INSERT INTO "changes" VALUES(8,1798156501927,'[{"end":{"pair":[14026853389970271952,5900102650880302802]}}]');
INSERT INTO "changes" VALUES(9,1798156501933,'[]');
INSERT INTO "changes" VALUES(10,1798156501934,'[]');
INSERT INTO "changes" VALUES(11,1798156501945,'[]');
INSERT INTO "changes" VALUES(12,1798156501967,'[{"ask":{"pair":[3334390784789431317,51755345653078189],"id":"01a2aa7a-c3cf-7294-9f04-b780697472f5","until":null}}]');
INSERT INTO "changes" VALUES(13,1798156502027,'[{"roles":{"subject":"bob","roles":["staff"]}}]');
INSERT INTO "changes" VALUES(14,1798156502088,'[{"record":{"kind":"tenant","id":"acme","body":"{\"id\":\"acme\",\"name\":\"Acme\",\"kind\":\"farm\",\"membership\":null,\"status\":\"active\"}"}}]');
INSERT INTO "changes" VALUES(15,1798156502160,'[{"record":{"kind":"user_role","id":"01a2aa7a-c48f-7211-b67b-4fdec35296df","body":"{\"id\":\"01a2aa7a-c48f-7211-b67b-4fdec35296df\",\"name\":\"Viewer\",\"kind\":\"farm\",\"permissions\":[1],\"active\":true}"}}]');
INSERT INTO "changes" VALUES(16,1798156502245,'[{"record":{"kind":"assignment","id":"ann","body":"{\"id\":\"ann\",\"tenants\":{\"acme\":[\"01a2aa7a-c48f-7211-b67b-4fdec35296df\"]}}"}}]');
INSERT INTO "changes" VALUES(17,1798156502338,'[{"record":{"kind":"user","id":"ann","body":"{\"id\":\"ann\",\"password_hash\":\"$argon2id$v=19$m=19456,t=2,p=1$hRQpfXB79ra+L5BwuW8QGA$h3RBmc4kEAs0P8KekIc2MpGbk9wmNU37q7uRYXdI9I8\",\"password_set_at\":\"2026-12-24T23:55:02.338Z\",\"status\":\"active\"}"}}]');
INSERT INTO "changes" VALUES(18,1798156502446,'[]');
INSERT INTO "changes" VALUES(19,1798156502460,'[]');
INSERT INTO "changes" VALUES(20,1798156502515,'[]');
INSERT INTO "changes" VALUES(21,1798156502568,'[{"record":{"kind":"client","id":"1ad37f68-f702-4373-b318-1294f2d599b0","body":"{\"id\":\"1ad37f68-f702-4373-b318-1294f2d599b0\",\"tenant\":\"acme\",\"secret_hash\":\"BGnBJQtg_Mkgn4bB-IHadjOCnnjkJGYCYCqg2V30NOo\",\"secret_made_at\":\"2026-12-24T23:55:02.568Z\",\"roles\":[],\"scopes\":[],\"status\":\"active\"}"}}]');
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
, import BIGINT, is_suspended BIGINT NOT NULL DEFAULT 0, remind_at BIGINT);
INSERT INTO "consents" VALUES(1,'01a2aa7a-c322-76f9-bbdf-642b1a992abc','ann','client:old','{"A":["read"],"B":["write"]}','Käse, "frisch" \ ''n'' 🧀','One
Two',32472144000000,'revoked',1798156501794,1798156501839,NULL,NULL,NULL,0,32471539200000);
INSERT INTO "consents" VALUES(2,'01a2aa7a-c367-776d-88eb-200f26ab9016','ann','client:app','{"A":["read"],"B":["write"]}','Käse, "frisch" \ ''n'' 🧀','One
Two',32472144000000,'active',1798156501862,NULL,NULL,NULL,NULL,0,32471539200000);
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
INSERT INTO "deliveries" VALUES('down',1,'2ad40f66fb7e0c84e73f8aeb9e491dcb',1798156501904,2,1798156505218);
INSERT INTO "deliveries" VALUES('down',2,'2ad40f66fb7e0c84e73f8aeb9e491dcb',1798156501904,0,1798156505218);
INSERT INTO "deliveries" VALUES('down',3,'47fd350b13d6e80862f792c8aface2ae',1798156501904,2,1798156505218);
INSERT INTO "deliveries" VALUES('down',5,'c2a964d739a96ed051e16019d40f9ed2',1798156502041,2,1798156505218);
INSERT INTO "deliveries" VALUES('down',6,'2e4622c09db5c41500b7df3670e118ad',1798156502041,2,1798156505218);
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
INSERT INTO "directory" VALUES(3,'signing_key','B_xJ9xBjBmG1vZ8qP_4TRTAzZ6o2BmJQYZCh6TcO7cA','',1,'{"id":"B_xJ9xBjBmG1vZ8qP_4TRTAzZ6o2BmJQYZCh6TcO7cA","algorithm":"RS256","backend":"local","handle":"whn9rjwGcQ0vn+lDLx1uFOopfCMrfYGENgVG4NkFJXhRAtYzecllirpnlJmvSY7t0o5onj/4WW8efuwCwktb3Cj5bU3zAVn75I+H+Mk2jRg5phF+7GSuSgbY6ptsH0PZCJqmXttuIdR1GhQ/hV/HK7VthlkSmqpUO5EyxMDhIYMInzXf0FpkhP8V+wz/FOpE0khfy+Het7XtZZoZ2vrESdlITn7iH40s5+JOXd9BxulpnWxHSYbF07fN53KDD7xw2FZSZZ4lMitAKnGkNVbskDf4jAa4XhrtNX37TAA5SLp/u0WTAOQ4eJqikVSCxpNp5hfj7BIEilNjyMliElJ4EF03NnZlkdICumCEVX7TJcRl5z8z9QRzWKpxzVNoysPDi8pydZyiFN7BldYcZj+Ek4UOdUHB9J2bP6FlVZks0TuZQ1Mok26ex7UsQeskAivkhXN/QUXa5xGNVIx1B8fGF904Oebmegrk2XToqMkpO9cyoaRIlDI2wGuxlWrBTYTU8NxykOYk6/OD9SKTszPwl1sqIrNzLIkgmRXVdjT4yEhNNXzaBP5Z4yBXgHol9gx3u7hFtNMKuo8OImJ/dOdolX/p/ivni3Fsas5p1Tv0NXE3ybnWObXkL6miEzvfFYiMuvFsSZYXuoGDvm9XxAzIY3nuk67WY/RMgcsOXTNAWWsVJtYnFeIUHoLhMpfg0B+94Ac6ffEtAg5EjpORgMZG40DzzVVceRHI3EO7FcIHw9t+fkYa9uF0aV/HABOKRRGwtUtk4cuVJ14agKxhykzld/RuRiyRBcNIQXZ9M9odthmmbZA6x1QjvHYMfG4hvE9E5vdewjrJ0oA54NhQlGgNK1JIDqv2TSnalfm4cLONT0eXKpqIb4b4Kl1AieNHkYaV0viLr6OefckwpSeXq4yoe9JA7eU2ES0DdmHKRbiwPTIgiaa8qZAOHXFRLxlnKdE8ueAuUO4IopTuwINBgXOdvL5PEnPsEQT9ffPczFfPY0nN2a9BvkqhX8sWdfmOHAo8wmTKi5RuudCVOqw2ZLN58PRNPDn/vYauhkbMIC0lsgdtPFhbkRTWGgaNWBbnxaR+Y4rJ4RM0peAP4J85IWEvIKYCo3n+3bI65/clTRwod3Hrtc52O8h0mJDymGPH3gICJE4K851VZFkxyqOuTOZ8wYj876gjhFneRUfnzO+eTXFU4KxJV4CeVyw6J7DGUv5RLwjAvmUZ8UgaJ8rZp+9BPCjXPRFFUADL7deV0lM2OD/+Or0DCOgxUV6+WRwacUy8lu9GS2nw0ll4Q5A0E40Ns++y1mnU6m1EW7F2y3DBg7/gd2Z4jh5Ce20RA6WPT+J2QEFN6rQaix36aSPXLrap6D2AepCYkvTn/AhAUDOUMpxUwPA4LxcTZQviak0zHtxb4m2hZZ5SJxLBO/Xifk/H66FCc2dEUCZPRAjZRod6bjdZ3hkd43YS2GU8ymNQox1oXYz/Jv9AQZNfCX9wX+ECZgwpk3ckoWpC9leR93zJU0mi/e4vcaA+4YOypGNlvanQIUAwuUicTNHKMxQJsVaMn3qFoQsZEtxxOFUn4ZzFFWXB1OHNrCNGdzh1ysjdBOpCUKxqFabvB+0BvoEvwBQWXCXYJvW81CydltU2DWfLqCaFaxVzacRoXWUhyWbd","jwk":{"e":"AQAB","kty":"RSA","n":"iA6QGSSoOT4x8YasDIrZhx25Hk3yVl_ldFL9Ysh7-uh9pHe9FlsAJ-r4o1p810FM2XtHtkDh9jzIdM7Dphs_RTHC_j_bVhSg9m6YaWSAbPmNenXW2jKGRvMRQFS8f6PYU8Uof1UB68vtDrEr77uLIGQVclvsntJIjHV98SuoNk4d0h3yQnuAgbAOU-Oqw3mS5iTiwsWCrW5fpxoTstVzGLdiyw0rcifpkM4FFA6H-c2xFJb3pdx2Wcd69JIm31J6yNGA7kIDWKX8voj5uThmcgl-R0qiZtPHq2RTLrN7OKMsK9svQZXABSTBWyLiSOslAxO8tuUiiZjeKoFPUGZsRw","kid":"B_xJ9xBjBmG1vZ8qP_4TRTAzZ6o2BmJQYZCh6TcO7cA","alg":"RS256","use":"sig"},"created_at":"2026-12-24T23:55:01.761Z","signs_from":"2026-12-24T23:55:01.761Z","token_seconds":3155760000}');
INSERT INTO "directory" VALUES(4,'tenant','acme','',1,'{"id":"acme","name":"Acme","kind":"farm","membership":null,"status":"active"}');
INSERT INTO "directory" VALUES(5,'user_role','01a2aa7a-c48f-7211-b67b-4fdec35296df','',1,'{"id":"01a2aa7a-c48f-7211-b67b-4fdec35296df","name":"Viewer","kind":"farm","permissions":[1],"active":true}');
INSERT INTO "directory" VALUES(6,'assignment','ann','',1,'{"id":"ann","tenants":{"acme":["01a2aa7a-c48f-7211-b67b-4fdec35296df"]}}');
INSERT INTO "directory" VALUES(7,'user','ann','',1,'{"id":"ann","password_hash":"$argon2id$v=19$m=19456,t=2,p=1$hRQpfXB79ra+L5BwuW8QGA$h3RBmc4kEAs0P8KekIc2MpGbk9wmNU37q7uRYXdI9I8","password_set_at":"2026-12-24T23:55:02.338Z","status":"active"}');
INSERT INTO "directory" VALUES(8,'client','1ad37f68-f702-4373-b318-1294f2d599b0','acme',1,'{"id":"1ad37f68-f702-4373-b318-1294f2d599b0","tenant":"acme","secret_hash":"BGnBJQtg_Mkgn4bB-IHadjOCnnjkJGYCYCqg2V30NOo","secret_made_at":"2026-12-24T23:55:02.568Z","roles":[],"scopes":[],"status":"active"}');
CREATE TABLE erased_consents (id TEXT PRIMARY KEY, at BIGINT NOT NULL);
INSERT INTO "erased_consents" VALUES('owner:18827b0dda3cf816f84649fa688fd5fa',1798156501925);
INSERT INTO "erased_consents" VALUES('01a2aa7a-c373-77b7-8bc6-e9407485c9e3',1798156501927);
INSERT INTO "erased_consents" VALUES('pair:c2a964d739a96ed051e16019d40f9ed2',1798156501927);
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
INSERT INTO "events" VALUES(1,'01a2aa7a-c323-722b-be31-81f6e5456630','consent.granted',1798156501794,'ann','client:old','2ad40f66fb7e0c84e73f8aeb9e491dcb','{"consent":{"id":"01a2aa7a-c322-76f9-bbdf-642b1a992abc","terms":{"owner":"ann","grantee":{"client":"old"},"access":{"A":["read"],"B":["write"]},"purpose":"Käse, \"frisch\" \\ ''n'' 🧀","statement":"One\nTwo","expires_at":"2999-01-01T00:00:00Z"},"status":"active","created_at":"2026-12-24T23:55:01.794Z","ended_at":null,"request":null,"scopes":[]}}');
INSERT INTO "events" VALUES(2,'01a2aa7a-c350-7712-afca-4de8fc06a2d4','consent.revoked',1798156501839,'ann','client:old','2ad40f66fb7e0c84e73f8aeb9e491dcb','{"consent":{"id":"01a2aa7a-c322-76f9-bbdf-642b1a992abc","terms":{"owner":"ann","grantee":{"client":"old"},"access":{"A":["read"],"B":["write"]},"purpose":"Käse, \"frisch\" \\ ''n'' 🧀","statement":"One\nTwo","expires_at":"2999-01-01T00:00:00Z"},"status":"revoked","created_at":"2026-12-24T23:55:01.794Z","ended_at":"2026-12-24T23:55:01.839Z","request":null,"scopes":[]}}');
INSERT INTO "events" VALUES(3,'01a2aa7a-c367-776d-88eb-201059ad0cb6','consent.granted',1798156501862,'ann','client:app','47fd350b13d6e80862f792c8aface2ae','{"consent":{"id":"01a2aa7a-c367-776d-88eb-200f26ab9016","terms":{"owner":"ann","grantee":{"client":"app"},"access":{"A":["read"],"B":["write"]},"purpose":"Käse, \"frisch\" \\ ''n'' 🧀","statement":"One\nTwo","expires_at":"2999-01-01T00:00:00Z"},"status":"active","created_at":"2026-12-24T23:55:01.862Z","ended_at":null,"request":null,"scopes":[]}}');
INSERT INTO "events" VALUES(5,'01a2aa7a-c3a8-7794-88e8-61452c6c1f73','consent.erased',1798156501927,'','client:app','c2a964d739a96ed051e16019d40f9ed2','{"erasure":{"grantee":{"client":"app"},"consents":["01a2aa7a-c373-77b7-8bc6-e9407485c9e3"]}}');
INSERT INTO "events" VALUES(6,'01a2aa7a-c3cf-7294-9f04-b781928b6ee1','request.created',1798156501967,'ann','client:new','2e4622c09db5c41500b7df3670e118ad','{"request":{"id":"01a2aa7a-c3cf-7294-9f04-b780697472f5","terms":{"owner":"ann","grantee":{"client":"new"},"access":{"B":["read"]},"purpose":null,"statement":null,"expires_at":null},"status":"pending","created_at":"2026-12-24T23:55:01.967Z","decided_at":null,"consent":null,"requester":{"subject":"new","client":"new"}}}');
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
);
INSERT INTO "invitations" VALUES(1,'01a2aa7a-c5f3-75c8-84ed-e80ad3e865f3','client:app','{"A":["read"]}',NULL,NULL,NULL,'active',1798156502515,NULL,'app');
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
INSERT INTO "outboxes" VALUES('down',6,'01a2aa7a-c2a1-7346-a655-4e5ef5322b90',0,NULL,'Connection refused (os error 111)');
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
INSERT INTO "requests" VALUES(1,'01a2aa7a-c3cf-7294-9f04-b780697472f5','ann','client:new','{"B":["read"]}',NULL,NULL,NULL,'pending',1798156501967,NULL,NULL,'new','new');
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
INSERT INTO "state" VALUES(21,0,6,0);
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
INSERT INTO "tickets" VALUES('DIomsQj0719G9z6jMMrU1KmapyX8_AKAmwKcvBXroSs','session','','ann','{"subject":"ann","name":null,"provider":null,"roles":[],"tenants":[],"signed_in_at":"2026-12-24T23:55:02.432Z"}',0,1798160102434);
INSERT INTO "tickets" VALUES('PWctnnOwFsEidotL9YtkD0zXEhcOju8Ut4lTtBRJ13c','code','QPtJuopY-cLTxb51cbboXKVpitYFMTjFyVp-_f34AeQ','ann','{"authorization":{"family":"QPtJuopY-cLTxb51cbboXKVpitYFMTjFyVp-_f34AeQ","person":{"subject":"ann","name":null,"provider":null,"roles":[],"tenants":[],"signed_in_at":"2026-12-24T23:55:02.432Z"},"client":"web","scopes":["openid"],"audiences":["api"],"until":"2126-12-25T23:55:02.445Z"},"redirect_uri":"https://app.example/cb","challenge":"E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM","nonce":"n"}',1,1798156562445);
INSERT INTO "tickets" VALUES('S-Sa9FVb-mIogF67eyBkLbjBIPQib8t_05GRF12_W9Y','refresh_token','QPtJuopY-cLTxb51cbboXKVpitYFMTjFyVp-_f34AeQ','ann','{"family":"QPtJuopY-cLTxb51cbboXKVpitYFMTjFyVp-_f34AeQ","person":{"subject":"ann","name":null,"provider":null,"roles":[],"tenants":[],"signed_in_at":"2026-12-24T23:55:02.432Z"},"client":"web","scopes":["openid"],"audiences":["api"],"until":"2126-12-25T23:55:02.445Z"}',0,4953916502445);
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
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('directory',8);
INSERT INTO "sqlite_sequence" VALUES('audit_log',8);
INSERT INTO "sqlite_sequence" VALUES('consents',3);
INSERT INTO "sqlite_sequence" VALUES('access_log',7);
INSERT INTO "sqlite_sequence" VALUES('events',6);
INSERT INTO "sqlite_sequence" VALUES('erasures',1);
INSERT INTO "sqlite_sequence" VALUES('requests',1);
INSERT INTO "sqlite_sequence" VALUES('invitations',1);
COMMIT;
