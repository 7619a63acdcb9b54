// Package devs runs Parallel DEVS models, after Chow and Zeigler, on the engine of
// package sim: in any of its modes, on any number of nodes, with one result.
//
// An atomic model is a plain struct with [In] and [Out] ports among its fields, and
// the methods of [Atomic]. [Add] puts it into a [Model] or a nested [Coupled],
// [Couple] joins ports of one type, and a [Topic] joins them by region. Run the
// model with [sim.Run] or [sim.Main].
//
// The engine saves and restores the struct, so a model has no undo code. In return
// its methods must depend on nothing but the struct and their [Context], and must
// reach the outside world only through [Context.OnCommit] and [Context.Printf].
package devs
