package main

import (
	"fmt"
	"math"
)

// curvePoint is the latency, in milliseconds, at one rate.
type curvePoint struct{ rate, p50, p99, floorP99 float64 }

// plot draws latency against load as SVG.
func plot(points []curvePoint) []byte {
	const left, top, width, height, ticks = 60.0, 30.0, 520.0, 240.0, 5
	var mostRate, mostWait float64
	for _, p := range points {
		mostRate, mostWait = max(mostRate, p.rate), max(mostWait, p.p99, p.floorP99)
	}
	roundUp := func(value, step float64) float64 { return math.Ceil(value/step) * step }
	mostRate, mostWait = roundUp(mostRate, 500*ticks), roundUp(mostWait, ticks)
	x := func(rate float64) float64 { return left + width*rate/mostRate }
	y := func(wait float64) float64 { return top + height - height*wait/mostWait }

	svg := []byte(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 320" font-family="sans-serif" font-size="12">` + "\n" +
		`<title>Latency against load</title><rect width="640" height="320" fill="#fff"/>` + "\n")
	add := func(format string, args ...any) { svg = fmt.Appendf(svg, format+"\n", args...) }
	const label = `<text x="%.0f" y="%.0f" text-anchor="%s" fill="%s">%v</text>`
	for i := range ticks + 1 {
		rate, wait := mostRate*float64(i)/ticks, mostWait*float64(i)/ticks
		add(`<path d="M%.0f %.0fh%.0f" stroke="#ddd"/>`, left, y(wait), width)
		add(label, left-8, y(wait)+4, "end", "#333", wait)
		add(label, x(rate), y(0)+18, "middle", "#333", rate)
	}
	add(label, left+width/2, y(0)+38, "middle", "#333", "decisions a second")
	add(label, left-40, top-14, "start", "#333", "latency, ms")
	line := func(name, colour string, of func(curvePoint) float64) {
		var path string
		for _, p := range points {
			path += fmt.Sprintf(" %.0f,%.0f", x(p.rate), y(of(p)))
			add(`<circle cx="%.0f" cy="%.0f" r="3" fill="%s"/>`, x(p.rate), y(of(p)), colour)
		}
		last := points[len(points)-1]
		add(`<polyline points="%s" fill="none" stroke="%s" stroke-width="2"/>`, path[1:], colour)
		add(label, x(last.rate)+8, y(of(last))+4, "start", colour, name)
	}
	line("floor p99", "#777", func(p curvePoint) float64 { return p.floorP99 })
	line("p50", "#0b62a4", func(p curvePoint) float64 { return p.p50 })
	line("p99", "#b3440e", func(p curvePoint) float64 { return p.p99 })
	return append(svg, "</svg>\n"...)
}
