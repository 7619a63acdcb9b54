// Package sim runs models made of entities, on any number of nodes and in any of
// five synchronisation modes, with one result.
//
// An entity is a plain state struct and a handler. The engine saves and restores
// the state, so a model has no undo code. In return a handler must depend on
// nothing but its state, its message and its Context, and must reach the outside
// world only through OnCommit and Printf: it may be run more than once.
//
// The engine and [Rand] give the same digest on every architecture. So does a model
// that writes float64(x*y) + z wherever a product meets a sum, which the compiler may
// otherwise fuse, and that keeps out of its results NaNs, conversions of floats beyond
// an integer's range, and the functions of package math that are not exact or
// correctly rounded: Sqrt, Floor and Abs are safe, and Exp, Log, Pow, Sin and Hypot are not.
//
// [Main] gives a program the usual flags and summary. [Run] is for programs that
// want neither.
package sim
