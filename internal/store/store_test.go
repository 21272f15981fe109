package store

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func openFile(t *testing.T, file string) *Store {
	t.Helper()
	s, err := Open(t.Context(), file)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func TestFilesArePrivateAndWritesSynced(t *testing.T) {
	file := filepath.Join(t.TempDir(), "odd #name %41.db")
	s := openFile(t, file)
	for _, suffix := range []string{"", "-wal", "-shm"} {
		info, err := os.Stat(file + suffix)
		if err != nil {
			t.Fatal(err)
		}
		if mode := info.Mode().Perm(); mode != 0o600 && runtime.GOOS != "windows" {
			t.Errorf("%s has mode %o", info.Name(), mode)
		}
	}
	var synchronous int
	if err := s.writer.QueryRowContext(t.Context(), `PRAGMA synchronous`).Scan(&synchronous); err != nil || synchronous != 2 {
		t.Errorf("synchronous = %d, %v; want 2 (FULL)", synchronous, err)
	}
}

func TestOpenNamesTheCauseAndNoPassword(t *testing.T) {
	dir := t.TempDir()
	notes := filepath.Join(dir, "notes.txt")
	text := strings.Repeat("these are not a database\n", 100)
	if err := os.WriteFile(notes, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	for dsn, want := range map[string]string{
		"":                                  "give a file name",
		"mysql://u:hunter2@127.0.0.1/db":    "mysql:// is not supported",
		"postgres://u:hunter2%@127.0.0.1/d": "percent-encoded",
		"postgres://127.0.0.1/d?password=hunter2&sslmode=odd": "sslmode",
		filepath.Join(dir, "missing", "a.db"):                 "missing",
		notes:                                                 "not a database",
	} {
		_, err := Open(t.Context(), dsn)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("Open(%q) = %v; want %q", dsn, err, want)
		}
	}
	if after, err := os.ReadFile(notes); err != nil || string(after) != text {
		t.Errorf("a file that is no database was changed (%v)", err)
	}
}
