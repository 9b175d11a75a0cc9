// Package proctree starts child processes so that neither they nor their descendants outlive this program,
// even if it is killed.
//
// On Unix a watchdog, which is a second copy of this program, waits for this one to end and then ends
// them. On Windows the system does that, through a job object.
package proctree
