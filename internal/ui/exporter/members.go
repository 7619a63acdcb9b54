package exporter

import (
	"maps"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/warpbus/warpbus/internal/observe/status"
)

type (
	member = status.Member
	engine = status.Engine
)

var memberMetrics = []Metric[member]{
	{"time_seconds", "The member's logical time.", func(m *member) float64 { return m.Time.Seconds() }},
	{"lookahead_seconds", "Its lookahead.", func(m *member) float64 { return m.Lookahead.Seconds() }},
	{"still_seconds", "Wall time since it last got anywhere.", func(m *member) float64 { return m.StillSeconds }},
	{"waiting", "1 while it is inside a call that waits.", func(m *member) float64 {
		if m.State == status.Waiting {
			return 1
		}
		return 0
	}},
	{"queued_events", "Events that have arrived and not been delivered.", func(m *member) float64 { return float64(m.Queues.Events) }},
	{"queued_bytes", "The memory that those take.", func(m *member) float64 { return float64(m.Queues.Bytes) }},
	{"unacknowledged_bytes", "Bytes sent that may not have arrived.", func(m *member) float64 { return float64(m.Queues.UnacknowledgedBytes) }},
	{"published_total", "Messages and changes to objects.", func(m *member) float64 { return float64(m.Counts.Published) }},
	{"filtered_total", "Publications that nobody wanted.", func(m *member) float64 { return float64(m.Counts.Filtered) }},
	{"copies_total", "Copies sent to receivers.", func(m *member) float64 { return float64(m.Counts.Copies) }},
	{"copies_saved_total", "Further copies that a broadcast would have sent.", func(m *member) float64 { return float64(m.Counts.CopiesSaved) }},
	{"delivered_total", "Events handed to the program.", func(m *member) float64 { return float64(m.Counts.Delivered) }},
	{"null_messages_total", "Batches sent that held only promises.", func(m *member) float64 { return float64(m.Counts.NullMessages) }},
	{"frames_sent_total", "Frames sent to other members.", func(m *member) float64 { return float64(m.Counts.FramesSent) }},
	{"frames_resent_total", "Frames that were sent again.", func(m *member) float64 { return float64(m.Counts.FramesResent) }},
	{"sent_bytes_total", "Bytes of all frames sent.", func(m *member) float64 { return float64(m.Counts.BytesSent) }},
}

var lbtsMetrics = []Metric[member]{
	{"lbts_seconds", "The least promise that the member has had.", func(m *member) float64 { return m.LBTS.Seconds() }},
}

var blockerMetrics = []Metric[member]{
	{"blocked_by", "1 for a member that holds up this one's next grant.", func(*member) float64 { return 1 }},
}

var engineMetrics = []Metric[engine]{
	{"gvt_seconds", "The time before which the node's events have run for good.", func(e *engine) float64 { return e.GVT.Seconds() }},
	{"pending_events", "Events in the node's queue.", func(e *engine) float64 { return float64(e.Pending) }},
	{"events_total", "Events run, those undone included.", func(e *engine) float64 { return float64(e.Events + e.EventsUndone) }},
	{"events_undone_total", "Events undone by rollbacks.", func(e *engine) float64 { return float64(e.EventsUndone) }},
	{"rollbacks_total", "Rollbacks of an entity or of the node.", func(e *engine) float64 { return float64(e.Rollbacks) }},
	{"anti_messages_total", "Anti-messages sent to other nodes.", func(e *engine) float64 { return float64(e.AntiMessages) }},
}

// mostBlockers bounds the series of a member in a large federation.
const mostBlockers = 8

// Members collects the metrics of the members that read returns.
func Members(read func() []status.Member) prometheus.Collector {
	return Collector(func(out chan<- prometheus.Metric) {
		for _, m := range read() {
			labels := prometheus.Labels{"federation": m.Federation, "member": m.Name}
			Collect(out, memberMetrics, &m, labels)
			if m.LBTS != nil {
				Collect(out, lbtsMetrics, &m, labels)
			}
			if m.Engine != nil {
				Collect(out, engineMetrics, m.Engine, labels)
			}
			for _, name := range m.BlockedBy[:min(len(m.BlockedBy), mostBlockers)] {
				pair := maps.Clone(labels)
				pair["blocker"] = name
				Collect(out, blockerMetrics, &m, pair)
			}
		}
	})
}
