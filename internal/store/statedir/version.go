package statedir

import (
	"encoding/json"
	"fmt"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
)

// CheckVersion refuses a stored thing whose format version this program cannot read.
func CheckVersion(name string, found, newest int) error {
	if found > newest {
		return fmt.Errorf("%s has format version %d, and this pdp reads up to version %d; use a newer pdp", name, found, newest)
	}
	if found < 1 {
		return fmt.Errorf("%s is damaged: it has no format version", name)
	}
	return nil
}

// Load is [DecodeVersioned] for a file. If there is none, it leaves value as it is.
// advice is appended to the error for a file that cannot be decoded.
func Load(path string, newest int, value any, advice string) error {
	data, err := fileio.ReadIfExists(path)
	if err != nil || data == nil {
		return err
	}
	if err := DecodeVersioned(path, data, newest, value); err != nil {
		return fmt.Errorf("%w%s", err, advice)
	}
	return nil
}

// DecodeVersioned decodes a JSON object into value once its member "version" has passed [CheckVersion].
func DecodeVersioned(name string, data []byte, newest int, value any) error {
	var format struct {
		Version int `json:"version"`
	}
	if err := json.Unmarshal(data, &format); err != nil {
		return fmt.Errorf("%s is damaged: %w", name, textfile.ExplainJSON(data, err))
	}
	if err := CheckVersion(name, format.Version, newest); err != nil {
		return err
	}
	if err := json.Unmarshal(data, value); err != nil {
		return fmt.Errorf("%s is damaged: %w", name, textfile.ExplainJSON(data, err))
	}
	return nil
}
