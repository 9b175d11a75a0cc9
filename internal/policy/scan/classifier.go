package scan

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
)

const (
	// maxExcerpt bounds the text of one request to a classifier, and maxAnswer what comes back.
	maxExcerpt = 64 << 10
	maxAnswer  = 64 << 10
)

// ClassifierSettings name an outside classifier.
type ClassifierSettings struct {
	URL, TokenFile, CAFile string
	Timeout                time.Duration
	// Any label but the Benign ones is a finding once its score reaches Threshold.
	Benign    []string
	Threshold float64
}

// Classifier asks a text-classification server: {"inputs": TEXT} gets [{"label": …, "score": …}].
type Classifier struct {
	settings ClassifierSettings
	client   *http.Client
	log      *slog.Logger
	faultLog rate.Sometimes
}

// NewClassifier checks the settings, and sends nothing yet.
func NewClassifier(settings ClassifierSettings, log *slog.Logger) (*Classifier, error) {
	address, err := outbound.ParseURL(settings.URL)
	switch {
	case err != nil:
		return nil, err
	case settings.Timeout <= 0 || settings.Timeout > time.Minute:
		return nil, errors.New("the time limit must be more than zero and at most 1m")
	case !(settings.Threshold > 0 && settings.Threshold <= 1):
		return nil, errors.New("the threshold must be more than 0 and at most 1")
	case outbound.Exposed(address):
		log.Warn("calls' text goes to the classifier without TLS", "host", address.Host)
	}
	transport, err := outbound.Transport(settings.CAFile)
	if err != nil {
		return nil, err
	}
	c := &Classifier{settings: settings, log: log, faultLog: rate.Sometimes{Interval: 10 * time.Second}, client: &http.Client{
		Transport: transport,
		// A redirect would take callers' text to where the operator did not send it.
		CheckRedirect: outbound.NoRedirect,
	}}
	_, err = c.token()
	return c, err
}

// token is read for each request, so that it can be rotated.
func (c *Classifier) token() (string, error) {
	return outbound.ReadOptionalSecret("the token file", c.settings.TokenFile)
}

// excerpt is the start of a source's texts, one to a line, with what was decoded from each.
type excerpt struct {
	text []byte
	cut  bool
}

func (e *excerpt) add(text string) {
	if len(e.text) > 0 && len(e.text) < maxExcerpt {
		e.text = append(e.text, '\n')
	}
	room := maxExcerpt - len(e.text)
	e.text = append(e.text, text[:min(len(text), room)]...)
	e.cut = e.cut || len(text) > room
}

// judge asks about all readings at once, under one time limit. A failure is a finding.
func (c *Classifier) judge(ctx context.Context, readings ...*reading) {
	ctx, cancel := context.WithTimeout(ctx, c.settings.Timeout)
	defer cancel()
	var asking sync.WaitGroup
	for _, r := range readings {
		if r.excerpt.cut {
			r.note(unscanned, "classifier_too_long", plain)
		}
		if len(r.excerpt.text) > 0 {
			asking.Go(func() { c.judgeOne(ctx, r) })
		}
	}
	asking.Wait()
}

func (c *Classifier) judgeOne(ctx context.Context, r *reading) {
	flagged, err := c.ask(ctx, string(r.excerpt.text))
	switch {
	case flagged:
		r.note(classified, "flagged", plain)
	case err == nil:
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		r.note(unscanned, "classifier_timeout", plain)
	default:
		r.note(unscanned, "classifier_failed", plain)
	}
	if err != nil {
		c.faultLog.Do(func() { c.log.Error("the injection classifier gave no verdict", "error", err) })
	}
}

func (c *Classifier) ask(ctx context.Context, text string) (flagged bool, err error) {
	token, err := c.token()
	if err != nil {
		return false, err
	}
	body, _ := json.Marshal(map[string]string{"inputs": text}) // Strings always encode.
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.settings.URL, bytes.NewReader(body))
	if err != nil {
		return false, outbound.Cause(err)
	}
	request.Header.Set("Content-Type", "application/json")
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := c.client.Do(request)
	if err != nil {
		return false, outbound.Cause(err)
	}
	defer response.Body.Close() //nolint:errcheck // It is only read.
	if response.StatusCode != http.StatusOK {
		return false, fmt.Errorf("it answered with status %d", response.StatusCode)
	}
	answer, err := io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	if err != nil {
		return false, err
	}
	return c.readAnswer(answer)
}

// errAnswer does not quote the answer, which may repeat a caller's text.
var errAnswer = errors.New(`its answer is not [{"label": TEXT, "score": 0 to 1}, …] within 64 KiB`)

func (c *Classifier) readAnswer(answer []byte) (flagged bool, err error) {
	type score struct {
		Label string
		Score *float64
	}
	var scores []score
	if batch := [][]score{}; json.Unmarshal(answer, &batch) == nil {
		scores = slices.Concat(batch...)
	} else if json.Unmarshal(answer, &scores) != nil {
		return false, errAnswer
	}
	if len(scores) == 0 {
		return false, errAnswer
	}
	for _, s := range scores {
		if s.Label == "" || s.Score == nil || *s.Score < 0 || *s.Score > 1 {
			return false, errAnswer
		}
		benign := slices.ContainsFunc(c.settings.Benign, func(label string) bool { return strings.EqualFold(label, s.Label) })
		flagged = flagged || !benign && *s.Score >= c.settings.Threshold
	}
	return flagged, nil
}
