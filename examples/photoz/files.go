// Package photoz holds the configuration of the Photoz example, which `pep-proxy demo` runs.
package photoz

import (
	"embed"
	"io/fs"
)

//go:embed pep-proxy.yaml policy.yaml denied.html scripts
var files embed.FS

// Files returns pep-proxy.yaml and the files that it names.
func Files() fs.FS { return files }
