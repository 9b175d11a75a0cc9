package verifier

import (
	"context"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nkeys"

	"github.com/seal-pdp/seal-pdp/internal/base/setting"
	"github.com/seal-pdp/seal-pdp/internal/format/basil"
	"github.com/seal-pdp/seal-pdp/internal/format/toolcall"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/store/openbao"
	"github.com/seal-pdp/seal-pdp/seal"
)

const reasonKey = "key-not-granted"

func (i *invocation) checkTransitKey(key string) error {
	own := slices.ContainsFunc(i.host.OwnKeys, func(own string) bool { return strings.EqualFold(own, key) })
	if own || !slices.Contains(i.signer.TransitKeys, key) {
		return seal.Errorf(seal.ToolNotAllowed, reasonKey,
			"the key %s is not among this identity's transit_keys, or is one that pdp itself signs with", seal.Quote(key))
	}
	return nil
}

// transitKey returns a key's latest version, and JOSE's name for its algorithm.
func (i *invocation) transitKey(ctx context.Context, name string) (key *openbao.Signer, algorithm string, err error) {
	if i.host.Bao == nil {
		return nil, "", seal.Errorf(seal.ExecutionFailed, "signer_unavailable",
			"the server has no Transit%s", setting.Advice("; start it with --transit-addr"))
	}
	key, err = i.host.Bao.Signer(ctx, name, 0)
	if err != nil {
		return nil, "", err
	}
	switch key.Public().(type) {
	case ed25519.PublicKey:
		return key, "EdDSA", nil
	case *ecdsa.PublicKey:
		return key, "ES256", nil
	}
	return key, "RS256", nil
}

type signOperation struct{ *basil.SignRequest }

// signingAlgorithms are Basil's numbers. 0 leaves it to the key, and 2 is Ed25519 for NATS.
var signingAlgorithms = map[int32]string{1: "EdDSA", 2: "EdDSA", 3: "RS256", 7: "ES256"}

func (r *signOperation) check(*invocation) error {
	if r.Algorithm != 0 && signingAlgorithms[r.Algorithm] == "" {
		return basil.Invalid(basil.ReasonAlgorithm,
			"the algorithm is %d; there are 0 (the key's own), 1 and 2 (Ed25519), 3 (RS256) and 7 (ES256)", r.Algorithm)
	}
	return nil
}

func (r *signOperation) checkGrant(i *invocation) error { return i.checkTransitKey(r.KeyID) }

func (r *signOperation) perform(ctx context.Context, i *invocation) (result, error) {
	key, algorithm, err := i.transitKey(ctx, r.KeyID)
	if err != nil {
		return result{}, err
	}
	if r.Algorithm != 0 && signingAlgorithms[r.Algorithm] != algorithm {
		return result{}, basil.Invalid(basil.ReasonAlgorithm, "the key %s signs by %s, not %s",
			seal.Quote(r.KeyID), algorithm, signingAlgorithms[r.Algorithm])
	}
	signature, err := key.SignJOSE(ctx, r.Message)
	return result{data: &signature}, err
}

type jwtOperation struct {
	*basil.MintJWT
	// claims is set by check.
	claims jsontree.Value
}

var reservedClaims = []string{"iss", "sub", "iat", "nbf", "exp", "jti"}

func (r *jwtOperation) check(i *invocation) (err error) {
	text, _ := r.Claims.MarshalJSON()
	r.claims, err = jsontree.Parse(string(text))
	if err != nil {
		return basil.Invalid(basil.ReasonBody, "claims_json is not acceptable JSON: %v", err)
	}
	if r.claims.Kind() != jsontree.Object {
		return basil.Invalid(basil.ReasonBody, "claims_json must be an object, not %s", r.claims.Kind())
	}
	if err := toolcall.CheckKeys(r.claims, "claims_json", reservedClaims); err != nil {
		return err
	}
	for claim := range r.claims.Members() {
		if slices.Contains(reservedClaims, claim) {
			return basil.Invalid(basil.ReasonBody, "claims_json must not set %s; pdp does", seal.Quote(claim))
		}
	}
	return i.checkTTL(r.TTL)
}

