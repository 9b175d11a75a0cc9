package mint

import (
	"math"
	"strconv"
	"strings"

	"github.com/google/uuid"
)

// window is how many records may come between naming an action and writing it, and so how many
// a request for a receipt can make us read.
const window = 4096

// actionID is an auditLogId. It is signed into the record, so it cannot contain the record's exact
// index; it contains the log's size just before. The request id makes it unguessable.
type actionID struct {
	log     string
	from    uint64
	request string
}

func (id actionID) String() string {
	return id.log + "." + strconv.FormatUint(id.from, 10) + "." + id.request
}

// parseID takes only what String writes.
func parseID(text string) (id actionID, ok bool) {
	parts := strings.SplitN(text, ".", 3)
	if len(parts) != 3 {
		return id, false
	}
	log, badLog := uuid.Parse(parts[0])
	from, badIndex := strconv.ParseUint(parts[1], 10, 64)
	request, badRequest := uuid.Parse(parts[2])
	id = actionID{log.String(), from, request.String()}
	return id, badLog == nil && badIndex == nil && badRequest == nil && from < math.MaxInt64 && id.String() == text
}
