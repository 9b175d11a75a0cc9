package mask

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

const (
	alphanumerics = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"
	hexDigits     = "0123456789abcdef"
)

// fake makes up a secret, so that no scanner finds one in this file.
func fake(alphabet string, size int) string {
	r := rand.New(rand.NewPCG(uint64(size), 1))
	text := make([]byte, size)
	for i := range text {
		text[i] = alphabet[r.IntN(len(alphabet))]
	}
	return string(text)
}

func random(size int) string { return fake(alphanumerics, size) }

func fakeKey(label string) string {
	body := fake(alphanumerics+"+/", 64*5)
	text := "-----BEGIN " + label + "-----\n"
	for at := 0; at < len(body); at += 64 {
		text += body[at:at+64] + "\n"
	}
	return text + "Qk/zYw==\n-----END " + label + "-----"
}

// example is a secret with the text around it.
type example struct{ before, secret, after, kind string }

func (e example) text() string   { return e.before + e.secret + e.after }
func (e example) masked() string { return e.before + markerStart + e.kind + "]" + e.after }

func examples() []example {
	jwt := "eyJ" + random(30) + ".eyJ" + random(50) + "." + random(43)
	return []example{
		{"id ", "AKIA" + fake(alphanumerics[:26]+"234567", 16), ",", "aws-access-key"},
		{"aws_secret_access_key = ", random(19) + "/+" + random(19), "\n", "secret"},
		{`{"SecretAccessKey": "`, random(19) + "/+" + random(19), `"}`, "secret"},
		{"GITHUB_TOKEN=", "ghp_" + random(36), "\n", "github-token"},
		{"https://", "ghp_" + random(36), "@github.com/a", "github-token"},
		{"\x1b[01;31m", "github_pat_" + random(22) + "_" + random(59), "\x1b[m", "github-token"},
		{"Use ", "ghs_1234_" + jwt, ".", "github-token"},
		{"?a=b%3D", "glpat-" + random(20), "&c", "gitlab-token"},
		{"", "xoxb-1234567890-1234567890-" + random(24), "", "slack-token"},
		{"https://hooks.slack.com/services/", "T0123ABCD/B0123ABCD/" + random(24), " ", "slack-webhook"},
		{"(", "sk_live_" + random(24), ")", "stripe-key"},
		{"?key=", "AIza" + random(35), "&q=1", "google-api-key"},
		{"\t", "sk-proj-" + random(40) + "_-" + random(40), "", "openai-key"},
		{"'", "sk-" + random(48), "'", "openai-key"},
		{"<", "sk-ant-api03-" + random(95), ">", "anthropic-key"},
		{"a\n", "npm_" + random(36), "\n", "npm-token"},
		{"é", "pypi-AgE" + random(80), "é", "pypi-token"},
		{"", "hf_" + random(34), "", "huggingface-token"},
		{"", "hvs." + random(90), "", "vault-token"},
		{"Authorization: Bearer ", jwt, "\r\n", "jwt"},
		{"authorization: bearer ", fake(hexDigits, 32), "\r\n", "bearer-token"},
		{"Authorization: Basic ", base64.StdEncoding.EncodeToString([]byte("app:" + random(9))), "\n", "basic-auth"},
		{"a\n", fakeKey("RSA PRIVATE KEY"), "\nb", "private-key"},
		{"", strings.ReplaceAll(fakeKey("OPENSSH PRIVATE KEY"), "\n", "\r\n"), "", "private-key"},
		{`PRIVATE_KEY="`, strings.ReplaceAll(fakeKey("PRIVATE KEY"), "\n", " "), `"`, "private-key"},
		{"", fakeKey("PRIVATE KEY")[:28+65+64], "\nthe rest is cut off\n", "private-key"},
		{"DATABASE_URL=postgres://app:", "hunter2", "@db:5432/app", "url-password"},
		{"redis://:", "p@ss#1", "@cache, me@example.com", "url-password"},
		{"amqp://me@example.com:", "ab/cd+ef", "@mq/", "url-password"},
		{"DB_PASSWORD=", "hunter2", "\nDEBUG=1", "password"},
		{"./.env:3:SMTP_PASS=", `a&b;c"d<e\x`, " # mail", "password"},
		{"     3\tdb_password=", "swordfish", "\n", "password"},
		{"     3→db.password=", "swordfish", "\n", "password"},
		{`export PGPASSWORD="`, "it's two words", `"`, "password"},
		{"DB_PASSWORD_PROD='", "sword fish", "'", "password"},
		{"  - JWT_SECRET=", "keyboardcat", "\n", "secret"},
		{"APP_KEY=", "base64:" + random(43) + "=", "\n", "secret"},
		{"//registry.example/:_authToken=", fake(hexDigits, 32), "\n", "secret"},
		{"/cb?access_token=", random(30), "&state=1", "secret"},
		{"Server=db;Password=", random(14), ";Pooling=true", "password"},
		{"  password: ", random(14), "\n", "password"},
	}
}

