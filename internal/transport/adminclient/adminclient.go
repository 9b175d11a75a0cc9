// Package adminclient calls the admin routes for the command line.
package adminclient

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"
)

const (
	timeout  = 30 * time.Second
	maxReply = 64 << 20
)

// Client talks to one admin listener as an operator.
type Client struct {
	// URL and HTTP come from [Reach].
	URL   string
	Token string
	HTTP  *http.Client
}

// Do sends request, if there is one, as JSON and decodes a 2xx answer into reply.
func (c *Client) Do(ctx context.Context, method, path string, request, reply any) error {
	var body bytes.Buffer
	if request != nil {
		if err := json.NewEncoder(&body).Encode(request); err != nil {
			return err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	outgoing, err := http.NewRequestWithContext(ctx, method, strings.TrimSuffix(c.URL, "/")+path, &body)
	if err != nil {
		return err
	}
	outgoing.Header.Set("Authorization", "Bearer "+c.Token)
	outgoing.Header.Set("Content-Type", "application/json")
	response, err := c.HTTP.Do(outgoing)
	if err != nil {
		return fmt.Errorf("no answer from the admin listener; %w", Unanswered(err, "--admin"))
	}
	defer response.Body.Close() //nolint:errcheck // It has been read.
	decoder := json.NewDecoder(io.LimitReader(response.Body, maxReply))
	if response.StatusCode/100 == 2 {
		if err := decoder.Decode(reply); err != nil {
			return fmt.Errorf("%s did not answer as pdp's admin listener does: %w", c.URL, err)
		}
		return nil
	}
	var refusal struct{ Error string }
	switch {
	// For a JWT, the server's own message says what is wrong, so it is not replaced.
	case response.StatusCode == http.StatusUnauthorized && strings.Count(c.Token, ".") != 2:
		refusal.Error = "the operator token was refused; is --state the folder of this server?"
	case decoder.Decode(&refusal) != nil || refusal.Error == "":
		refusal.Error = "is --admin the address of the admin listener, and does it need https:// or --ca-cert?"
	}
	return fmt.Errorf("%s: %s", response.Status, refusal.Error)
}
