-- +goose Up
-- The latest writes, from which each process keeps its caches in step.
CREATE TABLE pep_changes (
    seq   INTEGER PRIMARY KEY,
    stamp INTEGER NOT NULL,
    topic TEXT NOT NULL,
    item  TEXT NOT NULL
) STRICT;
INSERT INTO pep_changes (seq, stamp, topic, item) VALUES (0, 0, '', '');
