package envelope

import (
	"context"
	"errors"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/seal-pdp/seal-pdp/internal/access/jwks"
	"github.com/seal-pdp/seal-pdp/internal/base/cache"
	"github.com/seal-pdp/seal-pdp/internal/base/setting"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	maxTokenBytes    = 16 << 10
	maxTokenLifetime = 24 * time.Hour
	maxIssuedAhead   = 30 * time.Second
	expiryTolerance  = 5 * time.Second
	tokenCacheBytes  = 16 << 20
)

// TokenOptions says which tokens to accept.
type TokenOptions struct {
	Keys []KeySource
	// Issuer and Audience, when not empty, are required of every token.
	Issuer, Audience string
}

// TokenVerifier checks security tokens. It is safe for concurrent use.
type TokenVerifier struct {
	options  TokenOptions
	parser   *jwt.Parser
	verified *cache.Cache[*verifiedToken]
}

// verifiedToken is the cached result of verifying a token. Its times and its key are checked again at every use.
type verifiedToken struct {
	claims    Claims
	notBefore time.Time
	signer    trustedKey
}

type trustedKey struct {
	Key
	source   KeySource
	position int
}

// stillTrusted checks only the position at which the key was found, because a fleet has too many keys to search on
// every call. If the key has moved, its tokens are verified once more.
func (k trustedKey) stillTrusted() bool {
	keys := k.source.Keys()
	return k.position < len(keys) && k.same(keys[k.position])
}

// NewTokenVerifier returns a verifier that remembers about 16 MiB of verified tokens.
func NewTokenVerifier(options TokenOptions) *TokenVerifier {
	options.Keys = slices.Clone(options.Keys)
	return &TokenVerifier{
		options:  options,
		parser:   jwt.NewParser(jwt.WithStrictDecoding()),
		verified: cache.New[*verifiedToken](tokenCacheBytes),
	}
}

// Verify returns the claims of a token, which are shared and must not be modified. A refusal is
// a [*seal.Error]: 1003, together with the claims, for a good token that has expired, and else 1004.
func (v *TokenVerifier) Verify(ctx context.Context, token string, now time.Time) (*Claims, error) {
	if len(token) > maxTokenBytes {
		return nil, tokenRefusal("token_too_large", "the security token is longer than %d bytes", maxTokenBytes)
	}
	known, ok := v.verified.Get(token)
	if !ok || !known.signer.stillTrusted() {
		var err error
		known, err = v.verify(ctx, token)
		if err != nil {
			return nil, err
		}
		// The entry's size counts the token, its decoded claims and their parsed tree.
		v.verified.Put(token, known, 3*len(token)+512)
	}
	claims := &known.claims
	if latest := now.Add(maxIssuedAhead); claims.IssuedAt.After(latest) || known.notBefore.After(latest) {
		return nil, tokenRefusal("token_not_yet_valid",
			"the security token's iat or nbf is more than 30 seconds ahead; check the issuer's clock, and that both are in seconds")
	}
	if now.After(claims.ExpiresAt.Add(expiryTolerance)) {
		return claims, seal.Errorf(seal.TokenExpired, "token_expired",
			"the security token expired at %s; get a new one", claims.ExpiresAt.UTC().Format(time.RFC3339))
	}
	return claims, nil
}

// unreadClaims keeps golang-jwt from reading the claims with encoding/json, which ignores
// the case of names and lets a repeated one win.
type unreadClaims struct {
	jwt.RegisteredClaims
	text string
}

func (c *unreadClaims) UnmarshalJSON(data []byte) error {
	c.text = string(data)
	return nil
}

func (v *TokenVerifier) verify(ctx context.Context, token string) (*verifiedToken, error) {
	var body unreadClaims
	parsed, parts, err := v.parser.ParseUnverified(token, &body)
	if errors.Is(err, jwt.ErrTokenMalformed) {
		return nil, tokenRefusal("token_malformed", "the security token is not a JWT: three unpadded Base64url parts, the first two JSON")
	}
	if err != nil || !slices.Contains(jwks.Algorithms, parsed.Method.Alg()) {
		return nil, tokenRefusal("token_algorithm", "the security token's alg must be %s", jwks.AlgorithmNames)
	}
	id, err := v.keyID(parts[0])
	if err != nil {
		return nil, err
	}
	signed := token[:strings.LastIndexByte(token, '.')]
	var tried []trustedKey
	search := func(source KeySource) (trustedKey, bool) {
		for position, key := range source.Keys() {
			fits := key.Algorithm == parsed.Method.Alg() && (id == "" || key.ID == "" || key.ID == id)
			if !fits || slices.ContainsFunc(tried, func(other trustedKey) bool { return key.same(other.Key) }) {
				continue
			}
			candidate := trustedKey{Key: key, source: source, position: position}
			tried = append(tried, candidate)
			if parsed.Method.Verify(signed, parsed.Signature, key.Public) == nil {
				return candidate, true
			}
		}
		return trustedKey{}, false
	}
	for _, source := range v.options.Keys {
		if key, found := search(source); found {
			return v.readClaims(body.text, key)
		}
	}
	// The token may be signed by a key that was published since the last fetch, unless its kid names one that we have.
	if id == "" || !slices.ContainsFunc(tried, func(key trustedKey) bool { return key.ID == id }) {
		for source := range v.refreshed(ctx) {
			if key, found := search(source); found {
				return v.readClaims(body.text, key)
			}
		}
	}
	if len(tried) == 0 {
		return nil, tokenRefusal("token_key_unknown",
			"no trusted %s key fits the security token's kid; get a token from this server or from an issuer in %s",
			parsed.Method.Alg(), setting.Name("--trust-jwks", "the trusted key sets"))
	}
	return nil, tokenRefusal("token_signature", "the security token's signature does not verify under any trusted key")
}

// refreshed refreshes all sources at once and yields each as it ends, so that one that hangs
// does not delay another's tokens.
func (v *TokenVerifier) refreshed(ctx context.Context) iter.Seq[KeySource] {
	return func(yield func(KeySource) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		ended := make(chan KeySource, len(v.options.Keys))
		for _, source := range v.options.Keys {
			go func() {
				source.Refresh(ctx)
				ended <- source
			}()
		}
		for range v.options.Keys {
			if !yield(<-ended) {
				return
			}
		}
	}
}

// keyID reads the header strictly and returns its kid, which may be absent.
func (v *TokenVerifier) keyID(segment string) (string, error) {
	var header jsontree.Value
	raw, err := v.parser.DecodeSegment(segment)
	if err == nil {
		header, err = jsontree.Parse(string(raw))
	}
	id := header.Get("kid")
	switch {
	case err != nil:
		return "", tokenRefusal("token_malformed", "the security token's header is not strict JSON: %v", err)
	case header.Get("crit").Kind() != jsontree.Absent:
		return "", tokenRefusal("token_malformed", "the security token's header has crit, and no extension is supported")
	case id.IsSet() && id.Kind() != jsontree.String:
		return "", tokenRefusal("token_malformed", "the security token's kid must be a string")
	}
	return id.Text(), nil
}

func tokenRefusal(reason, format string, args ...any) error {
	return seal.Errorf(seal.TokenVerificationFailed, reason, format, args...)
}
