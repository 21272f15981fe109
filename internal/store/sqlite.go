package store

import (
	"database/sql"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	_ "modernc.org/sqlite" // registers the driver
)

// openSQLite also returns the name by which errors call the store.
func openSQLite(file string) (*Store, string, error) {
	path, err := filepath.Abs(file)
	if err != nil {
		return nil, file, err
	}
	if err := createPrivate(path); err != nil {
		return nil, file, err
	}
	// As a URL, so that ? and # in the name are not taken for options.
	name := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}
	name.RawQuery = url.Values{
		"_txlock": {"immediate"},
		"_pragma": {"busy_timeout(5000)", "synchronous(FULL)", "foreign_keys(1)", "secure_delete(FAST)"},
	}.Encode()
	writer, err := sql.Open("sqlite", name.String())
	if err != nil {
		return nil, file, err
	}
	reader, err := sql.Open("sqlite", name.String()+"&_pragma=query_only(1)")
	if err != nil {
		return nil, file, errors.Join(err, writer.Close())
	}
	writer.SetMaxOpenConns(1)
	reader.SetMaxOpenConns(4)
	reader.SetMaxIdleConns(4)
	return &Store{reader: reader, writer: writer}, file, nil
}

// createPrivate makes the file readable by its owner alone; SQLite gives its side
// files the same mode. A file that exists is not opened: closing it would drop the
// locks that this process holds on it.
func createPrivate(path string) error {
	f, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return f.Close()
}