// quoters write a text as a JSON string, each in the manner of some encoder.
var quoters = []func(string) string{
	quote,
	func(text string) string { return strings.ReplaceAll(quote(text), "/", `\/`) },
	func(text string) string { return strings.ReplaceAll(quote(text), "+", `\u002B`) },
	func(text string) string { return quote(`{"a":` + strings.ReplaceAll(quote(text), "/", `\/`) + `}`) },
}

func quote(text string) string {
	quoted, _ := json.Marshal(text)
	return string(quoted)
}

func TestSecretsAreMaskedAndTheRestStays(t *testing.T) {
	for _, e := range examples() {
		got, found := Text([]byte(e.text()))
		if string(got) != e.masked() || !maps.Equal(found, Counts{e.kind: 1}) {
			t.Errorf("%q became %q with %v", e.text(), got, found)
		}
		if again, found := Text(got); len(found) > 0 {
			t.Errorf("%q was masked again: %q", got, again)
		}
		for _, quoter := range quoters {
			text := `{"text":` + quoter(e.text()) + `}`
			if got, _ := Text([]byte(text)); string(got) != `{"text":`+quoter(e.masked())+`}` {
				t.Errorf("%s became %s", text, got)
			}
		}
	}
}

func TestEveryPrefixIsFound(t *testing.T) {
	for _, format := range tokenFormats {
		alphabet := strings.Map(func(c rune) rune {
			if format.alphabet(c) {
				return c
			}
			return -1
		}, alphanumerics)
		for prefix := range strings.FieldsSeq(format.anchor) {
			got, _ := Text([]byte(prefix + fake(alphabet, format.minSize)))
			if string(got) != markerStart+format.kind+"]" {
				t.Errorf("a token with %s became %q", prefix, got)
			}
		}
	}
}

func TestOrdinaryTextStays(t *testing.T) {
	for _, text := range []string{
		"DB_PASSWORD=\nAPI_KEY=your-key-here\nSECRET=${SECRET}\nPASSWORD=$DB_PASSWORD\nAPI_TOKEN=<token>",
		"PWD=/home/app\nOLDPWD=/srv\nPASSWORD_FILE=/run/secrets/db\nTOKEN_TTL=3600\nSORT_KEY=created\nMAX_TOKENS=4096",
		"connect(password=password, token=self.token2)\npassword = os.environ['A1']\n    password=config.db1Pass2,",
		`{"nextPageToken":"` + random(40) + `","progressToken":"` + random(30) + `","key":"` + random(30) + `"}`,
		`{"password":12345678901e5,"secret":[1234567890123456789e1],"a":["PASSWORD=", 123456, "b"]}`,
		"https://example.com:8080/@scope/a postgres://user:password@db ssh://git@example.com:22/a http://[::1]:80/a@b",
		`if header == "-----BEGIN RSA PRIVATE KEY-----" || footer == "-----END RSA PRIVATE KEY-----" {`,
		fakeKey("CERTIFICATE") + fakeKey("PUBLIC KEY"),
		`{"ApiKey": "` + fake(hexDigits, 16) + `.json", "args": ["--password-store=basic"]} PrivateKey: testP256R1Key,`,
		"Bearer authentication and Basic authentication; task-" + random(40) + " npm_config_registry",
		`"integrity": "sha512-` + fake(alphanumerics+"+/", 86) + `==" h1:` + random(43) + "= " + fake(hexDigits, 40),
	} {
		if got, found := Text([]byte(text)); string(got) != text || len(found) > 0 {
			t.Errorf("%q became %q", text, got)
		}
	}
}

