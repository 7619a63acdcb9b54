package launch

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/warpbus/warpbus/cmd/warpbus/internal/yamlfile"
	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/names"
)

// A File describes a federation.
type File struct {
	// Dir is where the programs run.
	Dir        string
	Federation string
	// Expect counts the programs' members, and Outside those of them that are started by other means.
	Expect, Outside int
	Programs        []Program
}

// A Program is one entry of a file.
type Program struct {
	Name string
	// Path is the program that Args[0] stands for.
	Path      string
	Args, Env []string
	// Members is how many founders it brings.
	Members int
}

// Read reads a file, and finds its programs. The command "warpbus" stands for self.
func Read(path, self string) (*File, error) {
	return yamlfile.Read(path, func(data []byte, absolute string) (*File, error) { return parse(data, absolute, self) })
}

func parse(data []byte, path, self string) (*File, error) {
	return yamlfile.Parse(data, "federation", "a list of federates", func(r *yamlfile.Reader, node *yaml.Node) *File {
		return fileReader{r, filepath.Dir(path), self}.file(node, path)
	})
}

type fileReader struct {
	*yamlfile.Reader
	dir, self string
}

func (r fileReader) file(node *yaml.Node, path string) *File {
	top := r.Mapping(node, "federation", []string{"federates"}, "federation", "expect")
	f := &File{Dir: r.dir, Federation: defaultName(path)}
	if n := top["federation"]; n != nil {
		f.Federation = r.name(n, "federation's name")
	}
	// Names become folders, and some systems take no notice of letter case in those.
	members, lines := 0, map[string]int{}
	items := r.List(top["federates"], "federates")
	if len(items) > client.MaxMembers {
		r.Fail(items[client.MaxMembers], "a federation has at most %d members", client.MaxMembers)
	}
	for _, item := range items {
		p := r.program(item)
		if line, taken := lines[strings.ToLower(p.Name)]; taken {
			r.Fail(item, "the name %q is taken, on line %d", p.Name, line)
		}
		lines[strings.ToLower(p.Name)] = item.Line
		f.Programs, members = append(f.Programs, p), members+p.Members
	}
	f.Expect = r.Count(top["expect"], "expect", max(1, members), members)
	switch f.Outside = f.Expect - members; {
	case r.Failed():
	case len(items) == 0:
		r.Fail(top["federates"], "there are no federates")
	case f.Expect < 1 || f.Expect > client.MaxMembers:
		r.Fail(cmp.Or(top["expect"], top["federates"]), "there are %d members, and there must be from 1 to %d", f.Expect, client.MaxMembers)
	}
	return f
}

// defaultName is the file's, or its folder's where that says more.
func defaultName(path string) string {
	const usual = "federation"
	name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
	if name == usual {
		name = filepath.Base(filepath.Dir(path))
	}
	if names.Check("name", name) != nil {
		return usual
	}
	return name
}

func (r fileReader) name(n *yaml.Node, what string) string {
	name := r.argument(n, "the "+what)
	if err := names.Check(what, name); err != nil && n != nil {
		r.Fail(n, "%v", err)
	}
	return name
}

// argument is text that can be handed to a program.
func (r fileReader) argument(n *yaml.Node, what string) string {
	text := r.Text(n, what)
	if strings.Contains(text, "\x00") {
		r.Fail(n, "%s holds a zero byte", what)
	}
	return text
}

func (r fileReader) program(node *yaml.Node) Program {
	fields := r.Mapping(node, "federate", []string{"name", "command"}, "env", "members")
	p := Program{Name: r.name(fields["name"], "name"), Members: r.Count(fields["members"], "members", 0, 1)}
	for _, pair := range r.Pairs(fields["env"], "env") {
		key := r.argument(pair[0], "a variable's name")
		if key == "" || strings.Contains(key, "=") {
			r.Fail(pair[0], "%q is not a variable's name; write env like {SEED: 3}", key)
		}
		p.Env = append(p.Env, key+"="+r.argument(pair[1], "a variable's value"))
	}
	command := fields["command"]
	if command != nil && command.Kind == yaml.ScalarNode {
		r.Fail(command, "the command runs with no shell, so it is a list, like [python3, plant.py]")
	}
	for _, item := range r.List(command, "command") {
		p.Args = append(p.Args, r.argument(item, "each item of command"))
	}
	if r.Failed() {
		return p
	}
	var err error
	if p.Path, err = r.find(p.Args); err != nil {
		r.Fail(command, "%v", err)
	}
	return p
}

func (r fileReader) find(args []string) (string, error) {
	if len(args) == 0 || args[0] == "" {
		return "", errors.New("the command is empty")
	}
	name := args[0]
	if name == "warpbus" {
		return r.self, nil
	}
	bare, local, wanted := filepath.Base(name) == name, filepath.Join(r.dir, name), name
	if !bare && !filepath.IsAbs(name) {
		wanted = local
	}
	path, err := exec.LookPath(wanted)
	if err == nil {
		return path, nil
	}
	hint := ""
	if _, missing := os.Stat(local); missing == nil && bare {
		hint = fmt.Sprintf("; for the one in this folder, write ./%s, or put its interpreter first", name)
	} else if strings.Contains(name, " ") {
		hint = "; put commas between the words of a command"
	}
	if lookup, ok := errors.AsType[*exec.Error](err); ok {
		err = lookup.Err
	}
	return "", fmt.Errorf("cannot run %q: %w%s", name, err, hint)
}
