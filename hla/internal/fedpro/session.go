package fedpro

import "encoding/binary"

// A Session is the RTI's end of one. It numbers frames, and keeps those that the
// federate has not acknowledged, so that a new socket can go on where the old one broke.
type Session struct {
	ID uint64

	received, sent Number
	kept           []byte // whole frames, from start on
	start, count   int

	unanswered []sentCallback
	backlog    int
}

type sentCallback struct {
	number Number
	size   int
}

// Received takes the header of a federate's frame, and reports whether the frame is new.
func (s *Session) Received(f Frame) (bool, error) {
	switch step := f.Number.since(s.received); {
	case f.Session != s.ID:
		return false, malformed("a frame of another session")
	case f.Number >= None || step > 1 && step < int(None/2):
		return false, malformed("frame %d came after frame %d", f.Number, s.received)
	case step != 1:
		return false, nil
	}
	s.received = f.Number
	s.acknowledge(f.LastReceived)
	if f.Type == CallbackResponse {
		if f.Word(0) >= None {
			return false, malformed("a response to no callback")
		}
		s.answered(f.Word(0))
	}
	return true, nil
}

// acknowledge drops the frames up to a number, and reports whether all after it are kept.
func (s *Session) acknowledge(last Number) bool {
	if last >= None {
		last = 0 // ours start at 1
	}
	after := s.sent.since(last)
	if after > s.count {
		return false
	}
	for ; s.count > after; s.count-- {
		s.start += int(binary.BigEndian.Uint32(s.kept[s.start:]))
	}
	if rest := s.kept[s.start:]; len(rest) == 0 && cap(s.kept) > 1<<20 {
		s.kept, s.start = nil, 0
	} else if s.start > len(rest) {
		s.kept, s.start = append(s.kept[:0], rest...), 0
	}
	return true
}

// answered counts a callback and all before it as done: a Java handler that throws sends no answer.
func (s *Session) answered(number Number) {
	for len(s.unanswered) > 0 && s.sent.since(s.unanswered[0].number) >= s.sent.since(number) {
		s.backlog -= s.unanswered[0].size
		s.unanswered = s.unanswered[1:]
	}
}

// Send numbers and keeps a frame. It returns the bytes to write, which are valid until the session is next used.
func (s *Session) Send(t Type, body []byte, words ...uint32) []byte {
	s.sent, s.count = s.sent.Next(), s.count+1
	end := len(s.kept)
	s.kept = Frame{s.sent, s.ID, s.received, t, body}.Append(s.kept, words...)
	if size := len(s.kept) - end; t == Callback {
		s.unanswered, s.backlog = append(s.unanswered, sentCallback{s.sent, size}), s.backlog+size
	}
	return s.kept[end:]
}

// Backlog is the size of the callbacks that the federate has yet to handle.
func (s *Session) Backlog() int { return s.backlog }

// Kept is the size of the frames that it has yet to acknowledge.
func (s *Session) Kept() int { return len(s.kept) - s.start }

// Resume answers a request to resume with a status, and if that is good with the frames that the federate lacks.
func (s *Session) Resume(request Frame) (answer []byte, ok bool) {
	oldest := request.Word(1) // of the federate's own frames
	gap := oldest < None && oldest.since(s.received) > 1 && oldest.since(s.received) < int(None/2)
	status := Frame{Number: None, Session: s.ID, LastReceived: s.received, Type: ResumeStatus}
	if gap || !s.acknowledge(request.Word(0)) {
		return status.Append(nil, TooFewKept, uint32(s.received)), false
	}
	return append(status.Append(nil, StatusOK, uint32(s.received)), s.kept[s.start:]...), true
}
