-- +goose Up
-- The latest writes, from which each process keeps its caches in step.
CREATE TABLE pep_changes (
    seq   BIGINT PRIMARY KEY,
    stamp BIGINT NOT NULL,
    topic TEXT NOT NULL,
    item  TEXT NOT NULL
);
INSERT INTO pep_changes (seq, stamp, topic, item) VALUES (0, 0, '', '');
