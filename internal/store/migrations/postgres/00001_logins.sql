-- +goose Up
-- Browser logins. Times are Unix milliseconds. The id, the subject and the provider's
-- session are hashes, and the key to the sealed tokens is in the browser's cookie alone.
CREATE TABLE pep_logins (
    id           TEXT PRIMARY KEY,
    subject      TEXT NOT NULL,
    session      TEXT NOT NULL,
    sealed       BYTEA NOT NULL,
    version      BIGINT NOT NULL,
    leased_until BIGINT NOT NULL,
    created      BIGINT NOT NULL,
    seen         BIGINT NOT NULL,
    expires      BIGINT NOT NULL
);
CREATE INDEX pep_logins_subject ON pep_logins (subject);
CREATE INDEX pep_logins_session ON pep_logins (session);
CREATE INDEX pep_logins_expires ON pep_logins (expires);
