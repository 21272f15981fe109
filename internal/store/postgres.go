package store

import (
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

const postgresConnections = 10

// openPostgres also returns the name by which errors call the store, which holds no password.
func openPostgres(dsn string) (*Store, string, error) {
	if _, err := url.Parse(dsn); err != nil {
		// The parser's message quotes the URL, password and all.
		return nil, "postgres://…", errors.New("not a valid URL; special characters in the password must be percent-encoded")
	}
	config, err := pgx.ParseConfig(dsn)
	if err != nil {
		if parse, ok := errors.AsType[*pgconn.ParseConfigError](err); ok {
			parse.ConnString = "postgres://…"
		}
		return nil, "postgres://…", err
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = 5 * time.Second
	}
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "pep-proxy"
	}
	db := stdlib.OpenDB(*config)
	db.SetMaxOpenConns(postgresConnections)
	db.SetMaxIdleConns(postgresConnections)
	db.SetConnMaxIdleTime(5 * time.Minute)
	name := fmt.Sprintf("postgres://%s:%d/%s", config.Host, config.Port, config.Database)
	return &Store{reader: db, writer: db, postgres: true}, name, nil
}
