-- The data types that are shared only in part, with their actions and bounds. They are left out of
-- `access`, so that whatever reads only that column never takes them for whole, such as PostgreSQL's
-- view of the active consents.
ALTER TABLE consents ADD COLUMN parts TEXT;
ALTER TABLE requests ADD COLUMN parts TEXT;
ALTER TABLE invitations ADD COLUMN parts TEXT;

-- The words in which a consent was given, for its receipt.
CREATE TABLE wordings (consent TEXT PRIMARY KEY, body TEXT NOT NULL);

-- `narrowed` lists the data types in a record's `access` that have bounds.
ALTER TABLE access_log ADD COLUMN resource TEXT;
ALTER TABLE access_log ADD COLUMN narrowed TEXT;

-- SQLite only.
DROP VIEW owners_log;
CREATE VIEW owners_log AS
    SELECT owner, n, at, event, client, grantee, subject, consent, access, data, action, item, method, path, count, last_at,
           resource, narrowed
    FROM access_log WHERE n > (SELECT counted FROM state)
    UNION ALL
    SELECT listed.*, subject, consent, access, data, action, item, method, path, count, last_at,
           resource, narrowed
    FROM log_by_owner AS listed CROSS JOIN access_log ON access_log.n = listed.n
    WHERE +listed.n <= (SELECT counted FROM state);
