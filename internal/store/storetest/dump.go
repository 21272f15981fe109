package storetest

import (
	"embed"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/internal/store"
)

//go:embed testdata/*.sql
var dumps embed.FS

// Restore fills an empty database as a version with the third schema left it.
func Restore(t testing.TB, dsn string) (dump string) {
	t.Helper()
	name := "testdata/v3.sqlite.sql"
	if store.IsPostgres(dsn) {
		name = "testdata/v3.postgres.sql"
	}
	text, err := dumps.ReadFile(name)
	must(t, err)
	Exec(t, dsn, string(text))
	return string(text)
}

// oldData checks that nothing is lost of a store that an earlier version wrote, and that it still takes writes.
func oldData(t *testing.T, dsn string) {
	dump := strings.NewReplacer(`"`, "", "public.", "").Replace(Restore(t, dsn))
	for _, table := range regexp.MustCompile(`CREATE TABLE (pep_\w+)`).FindAllStringSubmatch(dump, -1) {
		if !strings.Contains(dump, "INSERT INTO "+table[1]+" ") {
			t.Errorf("the dump has no row in %s", table[1])
		}
	}

	r := newReplica(t, dsn, "photoz")
	r.wantAlbum(t, album())
	if len(r.keys) != 1 || len(r.keys[0].Sealed) < 1000 || r.keys[0].SignsFrom.Year() != 2026 {
		t.Errorf("the keys are %+v", r.keys)
	}
	if name, err := r.Username(t.Context(), "alice-id"); name != "alice" || err != nil {
		t.Errorf("the username is %q, %v", name, err)
	}
	login, err := Open(t, dsn).Login(t.Context(), "login-hash")
	made := time.UnixMilli(1_800_000_000_000)
	want := store.Login{
		ID: "login-hash", Subject: "subject-hash", Session: "session-hash", Sealed: []byte{0, 1, 0xff},
		LeasedUntil: time.UnixMilli(0), Created: made, Seen: made.Add(time.Minute), Expires: made.Add(time.Hour),
	}
	if err != nil || !reflect.DeepEqual(login, want) {
		t.Errorf("the login is %+v, %v; want %+v", login, err, want)
	}

	must(t, r.DeleteResource(t.Context(), "42", "alice-id"))
	r.wantAlbum(t, nil)
}
