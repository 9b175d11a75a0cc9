package openbao

import (
	"context"
	"fmt"
	"net/http"
	"strings"
)

// Secret reads one text field of a KV secret. The path is the one that a policy names:
// secret/data/NAME for version 2 of the engine, and kv/NAME for version 1.
func (c *Client) Secret(ctx context.Context, path, field string) (string, error) {
	var fields map[string]any
	path = strings.Trim(path, "/")
	err := c.call(ctx, path, nil, &fields)
	if (hasStatus(err, http.StatusNotFound) || hasStatus(err, http.StatusForbidden)) && !strings.Contains(path, "/data/") {
		return "", fmt.Errorf("%w; in version 2 of KV the path is MOUNT/data/NAME", err)
	}
	if err != nil {
		return "", err
	}
	if inner, ok := fields["data"].(map[string]any); ok && fields["metadata"] != nil {
		fields = inner
	}
	value, _ := fields[field].(string)
	if value == "" {
		return "", fmt.Errorf("%w's secret %s has no text in the field %q", errUnsuitable, path, field)
	}
	return value, nil
}
