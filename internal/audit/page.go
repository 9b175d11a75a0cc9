package audit

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const (
	// These bound the work for one page, and its size. The batch that crosses a bound is still read.
	maxScanned      = 20_000
	maxScannedBytes = 16 << 20
	maxPageBytes    = 4 << 20
	batchRecords    = 256
	batchBytes      = 1 << 20
)

// ErrCursor is a cursor that this log has not given out.
var ErrCursor = errors.New("the cursor is not one of this log's; begin again without it")

// Query asks for the newest records, or for those on one side of a cursor.
type Query struct {
	Filter
	Before, After string
	Limit         int
}

// Page can be short, or empty, and still have more behind it.
type Page struct {
	LogID string `json:"log_id"`
	// Records has the newest first.
	Records []Found `json:"records"`
	// Older and Newer are the cursors on the two sides of what was looked at. Older is empty at the log's start.
	Older string `json:"older,omitempty"`
	Newer string `json:"newer"`
	// More is set while there are records left in the direction of the query.
	More bool `json:"more"`
}

// Found is a record with its leaf index.
type Found struct {
	Index  uint64          `json:"index"`
	Record json.RawMessage `json:"record"`
}

// Page does a bounded amount of work. With After it goes forward from the cursor, so that polling skips nothing.
func (l *Log) Page(query *Query) (*Page, error) {
	p := pager{index: l.snapshot(), query: query, forward: query.After != "", found: []Found{}}
	var first, end uint64
	if len(p.parts) > 0 {
		first, end = p.parts[0].first, p.parts[len(p.parts)-1].end
	}
	start := end
	if cursor := query.Before + query.After; cursor != "" {
		digits, ours := strings.CutPrefix(cursor, l.id+".")
		at, err := strconv.ParseUint(digits, 10, 64)
		if !ours || err != nil || at > end {
			return nil, ErrCursor
		}
		start = max(at, first)
	}
	p.at = start
	if !p.forward {
		slices.Reverse(p.parts)
	}
	for i := 0; i < len(p.parts) && !p.full(); i++ {
		if err := p.scan(&p.parts[i]); err != nil {
			return nil, err
		}
	}
	low, high := min(start, p.at), max(start, p.at)
	page := &Page{LogID: l.id, Records: p.found, Newer: l.cursor(high), More: low > first}
	if page.More {
		page.Older = l.cursor(low)
	}
	if p.forward {
		slices.Reverse(page.Records)
		page.More = high < end
	}
	return page, nil
}

// cursor names the gap before a record.
func (l *Log) cursor(record uint64) string { return l.id + "." + strconv.FormatUint(record, 10) }

type pager struct {
	index
	query   *Query
	forward bool
	// at is the gap that the scan has come to.
	at                                uint64
	found                             []Found
	scanned, scannedBytes, foundBytes int
}

func (p *pager) full() bool {
	return len(p.found) >= p.query.Limit || p.scanned >= maxScanned || p.scannedBytes >= maxScannedBytes || p.foundBytes >= maxPageBytes
}

func (p *pager) scan(file *part) error {
	if p.forward && p.at >= file.end || !p.forward && p.at <= file.first {
		return nil
	}
	far := file.first
	p.at = min(max(p.at, file.first), file.end)
	if p.forward {
		far = file.end
	}
	if !p.query.mayContain(filepath.Join(p.dir, file.name+recordsExt)) {
		p.at = far
	}
	for p.at != far && !p.full() {
		if err := p.batch(file); errors.Is(err, fs.ErrNotExist) {
			p.at = far // Retention has just removed it.
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (p *pager) batch(file *part) error {
	first, end := p.at-min(batchRecords, p.at-file.first), p.at
	if p.forward {
		first, end = p.at, min(p.at+batchRecords, file.end)
	}
	bounds, err := p.bounds(file, first, end)
	if err != nil {
		return err
	}
	for len(bounds) > 2 && bounds[len(bounds)-1]-bounds[0] > batchBytes {
		if p.forward {
			bounds = bounds[:len(bounds)-1]
		} else {
			bounds, first = bounds[1:], first+1
		}
	}
	data, err := p.read(file.name+recordsExt, bounds[0], bounds[len(bounds)-1])
	if err != nil {
		return err
	}
	for left := len(bounds) - 1; left > 0 && !p.full(); left-- {
		record := p.at
		if p.forward {
			p.at++
		} else {
			p.at--
			record--
		}
		line := data[bounds[record-first]-bounds[0] : bounds[record-first+1]-bounds[0]-1]
		p.scanned++
		p.scannedBytes += len(line)
		if p.query.decode(line) != nil {
			p.found = append(p.found, Found{record, bytes.Clone(line)})
			p.foundBytes += len(line)
		}
	}
	return nil
}
