// Package yamlfile reads the YAML that users write, and reports each mistake with its line.
package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"go.yaml.in/yaml/v3"
)

const maxSize = 16 << 20

// Load returns the contents of a file, or enough of them for Parse to refuse.
func Load(path string) ([]byte, error) {
	in, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = in.Close() }()
	return io.ReadAll(io.LimitReader(in, maxSize+1))
}

// Parse hands the one document in data to read. Errors call it a what, which has parts.
func Parse[T any](data []byte, what, parts string, read func(*Reader, *yaml.Node) T) (result T, err error) {
	if len(data) > maxSize {
		return result, fmt.Errorf("it has over %d MiB, which is too much for a %s", maxSize>>20, what)
	}
	text, err := decodeText(data)
	if err != nil {
		return result, err
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	var document yaml.Node
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return result, fmt.Errorf("it is empty; a %s has %s", what, parts)
	} else if err != nil {
		return result, syntaxError(err, text)
	}
	for {
		var more yaml.Node
		switch err := decoder.Decode(&more); {
		case errors.Is(err, io.EOF):
			var r Reader
			result = read(&r, document.Content[0])
			return result, r.err
		case err != nil:
			return result, syntaxError(err, text)
		case more.Content[0].ShortTag() != "!!null":
			return result, fmt.Errorf("line %d: a second document; a file has one %s", more.Line, what)
		}
	}
}
