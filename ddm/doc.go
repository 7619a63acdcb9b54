// Package ddm decides who needs which data: the data distribution management of IEEE 1516.
//
// A [Region] is a box in named dimensions. A [Matcher] keeps the overlaps between subscription regions and update
// regions current as both move. An [Aggregator] stands fewer, steadier covers in for a subscriber's regions, so that
// most moves need not be sent to publishers.
//
// The methods follow Wang, Feng and Liu, "Region Matching Algorithm Based on Historical Information Sorting in DDM".
// The package does no I/O and reads no clock: the same calls give the same results, in the same order.
package ddm
