// Package issuer signs security tokens with a local key or in OpenBao's Transit engine, rotates
// that key across a fleet, and reads the keys of other issuers.
package issuer

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/google/uuid"
	"golang.org/x/sync/semaphore"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/store/openbao"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Options says where the key is and what goes into every token. All fields are optional.
type Options struct {
	Issuer, Audience string
	// TransitKey names a key in Transit to sign with, instead of one in the state folder.
	Transit    *openbao.Client
	TransitKey string
	// Shared is the store that this replica shares with others.
	Shared records.Store
	Audit  audit.Sink
	Log    *slog.Logger
}

// Issuer signs tokens. As an [envelope.KeySource] it supplies the keys that verify them, from memory.
type Issuer struct {
	options  Options
	keeper   keeper
	ringPath string
	fleet    *fleet // nil when alone

	live atomic.Pointer[snapshot]
	turn *semaphore.Weighted // a lock for changing the ring that a context can stop waiting for

	faults faultLog
	stop   func()
}

// Open uses the keys that the state folder dir knows of, and makes one at the first start.
// It succeeds while Transit or the fleet's store is down, and catches up when they return.
func Open(dir string, options Options) (i *Issuer, err error) {
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	options.Audit = cmp.Or(options.Audit, audit.Discard)
	i = &Issuer{
		options: options,
		turn:    semaphore.NewWeighted(1),
		faults:  faultLog{log: options.Log, causes: map[string]string{}},
	}
	if options.TransitKey != "" {
		i.keeper = newTransitKeeper(options.Transit, options.TransitKey)
		digest := sha256.Sum256([]byte(i.keeper.name()))
		i.ringPath = filepath.Join(dir, fmt.Sprintf("token-ring-%x.json", digest[:8]))
	} else {
		i.keeper, err = openLocal(filepath.Join(dir, localFile))
		if err != nil {
			return nil, err
		}
		i.ringPath = filepath.Join(dir, "token-ring.json")
	}
	loops := []func(context.Context){i.maintain}
	if options.Shared != nil {
		i.fleet = newFleet(options.Shared, i.keeper.name())
		loops = append(loops, i.followFleet)
	}
	if err := i.restore(); err != nil {
		return nil, err
	}
	if err := i.begin(context.Background()); err != nil {
		return nil, err
	}
	i.stop = periodic.Go(loops...)
	return i, nil
}

// begin reads the keys for the first time. A misconfigured Transit key stops the start only if it has never
// worked here: with keys from an earlier run, the replica can still verify tokens and decide.
func (i *Issuer) begin(ctx context.Context) error {
	reloadErr := i.keeper.reload(ctx)
	err := i.update(ctx, "", nil)
	if openbao.Misconfigured(reloadErr) && len(i.Keys()) == 0 {
		return fmt.Errorf("the token key: %w", reloadErr)
	}
	if errors.Is(err, errStore) {
		i.faults.note(fleetFault, err)
		err = nil
	}
	i.faults.note(keeperFault, reloadErr)
	return err
}

// Close stops following Transit and the fleet.
func (i *Issuer) Close() error {
	i.stop()
	return nil
}

// Keys returns the public keys of every version that is not retired.
func (i *Issuer) Keys() []envelope.Key { return i.live.Load().keys }

// JWKS returns the same keys as a JSON Web Key Set. The bytes must not be modified.
func (i *Issuer) JWKS() []byte { return i.live.Load().jwks }

// Issue signs a token with these claims. It ignores claims.All, and fills an empty ID with a UUID.
func (i *Issuer) Issue(ctx context.Context, claims envelope.Claims) (string, error) {
	key, err := i.keyFor(ctx, claims.ExpiresAt)
	var token string
	if err == nil {
		token, err = i.sign(ctx, key, claims)
	}
	if ctx.Err() == nil {
		i.faults.note(signingFault, err)
	}
	if err != nil {
		// The caller may be anyone, so the cause goes to the log alone.
		return "", seal.Errorf(seal.ExecutionFailed, "signer_unavailable",
			"no token can be signed now; try again, or see the server's log for the cause")
	}
	return token, nil
}

func (i *Issuer) sign(ctx context.Context, key signingKey, claims envelope.Claims) (string, error) {
	body := jwt.MapClaims{
		"sub": claims.Subject, "scp": claims.Context, "wid": claims.Workload, "exec_id": claims.Execution,
		"iat": claims.IssuedAt.Unix(), "exp": claims.ExpiresAt.Unix(), "jti": cmp.Or(claims.ID, uuid.NewString()),
	}
	for name, value := range map[string]string{"tenant_id": claims.Tenant, "iss": i.options.Issuer, "aud": i.options.Audience} {
		if value != "" {
			body[name] = value
		}
	}
	token := jwt.NewWithClaims(jwt.GetSigningMethod(key.algorithm), body)
	token.Header["kid"] = key.id
	signed, err := token.SigningString()
	if err != nil {
		return "", err
	}
	signature, err := key.signer.SignJOSE(ctx, []byte(signed))
	return signed + "." + base64.RawURLEncoding.EncodeToString(signature), err
}

// keyFor returns the active key. It first stores in the ring that the key has tokens until expiry, so that
// every replica accepts the token at once, and so that the version is not retired while the token is valid.
func (i *Issuer) keyFor(ctx context.Context, expiry time.Time) (signingKey, error) {
	if key, ok := i.live.Load().keyFor(expiry); ok {
		return key, nil
	}
	if i.live.Load().key.signer == nil {
		if err := i.keeper.reload(ctx); err != nil {
			return signingKey{}, err
		}
	}
	var key signingKey
	err := i.update(ctx, "", func(r *ring, now time.Time) error {
		active := r.active()
		keys, err := i.keeper.keys(r)
		if err != nil {
			return err
		}
		key = keys[active]
		if key.signer == nil {
			return errors.New("no version of the token key is active and able to sign; see `pdp keys list`")
		}
		if r.Versions[active].TokensUntil < expiry.Unix() {
			// Adding a tenth of the lifetime saves writing the ring again for each later token.
			r.edit(active, func(v *keyVersion) { v.TokensUntil = expiry.Add(max(expiry.Sub(now)/10, time.Second)).Unix() })
		}
		r.publish(active, key, expiry)
		return nil
	})
	return key, err
}
