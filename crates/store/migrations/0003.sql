-- The index holds all that a filter asks about, so that a search of one owner's log reads no row in vain.
DROP INDEX access_log_by_owner;
CREATE INDEX access_log_by_owner ON access_log (owner, n, at, last_at, event, client, grantee);

-- How often each grantee used an owner's data in an hour, counted from the access log up to the record `counted`.
-- The rows are kept in the order of their key, where the database can.
CREATE TABLE use_by_hour (
    owner TEXT NOT NULL,
    grantee TEXT NOT NULL,
    hour BIGINT NOT NULL,
    count BIGINT NOT NULL,
    last_at BIGINT NOT NULL,
    PRIMARY KEY (owner, grantee, hour)
) {clustered};
CREATE INDEX use_by_hour_by_age ON use_by_hour (hour);
ALTER TABLE state ADD COLUMN counted BIGINT NOT NULL DEFAULT 0;