func TestANumberedKeyKeepsItsNumbers(t *testing.T) {
	for _, prefix := range []string{"%6d\t", "keys/id.pem:%d:"} {
		var text, want string
		for i, line := range strings.Split(fakeKey("EC PRIVATE KEY"), "\n") {
			text += fmt.Sprintf(prefix, i) + line + "\n"
			want += fmt.Sprintf(prefix, i) + "[masked:private-key]\n"
		}
		if got, found := Text([]byte(text)); string(got) != want || found.String() != "private-key=1" {
			t.Errorf("got %v and\n%s", found, got)
		}
	}
}

func TestTheToolsCredentialIsMaskedInAnyForm(t *testing.T) {
	const odd = `/pl"ain\&é😀word`
	pair := base64.StdEncoding.EncodeToString([]byte("app:opensesame"))
	for _, c := range []struct{ credential, text, want string }{
		{"plainword", "aplainwords", "a#s"},
		{"Token plainword", "Token plainword, plainword", "#, #"},
		{"Basic " + pair, pair + " opensesame", "# #"},
		{"abc", "abc abcd", "# abcd"},
		{"nplainword", `"\nplainword"`, `"\nplainword"`},
		{odd, odd + " " + url.QueryEscape(odd), "# #"},
		{odd, quote(quote(odd)), quote(quote("#"))},
		{odd, `"\/pl\u0022ain\\\u0026\u00e9\ud83d\ude00word"`, `"#"`},
		{"plain+word", "PASSWORD=plain+word", "PASSWORD=#"},
	} {
		m := New(c.credential)
		got := string(m.Flush(m.Append(nil, []byte(c.text))))
		if got != strings.ReplaceAll(c.want, "#", "[masked:tool-credential]") {
			t.Errorf("with %q, %s became %s", c.credential, c.text, got)
		}
	}
}

// FuzzSplit puts the text where the Masker's buffer fills, since only there can a split show.
func FuzzSplit(f *testing.F) {
	for i, e := range examples() {
		f.Add(e.text(), uint16(i*3), uint16(i))
		f.Add(`{"a":[`+quoters[i%len(quoters)](e.text())+`,1e5,true]}`, uint16(40), uint16(5000))
	}
	f.Fuzz(func(t *testing.T, text string, overlap, step uint16) {
		mask := func(padding, step int) string {
			m := New("plain/word")
			var out []byte
			rest := []byte(strings.Repeat("\n", padding) + text + strings.Repeat("\n", lookAhead))
			for len(rest) > 0 {
				size := min(step, len(rest))
				out = m.Append(out, rest[:size])
				rest = rest[size:]
			}
			return string(m.Flush(out)[padding:])
		}
		whole := mask(lookBehind, 1<<30)
		if split := mask(maxBuffer-lookAhead-int(overlap)%(len(text)+1)%MaxSecret, 1+int(step)); split != whole {
			t.Errorf("split it gives %q, whole %q", strings.TrimSpace(split), strings.TrimSpace(whole))
		}
	})
}

func FuzzJSONStaysValid(f *testing.F) {
	for _, e := range examples() {
		f.Add(e.before, e.secret, e.after)
		f.Add(e.text(), `{"password":1}`, e.text())
	}
	f.Fuzz(func(t *testing.T, first, second, third string) {
		inner := fmt.Sprintf(`{%s:[%s, 1234567890e1, null],%s:true}`, quote(first), quote(first+second+third), quote(second))
		for _, text := range []string{first, inner, quote(inner)} {
			if got, _ := Text([]byte(text)); json.Valid([]byte(text)) && !json.Valid(got) {
				t.Fatalf("%s became %s", text, got)
			}
		}
		got, _ := Text([]byte(quote(inner)))
		var unquoted string
		if json.Unmarshal(got, &unquoted) != nil || !json.Valid([]byte(unquoted)) {
			t.Errorf("%s became %s", inner, unquoted)
		}
	})
}

