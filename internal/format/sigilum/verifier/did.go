package verifier

import (
	"context"
	"math/big"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/format/sigilum"
	"github.com/seal-pdp/seal-pdp/seal"
)

// didCacheLifetime keeps a public route from listing every claim for each request.
const didCacheLifetime = 2 * time.Second

// didCache knows each namespace's approved keys, for DID documents only.
type didCache struct {
	mu   sync.Mutex
	keys map[string][]string
	err  error
	read time.Time
}

func (d *didCache) keysOf(ctx context.Context, source claimSource, namespace string) ([]string, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if time.Since(d.read) > didCacheLifetime {
		// Others share the result, so it must not be cancelled when this caller disconnects.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), feedTimeout)
		defer cancel()
		var claims []Claim
		claims, d.err = source.list(ctx)
		d.keys, d.read = map[string][]string{}, time.Now()
		for _, c := range claims {
			if c.Status == Approved {
				d.keys[c.Namespace] = append(d.keys[c.Namespace], c.PublicKey)
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(d.keys[namespace]))), d.err
}

func (d *didCache) forget() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.read = time.Time{}
}

type didDocument struct {
	Context         []string             `json:"@context"`
	ID              string               `json:"id"`
	Controller      string               `json:"controller"`
	Methods         []verificationMethod `json:"verificationMethod"`
	Authentication  []string             `json:"authentication"`
	AssertionMethod []string             `json:"assertionMethod"`
}

type verificationMethod struct {
	ID         string `json:"id"`
	Type       string `json:"type"`
	Controller string `json:"controller"`
	Multibase  string `json:"publicKeyMultibase"`
}

// serveDID answers with a namespace's DID document. If wrapped is set, the document is inside a DID resolution result.
func (v *verifier) serveDID(c echo.Context, wrapped bool) error {
	did, _ := url.PathUnescape(c.Param("did"))
	namespace, isDID := strings.CutPrefix(did, sigilum.DIDPrefix)
	if !isDID || sigilum.CheckNamespace(namespace) != nil {
		return echo.NewHTTPError(http.StatusBadRequest, seal.Quote(did)+" is not "+sigilum.DIDPrefix+" and a namespace")
	}
	keys, err := v.dids.keysOf(c.Request().Context(), v.claims, namespace)
	if err != nil {
		return err
	}
	if len(keys) == 0 {
		return echo.NewHTTPError(http.StatusNotFound, "the namespace has no approved key")
	}
	document := didDocument{
		Context: []string{"https://www.w3.org/ns/did/v1", "https://w3id.org/security/suites/ed25519-2020/v1"}, ID: did, Controller: did,
	}
	for i, text := range keys {
		key, err := sigilum.DecodeKey(text)
		if err != nil {
			return err
		}
		id := did + "#key-" + strconv.Itoa(i+1)
		document.Methods = append(document.Methods, verificationMethod{id, "Ed25519VerificationKey2020", did, multibase(key)})
		document.Authentication = append(document.Authentication, id)
	}
	document.AssertionMethod = document.Authentication
	const mediaType = "application/did+ld+json"
	c.Response().Header().Set(echo.HeaderCacheControl, "no-cache")
	if wrapped {
		return c.JSON(http.StatusOK, echo.Map{
			"didDocument": document, "didResolutionMetadata": echo.Map{"contentType": mediaType}, "didDocumentMetadata": echo.Map{},
		})
	}
	c.Response().Header().Set(echo.HeaderContentType, mediaType)
	return c.JSON(http.StatusOK, document)
}

// multibase is base58btc of the bare key. Sigilum leaves out the multicodec prefix that the suite asks for.
func multibase(key []byte) string {
	const (
		goDigits  = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUV"
		btcDigits = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"
	)
	// Each leading zero byte is one zero digit.
	zeros := len(key) - len(strings.TrimLeft(string(key), "\x00"))
	digits := strings.Repeat("0", zeros) + strings.TrimLeft(new(big.Int).SetBytes(key).Text(len(goDigits)), "0")
	return "z" + strings.Map(func(digit rune) rune { return rune(btcDigits[strings.IndexRune(goDigits, digit)]) }, digits)
}
