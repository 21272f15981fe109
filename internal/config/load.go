package config

import "github.com/pep-proxy/pep-proxy/pdp"

// Options adjust loading. The zero value reads the disk and the environment.
type Options struct {
	// PolicyTypes are the program's own.
	PolicyTypes []pdp.PolicyType
	// ReadFile, if set, is asked for every file that is read.
	ReadFile func(name string) ([]byte, error)
	// LookupEnv, if set, is asked for every ${VAR}.
	LookupEnv func(name string) (string, bool)
}

// Load reads and checks a configuration file, and all the files that it names.
// It uses no network.
func Load(file string, o Options) (*Config, error) {
	return nil, Problems{{File: file, Message: "cannot be read yet"}}
}

// LoadPolicy reads and compiles a policy file by itself: YAML, or a Keycloak
// export, of which client picks one resource server.
func LoadPolicy(file, client string, o Options) (p *Policy, warnings Problems, err error) {
	return nil, nil, Problems{{File: file, Message: "cannot be read yet"}}
}
