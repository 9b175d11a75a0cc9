package agent

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Call is an agent's tool call in the words of policy.
type Call struct {
	// Tool is cmd.run, fs.read, fs.write, web.fetch, web.search, SERVER.TOOL or agent.NAME.
	Tool string
	// Arguments are the agent's own. For the first five tools, they have the resources under policy's names:
	// command and cwd, path or paths, url or urls. Paths are as the model wrote them, and may be relative.
	Arguments jsontree.Value
	// Search is set for an fs.read that looks at all below its paths.
	Search *Search
	// Guesses is set where the agent, if a relative path does not exist, edits any file of the workspace whose path
	// ends so: "settings.json" may be ".gemini/settings.json". Such a call is safe only if the path exists.
	Guesses bool
}

// Search is what a listing or searching tool asks for.
type Search struct {
	// NamesOnly is set where no file is opened.
	NamesOnly bool
	// Patterns select files by name. With none, the search takes all that git does not ignore, hidden files too.
	// In Claude Code and Copilot a pattern, even "*", also takes the ignored files that it matches.
	Patterns []string
	// Ignored is set where the search also opens the files that git ignores.
	Ignored bool
}

// The names under which the agents give a path. Every one that a call has is judged.
var pathNames = []string{"file_path", "path", "paths", "dir_path", "notebook_path", "absolute_path"}

// readers has the tools of all agents, whose names do not clash.
var readers = map[string]func(*draft){
	"Bash": runCommand, "Monitor": runCommand, "bash": runCommand, "run_shell_command": runCommand,
	"shell_command": runCommand, "exec_command": runCommand, "shell": runVector, "local_shell": runVector,
	"PowerShell": runPowerShell, "powershell": runPowerShell,

	"Read": readFile, "NotebookRead": readFile, "read_file": readFile, "view": readFile, "view_image": readFile,
	"LS": listFolder, "list_directory": listFolder, "list_dir": listFolder,
	"Glob": findNames, "glob": findNames,
	"Grep": searchText, "grep": searchText, "rg": searchText, "grep_search": searchText, "search_file_content": searchText,
	"grep_files": searchText, "read_many_files": searchText,

	"Write": writeFile, "Edit": writeFile, "MultiEdit": writeFile, "NotebookEdit": writeFile,
	"write_file": writeFile, "replace": replaceText, "create": writeFile, "edit": writeFile,
	"str_replace_editor": useEditor, "apply_patch": applyPatch,

	"WebFetch": fetchPage, "web_fetch": fetchPage,
	"WebSearch": searchWeb, "web_search": searchWeb, "google_web_search": searchWeb,
}

func (e *Event) callsOf(root jsontree.Value, name string, arguments jsontree.Value) ([]Call, error) {
	if len(name) > maxToolName {
		return nil, fmt.Errorf("the tool's name is longer than %d bytes", maxToolName)
	}
	var calls []Call
	for _, tool := range e.mcpTools(root, name) {
		call, err := tool.call(arguments)
		if err != nil {
			return nil, err
		}
		calls = append(calls, call)
	}
	if len(calls) > 0 {
		return calls, nil
	}
	read, known := readers[name]
	if !known {
		return []Call{{Tool: "agent." + name, Arguments: arguments}}, nil
	}
	d := &draft{
		fields:  fields{object: arguments, owner: "the call of " + seal.Quote(name)},
		agent:   e.Agent,
		folder:  e.Folder,
		renamed: map[string]any{},
	}
	read(d)
	call, err := d.finish()
	return []Call{call}, err
}

// maxToolName is the limit that every format has. Here it also bounds the number of readings.
const maxToolName = 256

// draft is a call of one of the agent's own tools on its way to a [Call].
type draft struct {
	fields
	agent  Agent
	folder string

	tool    string
	guesses bool
	search  *Search
	// renamed has the resources under policy's names. They replace the arguments that replaced lists.
	renamed  map[string]any
	replaced []string
}

func (d *draft) finish() (Call, error) {
	if d.err != nil {
		return Call{}, d.err
	}
	arguments := map[string]any{}
	for name, value := range d.object.Members() {
		if !slices.Contains(d.replaced, name) {
			arguments[name] = json.RawMessage(value.Raw())
		}
	}
	for name, value := range d.renamed {
		arguments[name] = value
	}
	text, err := json.Marshal(arguments)
	if err != nil {
		return Call{}, err
	}
	tree, err := jsontree.Parse(string(text))
	return Call{Tool: d.tool, Arguments: tree, Search: d.search, Guesses: d.guesses}, err
}

