// Package yamlfile reads the YAML that users write, and reports each mistake with its line.
package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"go.yaml.in/yaml/v3"

	"github.com/warpbus/warpbus/internal/text/textfile"
)

const maxSize = 16 << 20

// Read hands a file's text, as UTF-8, and its absolute path to parse. Errors name the file.
func Read[T any](path string, parse func(data []byte, absolute string) (T, error)) (result T, err error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return result, err
	}
	data, err := textfile.ReadFile(path, maxSize)
	if err == nil {
		result, err = parse(data, absolute)
	}
	if err != nil {
		return result, fmt.Errorf("%s: %w", path, err)
	}
	return result, nil
}

// Parse hands the one document in data to read. Errors call it a what, which has parts.
func Parse[T any](data []byte, what, parts string, read func(*Reader, *yaml.Node) T) (result T, err error) {
	text, err := cleanText(data)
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
