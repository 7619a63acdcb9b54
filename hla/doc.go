// Package hla is a run-time infrastructure (RTI) for IEEE 1516, the High Level
// Architecture. Federates that are written to the standard's C++ or Java API, of 2010
// or 2025, join it through a client of the Federate Protocol.
//
// [Start] runs one inside a program, as `warpbus rti` does, and [CheckFOM] reads FOM
// modules, as `warpbus fom` does. See docs/hla.md.
package hla
