package jwks

import (
	"encoding/base64"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// SPIFFEScheme starts the name of a trust domain, and the id of each workload in it.
const SPIFFEScheme = "spiffe://"

// entriesFor reads a key set, or that of one trust domain in a file that has a set for each.
// The other domains' keys are left out, or a federated domain could sign for this one's workloads.
func entriesFor(data []byte, trustDomain string) ([]Entry, error) {
	root, err := parse(data)
	if err != nil {
		return nil, err
	}
	sets := setsByTrustDomain(root)
	if len(sets) == 0 {
		return entriesOf(root)
	}
	domains := slices.Sorted(maps.Keys(sets))
	if trustDomain == "" {
		if len(domains) > 1 {
			return nil, fmt.Errorf("the file has the keys of %d trust domains; name the issuer as %sDOMAIN", len(domains), SPIFFEScheme)
		}
		trustDomain = domains[0]
	}
	set, found := sets[trustDomain]
	if !found {
		return nil, fmt.Errorf("%w: it is for %s, and not for the trust domain %s",
			ErrNoKeys, seal.Quote(strings.Join(domains, ", ")), seal.Quote(trustDomain))
	}
	return Entries(set)
}

// setsByTrustDomain reads spiffe-helper's JWT bundle file, which maps each domain to its key set in Base64,
// and a SPIFFE bundle map, which has them under "trust_domains". For anything else it returns no sets.
func setsByTrustDomain(root jsontree.Value) map[string][]byte {
	sets := map[string][]byte{}
	for domain, set := range root.Get("trust_domains").Members() {
		sets[domain] = []byte(set.Raw())
	}
	if len(sets) > 0 {
		return sets
	}
	for domain, encoded := range root.Members() {
		set, err := base64.StdEncoding.DecodeString(encoded.Text())
		if err != nil || !strings.HasPrefix(string(set), "{") {
			return nil
		}
		sets[strings.TrimPrefix(domain, SPIFFEScheme)] = set
	}
	return sets
}