// setResources gives one resource under the name, and several under its plural.
func (d *draft) setResources(name string, resources []string, replaced ...string) {
	d.replaced = append(d.replaced, replaced...)
	if len(resources) == 1 {
		d.renamed[name] = resources[0]
	} else {
		d.renamed[name+"s"] = resources
	}
}

// setPaths lists every file that the agent may take the paths for.
func (d *draft) setPaths(paths []string) {
	if d.agent == Gemini {
		var readings []string
		for _, path := range paths {
			readings = append(readings, geminiReadings(path)...)
		}
		if len(readings) == 0 {
			d.fail("has a path that names no file")
		}
		paths = readings
	}
	d.setResources("path", paths, pathNames...)
}

func runCommand(d *draft) {
	d.renamed["command"] = d.required("command", "cmd")
	d.runInFolder()
}

// runVector is for Codex's older tools, whose command may be an argument vector.
func runVector(d *draft) {
	if d.object.Get("command").Kind() != jsontree.Array || d.object.Get("cmd").IsSet() {
		runCommand(d)
		return
	}
	d.some("command")
	d.runInFolder()
}

func (d *draft) runInFolder() {
	d.tool = "cmd.run"
	d.replaced = []string{"cmd", "dir_path", "workdir"}
	switch folder := d.optional("dir_path", "workdir", "cwd"); {
	case folder == "":
		d.renamed["cwd"] = d.folder
	case strings.HasPrefix(folder, "/"):
		d.renamed["cwd"] = folder
	default:
		d.renamed["cwd"] = d.folder + "/" + folder // Not cleaned: only the disk knows where ".." leads.
	}
}

// runPowerShell names the shell, since the command's syntax is not the one that policy reads.
func runPowerShell(d *draft) {
	runCommand(d)
	d.renamed["shell"] = "powershell"
}

func readFile(d *draft) {
	d.tool = "fs.read"
	d.setPaths(d.some(pathNames...))
}

func writeFile(d *draft) {
	d.tool = "fs.write"
	d.setPaths(d.some(pathNames...))
}

// replaceText is Gemini CLI's edit. With no old text it makes a new file.
func replaceText(d *draft) {
	writeFile(d)
	d.guesses = d.optional("old_string") != "" && !strings.HasPrefix(d.optional("file_path"), "/")
}

// useEditor is for a tool whose argument "command" says whether it reads or writes.
func useEditor(d *draft) {
	if d.required("command") == "view" {
		readFile(d)
	} else {
		writeFile(d)
	}
	d.replaced = append(d.replaced, "command")
}

func (d *draft) searchFolders(search Search) {
	folders := d.all(pathNames...)
	if len(folders) == 0 {
		folders = []string{d.folder}
	}
	d.tool = "fs.read"
	d.search = &search
	d.setPaths(folders)
}

func listFolder(d *draft) {
	d.searchFolders(Search{NamesOnly: true})
}

func findNames(d *draft) {
	d.searchFolders(Search{NamesOnly: true, Patterns: d.some("pattern")})
}

func searchText(d *draft) {
	d.searchFolders(Search{
		Patterns: d.all("glob", "include", "include_pattern"),
		Ignored:  d.object.Get("no_ignore").Raw() == "true" || d.object.Get("file_filtering_options").Get("respect_git_ignore").Raw() == "false",
	})
}

// patchHeaders start the lines of a patch that name a file.
var patchHeaders = []string{"*** Add File:", "*** Update File:", "*** Delete File:", "*** Move to:"}

func applyPatch(d *draft) {
	patchNames := []string{"command", "input", "patch"}
	patch := d.required(patchNames...)
	var paths []string
	for line := range strings.Lines(patch) {
		for _, header := range patchHeaders {
			if path, found := strings.CutPrefix(strings.TrimSpace(line), header); found {
				paths = append(paths, strings.TrimSpace(path))
			}
		}
	}
	if len(paths) == 0 {
		d.fail("has a patch that names no file, as '*** Update File: NAME' does")
	}
	d.tool = "fs.write"
	d.setResources("path", paths, patchNames...)
	d.renamed["patch"] = patch
}

var link = lazyregexp.New(`[A-Za-z][A-Za-z0-9+.-]*://\S+`)

// fetchPage also reads Gemini CLI's tool, which has no URL argument and fetches the links in its prompt.
func fetchPage(d *draft) {
	urls := d.all("url", "urls")
	if len(urls) == 0 {
		urls = link.FindAllString(d.optional("prompt"), -1)
	}
	if len(urls) == 0 {
		d.fail("needs 'url', or a URL in 'prompt'")
	}
	d.tool = "web.fetch"
	d.setResources("url", urls, "url", "urls")
}

func searchWeb(d *draft) {
	d.tool = "web.search"
}
