package server

import (
	"context"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/textfile"
)

const (
	// settleTime is how long files must stay the same before they are read: half
	// of a file can be a valid configuration, and a weaker one.
	settleTime = 200 * time.Millisecond
	// pollInterval serves file systems that send no events.
	pollInterval = 2 * time.Second
)

// A fileSet holds what was known of each file just before it was read; nil if it was missing.
type fileSet map[string]fs.FileInfo

// load reads a configuration, and returns the files that it read, even if it failed.
func load(file string, o config.Options) (*config.Config, fileSet, error) {
	files := fileSet{file: stat(file)}
	o.ReadFile = func(name string) ([]byte, error) {
		if _, ok := files[name]; !ok {
			files[name] = stat(name)
		}
		return textfile.Read(name)
	}
	cfg, err := config.Load(file, o)
	if err == nil {
		for _, name := range cfg.Files {
			if _, ok := files[name]; !ok {
				files[name] = stat(name)
			}
		}
	}
	return cfg, files, err
}

// Open is New for a file, whose later changes Watch will follow. It takes the
// options from a function, since the logger may depend on the file.
func Open(file string, loading config.Options, options func(*config.Config) Options) (*Server, error) {
	cfg, files, err := load(file, loading)
	if err != nil {
		return nil, err
	}
	o := options(cfg)
	o.Load = loading
	s, err := New(cfg, o)
	if err != nil {
		return nil, err
	}
	s.files = files
	return s, nil
}

// stat follows links, and so sees a Kubernetes ConfigMap's swap.
func stat(name string) fs.FileInfo {
	info, err := os.Stat(name)
	if err != nil {
		return nil
	}
	return info
}

func (f fileSet) now() fileSet {
	now := fileSet{}
	for name := range f {
		now[name] = stat(name)
	}
	return now
}

func (f fileSet) equal(other fileSet) bool {
	return maps.EqualFunc(f, other, func(a, b fs.FileInfo) bool {
		if a == nil || b == nil {
			return a == b
		}
		// A pipe, as from a shell's <(…), cannot be read again.
		return !a.Mode().IsRegular() || os.SameFile(a, b) && a.Size() == b.Size() && a.Mode() == b.Mode() && a.ModTime().Equal(b.ModTime())
	})
}

// Watch reloads whenever a file of the configuration changes, until ctx ends.
func (s *Server) Watch(ctx context.Context) {
	var events <-chan fsnotify.Event
	var failures <-chan error
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		s.log.Warn("changed files are noticed only by polling", "error", err.Error())
	} else {
		defer watcher.Close()
		events, failures = watcher.Events, watcher.Errors
	}
	var seen fileSet
	due := time.Now()
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case err := <-failures:
			s.log.Debug("a file event is lost; polling makes up for it", "error", err)
		case <-events:
			// An event only brings the next look forward, so a busy folder costs little.
			if time.Until(due) > settleTime {
				due = time.Now().Add(settleTime)
				timer.Reset(settleTime)
			}
		case <-timer.C:
			wait := pollInterval
			if seen = s.look(watcher, seen); seen != nil {
				wait = settleTime
			}
			due = time.Now().Add(wait)
			timer.Reset(wait)
		}
	}
}

// look reloads if the files have changed, and are as the last look saw them.
// It returns what it saw if they are still changing.
func (s *Server) look(watcher *fsnotify.Watcher, seen fileSet) fileSet {
	s.mu.Lock()
	loaded := s.files
	s.mu.Unlock()
	if watcher != nil {
		for name := range loaded {
			_ = watcher.Add(filepath.Dir(name)) // editors and Kubernetes replace the file itself
		}
	}
	now := loaded.now()
	switch {
	case now.equal(loaded):
		return nil
	case !now.equal(seen):
		return now
	}
	_ = s.Reload() // it logs its failure
	return nil
}
