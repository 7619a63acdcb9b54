// Package cosim is for federates that couple simulators. It joins the federation that
// "warpbus run" describes, keeps inputs at their latest values, sends and reads typed
// payloads, and iterates at one time until all agree.
//
// The Python package has the same, and the two work together. See docs/cosim.md.
package cosim
