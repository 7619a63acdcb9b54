package apitest

import (
	"os/exec"
	"regexp"
	"testing"
)

func TestTheFlagsOfModelProgramsAreAsListed(t *testing.T) {
	var flags []string
	for _, example := range []string{"phold", "flock"} {
		help, err := exec.CommandContext(t.Context(), "go", "run", module+"/examples/"+example, "--help").CombinedOutput()
		if err != nil {
			t.Fatalf("%v\n%s", err, help)
		}
		for _, flag := range regexp.MustCompile(`(?m)^  -(\S+)`).FindAllSubmatch(help, -1) {
			flags = append(flags, example+" --"+string(flag[1]))
		}
	}
	Check(t, "../../../api/models.txt", flags)
}
