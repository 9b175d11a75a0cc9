package surface

import (
	"fmt"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

// pathParameter's name is no part of a request.
var pathParameter = regexp.MustCompile(`\{\w+\}`)

// Routes lists the operations of an OpenAPI document, each with its listener and whether it takes an operator's token.
func Routes(openAPI []byte) (items []string, err error) {
	var description struct {
		Paths map[string]map[string]struct {
			Tags     []string
			Security *[]any
		}
	}
	if err := yaml.Unmarshal(openAPI, &description); err != nil {
		return nil, err
	}
	for path, operations := range description.Paths {
		for method, operation := range operations {
			access := "open"
			if operation.Security == nil {
				access = "operator"
			}
			items = append(items, fmt.Sprintf("route %s %s %s %s",
				strings.Join(operation.Tags, ","), pathParameter.ReplaceAllString(path, "{}"), strings.ToUpper(method), access))
		}
	}
	return items, nil
}
