-- Tenants, clients, users, user roles, assignments, permissions, signing keys and stopped tokens, each as JSON.
-- Every node holds all of them in memory. A deleted tenant, client or user stays, so that its id is never used again.
CREATE TABLE directory (
    n {serial},
    kind TEXT NOT NULL,
    id TEXT NOT NULL,
    parent TEXT NOT NULL,
    listed BIGINT NOT NULL,
    body TEXT NOT NULL,
    UNIQUE (kind, id)
);
CREATE INDEX directory_by_parent ON directory (kind, parent, n);

CREATE TABLE audit_log (
    n {serial},
    at BIGINT NOT NULL,
    subject TEXT,
    client TEXT,
    kind TEXT NOT NULL,
    id TEXT NOT NULL,
    old TEXT,
    new TEXT
);

-- Sessions, authorization codes and refresh tokens, by the SHA-256 of their secrets.
CREATE TABLE tickets (
    hash TEXT PRIMARY KEY,
    kind TEXT NOT NULL,
    family TEXT NOT NULL,
    subject TEXT NOT NULL,
    body TEXT NOT NULL,
    uses BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX tickets_by_family ON tickets (family);
CREATE INDEX tickets_by_subject ON tickets (subject);
CREATE INDEX tickets_by_expiry ON tickets (expires_at);