// TestRandomTexts joins pieces that the rules care about, which a fuzzer is slow to put together.
func TestRandomTexts(t *testing.T) {
	pieces := []string{
		`"`, `'`, `\`, `\\`, `\n`, `\u00`, "\n", " ", "    ", ",", ":", "=", "}", "]", "@", "/", "é", "12345678901234567e123",
		"PASSWORD=", "password", "api_key", "a://b:", "Bearer ", "-----BEGIN PRIVATE KEY-----", "-----END PRIVATE KEY-----",
		"plain/word", "ghp_", "eyJ", ".", random(12), random(44),
	}
	r := rand.New(rand.NewPCG(1, 2))
	text := func() string {
		var joined string
		for range r.IntN(7) {
			joined += pieces[r.IntN(len(pieces))]
		}
		return joined
	}
	var all []byte
	for range 10_000 {
		inner, _ := json.MarshalIndent(map[string]any{text(): []any{text(), 1e21, text()}, text(): text(), text(): 1e21}, "", "    ")
		masked, _ := Text([]byte(quote(string(inner))))
		var unquoted string
		if json.Unmarshal(masked, &unquoted) != nil || !json.Valid([]byte(unquoted)) {
			t.Fatalf("%s became %s", inner, masked)
		}
		if masked, _ := Text(inner); !json.Valid(masked) {
			t.Fatalf("%s became %s", inner, masked)
		}
		all = append(all, inner...)
	}
	whole := New("plain/word")
	want := whole.Flush(whole.Append(nil, all))
	// The padding moves each place where the buffer fills.
	for padding := 1; padding < 4; padding++ {
		m := New("plain/word")
		got := m.Append(nil, bytes.Repeat([]byte("\n"), 1000*padding))
		for piece := range slices.Chunk(all, 1+r.IntN(9000)) {
			got = m.Append(got, piece)
		}
		if !bytes.Equal(m.Flush(got)[1000*padding:], want) || !maps.Equal(m.Found, whole.Found) {
			t.Errorf("split, it finds %v, and whole %v", m.Found, whole.Found)
		}
	}
}

func TestALongStreamTakesFlatMemory(t *testing.T) {
	line := []byte(strings.Repeat("text ", 200) + "ghp_" + random(36) + "\n")
	m := New("plainword")
	var out []byte
	for range 2000 {
		out = m.Append(out[:0], line)
		if cap(m.buffer) > 2*maxBuffer || len(m.spans) > maxBuffer/len(line) {
			t.Fatalf("it keeps %d bytes and %d spans", cap(m.buffer), len(m.spans))
		}
	}
	m.Flush(nil)
	if m.Found.String() != "github-token=2000" {
		t.Errorf("it found %v", m.Found)
	}
}

func BenchmarkMask(b *testing.B) {
	paths, _ := filepath.Glob(filepath.Join(runtime.GOROOT(), "src/net/http/*.go")) //nolint:staticcheck // It runs where it is built.
	var source []byte
	for _, path := range paths {
		text, _ := os.ReadFile(path)
		source = append(source, text...)
	}
	for _, c := range []struct {
		name string
		text []byte
	}{
		{"source", source},
		{"source in JSON", []byte(quote(string(source)))},
		{"base64", []byte(fake(alphanumerics+"+/", 1<<20))},
		{"only secrets", bytes.Repeat([]byte("DB_PASSWORD="+random(20)+"\n"), 1<<15)},
		{"only anchors", bytes.Repeat([]byte("eyJ-key-sk-"), 1<<16)},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.SetBytes(int64(len(c.text)))
			m := New(random(40))
			var out []byte
			for b.Loop() {
				out = m.Flush(m.Append(out[:0], c.text))
			}
		})
	}
}
