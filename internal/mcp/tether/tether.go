// Package tether starts programs that cannot outlive this one, however it ends, and nor can what they start.
//
// On Unix a warden, which is a second copy of this program, waits for this one to end and then ends
// them. On Windows the system does that, through a job object.
package tether
