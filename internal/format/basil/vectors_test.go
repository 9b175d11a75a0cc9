package basil

import (
	"encoding/hex"
	"encoding/json"
	"slices"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/vectors"
)

// bodyVector is a call, and the body of the request that this package makes of it.
type bodyVector struct {
	Tool        string `json:"tool"`
	Arguments   string `json:"arguments"`
	ContentType string `json:"content_type"`
	Body        string `json:"cbor_hex"`
}

func TestOwnVectors(t *testing.T) {
	fresh := []bodyVector{
		{Tool: "fs.read", Arguments: `{"path":"/workspace/Grüße"}`},
		{Tool: "basil.sign", Arguments: `{"key_id":"app","message":"_-8","algorithm":1}`},
		{Tool: "basil.mint-jwt", Arguments: `{"key_id":"app","ttl_secs":5,"claims_json":{"scope":"read"}}`},
		{Tool: "basil.mint-nats-user", Arguments: `{"account_key_id":"app","user_nkey":"U","name":"reader"}`},
		{Tool: "basil.unseal-cose", Arguments: `{"key_id":"vault","cose_encrypt":"AQI","external_aad":"YWFk"}`},
	}
	for i, v := range fresh {
		contentType, body, err := RequestBody(v.Tool, []byte(v.Arguments))
		if err != nil {
			t.Fatal(err)
		}
		fresh[i].ContentType = contentType
		fresh[i].Body = hex.EncodeToString(body)
		if kind := KindOf(contentType); kind != nil {
			decoded := kind.NewBody()
			err := DecodeBody(body, decoded)
			if text, _ := json.Marshal(decoded); err != nil || string(text) != v.Arguments {
				t.Errorf("%s reads as %s, %v", v.Tool, text, err)
			}
		}
	}
	var committed []bodyVector
	err := json.Unmarshal(vectors.Own(t, "testdata/vectors.json", func() any { return fresh }), &committed)
	if err != nil || !slices.Equal(fresh, committed) {
		t.Errorf("we build\n%v, want\n%v (%v)", fresh, committed, err)
	}
}
