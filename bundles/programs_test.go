package bundles

import (
	"strings"
	"testing"
)

const shipper = "{name: c, capabilities: [{tool_pattern: cmd.run, command_allowlist: [ship], inspect_commands: true}]}"

func TestProgramsAreDescribedInAFolderAndInItsArchive(t *testing.T) {
	t.Parallel()
	folder, err := tree{"contexts/c.yaml": shipper, "programs.yaml": "ship: {operands: read...}"}.load(t)
	must(t, err)
	archive, err := folder.Build(BuildOptions{})
	must(t, err)
	built, err := Unpack(archive)
	must(t, err)
	undescribed, err := tree{"contexts/c.yaml": shipper}.load(t)
	must(t, err)
	for bundle, want := range map[*Bundle]string{folder: "2006", built: "2006", undescribed: "allow"} {
		if got := verdict(t, bundle, "c", "cmd.run", `{"command": "ship /a"}`); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestProgramsAreReadOnlyWhereCommandsAreInspected(t *testing.T) {
	t.Parallel()
	const foreign = "ship:\n  port: 80\n"
	_, err := tree{"contexts/c.yaml": granting("a"), "programs.yaml": foreign}.load(t)
	must(t, err)
	_, err = tree{"contexts/c.yaml": shipper, "programs.yaml": foreign}.load(t)
	if err == nil || !strings.Contains(err.Error(), "programs.yaml:2") {
		t.Errorf("got %v", err)
	}
}

func TestMistakesInTheFieldsForInspection(t *testing.T) {
	t.Parallel()
	for fields, want := range map[string]string{
		"otherwise: allow, capabilities: []":                                                         "hold or deny",
		"capabilities: [{tool_pattern: a, inspect_commands: maybe}]":                                 "true or false",
		"capabilities: [{tool_pattern: a, require_approval_for: [discards]}]":                        "needs \"inspect_commands",
		"capabilities: [{tool_pattern: a, inspect_commands: true, require_approval_for: [discard]}]": "the risks are",
		"capabilities: [{tool_pattern: a, path_allowlist: ['${workspaces}']}]":                       "${workspace}, ${home}",
		"capabilities: [{tool_pattern: a, path_allowlist: ['${home}/../b']}]":                        "'..'",
	} {
		if _, err := (tree{"contexts/c.yaml": "{name: c, " + fields + "}"}).load(t); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", fields, err)
		}
	}
}
