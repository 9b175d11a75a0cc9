package memory

import (
	"errors"
	"fmt"
	"math/big"
	"strconv"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
)

const (
	// An amount has at most this many digits before the point, and as many after it.
	amountDigits = 30
	// maxAmountText bounds the work of reading one.
	maxAmountText = 200
)

var (
	numberSyntax = lazyregexp.New(`^(-?)([0-9]+)(?:\.([0-9]+))?(?:[eE]([-+]?[0-9]{1,4}))?$`)

	errNotANumber = errors.New("is not a number")
	errNegative   = errors.New("is negative")
	errTooLong    = fmt.Errorf("has more than %d digits before or after the point", amountDigits)
)

// Amount is an exact decimal number that is not negative. The zero Amount is 0.
type Amount struct {
	// units is the number times 10^amountDigits, without leading zeros.
	units string
}

// ParseAmount reads a number as JSON spells it. Its error completes a sentence about the number.
func ParseAmount(text string) (Amount, error) {
	if len(text) > maxAmountText {
		return Amount{}, errTooLong
	}
	parts := numberSyntax.FindStringSubmatch(text)
	if parts == nil {
		return Amount{}, errNotANumber
	}
	digits := strings.TrimLeft(parts[2]+parts[3], "0")
	if digits == "" {
		return Amount{}, nil
	}
	if parts[1] != "" {
		return Amount{}, errNegative
	}
	exponent, _ := strconv.Atoi(parts[4]) // An absent one is 0.
	significant := strings.TrimRight(digits, "0")
	zeros := len(digits) - len(significant) - len(parts[3]) + exponent + amountDigits
	if zeros < 0 || len(significant)+zeros > 2*amountDigits {
		return Amount{}, errTooLong
	}
	return Amount{units: significant + strings.Repeat("0", zeros)}, nil
}

// String spells the amount with no exponent and no needless zeros.
func (a Amount) String() string {
	padded := strings.Repeat("0", max(0, amountDigits+1-len(a.units))) + a.units
	point := len(padded) - amountDigits
	return strings.TrimSuffix(padded[:point]+"."+strings.TrimRight(padded[point:], "0"), ".")
}

// Exceeds reports whether a is greater than b.
func (a Amount) Exceeds(b Amount) bool {
	if len(a.units) != len(b.units) {
		return len(a.units) > len(b.units)
	}
	return a.units > b.units
}

func (a Amount) plus(b Amount) Amount { return amountOf(new(big.Int).Add(a.integer(), b.integer())) }

// minus stops at zero.
func (a Amount) minus(b Amount) Amount { return amountOf(new(big.Int).Sub(a.integer(), b.integer())) }

func (a Amount) integer() *big.Int {
	integer, _ := new(big.Int).SetString("0"+a.units, 10) // The units are always digits.
	return integer
}

func amountOf(units *big.Int) Amount {
	if units.Sign() <= 0 {
		return Amount{}
	}
	return Amount{units: units.String()}
}

// MarshalText writes the amount as a whole number of its smallest unit, which a Redis script can add up.
func (a Amount) MarshalText() ([]byte, error) { return []byte(a.units), nil }

// UnmarshalText reads what MarshalText wrote.
func (a *Amount) UnmarshalText(text []byte) error {
	if strings.Trim(string(text), "0123456789") != "" {
		return fmt.Errorf("a stored amount %w", errNotANumber)
	}
	a.units = strings.TrimLeft(string(text), "0")
	return nil
}
