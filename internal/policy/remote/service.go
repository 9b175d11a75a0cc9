package remote

import (
	"context"
	"net/http"
	"net/url"

	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
)

// service is an HTTP bundle service: any server that answers a GET with the archive.
type service struct {
	address *url.URL
	access  Access
	client  *http.Client
}

func (s *service) String() string { return outbound.Shown(s.address) }

func (s *service) Fetch(ctx context.Context, known string) ([]byte, string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.address.String(), nil)
	if err != nil {
		return nil, "", outbound.Cause(err)
	}
	switch token, err := s.access.token(); {
	case err != nil:
		return nil, "", err
	case s.access.Username != "":
		request.SetBasicAuth(s.access.Username, token)
	case token != "":
		request.Header.Set("Authorization", "Bearer "+token)
	}
	if known != "" {
		request.Header.Set("If-None-Match", known)
	}
	response, err := s.client.Do(request)
	if err != nil {
		return nil, "", outbound.Cause(err)
	}
	defer response.Body.Close() //nolint:errcheck // It is only read.
	switch {
	case response.StatusCode == http.StatusNotModified && known != "":
		return nil, known, nil
	case response.StatusCode != http.StatusOK:
		return nil, "", statusError(response.StatusCode)
	case response.ContentLength > MaxArchive:
		return nil, "", ErrTooLarge
	}
	archive, err := ReadArchive(response.Body)
	return archive, response.Header.Get("ETag"), err
}
