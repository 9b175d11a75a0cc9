package enforce

import (
	"net/http"
	"reflect"
	"testing"
)

func TestHeadersThatConnectionNamesEndHere(t *testing.T) {
	header := http.Header{"Connection": {"close, x-one", "X-Two"}, "X-One": {"1"}, "X-Two": {"2"}, "X-Three": {"3"}, "Te": {"trailers"}}
	if got := forwardable(header, func(string) bool { return false }); !reflect.DeepEqual(got, http.Header{"X-Three": {"3"}}) {
		t.Errorf("got %v", got)
	}
}
