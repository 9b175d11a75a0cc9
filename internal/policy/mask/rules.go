package mask

import (
	"strings"
	"sync"
)

// rule is tried wherever its anchor occurs. What it masks begins at the anchor or later.
type rule struct {
	anchor  string
	anyCase bool
	match   func(*view, *rule)

	// The other fields describe a token that begins with the anchor.
	kind     string
	alphabet func(rune) bool
	// minSize and maxSize bound what follows the anchor. A maxSize of zero is no bound.
	minSize, maxSize int
	// mustBeRandom is set where names in source code can have the same shape.
	mustBeRandom bool
}

// tokenFormats follow what the vendors publish. Most bounds are looser than theirs, since formats grow.
// An anchor here is a list of prefixes.
var tokenFormats = []rule{
	{kind: "age-key", anchor: "AGE-SECRET-KEY-1", alphabet: isUpperOrDigit, minSize: 50},
	{kind: "anthropic-key", anchor: "sk-ant-", alphabet: isBase64URL, minSize: 32},
	{kind: "atlassian-token", anchor: "ATATT3", alphabet: isAnyBase64, minSize: 100},
	{kind: "aws-access-key", anchor: "AKIA ASIA", alphabet: isUpperOrDigit, minSize: 16, maxSize: 16},
	{kind: "databricks-token", anchor: "dapi", alphabet: isHex, minSize: 32, maxSize: 32},
	{kind: "digitalocean-token", anchor: "dop_v1_ doo_v1_ dor_v1_", alphabet: isHex, minSize: 64},
	{kind: "docker-token", anchor: "dckr_pat_ dckr_oat_", alphabet: isBase64URL, minSize: 24},
	{kind: "github-token", anchor: "ghp_ gho_ ghu_ ghr_ github_pat_", alphabet: isWord, minSize: 30},
	{kind: "github-token", anchor: "ghs_", alphabet: isDotted, minSize: 30},
	{kind: "gitlab-token", anchor: "glpat- gloas- gldt- glrt- glrtr- glcbt-", alphabet: isDotted, minSize: 20},
	{kind: "gitlab-token", anchor: "glptt- glft- glimt- glagent- glsoat-", alphabet: isDotted, minSize: 20},
	{kind: "google-api-key", anchor: "AIza", alphabet: isBase64URL, minSize: 35, maxSize: 35},
	{kind: "google-oauth-secret", anchor: "GOCSPX-", alphabet: isBase64URL, minSize: 24},
	{kind: "google-oauth-token", anchor: "ya29.", alphabet: isDotted, minSize: 30},
	{kind: "grafana-token", anchor: "glsa_ glc_eyJ", alphabet: isAnyBase64, minSize: 32, mustBeRandom: true},
	{kind: "groq-key", anchor: "gsk_", alphabet: isAlphanumeric, minSize: 48},
	{kind: "huggingface-token", anchor: "hf_", alphabet: isAlphanumeric, minSize: 30},
	{kind: "linear-key", anchor: "lin_api_", alphabet: isAlphanumeric, minSize: 32},
	{kind: "npm-token", anchor: "npm_", alphabet: isAlphanumeric, minSize: 32},
	{kind: "openai-key", anchor: "sk-proj- sk-svcacct- sk-admin-", alphabet: isBase64URL, minSize: 32},
	{kind: "openai-key", anchor: "sk-", alphabet: isAlphanumeric, minSize: 32},
	{kind: "openrouter-key", anchor: "sk-or-v1-", alphabet: isAlphanumeric, minSize: 32},
	{kind: "pypi-token", anchor: "pypi-AgE", alphabet: isBase64URL, minSize: 32},
	{kind: "rubygems-key", anchor: "rubygems_", alphabet: isHex, minSize: 48},
	{kind: "sendgrid-key", anchor: "SG.", alphabet: isDotted, minSize: 60, mustBeRandom: true},
	{kind: "shopify-token", anchor: "shpat_ shpca_ shppa_ shpss_", alphabet: isAlphanumeric, minSize: 32},
	{kind: "slack-token", anchor: "xoxb- xoxp- xoxa- xoxr- xoxs- xoxc- xoxe- xoxe.xox xapp-", alphabet: isBase64URL, minSize: 20},
	{kind: "stripe-key", anchor: "sk_live_ sk_test_ rk_live_ rk_test_ whsec_", alphabet: isAlphanumeric, minSize: 20},
	{kind: "tailscale-key", anchor: "tskey-", alphabet: isBase64URL, minSize: 30, mustBeRandom: true},
	{kind: "vault-token", anchor: "hvs. hvb. hvr.", alphabet: isBase64URL, minSize: 24},
}

// otherRules are found in any letter case.
var otherRules = []rule{
	{anchor: "-----begin", match: matchPrivateKey},
	{anchor: `:// :\/ :\\`, match: matchURLPassword},
	{anchor: "hooks.slack.com", match: matchSlackWebhook},
	{anchor: "eyj", match: matchJWT},
	{anchor: "bearer", match: matchBearer},
	{anchor: "basic", match: matchBasic},
	{anchor: "pass pwd secret token key credential auth", match: matchAssignment},
}

func (r *rule) isAt(text []byte) bool {
	if len(text) < len(r.anchor) {
		return false
	}
	start := text[:len(r.anchor)]
	return string(start) == r.anchor || r.anyCase && strings.EqualFold(string(start), r.anchor)
}

const (
	// anchorSize is how many bytes of an anchor make its key.
	anchorSize = 3
	// keyBits of each byte go into a key. They are the same for both cases of a letter.
	keyBits  = 5
	keyCount = 1 << (anchorSize * keyBits)
)

// index finds the rules that may apply at a position with one look-up.
type index struct {
	// bucketOf gives, for a key, its place in buckets. Zero is none.
	bucketOf [keyCount]uint8
	buckets  [][]*rule
}

func nextKey(key uint, b byte) uint { return (key<<keyBits | uint(b)%(1<<keyBits)) % keyCount }

var ruleIndex = sync.OnceValue(func() *index {
	x := &index{buckets: make([][]*rule, 1)}
	for _, format := range tokenFormats {
		format.match = matchToken
		x.add(format)
	}
	for _, other := range otherRules {
		other.anyCase = true
		x.add(other)
	}
	return x
})

// add makes a rule for each of the template's anchors.
func (x *index) add(template rule) {
	for anchor := range strings.FieldsSeq(template.anchor) {
		r := template
		r.anchor = anchor
		var key uint
		for i := range anchorSize {
			key = nextKey(key, anchor[i])
		}
		if x.bucketOf[key] == 0 {
			x.bucketOf[key] = uint8(len(x.buckets)) //nolint:gosec // There are under a hundred anchors.
			x.buckets = append(x.buckets, nil)
		}
		bucket := x.bucketOf[key]
		x.buckets[bucket] = append(x.buckets[bucket], &r)
	}
}
