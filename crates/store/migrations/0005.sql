-- PostgreSQL only. The view is a public interface. Backends' grants and row-level security depend
-- on it, so a later migration must use CREATE OR REPLACE VIEW, and never drop it.
-- A grantee's kind ends at the first colon. Its id may hold more.
CREATE VIEW grantway_active_consents AS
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
              > CAST(floor(extract(epoch FROM statement_timestamp()) * 1000) AS BIGINT));

-- The expressions are the view's `grantee` and `grantee_kind`, and must stay the same as those.
-- The index is not partial, because the planner would then keep no statistics of them: it would
-- expect a few consents for any grantee, and sort them all for each page.
CREATE INDEX consents_by_grantee_id ON consents (
    substr(grantee, strpos(grantee, ':') + 1),
    status,
    owner,
    split_part(grantee, ':', 1)
);
