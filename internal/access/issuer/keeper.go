package issuer

import (
	"context"
	"crypto"
	"encoding/base64"
	"encoding/json"
	"errors"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/store/signkey"
)

// keeper is where the private keys are: the state folder, or Transit.
type keeper interface {
	// name tells one keeper's ring from another's.
	name() string
	// reload reads which versions the keeper has. It and add may use the network.
	reload(ctx context.Context) error
	// add makes a version after newest, and returns its number.
	add(ctx context.Context, newest int) (int, error)
	// propose enters in r what the keeper knows and r does not, such as the first version.
	propose(r *ring, now time.Time)
	// keys returns what this replica can sign with, by version. It never runs concurrently with itself or with propose.
	keys(r *ring) (map[int]signingKey, error)
}

type signingKey struct {
	signer        signkey.Signer
	id, algorithm string
	jwk           json.RawMessage
}

// checkKeyID detects damage to a published key, whose id is its thumbprint.
func checkKeyID(id string, encoded json.RawMessage) error {
	var jwk jose.JSONWebKey
	if err := json.Unmarshal(encoded, &jwk); err != nil {
		return err
	}
	thumbprint, err := jwk.Thumbprint(crypto.SHA256)
	if err != nil {
		return err
	}
	if jwk.KeyID != id || base64.RawURLEncoding.EncodeToString(thumbprint) != id {
		return errors.New("it does not match its kid")
	}
	return nil
}

// newSigningKey names a key by its RFC 7638 thumbprint, and checks it as any trusted key is checked.
func newSigningKey(signer signkey.Signer) (signingKey, error) {
	jwk := jose.JSONWebKey{Key: signer.Public(), Use: "sig"}
	thumbprint, err := jwk.Thumbprint(crypto.SHA256)
	if err != nil {
		return signingKey{}, err
	}
	encoded, _ := json.Marshal(jwk) // A key that has a thumbprint also encodes.
	parsed, err := envelope.ParseJWKS(encoded)
	if err != nil {
		return signingKey{}, err
	}
	jwk.KeyID, jwk.Algorithm = base64.RawURLEncoding.EncodeToString(thumbprint), parsed[0].Algorithm
	encoded, err = json.Marshal(jwk)
	return signingKey{id: jwk.KeyID, algorithm: jwk.Algorithm, jwk: encoded, signer: signer}, err
}
