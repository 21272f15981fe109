-- +goose Up
-- One row for each app with a built-in UMA server. Times are Unix milliseconds.
CREATE TABLE pep_uma_servers (
    id        TEXT NOT NULL PRIMARY KEY,
    realm     TEXT NOT NULL,
    client_id TEXT NOT NULL,
    UNIQUE (realm, client_id)
);

CREATE TABLE pep_uma_keys (
    server     TEXT NOT NULL REFERENCES pep_uma_servers ON DELETE CASCADE,
    id         TEXT NOT NULL,
    sealed     BYTEA NOT NULL,
    signs_from BIGINT NOT NULL,
    PRIMARY KEY (server, id)
);

-- The callers that the app has seen, so that a username can be resolved to a subject.
CREATE TABLE pep_uma_users (
    server   TEXT NOT NULL REFERENCES pep_uma_servers ON DELETE CASCADE,
    subject  TEXT NOT NULL,
    username TEXT NOT NULL,
    PRIMARY KEY (server, subject)
);
CREATE INDEX pep_uma_users_username ON pep_uma_users (server, username);

CREATE TABLE pep_uma_resources (
    server     TEXT NOT NULL REFERENCES pep_uma_servers ON DELETE CASCADE,
    id         TEXT NOT NULL,
    owner      TEXT NOT NULL, -- a subject; empty for the app itself
    name       TEXT NOT NULL,
    definition TEXT NOT NULL, -- JSON
    created    BIGINT NOT NULL,
    PRIMARY KEY (server, id),
    UNIQUE (server, owner, name)
);

-- Requests for access, and those that the owner has granted.
CREATE TABLE pep_uma_grants (
    server    TEXT NOT NULL,
    id        TEXT NOT NULL,
    resource  TEXT NOT NULL,
    requester TEXT NOT NULL,
    scope     TEXT NOT NULL, -- empty for a resource without scopes
    granted   BOOLEAN NOT NULL,
    created   BIGINT NOT NULL,
    PRIMARY KEY (server, id),
    UNIQUE (server, resource, requester, scope),
    FOREIGN KEY (server, resource) REFERENCES pep_uma_resources ON DELETE CASCADE
);

CREATE TABLE pep_uma_policies (
    server     TEXT NOT NULL,
    id         TEXT NOT NULL,
    resource   TEXT NOT NULL,
    name       TEXT NOT NULL,
    definition TEXT NOT NULL, -- JSON
    created    BIGINT NOT NULL,
    PRIMARY KEY (server, id),
    FOREIGN KEY (server, resource) REFERENCES pep_uma_resources ON DELETE CASCADE
);
CREATE INDEX pep_uma_policies_resource ON pep_uma_policies (server, resource);
