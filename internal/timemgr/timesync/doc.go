// Package timesync has the parts of package timemgr that only the library uses: rounds
// that find GVT, the central scheduler of window mode, the window of optimism, and the
// receiver time-stamp list of hybrid mode. Like the rest they are state machines.
package timesync
