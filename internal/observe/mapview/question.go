package mapview

import (
	"github.com/warpbus/warpbus/internal/checkpoint/codec"
)

// The kinds of question. Probes have a queue of their own, so that a click does not
// wait for the map.
const (
	Survey = "chart"
	Probe  = "probe"
)

// A Question asks for a View, or to Find a thing, or to Judge one: whichever it has a
// Kind for.
type Question struct {
	View  View
	Find  Ref
	Judge Thing
}

// An Answer has the field that was asked for, unless the member was Busy.
type Answer struct {
	Busy     bool
	Snapshot Snapshot
	Found    Thing
	Verdict  Verdict
}

// Both are plain values, so there is no error.
var (
	questions, _ = codec.For[Question]()
	answers, _   = codec.For[Answer]()
)

// Encode writes the question.
func (q *Question) Encode() []byte { return questions.Append(nil, q) }

// DecodeQuestion reads and checks one.
func DecodeQuestion(data []byte) (*Question, error) {
	q := new(Question)
	if err := questions.Decode(data, q); err != nil {
		return nil, err
	}
	return q, q.View.Check()
}

// Put asks a subject. The answer shares nothing that the subject will change.
func (q *Question) Put(s Subject) *Answer {
	a := new(Answer)
	switch {
	case q.Find.Kind != "":
		if found := s.Find(q.Find); found != nil {
			a.Found = *found
		}
	case q.Judge.Kind != "":
		inquiry := MatchQuery{Thing: &q.Judge}
		s.Judge(&inquiry)
		a.Verdict = inquiry.Verdict()
	default:
		builder := newSketch(q.View)
		s.Draw(builder)
		a.Snapshot = builder.finish()
	}
	return a
}

// Encode writes the answer in at most room bytes, leaving out what it must.
func (a *Answer) Encode(room int) []byte {
	data := answers.Append(nil, a)
	for limit := a.Snapshot.EngineView(); len(data) > room && limit > 0; {
		limit /= 2
		Thin([]*Snapshot{&a.Snapshot}, limit)
		data = answers.Append(data[:0], a)
	}
	if len(data) > room && a.Found.State != "" {
		a.Found.State = TooLarge
		data = answers.Append(data[:0], a)
	}
	if len(data) > room {
		return answers.Append(nil, &Answer{Busy: true})
	}
	return data
}

// TooLarge stands for a state that cannot be shown.
const TooLarge = `"too large to show"`

// DecodeAnswer returns nil for what is not an answer.
func DecodeAnswer(data []byte) *Answer {
	a := new(Answer)
	if answers.Decode(data, a) != nil {
		return nil
	}
	for i := range a.Snapshot.Layers {
		if l := &a.Snapshot.Layers[i]; len(l.Coordinates) != len(l.Keys)*l.stride() {
			return nil
		}
	}
	return a
}
