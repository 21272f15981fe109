package console

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
)

var errChanged = errors.New("the file has changed")

// isWritable honours a file's mode even for root, and notices a read-only mount.
func isWritable(name string) bool {
	info, err := os.Stat(name)
	if err != nil || !info.Mode().IsRegular() || info.Mode().Perm()&0o222 == 0 {
		return false
	}
	f, err := os.OpenFile(name, os.O_WRONLY, 0)
	return err == nil && f.Close() == nil
}

// replaceFile gives a file new content if it still has the old. A reader sees
// one or the other, also after a crash. Its mode, its owner and links to it stay.
func replaceFile(name string, old, content []byte) error {
	name, err := filepath.EvalSymlinks(name)
	if err != nil {
		return err
	}
	info, err := os.Stat(name)
	if err != nil {
		return err
	}
	temp, err := os.CreateTemp(filepath.Dir(name), "."+filepath.Base(name)+".*.tmp")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name()) // it is gone once renamed
	_, err = temp.Write(content)
	if err := errors.Join(err, copyOwner(temp, info), temp.Chmod(info.Mode().Perm()), temp.Sync(), temp.Close()); err != nil {
		return err
	}
	// Other editors take no lock, so look as late as can be.
	if now, err := os.ReadFile(name); err != nil {
		return err
	} else if !bytes.Equal(now, old) {
		return errChanged
	}
	if err := os.Rename(temp.Name(), name); err != nil {
		return err
	}
	if dir, err := os.Open(filepath.Dir(name)); err == nil {
		_, _ = dir.Sync(), dir.Close() // not every system can sync a folder
	}
	return nil
}
