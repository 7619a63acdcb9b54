package doctest

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const root = "../../.."

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

// A userModule is a module outside the repository that requires this one.
type userModule struct {
	*testing.T
	dir string
}

func newUserModule(t *testing.T) userModule {
	t.Helper()
	clone, err := filepath.Abs(root)
	if err != nil {
		t.Fatal(err)
	}
	// It has the requirements that go mod tidy would find, so nothing is downloaded.
	const path = "github.com/warpbus/warpbus"
	m := userModule{t, t.TempDir()}
	m.write("go.mod", strings.Replace(read(t, root+"/go.mod"), path, "strait", 1))
	m.write("go.sum", read(t, root+"/go.sum"))
	m.run("go", "mod", "edit", "-require", path+"@v0.0.0", "-replace", path+"="+clone)
	return m
}

func (m userModule) write(name, content string) {
	m.Helper()
	path := filepath.Join(m.dir, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		m.Fatal(err)
	}
}

func (m userModule) run(command ...string) string {
	m.Helper()
	cmd := exec.CommandContext(m.Context(), command[0], command[1:]...)
	cmd.Dir, cmd.Env = m.dir, append(os.Environ(), "GOWORK=off")
	out, err := cmd.CombinedOutput()
	if err != nil {
		m.Fatalf("%s: %v\n%s", command, err, out)
	}
	return string(out)
}

func TestTheTutorialAndTheReadmeWorkAsWritten(t *testing.T) {
	m, tutorial := newUserModule(t), read(t, root+"/docs/tutorial.md")
	for _, file := range regexp.MustCompile("(?s)In `([a-z/]+\\.go)`:\n\n```go\n(.*?)```").FindAllStringSubmatch(tutorial, -1) {
		m.write(file[1], file[2])
	}
	loop := regexp.MustCompile("(?s)```go\n(.*?)```").FindStringSubmatch(read(t, root+"/README.md"))[1]
	m.write("readme/readme.go", `package readme
import ("context"; "fmt"; "time"; "github.com/warpbus/warpbus"; "github.com/warpbus/warpbus/ddm")
func _(ctx context.Context) error {`+loop+"return nil }")
	m.run("go", "build", "./readme")
	m.run("go", "build", "-o", "bin/", "./ferry", "./ports")

	runs := regexp.MustCompile("(?m)^\\$ go run \\./(.*)\n((?:[^$`].*\n)+)").FindAllStringSubmatch(tutorial, -1)
	if len(runs) != 3 {
		t.Fatalf("the tutorial shows %d runs", len(runs))
	}
	words := func(text string) string { return strings.Join(strings.Fields(text), " ") }
	for _, run := range runs {
		command := strings.Fields(run[1])
		command[0] = filepath.Join(m.dir, "bin", command[0])
		if got := m.run(command...); !strings.Contains(words(got), words(run[2])) {
			t.Errorf("%s prints\n%sand the tutorial says\n%s", run[1], got, run[2])
		}
	}
}
