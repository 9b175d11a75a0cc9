package main

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// A program that imports a public package must not pay for the command line, and one that only signs
// or verifies must not pay for the server.
func TestPublicPackagesLinkLittle(t *testing.T) {
	t.Parallel()
	commandLine := []string{"github.com/spf13/cobra", "github.com/spf13/pflag"}
	server := append([]string{
		"github.com/labstack/echo", "go.etcd.io/bbolt", "github.com/redis/", "github.com/open-policy-agent/", "google.golang.org/grpc",
	}, commandLine...)
	for name, forbidden := range map[string][]string{
		"envelope":         server,
		"envelope/vpe":     server,
		"envelope/sigilum": server,
		"envelope/basil":   server,
		"client":           server,
		"actionseal":       server,
		"ratelimit":        server,
		"seal":             server,
		"pdp":              commandLine,
		"bundles":          commandLine,
		"rego":             commandLine,
	} {
		path := "github.com/seal-pdp/seal-pdp/" + name
		listing, err := exec.CommandContext(t.Context(), "go", "list", "-deps", path).Output()
		linked := strings.Fields(string(listing))
		if err != nil || !slices.Contains(linked, path) {
			t.Fatalf("go list -deps %s: %v", path, err)
		}
		for _, prefix := range forbidden {
			if at := slices.IndexFunc(linked, func(dependency string) bool { return strings.HasPrefix(dependency, prefix) }); at >= 0 {
				t.Errorf("%s links %s", name, linked[at])
			}
		}
	}
}
