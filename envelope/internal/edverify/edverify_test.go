package edverify

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha512"
	"math/big"
	"slices"
	"testing"

	"github.com/oasisprotocol/curve25519-voi/curve"
	"github.com/oasisprotocol/curve25519-voi/curve/scalar"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func littleEndian(n *big.Int) []byte {
	encoded := n.FillBytes(make([]byte, 32))
	slices.Reverse(encoded)
	return encoded
}

// point is an encoding of secret times the base point, plus some point of small order.
type point struct {
	secret  *scalar.Scalar
	encoded []byte
}

// oddPoints are where verifiers are known to differ: small and mixed order, and second spellings.
func oddPoints() (points []point) {
	for _, secret := range []*scalar.Scalar{scalar.New(), scalar.NewFromUint64(7)} {
		for _, torsion := range curve.EIGHT_TORSION {
			sum := curve.NewEdwardsPoint().MulBasepoint(curve.ED25519_BASEPOINT_TABLE, secret)
			points = append(points, point{secret, must(sum.Add(sum, torsion).MarshalBinary())})
		}
	}
	prime := new(big.Int).Sub(new(big.Int).Lsh(big.NewInt(1), 255), big.NewInt(19))
	one := big.NewInt(1)
	for _, y := range []*big.Int{one, big.NewInt(2), new(big.Int).Sub(prime, one), prime, new(big.Int).Add(prime, one)} {
		plain, negated := littleEndian(y), littleEndian(y)
		negated[31] |= 0x80
		points = append(points, point{scalar.New(), plain}, point{scalar.New(), negated})
	}
	return points
}

func TestEdgeCasesGetTheStandardLibrarysAnswer(t *testing.T) {
	order, _ := new(big.Int).SetString("7237005577332262213973186563042994240857116359379907606001950938285454250989", 10)
	answers := map[bool]int{}
	for _, a := range oddPoints() {
		for _, r := range oddPoints() {
			message := []byte("message")
			digest := sha512.Sum512(slices.Concat(r.encoded, a.encoded, message))
			s := must(scalar.NewFromBytesModOrderWide(digest[:]))
			reduced := must(s.Add(s.Mul(s, a.secret), r.secret).MarshalBinary())
			bigEndian := bytes.Clone(reduced)
			slices.Reverse(bigEndian)
			unreduced := littleEndian(new(big.Int).Add(order, new(big.Int).SetBytes(bigEndian)))

			for _, signature := range [][]byte{slices.Concat(r.encoded, reduced), slices.Concat(r.encoded, unreduced)} {
				want := ed25519.Verify(a.encoded, message, signature)
				if answers[want]++; Verify(a.encoded, message, signature) != want {
					t.Errorf("key %x, signature %x: crypto/ed25519 says %v", a.encoded, signature, want)
				}
			}
		}
	}
	if answers[true] < 30 || answers[false] < 30 {
		t.Errorf("the cases are one-sided: %v", answers)
	}
}

func FuzzVerify(f *testing.F) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	f.Add([]byte(key.Public().(ed25519.PublicKey)), []byte("message"), ed25519.Sign(key, []byte("message")))
	f.Add([]byte("short"), []byte{}, []byte{})
	f.Fuzz(func(t *testing.T, key, message, signature []byte) {
		if want := len(key) == ed25519.PublicKeySize && ed25519.Verify(key, message, signature); Verify(key, message, signature) != want {
			t.Errorf("crypto/ed25519 says %v", want)
		}
	})
}

func BenchmarkVerify(b *testing.B) {
	key, message := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), make([]byte, 1024)
	public, signature := key.Public().(ed25519.PublicKey), ed25519.Sign(key, message)
	for name, verify := range map[string]func(ed25519.PublicKey, []byte, []byte) bool{"expanded": Verify, "stdlib": ed25519.Verify} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				verify(public, message, signature)
			}
		})
	}
}
