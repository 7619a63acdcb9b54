package placefile

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/warpbus/warpbus/placement"
)

func readHMETIS(s *scanner) (*Input, error) {
	header, err := s.readHeader("events entities [fmt]", 2, 3)
	if err != nil {
		return nil, err
	}
	events, format := header[0], header[2]
	if format > 11 || format%10 > 1 {
		return nil, s.errorf("the header's fmt is %d, and must be 0, 1, 10 or 11", format)
	}
	in, err := s.newInput(header[1])
	if err != nil {
		return nil, err
	}
	for e := range events {
		if !s.nextFilledLine() {
			return nil, s.endsEarly(e, events, "events")
		}
		event, err := readEvent(s, in.Entities, format%10 == 1)
		if err != nil {
			return nil, err
		}
		in.Events = append(in.Events, event)
	}
	if format < 10 {
		return in, s.checkEnd(fmt.Sprint(events, " events"))
	}
	for v := range in.Entities {
		if !s.nextFilledLine() {
			return nil, s.endsEarly(v, in.Entities, "entity weights")
		}
		if strings.ContainsFunc(s.rest, unicode.IsSpace) {
			return nil, s.errorf("expected one weight, as the header on line %d promises only %d events, but found %.40q", s.header.line, events, s.rest)
		}
		weight, err := s.whole("the entity's weight", 0, placement.MaxWeight)
		if err != nil {
			return nil, err
		}
		in.setWeight(v, weight, s.source)
	}
	return in, s.checkEnd(fmt.Sprint(events, " events and ", in.Entities, " weights"))
}

func readEvent(s *scanner, entities int, weighted bool) (event placement.Event, err error) {
	if event.Rate = 1; weighted {
		if event.Rate, err = s.rate("the event's weight"); err != nil {
			return event, err
		}
	}
	for s.rest != "" || event.Entities == nil {
		number, err := s.whole("an entity's number", 1, int64(entities))
		if err != nil {
			return event, err
		}
		event.Entities = append(event.Entities, int(number-1))
	}
	return event, nil
}
