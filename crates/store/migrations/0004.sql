-- SQLite only. It writes a whole page for each index entry in a commit, which cost more than all else in a request.
-- This table takes the index's place, and is filled many records at a time, up to the record `counted`.
DROP INDEX access_log_by_owner;
CREATE TABLE log_by_owner (
    owner TEXT NOT NULL,
    n BIGINT NOT NULL,
    at BIGINT NOT NULL,
    event TEXT NOT NULL,
    client TEXT,
    grantee TEXT,
    PRIMARY KEY (owner, n)
) WITHOUT ROWID;
INSERT INTO log_by_owner
    SELECT owner, n, at, event, client, grantee FROM access_log WHERE n <= (SELECT counted FROM state) ORDER BY owner, n;

CREATE TRIGGER log_by_owner_follows AFTER DELETE ON access_log BEGIN
    DELETE FROM log_by_owner WHERE owner = old.owner AND n = old.n;
END;

-- The whole log, for searches by owner.
CREATE VIEW owners_log AS
    SELECT owner, n, at, event, client, grantee, subject, consent, access, data, action, item, method, path, count, last_at
    FROM access_log WHERE n > (SELECT counted FROM state)
    UNION ALL
    SELECT listed.*, subject, consent, access, data, action, item, method, path, count, last_at
    FROM log_by_owner AS listed CROSS JOIN access_log ON access_log.n = listed.n;
