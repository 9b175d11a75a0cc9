package client

import (
	"bytes"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"

	"github.com/seal-pdp/seal-pdp/internal/mcp"
)

const (
	codeHeader = "X-Seal-Code"
	// maxAttempts bounds how often one call is signed, when pdp refuses its token before judging it.
	maxAttempts = 4
)

// RoundTrip puts the request's body, a JSON object, in an envelope. A GET or DELETE without one is
// signed in a header. A denial comes back as the HTTP response that it is.
//
// It signs for whichever host the request names, so use it only for requests to tools behind pdp.
func (c *Client) RoundTrip(request *http.Request) (*http.Response, error) {
	response, _, err := c.send(request)
	return response, err
}

// Do is RoundTrip, except that a denial is an error, a *[Denial]. It follows no redirect.
func (c *Client) Do(request *http.Request) (*http.Response, error) {
	response, denial, err := c.send(request)
	if denial != nil {
		return nil, denial
	}
	return response, err
}

// send is the one place where a signed call leaves and its denial is read. A denial's response is
// in memory and need not be closed. Nothing that may have reached the tool is sent twice.
func (c *Client) send(request *http.Request) (*http.Response, *Denial, error) {
	payload, inHeader, err := payloadOf(request)
	if err != nil {
		return nil, nil, err
	}
	return c.deliver(request, payload, inHeader)
}

// sendSigned signs anew while pdp refuses the token and a better one can be had.
func (c *Client) sendSigned(request *http.Request, payload []byte, inHeader bool) (*http.Response, *Denial, error) {
	ctx := request.Context()
	for attempt := 1; ; attempt++ {
		cred, err := c.current(ctx)
		if err != nil {
			return nil, nil, err
		}
		signed, err := c.sign(ctx, cred, payload)
		if err != nil {
			return nil, nil, err
		}
		response, err := c.options.ToolTransport.RoundTrip(withEnvelope(request, signed, inHeader))
		if err != nil || response.Header.Get(codeHeader) == "" {
			return response, nil, err
		}
		body, _ := io.ReadAll(io.LimitReader(response.Body, maxAnswer)) // Half a denial is still one.
		_ = response.Body.Close()
		response.Body = io.NopCloser(bytes.NewReader(body))
		if denial := readDenial(response.Header, body); !c.renewAfter(ctx, cred, denial) || attempt == maxAttempts {
			return response, denial, nil
		}
	}
}

func payloadOf(request *http.Request) (payload []byte, inHeader bool, err error) {
	if request.Body != nil {
		defer request.Body.Close() //nolint:errcheck // It has been read.
		payload, err = io.ReadAll(io.LimitReader(request.Body, mcp.MaxMessage+1))
		if err != nil {
			return nil, false, err
		}
	}
	switch {
	case len(payload) > mcp.MaxMessage:
		return nil, false, fmt.Errorf("the body is longer than %d bytes", mcp.MaxMessage)
	case len(payload) > 0:
		return payload, false, nil
	case mcp.SignedMethods[request.Method] == "":
		return nil, false, fmt.Errorf("a %s request needs a JSON object as its body, to be signed", request.Method)
	}
	params := map[string]string{"nonce": rand.Text()}
	for name, header := range map[string]string{"session": mcp.SessionHeader, "last_event_id": mcp.LastEventHeader} {
		if value := request.Header.Get(header); value != "" {
			params[name] = value
		}
	}
	encoded, err := json.Marshal(params)
	return mcp.Notification(mcp.SignedMethods[request.Method], string(encoded)), true, err
}

func withEnvelope(original *http.Request, signed []byte, inHeader bool) *http.Request {
	request := original.Clone(original.Context())
	if request.Header == nil {
		request.Header = http.Header{}
	}
	if inHeader {
		request.Body, request.GetBody = nil, nil
		request.ContentLength = 0
		request.Header.Set(mcp.EnvelopeHeader, base64.RawURLEncoding.EncodeToString(signed))
		return request
	}
	request.Header.Set("Content-Type", "application/json")
	// With GetBody, net/http tries another connection when an idle one had closed before it wrote.
	request.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(signed)), nil }
	request.Body, request.ContentLength = io.NopCloser(bytes.NewReader(signed)), int64(len(signed))
	return request
}
