package apitest

import (
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// goList returns the lines that a template gives for packages.
func goList(t *testing.T, arguments ...string) []string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), "go", append([]string{"list"}, arguments...)...).Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.FieldsFunc(string(out), func(r rune) bool { return r == '\n' })
}

func publicPackages(t *testing.T) []string {
	t.Helper()
	paths := goList(t, "-f", `{{if and (ne .Name "main") .GoFiles}}{{.ImportPath}}{{end}}`, module+"/...")
	return slices.DeleteFunc(paths, func(path string) bool { return strings.Contains(path, "/internal/") })
}

// sources returns the text of those of a package's files that match a pattern.
func sources(t *testing.T, path, pattern string) (all string) {
	t.Helper()
	files, _ := filepath.Glob(filepath.Join("../../..", strings.TrimPrefix(path, module), pattern)) // the pattern is valid
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		all += string(text)
	}
	return all
}

func TestTheAPIIsAsListed(t *testing.T) {
	paths, exports := publicPackages(t), map[string]string{}
	for _, line := range goList(t, append([]string{"-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}"}, paths...)...) {
		path, file, _ := strings.Cut(line, " ")
		exports[path] = file
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	var packages []*types.Package
	for _, path := range paths {
		p, err := compiled.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		packages = append(packages, p)
	}
	Check(t, "../../../api/go.txt", features(packages))
}

func TestEveryPublicPackageHasACommentAndAnExample(t *testing.T) {
	for _, path := range publicPackages(t) {
		if !strings.Contains(sources(t, path, "*.go"), "// Package "+filepath.Base(path)+" ") {
			t.Errorf("%s has no comment", path)
		}
		if !regexp.MustCompile(`(?s)\nfunc Example.*// (Unordered o|O)utput:`).MatchString(sources(t, path, "*_test.go")) {
			t.Errorf("%s has no example that runs", path)
		}
	}
}

func featuresOf(t *testing.T, source string) []string {
	t.Helper()
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "p.go", "package p; "+source, 0)
	if err != nil {
		t.Fatal(err)
	}
	p, err := new(types.Config).Check(module+"/p", files, []*ast.File{file}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return features([]*types.Package{p})
}

func TestIncompatibleChangesAreTold(t *testing.T) {
	for _, c := range []struct {
		before, after string
		breaks        bool
	}{
		{"func F(a int) {}", "func F(b int) {}; func G() {}", false},
		{"type T struct{ A int }", "type T struct{ B, A, c int }; func (T) M() {}", false},
		{"type I interface{ m() }", "type I interface{ m(); N() }", false},
		{"type T struct{ A int }", "type T = t; type t struct{ A int }", false},
		{"func F() {}", "func f() {}", true},
		{"func F([]int) {}", "func F(...int) {}", true},
		{"func F[T any](T) {}", "func F[T comparable](T) {}", true},
		{"const C = 1", "const C = 2", true},
		{"type I interface{ M() }", "type I interface{ M(); N() }", true},
		{"type T int; func (T) M() {}", "type T int; func (*T) M() {}", true},
		{"type T struct{ A int `json:\"a\"` }", "type T struct{ A int `json:\"b\"` }", true},
		{"var V []t; type t struct{ A int }", "var V []t; type t struct{ B int }", true},
	} {
		if gone := missing(featuresOf(t, c.before), featuresOf(t, c.after)); (len(gone) > 0) != c.breaks {
			t.Errorf("from %q to %q, these are gone: %q", c.before, c.after, gone)
		}
	}
}
