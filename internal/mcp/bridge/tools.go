package bridge

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/seal-pdp/seal-pdp/internal/mcp"
)

const maxPages = 1000

func ignore(mcp.Message) {}

// ListTools reads every page of the server's tool list. It calls no tool.
func (r Remote) ListTools(ctx context.Context) ([]json.RawMessage, error) {
	response, in, err := r.initialize(ctx, mcp.Request(mcp.MethodInitialize, mcp.InitializeParams), ignore)
	defer r.end(ctx, in)
	params := object{}
	var header http.Header
	switch failure, failed := errors.AsType[*statusError](err); {
	case failed && failure.rpc != nil, err == nil && response.Error != nil:
		// The server may be of a version that has no handshake.
		header = http.Header{mcp.VersionHeader: {mcp.StatelessVersion}, mcp.MethodHeader: {mcp.MethodToolsList}}
		params["_meta"] = object{
			mcp.MetaVersion: mcp.StatelessVersion, mcp.MetaCapabilities: object{},
			mcp.MetaClientInfo: json.RawMessage(mcp.ClientInfo),
		}
	case err != nil:
		return nil, err
	default:
		if err := r.notify(ctx, in, nil, mcp.Notification(mcp.MethodInitialized, "")); err != nil {
			return nil, err
		}
	}
	var tools []json.RawMessage
	for range maxPages {
		text, _ := json.Marshal(params) // Strings always encode.
		response, _, err := r.ask(ctx, in, header, mcp.Request(mcp.MethodToolsList, string(text)), ignore)
		if err != nil {
			return nil, err
		}
		var page struct {
			Tools      []json.RawMessage
			NextCursor string
		}
		if json.Unmarshal(response.Result, &page) != nil {
			return nil, fmt.Errorf("the answer to tools/list is no list of tools: %.400s", response.Text)
		}
		tools = append(tools, page.Tools...)
		if len(tools) > maxTools {
			break
		}
		if page.NextCursor == "" {
			return tools, nil
		}
		params["cursor"] = page.NextCursor
	}
	return nil, fmt.Errorf("the tool list goes on past %d pages or %d tools", maxPages, maxTools)
}
