package remote

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	oci "github.com/opencontainers/image-spec/specs-go/v1"
	"oras.land/oras-go/v2"
	"oras.land/oras-go/v2/content"
	"oras.land/oras-go/v2/errdef"
	orasremote "oras.land/oras-go/v2/registry/remote"
	"oras.land/oras-go/v2/registry/remote/auth"
	"oras.land/oras-go/v2/registry/remote/credentials"
	"oras.land/oras-go/v2/registry/remote/errcode"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
)

const (
	ociScheme   = "oci://"
	maxManifest = 4 << 20
)

// Registry is one tag or digest in an OCI registry. It contains an archive as stock OPA expects it:
// as the one gzipped layer of an image.
type Registry struct {
	repository *orasremote.Repository
	client     *auth.Client
}

// OpenRegistry checks an oci:// address. It does not connect.
func OpenRegistry(address string, access Access) (*Registry, error) {
	reference, isOCI := strings.CutPrefix(address, ociScheme)
	if host, _, _ := strings.Cut(reference, "/"); strings.Contains(host, "@") {
		return nil, errUserInfo
	}
	repository, err := orasremote.NewRepository(reference)
	if !isOCI || err != nil {
		return nil, errors.New("a registry's address is oci://HOST/NAME:TAG or oci://HOST/NAME@DIGEST, with NAME in lower case")
	}
	repository.Reference.Reference = repository.Reference.ReferenceOrDefault()
	repository.PlainHTTP = access.PlainHTTP
	client := &auth.Client{Client: newClient(), Cache: auth.NewCache(), Credential: access.registryCredential}
	repository.Client = client
	return &Registry{repository: repository, client: client}, nil
}

// registryCredential falls back on what `docker login` saved.
func (a Access) registryCredential(ctx context.Context, host string) (auth.Credential, error) {
	switch token, err := a.token(); {
	case err != nil:
		return auth.EmptyCredential, err
	case a.Username != "":
		return auth.Credential{Username: a.Username, Password: token}, nil
	case token != "":
		return auth.Credential{AccessToken: token}, nil
	}
	saved, err := credentials.NewStoreFromDocker(credentials.StoreOptions{})
	if err != nil {
		return auth.EmptyCredential, nil //nolint:nilerr // A public registry needs no home folder.
	}
	credential, err := credentials.Credential(saved)(ctx, host)
	if err != nil {
		return auth.EmptyCredential, errors.New("the credentials that `docker login` saved for this registry cannot be read")
	}
	return credential, nil
}

func (r *Registry) String() string { return ociScheme + r.repository.Reference.String() }

// Fetch implements [Source]. The tag is the manifest's digest.
func (r *Registry) Fetch(ctx context.Context, known string) (archive []byte, tag string, err error) {
	err = r.attempt(func() error {
		manifest, err := r.repository.Resolve(ctx, r.repository.Reference.Reference)
		tag = manifest.Digest.String()
		if err == nil && tag != known {
			archive, err = r.pull(ctx, manifest)
		}
		return err
	})
	return archive, tag, err
}

func (r *Registry) pull(ctx context.Context, descriptor oci.Descriptor) ([]byte, error) {
	if descriptor.Size > maxManifest {
		return nil, fmt.Errorf("the manifest is larger than %d MiB", maxManifest>>20)
	}
	text, err := content.FetchAll(ctx, r.repository, descriptor)
	if err != nil {
		return nil, err
	}
	var manifest oci.Manifest
	if json.Unmarshal(text, &manifest) != nil {
		return nil, errors.New("the manifest is malformed")
	}
	layers := slices.DeleteFunc(manifest.Layers, func(layer oci.Descriptor) bool { return layer.MediaType != oci.MediaTypeImageLayerGzip })
	if len(layers) != 1 {
		return nil, fmt.Errorf("a bundle has one layer of type %s, and this has %d", oci.MediaTypeImageLayerGzip, len(layers))
	}
	if layers[0].Size > MaxArchive {
		return nil, ErrTooLarge
	}
	blob, err := r.repository.Fetch(ctx, layers[0])
	if err != nil {
		return nil, err
	}
	defer blob.Close() //nolint:errcheck // It is only read.
	verified := content.NewVerifyReader(blob, layers[0])
	archive, err := ReadArchive(verified)
	if err != nil {
		return nil, err
	}
	return archive, verified.Verify()
}

// Push stores the archive under the tag, and returns an address that names it for ever.
func (r *Registry) Push(ctx context.Context, archive []byte) (address string, err error) {
	reference := r.repository.Reference
	if reference.ValidateReferenceAsTag() != nil {
		return "", errors.New("a push needs a tag, not a digest")
	}
	err = r.attempt(func() error {
		layer, err := oras.PushBytes(ctx, r.repository, oci.MediaTypeImageLayerGzip, archive)
		if err != nil {
			return err
		}
		layer.Annotations = map[string]string{oci.AnnotationTitle: "bundle.tar.gz"}
		manifest, err := oras.PackManifest(ctx, r.repository, oras.PackManifestVersion1_0, oci.MediaTypeImageConfig, oras.PackManifestOptions{
			Layers: []oci.Descriptor{layer},
			// With a fixed date, one archive has one digest.
			ManifestAnnotations: map[string]string{oci.AnnotationCreated: "1970-01-01T00:00:00Z"},
		})
		if err != nil {
			return err
		}
		address = fmt.Sprintf("%s%s/%s@%s", ociScheme, reference.Registry, reference.Repository, manifest.Digest)
		return r.repository.Tag(ctx, manifest, reference.Reference)
	})
	return address, err
}

// attempt does the work, and makes its error safe to show. It tries again without TLS if a registry on this machine
// has none, and with a fresh credential if the remembered one is refused.
func (r *Registry) attempt(work func() error) error {
	err := work()
	if errors.Is(err, http.ErrSchemeMismatch) && outbound.OnThisMachine(&url.URL{Host: r.repository.Reference.Registry}) {
		r.repository.PlainHTTP = true
		err = work()
	}
	if err != nil {
		// The library forgets a credential only on a 401, and ECR answers 403 to one that has expired.
		r.client.Cache = auth.NewCache()
	}
	if refusal, ok := errors.AsType[*errcode.ErrorResponse](err); ok && refusal.StatusCode == http.StatusForbidden {
		err = work()
	}
	if refusal, ok := errors.AsType[*errcode.ErrorResponse](err); ok {
		return statusError(refusal.StatusCode)
	}
	switch {
	case errors.Is(err, auth.ErrBasicCredentialNotFound):
		return statusError(http.StatusUnauthorized)
	case errors.Is(err, errdef.ErrNotFound):
		return errors.New("the registry has no such name, tag or layer")
	case err == nil:
		return nil
	}
	// The library's other errors may quote the URL that a redirect led to.
	return errors.New(urlQuery.ReplaceAllString(outbound.Cause(err).Error(), ""))
}

var urlQuery = lazyregexp.New(`\?[^\s"]+`)
