-- An import is stored whole, in batches, and takes effect only once it is accepted. Its batches
-- are then applied and deleted one by one, by whichever process gets to them.
CREATE TABLE imports (
    n {serial},
    started_at BIGINT NOT NULL,
    touched_at BIGINT NOT NULL,
    is_accepted BIGINT NOT NULL,
    counts TEXT NOT NULL
);
CREATE TABLE import_batches (n {serial}, import BIGINT NOT NULL, steps TEXT NOT NULL);
CREATE INDEX import_batches_by_import ON import_batches (import, n);

-- The import that added the row.
ALTER TABLE consents ADD COLUMN import BIGINT;
CREATE INDEX consents_ended ON consents (owner, grantee) WHERE status <> 'active';

-- Erasures that have begun and are not finished. What is dated after `until` stays.
CREATE TABLE erasures (
    n {serial},
    owner TEXT NOT NULL,
    until BIGINT NOT NULL,
    touched_at BIGINT NOT NULL
);

-- PostgreSQL only. The consents of a deactivated owner or grantee leave the view.
CREATE OR REPLACE VIEW grantway_active_consents AS
    SELECT consents.owner,
           split_part(consents.grantee, ':', 1) AS grantee_kind,
           substr(consents.grantee, strpos(consents.grantee, ':') + 1) AS grantee,
           shared.data,
           allowed.action,
           consents.id AS consent
    FROM consents,
         json_each(CAST(consents.access AS json)) AS shared (data, actions),
         json_array_elements_text(shared.actions) AS allowed (action)
    WHERE consents.status = 'active'
      -- Not now(), which stands still for as long as the reader's transaction lasts.
      AND (consents.expires_at IS NULL
           OR consents.expires_at
              > CAST(floor(extract(epoch FROM statement_timestamp()) * 1000) AS BIGINT))
      AND NOT EXISTS (
          SELECT FROM directory AS account
          WHERE account.id = consents.owner
            AND account.kind IN ('user', 'tenant')
            AND account.kind = coalesce(
                (SELECT substring(body FROM '"owners":"([a-z]+)"') FROM directory WHERE kind = 'names'),
                account.kind
            )
            AND account.body NOT LIKE '%"status":"active"%'
          -- This keeps it a lookup for each row. As a join, it would lose the index's order.
          OFFSET 0
      )
      AND NOT EXISTS (
          SELECT FROM directory AS account
          LEFT JOIN directory AS tenant ON tenant.kind = 'tenant' AND tenant.id = account.parent
          WHERE account.kind = split_part(consents.grantee, ':', 1)
            AND account.id = substr(consents.grantee, strpos(consents.grantee, ':') + 1)
            AND (account.body NOT LIKE '%"status":"active"%'
                 OR tenant.body NOT LIKE '%"status":"active"%')
          OFFSET 0
      );
