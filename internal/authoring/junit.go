package authoring

import (
	"encoding/xml"
	"strings"
)

type junitSuite struct {
	XMLName  xml.Name    `xml:"testsuite"`
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Skipped  int         `xml:"skipped,attr"`
	Cases    []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	File    string        `xml:"file,attr,omitempty"`
	Line    int           `xml:"line,attr,omitempty"`
	Seconds float32       `xml:"time,attr"`
	Failure *junitFailure `xml:"failure"`
	Skipped *struct{}     `xml:"skipped"`
}

type junitFailure struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// JUnit renders what [Test] returned. A bundle that does not load or has no tests shows as one
// failed case, so that a dashboard never takes it for a pass.
func JUnit(name string, report *TestReport, loadErr error) ([]byte, error) {
	if loadErr == nil && report.Passed+report.Failed == 0 {
		loadErr = ErrNoTests
	}
	if loadErr != nil {
		report = &TestReport{}
		report.add(TestResult{Name: "the bundle loads and has tests", Status: Failed, Details: strings.Split(loadErr.Error(), "\n")})
	}
	suite := junitSuite{Name: name, Tests: len(report.Results), Failures: report.Failed, Skipped: report.Skipped}
	for _, result := range report.Results {
		c := junitCase{
			Name:    result.Name,
			Class:   result.File,
			File:    result.File,
			Line:    result.Line,
			Seconds: float32(int(result.Seconds*1000)) / 1000,
		}
		switch result.Status {
		case Failed:
			c.Failure = &junitFailure{result.Details[0], strings.Join(result.Details, "\n")}
		case Skipped:
			c.Skipped = &struct{}{}
		}
		suite.Cases = append(suite.Cases, c)
	}
	text, err := xml.MarshalIndent(struct {
		XMLName xml.Name `xml:"testsuites"`
		Suite   junitSuite
	}{Suite: suite}, "", "  ")
	return []byte(xml.Header + string(text) + "\n"), err
}
