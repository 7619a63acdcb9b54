// Package placement puts entities on nodes so that few events cross the network.
//
// A [Problem] lists which entities take part in each kind of event, and how much
// the nodes can hold. [Place] solves it. The default method, [Refined], minimises
// the real cost. [TwoStage] is the method of Wang, Luo and Liu, "Real-Time Solving
// Algorithm for Entity Node Assignment Problem in Distributed Simulation System"
// (2024). [Sequential] and [Random] are baselines.
//
// Every search is bounded by a count of steps, so a problem and its options give
// one answer on any processor, unless a deadline cuts the search short.
package placement