func (r *jwtOperation) checkGrant(i *invocation) error { return i.checkTransitKey(r.KeyID) }

func (r *jwtOperation) perform(ctx context.Context, i *invocation) (result, error) {
	key, algorithm, err := i.transitKey(ctx, r.KeyID)
	if err != nil {
		return result{}, err
	}
	claims := map[string]any{"iss": r.KeyID}
	for claim, value := range r.claims.Members() {
		claims[claim] = json.RawMessage(value.Raw())
	}
	if r.Subject != nil {
		claims["sub"] = *r.Subject
	}
	return i.mint(ctx, key, map[string]any{"alg": algorithm, "kid": fmt.Sprintf("%s:%d", r.KeyID, key.Version())}, claims, r.TTL)
}

type natsUserOperation struct{ *basil.MintNATSUser }

func (r *natsUserOperation) check(i *invocation) error {
	switch {
	case !nkeys.IsValidPublicUserKey(r.User):
		return basil.Invalid(basil.ReasonBody, "user_nkey must be a user's public NKey, which starts with U")
	case r.IssuerAccount != nil && !nkeys.IsValidPublicAccountKey(*r.IssuerAccount):
		return basil.Invalid(basil.ReasonBody, "issuer_account must be an account's public NKey, which starts with A")
	}
	return i.checkTTL(r.TTL)
}

func (r *natsUserOperation) checkGrant(i *invocation) error { return i.checkTransitKey(r.KeyID) }

func (r *natsUserOperation) perform(ctx context.Context, i *invocation) (result, error) {
	key, _, err := i.transitKey(ctx, r.KeyID)
	if err != nil {
		return result{}, err
	}
	public, ok := key.Public().(ed25519.PublicKey)
	if !ok {
		return result{}, basil.Invalid(basil.ReasonAlgorithm, "a NATS account's key is Ed25519, and %s is not", seal.Quote(r.KeyID))
	}
	issuer, err := nkeys.Encode(nkeys.PrefixByteAccount, public)
	if err != nil {
		return result{}, err
	}
	const unlimited = -1
	user := map[string]any{"type": "user", "version": 2, "subs": unlimited, "data": unlimited, "payload": unlimited}
	if r.IssuerAccount != nil {
		user["issuer_account"] = *r.IssuerAccount
	}
	claims := map[string]any{"iss": string(issuer), "sub": r.User, "name": r.Name, "nats": user}
	return i.mint(ctx, key, map[string]any{"alg": "ed25519-nkey"}, claims, r.TTL)
}

func (i *invocation) checkTTL(ttl *uint64) error {
	if longest := i.MaxTokenTTL.Seconds(); ttl != nil && (*ttl == 0 || float64(*ttl) > longest) {
		return basil.Invalid(basil.ReasonBody, "ttl_secs must be from 1 to %d%s",
			int64(longest), setting.Advice(", the limit that --basil-max-token-ttl sets"))
	}
	return nil
}

// mint completes and signs a JWT. Every token gets an expiry.
func (i *invocation) mint(ctx context.Context, key *openbao.Signer, header, claims map[string]any, ttl *uint64) (result, error) {
	life, now := int64(i.MaxTokenTTL/time.Second), i.message.Now.Unix()
	if ttl != nil {
		life = int64(*ttl) //nolint:gosec // checkTTL has bounded it.
	}
	header["typ"] = "JWT"
	maps.Copy(claims, map[string]any{"jti": rand.Text(), "iat": now, "exp": now + life})
	var token string
	for _, part := range []any{header, claims} {
		text, err := json.Marshal(part)
		if err != nil {
			return result{}, err
		}
		token += basil.ToText(text) + "."
	}
	signature, err := key.SignJOSE(ctx, []byte(strings.TrimSuffix(token, ".")))
	return result{token: new(token + basil.ToText(signature)), expires: new(now + life)}, err
}
