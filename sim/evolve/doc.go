// Package evolve finds the Pareto front of a model with competing goals, on all
// the machines at hand.
//
// A [Problem] names the variables, objectives and constraints. A [Model] is a Go
// [Func], a simulation through [Sim], or any program as a [Command]. [Run]
// searches, with workers of its own and any that join it through [Work].
//
// The default method is the distributed evolutionary network of Khivintsev and
// Akopov. docs/optimize.md says how it works, and how it differs from theirs.
package evolve
