package playback

import "github.com/warpbus/warpbus/internal/checkpoint/store"

// ReadSeries passes on the recording's series, if it has one.
func (p *Player) ReadSeries(sink store.SeriesSink) error {
	return store.Behind(p.recording).Last().ReadSeries(store.AllRows, sink)
}
