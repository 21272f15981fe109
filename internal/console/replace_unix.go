//go:build unix

package console

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
)

// copyOwner gives a file another's owner or, failing that, at least its group.
func copyOwner(f *os.File, from fs.FileInfo) error {
	stat, ok := from.Sys().(*syscall.Stat_t)
	if !ok || f.Chown(int(stat.Uid), int(stat.Gid)) == nil {
		return nil
	}
	if err := f.Chown(-1, int(stat.Gid)); !errors.Is(err, fs.ErrPermission) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}
