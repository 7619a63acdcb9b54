package subscription

import (
	"log/slog"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/wire"
)

const maxWarnings = 32

// ReceiveShape reads the dimensions that a peer publishes on a topic, and warns of regions that
// have others.
func (s *Set) ReceiveShape(from string, r *wire.Reader, logger *slog.Logger) {
	var dims []string
	topic, n := r.Symbol(), r.Count()
	if n > ddm.MaxDimensions {
		r.Fail()
		return
	}
	for range n {
		dims = append(dims, r.Symbol())
	}
	for _, sub := range s.all {
		if r.Err() != nil || !names.Under(topic, sub.interest.topic) {
			continue
		}
		for _, region := range sub.regions {
			s.warnOfShape(logger, from, topic, dims, region)
		}
	}
}

func (s *Set) warnOfShape(logger *slog.Logger, from, topic string, dims []string, region ddm.Region) {
	var unknown []string
	for _, r := range region {
		if !slices.ContainsFunc(dims, func(dim string) bool { return strings.EqualFold(dim, r.Dim) }) {
			unknown = append(unknown, r.Dim)
		}
	}
	if len(unknown) == 0 {
		return
	}
	warning := "a region shares no dimension with what is published, so it matches none of it"
	if len(unknown) < len(region) {
		warning = "a region has a dimension that is not published, so that dimension filters nothing"
	}
	published, missing := strings.Join(dims, ","), strings.Join(unknown, ",")
	key := [3]string{warning, published, missing}
	if slices.Contains(s.warned, key) || len(s.warned) == maxWarnings {
		return
	}
	s.warned = append(s.warned, key)
	logger.Warn(warning, "region", region.String(), "unpublished", missing,
		"published", published, "topic", topic, "publisher", from)
}
