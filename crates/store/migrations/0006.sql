-- SQLite only. A batch goes into log_by_owner in many short transactions, before `counted` moves.
-- So that table may hold records past `counted`, which the view must not return twice.
-- The `+` leaves the index's upper bound to the search, which pages by `n`.
DROP VIEW owners_log;
CREATE VIEW owners_log AS
    SELECT owner, n, at, event, client, grantee, subject, consent, access, data, action, item, method, path, count, last_at
    FROM access_log WHERE n > (SELECT counted FROM state)
    UNION ALL
    SELECT listed.*, subject, consent, access, data, action, item, method, path, count, last_at
    FROM log_by_owner AS listed CROSS JOIN access_log ON access_log.n = listed.n
    WHERE +listed.n <= (SELECT counted FROM state);
