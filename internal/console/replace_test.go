package console

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestReplaceFile(t *testing.T) {
	dir := t.TempDir()
	file, link := filepath.Join(dir, "policy.yaml"), filepath.Join(dir, "link.yaml")
	if err := errors.Join(os.WriteFile(file, []byte("old"), 0o600), os.Chmod(file, 0o640), os.Symlink(file, link)); err != nil {
		t.Fatal(err)
	}
	reader, err := os.Open(file)
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()

	if err := replaceFile(link, []byte("something else"), []byte("lost")); !errors.Is(err, errChanged) {
		t.Errorf("over another's change: got %v", err)
	}
	if err := replaceFile(link, []byte("old"), []byte("new")); err != nil {
		t.Fatal(err)
	}
	content, _ := os.ReadFile(file)
	info, _ := os.Stat(file)
	target, _ := os.Readlink(link)
	left, _ := os.ReadDir(dir)
	if string(content) != "new" || info.Mode().Perm() != 0o640 || target != file || len(left) != 2 {
		t.Errorf("got %q with mode %v, link to %q, files %v", content, info.Mode(), target, left)
	}
	seen := make([]byte, 3)
	if _, err := reader.Read(seen); string(seen) != "old" {
		t.Errorf("it was written in place: a reader got %q, %v", seen, err)
	}
}
