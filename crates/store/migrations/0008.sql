-- What has happened to consents and requests. Rows are added in changes, so `n` rises in the order
-- of their commits. `pair` is the hash of the owner and the grantee, and outlives an erasure.
CREATE TABLE events (
    n {serial},
    id TEXT NOT NULL,
    type TEXT NOT NULL,
    at BIGINT NOT NULL,
    owner TEXT NOT NULL,
    grantee TEXT NOT NULL,
    pair TEXT NOT NULL,
    data TEXT NOT NULL
);
CREATE INDEX events_by_owner ON events (owner, n);
CREATE INDEX events_by_grantee ON events (grantee, n);

-- The last event that there has been, and the last that was deleted for its age.
ALTER TABLE state ADD COLUMN last_event BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN events_pruned BIGINT NOT NULL DEFAULT 0;
ALTER TABLE imports ADD COLUMN notifies BIGINT NOT NULL DEFAULT 0;

-- One for each webhook, and one for mail. Events up to `position` are in `deliveries`, or sent.
CREATE TABLE outboxes (
    id TEXT PRIMARY KEY,
    position BIGINT NOT NULL,
    holder TEXT,
    held_until BIGINT NOT NULL,
    delivered_at BIGINT,
    error TEXT
);

-- Events that have yet to be delivered. `due_at` is NULL once the attempts have ended, and is
-- otherwise the same for all rows of a pair.
CREATE TABLE deliveries (
    outbox TEXT NOT NULL,
    event BIGINT NOT NULL,
    pair TEXT NOT NULL,
    queued_at BIGINT NOT NULL,
    attempts BIGINT NOT NULL,
    due_at BIGINT,
    PRIMARY KEY (event, outbox)
) {clustered};
CREATE INDEX deliveries_by_time ON deliveries (outbox, due_at, event);
CREATE INDEX deliveries_by_pair ON deliveries (outbox, pair, due_at);

-- Whether the last event about a consent said that it is suspended.
ALTER TABLE consents ADD COLUMN is_suspended BIGINT NOT NULL DEFAULT 0;

-- Owners and grantees whose status has changed. Their consents after `position` have no event yet.
CREATE TABLE status_changes (n {serial}, owner TEXT, grantee TEXT, position BIGINT NOT NULL);

-- When to tell the owner that a consent ends soon.
ALTER TABLE consents ADD COLUMN remind_at BIGINT;
UPDATE consents
    SET remind_at = CASE
        WHEN expires_at - created_at > 1209600000 THEN expires_at - 604800000
        ELSE (created_at + expires_at) / 2
    END
    WHERE status = 'active' AND expires_at IS NOT NULL;
CREATE INDEX consents_by_reminder ON consents (remind_at) WHERE remind_at IS NOT NULL;

CREATE TABLE invitations (
    n {serial},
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
CREATE INDEX invitations_by_grantee ON invitations (grantee, n);

-- Grantees that may not ask an owner again.
CREATE TABLE blocks (
    owner TEXT NOT NULL,
    grantee TEXT NOT NULL,
    at BIGINT NOT NULL,
    PRIMARY KEY (owner, grantee)
);

-- What users have allowed clients at `/authorize`. `family` is that of their tokens.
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
CREATE INDEX authorizations_by_subject ON authorizations (subject);
CREATE INDEX authorizations_by_expiry ON authorizations (expires_at);
CREATE INDEX authorizations_by_consent ON authorizations (consent) WHERE consent IS NOT NULL;

-- The tenants that a provider gave the user of an authorization.
CREATE TABLE authorization_tenants (
    tenant TEXT NOT NULL,
    family TEXT NOT NULL,
    PRIMARY KEY (family, tenant)
);
CREATE INDEX authorization_tenants_by_tenant ON authorization_tenants (tenant);

-- How to reach a user by mail. `sign_in` is what a provider last said of them.
CREATE TABLE contacts (
    subject TEXT PRIMARY KEY,
    email TEXT,
    language TEXT,
    muted TEXT NOT NULL DEFAULT '[]',
    sign_in TEXT
);
CREATE INDEX contacts_by_email ON contacts (lower(email));
CREATE TABLE contact_tenants (
    tenant TEXT NOT NULL,
    subject TEXT NOT NULL,
    PRIMARY KEY (subject, tenant)
);
CREATE INDEX contact_tenants_by_tenant ON contact_tenants (tenant);

-- The mails of the last days, so that none is sent twice and nobody gets too many.
CREATE TABLE sent_mails (
    subject TEXT NOT NULL,
    id TEXT NOT NULL,
    topic TEXT NOT NULL,
    cause TEXT NOT NULL,
    at BIGINT NOT NULL,
    PRIMARY KEY (subject, id)
);
CREATE INDEX sent_mails_by_age ON sent_mails (at);

-- SQLite only. Each refresh token that has not been used stands for an authorization.
INSERT INTO authorizations (family, subject, client, scopes, expires_at)
    SELECT family, min(subject), min(body ->> 'client'), min(body -> 'scopes'), max(expires_at)
    FROM tickets
    WHERE kind = 'refresh_token' AND uses = 0
    GROUP BY family;
INSERT INTO authorization_tenants (tenant, family)
    SELECT DISTINCT tenant.value, family
    FROM tickets, json_each(body, '$.person.tenants') AS tenant
    WHERE kind = 'refresh_token' AND uses = 0;

-- PostgreSQL only. The same.
INSERT INTO authorizations (family, subject, client, scopes, expires_at)
    SELECT family,
           min(subject),
           min(CAST(body AS json) ->> 'client'),
           min(CAST(body AS json) ->> 'scopes'),
           max(expires_at)
    FROM tickets
    WHERE kind = 'refresh_token' AND uses = 0
    GROUP BY family;
INSERT INTO authorization_tenants (tenant, family)
    SELECT DISTINCT tenant, family
    FROM tickets, json_array_elements_text(CAST(body AS json) -> 'person' -> 'tenants') AS tenant
    WHERE kind = 'refresh_token' AND uses = 0;
