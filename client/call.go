package client

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/seal-pdp/seal-pdp/internal/mcp"
)

// ToolError is a JSON-RPC error from the tool itself, to a call that pdp allowed.
type ToolError struct {
	Code    int             `json:"code"`
	Message string          `json:"message"`
	Data    json.RawMessage `json:"data"`
}

func (e *ToolError) Error() string {
	return fmt.Sprintf("the tool answered with error %d: %s", e.Code, e.Message)
}

// Call sends one tools/call to url and returns its JSON-RPC result, or the whole of a JSON reply
// that is no JSON-RPC. arguments must encode as a JSON object, or be nil. The error of a refused
// call is a *[Denial], and of one that the tool failed a *[ToolError].
//
// It opens no MCP session. For a server that needs one, give an MCP SDK the Client as its transport.
func (c *Client) Call(ctx context.Context, url, tool string, arguments any) (json.RawMessage, error) {
	text, err := json.Marshal(arguments)
	if err != nil {
		return nil, err
	}
	if string(text) == "null" {
		text = []byte("{}")
	}
	payload, err := mcp.ToolCall(tool, string(text))
	if err != nil {
		return nil, err
	}
	reply, err := c.post(ctx, url, payload)
	switch {
	case err != nil:
		return nil, err
	case reply.Error != nil:
		if denial := StreamDenial(reply.Text); denial != nil {
			return nil, denial
		}
		failure := &ToolError{}
		if json.Unmarshal(reply.Error, failure) != nil {
			failure.Message = string(reply.Error)
		}
		return nil, failure
	case reply.Result != nil:
		return reply.Result, nil
	}
	return reply.Text, nil
}

// MayRespond asks the enforcer at url whether the context grants mcp/response. An MCP client should
// offer roots, sampling and elicitation only if it does, since its answers would be denied.
func (c *Client) MayRespond(ctx context.Context, url string) (bool, error) {
	reply, err := c.post(ctx, url, mcp.Notification(mcp.MethodSealFeatures, `{"nonce":"`+rand.Text()+`"}`))
	if err != nil {
		return false, err
	}
	var features struct {
		Granted bool `json:"mcp_response"`
	}
	err = json.Unmarshal(reply.Text, &features)
	return features.Granted, err
}

// post returns the first message of the reply that is no request or notification of the tool's.
func (c *Client) post(ctx context.Context, url string, payload []byte) (mcp.Message, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(payload))
	if err != nil {
		return mcp.Message{}, err
	}
	request.Header.Set("Accept", mcp.Accept)
	response, err := c.Do(request)
	if err != nil {
		return mcp.Message{}, err
	}
	defer response.Body.Close() //nolint:errcheck // It has been read.
	cause, succeeded := errors.New("it holds no response"), response.StatusCode/100 == 2
	for message, err := range mcp.Messages(response, &mcp.Cursor{}) {
		switch {
		case err != nil && succeeded && json.Valid(message.Text):
			return mcp.Message{Text: message.Text}, nil
		case err != nil:
			cause = err
		case message.Method == "" && (succeeded || message.Error != nil):
			return message, nil
		}
	}
	return mcp.Message{}, fmt.Errorf("the reply, %s, is of no use: %w", response.Status, cause)
}
