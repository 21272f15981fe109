//go:build e2e

package parts

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
)

// keycloakVersion must be the one that .ci/install fetches.
const keycloakVersion = "26.7.3"

// keycloakHome returns a Keycloak that is unpacked and built, with the scripts
// of e2e/testdata/keycloak-scripts deployed. The build is slow, so it is kept
// in Dir for later runs.
var keycloakHome = sync.OnceValues(func() (string, error) {
	jar, err := scriptsJAR()
	if err != nil {
		return "", err
	}
	home := filepath.Join(Dir(), fmt.Sprintf("keycloak-%s-%.6x", keycloakVersion, sha256.Sum256(jar)))
	if _, err := os.Stat(home); err == nil {
		return home, nil
	}
	dist, err := zip.OpenReader(filepath.Join(Dir(), "keycloak-quarkus-dist-"+keycloakVersion+".zip"))
	if err != nil {
		return "", fmt.Errorf("%w: run `make parts`", err)
	}
	defer dist.Close()
	work, err := os.MkdirTemp(Dir(), "unpack-")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(work)
	if err := os.CopyFS(work, dist); err != nil {
		return "", err
	}
	built := filepath.Join(work, "keycloak-"+keycloakVersion)
	if jar != nil {
		if err := os.WriteFile(filepath.Join(built, "providers", "scripts.jar"), jar, 0o600); err != nil {
			return "", err
		}
	}
	if _, err := output(kcCommand(built, "build", "--db=dev-file", "--features=scripts")); err != nil {
		return "", err
	}
	if err := os.Rename(built, home); err != nil && !errors.Is(err, fs.ErrExist) { // another run was quicker
		return "", err
	}
	return home, nil
})

// scriptsJAR packs the folder of deployed scripts, or returns nil if there is none.
func scriptsJAR() ([]byte, error) {
	root, err := findRoot()
	if err != nil {
		return nil, err
	}
	scripts := os.DirFS(filepath.Join(root, "e2e", "testdata", "keycloak-scripts"))
	if _, err := fs.Stat(scripts, "."); errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var jar bytes.Buffer
	w := zip.NewWriter(&jar)
	// Not AddFS: file times would change the hash with every clone.
	err = fs.WalkDir(scripts, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		text, err := fs.ReadFile(scripts, name)
		if err != nil {
			return err
		}
		file, err := w.Create(name)
		if err == nil {
			_, err = file.Write(text)
		}
		return err
	})
	err = errors.Join(err, w.Close())
	return jar.Bytes(), err
}

func kcCommand(home string, args ...string) *exec.Cmd {
	cmd := exec.Command("sh", append([]string{filepath.Join(home, "bin", "kc.sh")}, args...)...)
	cmd.Env = append(os.Environ(), "TZ=UTC", "KC_BOOTSTRAP_ADMIN_USERNAME=admin", "KC_BOOTSTRAP_ADMIN_PASSWORD=admin")
	if os.Getenv("JAVA_OPTS_APPEND") == "" {
		// Short runs never repay the optimizing compiler.
		cmd.Env = append(cmd.Env, "JAVA_OPTS_APPEND=-XX:TieredStopAtLevel=1 -Xmx1g")
	}
	if jdks, _ := filepath.Glob("/usr/lib/jvm/*-2[1-9]-*"); len(jdks) > 0 {
		cmd.Env = append(cmd.Env, "JAVA_HOME="+jdks[len(jdks)-1])
	}
	return cmd
}
