// Command pep-proxy puts Keycloak's authorization model in front of any web app.
// Run it without arguments for a list of its commands.
package main

import "github.com/pep-proxy/pep-proxy/cli"

func main() { cli.Main(cli.Options{}) }
