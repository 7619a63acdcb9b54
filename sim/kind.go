package sim

import (
	"errors"

	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/sim/internal/kernel"
)

// kind is a group as the kernel sees it.
type kind[S, M any] struct {
	*Group[S]
	model  *Model[M]
	state  *codec.Codec[S]
	raw    bool
	start  func(*Context[M], *S)
	handle func(*Context[M], *S, M)
}

func (k *kind[S, M]) Reset() { k.states = make([]S, k.count) }

func (k *kind[S, M]) context(c *kernel.Context, i int) *Context[M] {
	face, ok := c.Face.(*Context[M])
	if !ok {
		face = &Context[M]{c: c, model: k.model}
		c.Face = face
	}
	face.index = i
	return face
}

func (k *kind[S, M]) Start(c *kernel.Context, i int) {
	if k.start != nil {
		k.start(k.context(c, i), &k.states[i])
	}
}

var errMessageSize = errors.New("a message of another type has arrived")

func (k *kind[S, M]) Handle(c *kernel.Context, i int, encoded []byte) {
	var message M
	if !k.model.raw {
		if err := k.model.message.Decode(encoded, &message); err != nil {
			c.Fail(err)
		}
	} else if image := codec.Image(&message); len(image) == len(encoded) {
		copy(image, encoded)
	} else {
		c.Fail(errMessageSize)
	}
	k.handle(k.context(c, i), &k.states[i], message)
}

func (k *kind[S, M]) Save(dst []byte, i int) []byte {
	if k.raw {
		return append(dst, codec.Image(&k.states[i])...)
	}
	return k.state.Append(dst, &k.states[i])
}

func (k *kind[S, M]) Load(src []byte, i int) error { return k.state.Decode(src, &k.states[i]) }

func (k *kind[S, M]) Prefetch(i int) byte {
	if state := codec.Image(&k.states[i]); len(state) > 0 {
		return state[0]
	}
	return 0
}
