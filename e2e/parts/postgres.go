//go:build e2e

package parts

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"

	"github.com/jackc/pgx/v5"
)

// A Postgres is a real PostgreSQL server. Its data outlasts a stop.
type Postgres struct {
	Addr string
	URL  string // of the database "postgres"

	process  *Process
	bin, dir string
	port     int
	owner    *syscall.Credential // PostgreSQL refuses to run as root
}

var sharedPostgres = sync.OnceValues(startPostgres)

// NewDatabase returns the URL of an empty database on the server that all tests share.
func NewDatabase(t T) string {
	t.Helper()
	p, err := sharedPostgres()
	check(t, err)
	name := "e2e_" + strings.ToLower(rand.Text()[:10])
	check(t, p.exec("CREATE DATABASE "+name))
	return p.url(name)
}

// StartPostgres starts a server for this test alone, which may stop or hang it.
func StartPostgres(t T) *Postgres {
	t.Helper()
	p, err := startPostgres()
	check(t, err)
	t.Cleanup(p.Stop)
	return p
}

// Stop ends every session and shuts the server down.
func (p *Postgres) Stop() {
	p.Resume()
	p.process.Signal(syscall.SIGINT)
	p.process.Wait()
}

// Restart stops the server if it runs, and starts it again on the same port and data.
func (p *Postgres) Restart(t T) {
	t.Helper()
	p.Stop()
	check(t, p.launch())
}

// Hang freezes the server: connections stay open, and nothing is answered.
func (p *Postgres) Hang() { p.process.Hang() }

// Resume ends a hang.
func (p *Postgres) Resume() { p.process.Resume() }

func startPostgres() (*Postgres, error) {
	var p Postgres
	var err error
	if p.bin, err = postgresBin(); err != nil {
		return nil, err
	}
	if p.port, err = freePort(); err != nil {
		return nil, err
	}
	if p.dir, err = runDir("postgres"); err != nil {
		return nil, err
	}
	p.Addr = loopback(p.port)
	p.URL = p.url("postgres")
	if os.Geteuid() == 0 {
		if err := p.handOver(); err != nil {
			return nil, err
		}
	}
	if _, err := output(p.command("initdb", "-A", "trust", "-U", "postgres", "-E", "UTF8", "--no-locale", "-N", "-D", "data")); err != nil {
		return nil, err
	}
	if err := p.launch(); err != nil {
		return nil, err
	}
	atShutdown(p.Stop)
	return &p, nil
}

func postgresBin() (string, error) {
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(found) > 0 {
		return filepath.Dir(found[len(found)-1]), nil
	}
	initdb, err := findTool("initdb")
	return filepath.Dir(initdb), err
}

func (p *Postgres) handOver() error {
	account, err := user.Lookup("postgres")
	if err != nil {
		return err
	}
	uid, uidErr := strconv.ParseUint(account.Uid, 10, 31)
	gid, gidErr := strconv.ParseUint(account.Gid, 10, 31)
	if err := errors.Join(uidErr, gidErr); err != nil {
		return err
	}
	p.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	return os.Chown(p.dir, int(uid), int(gid))
}

func (p *Postgres) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(p.bin, name), args...)
	cmd.Dir, cmd.SysProcAttr = p.dir, &syscall.SysProcAttr{Credential: p.owner}
	return cmd
}

func (p *Postgres) launch() error {
	cmd := p.command("postgres", "-D", "data", "-h", "127.0.0.1", "-p", strconv.Itoa(p.port), "-k", p.dir, "-F", "-N", "300")
	process, err := start(cmd, filepath.Join(p.dir, "log"))
	if err != nil {
		return err
	}
	p.process = process
	return process.await("PostgreSQL", Patience, func() error { return p.exec("SELECT 1") })
}

func (p *Postgres) url(database string) string {
	return fmt.Sprintf("postgres://postgres@%s/%s?sslmode=disable", p.Addr, database)
}

func (p *Postgres) exec(statement string) error {
	ctx, cancel := context.WithTimeout(context.Background(), Patience)
	defer cancel()
	conn, err := pgx.Connect(ctx, p.URL)
	if err != nil {
		return err
	}
	_, err = conn.Exec(ctx, statement)
	return errors.Join(err, conn.Close(ctx))
}
