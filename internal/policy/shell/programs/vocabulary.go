package programs

// Role says what a program does with a word.
type Role string

// The roles. Each comment says what a word of that role is.
const (
	Text        Role = "text"          // is only printed, compared or counted
	Word        Role = "word"          // goes to code that nothing describes, and may name a file
	Read        Role = "read"          // is a file that is read
	ReadTree    Role = "read-tree"     // is read with all below it
	List        Role = "list"          // is a path of which only names and attributes are read
	Paths       Role = "paths"         // is a list of folders in which code is looked for, joined by ':'
	Write       Role = "write"         // is a file that is made, changed or removed
	WriteTree   Role = "write-tree"    // is written with all below it
	Edit        Role = "edit"          // is read and written
	Copy        Role = "copy"          // is read, and arrives in the Into word
	Move        Role = "move"          // is a Copy that is also removed
	Link        Role = "link"          // is what a new link in the Into word leads to
	Into        Role = "into"          // is the new name of a copy, or the folder that receives it
	Archive     Role = "archive"       // is written if operands are read recursively, and otherwise read
	Compressed  Role = "compressed"    // is replaced by a file with a suffix such as .gz, or without it
	Repository  Role = "repository"    // is text for gh, or a URL or HOST/OWNER/NAME that chooses the host
	Property    Role = "property"      // is a Variable if its name could be one, and otherwise a Word
	Stem        Role = "stem"          // starts the names of files that are written
	Suffix      Role = "suffix"        // is added to the name of an edited file to name its backup
	Folder      Role = "folder"        // is the folder that the program changes to
	Base        Role = "base"          // is a Folder for the operands, but not for the values of options
	Pattern     Role = "pattern"       // limits a recursive read to the names that match it
	Script      Role = "script"        // is a file of code that is run; without one, the code comes from standard input
	ShellScript Role = "shell-script"  // is a Script for a shell
	Code        Role = "code"          // is code for an interpreter other than a shell
	Shell       Role = "shell"         // is shell text
	Loader      Role = "loader"        // is a module that is loaded first: a name, a file, or a URL that holds code
	Command     Role = "command"       // is a word of a command that the program runs
	Module      Role = "module"        // is a Python module that is run with the operands
	Subcommand  Role = "subcommand"    // selects the entry "PROGRAM WORD", or else "PROGRAM *"
	Placeholder Role = "placeholder"   // is what xargs replaces with its input
	Sed         Role = "sed"           // is a sed script
	Awk         Role = "awk"           // is an awk program
	JQ          Role = "jq"            // is a jq filter
	Patch       Role = "patch"         // is a file that holds a patch, or '-' for standard input
	Fetch       Role = "fetch"         // is a URL or host that is read from
	Send        Role = "send"          // is a URL or host that is sent to
	Remote      Role = "remote"        // is a repository: a URL, host:path, a path or the name of a remote
	Data        Role = "data"          // is text for a request, or a file after '@' or '<'
	Header      Role = "header"        // is a header of a request
	Method      Role = "method"        // is the method of a request
	Package     Role = "package"       // is a package: a name, a path or a URL
	Revision    Role = "revision"      // is a git revision, a path, a pattern, or REVISION:PATH
	Restore     Role = "restore"       // is a git branch, or a path whose changes are thrown away
	Setting     Role = "setting"       // is KEY=VALUE, which passes if the entry "PROGRAM -c KEY" says so
	Variable    Role = "variable"      // is NAME=VALUE for the environment, or else mere text
	Keyed       Role = "keyed"         // is KEY=VALUE, read as the option "KEY="
	ToolFlags   Role = "tool-flags"    // holds options for a compiler or linker, judged as $CFLAGS is
	Unsafe      Role = "refused-value" // can run other code or reach files unseen, so it is unreadable
)

// Mark is a fact about a program, or about a call that has a certain option.
type Mark string

// The marks.
const (
	Lenient          Mark = "lenient"           // the program can neither write nor run things, so an unknown option passes
	Inert            Mark = "inert"             // no word names a program, a file or a host
	Ordered          Mark = "ordered"           // options end at the first operand
	SingleDash       Mark = "single-dash"       // -abc is one option, not three
	Bundled          Mark = "bundled"           // the first word may be options without a dash, as with tar
	Digits           Mark = "digits"            // -5 is an option
	Shared           Mark = "shared"            // its options may also follow a subcommand
	Expression       Mark = "expression"        // its words are those of find
	Assigns          Mark = "assigns"           // NAME=VALUE words may precede the Command, or stand among files
	Appends          Mark = "appends"           // words from standard input are added to the Command
	Packaged         Mark = "packaged"          // a Command such as owner/name is a package to download, and no file
	Consumes         Mark = "consumes"          // it reads standard input whatever its words are
	Clears           Mark = "clears"            // the Command does not get this shell's variables
	Posix            Mark = "posix"             // the shell may not be bash
	Last             Mark = "last"              // no option follows this one
	NoFirst          Mark = "no-first"          // the option stands in for the first operand
	Refused          Mark = "refused"           // it can run other code or reach files unseen, so it is unreadable
	Evaluates        Mark = "evaluates"         // it runs code from its words or standard input
	Recursive        Mark = "recursive"         // operands cover all below them
	SkipsHidden      Mark = "skips-hidden"      // a recursive read leaves out hidden and ignored files
	All              Mark = "all"               // undoes skips-hidden
	Follows          Mark = "follows"           // a recursive read follows symbolic links
	Excludes         Mark = "excludes"          // given before any Pattern, it keeps patterns from limiting the read
	NamesOnly        Mark = "names-only"        // operands that would be read are only listed
	Edits            Mark = "edits"             // operands that would be read are also written
	Links            Mark = "links"             // copies are links to their sources
	Symbolic         Mark = "symbolic"          // links are symbolic, so their text starts from their own folder
	Replaces         Mark = "replaces"          // the Into word may be replaced even if it leads to a folder
	Synonyms         Mark = "synonyms"          // the names of this subcommand all mean the first
	Sends            Mark = "sends"             // what would be fetched from is sent to
	Saves            Mark = "saves"             // a fetched file is saved under the last segment of its URL
	PrintsNames      Mark = "prints-names"      // it prints the names of files that it read or listed
	PrintsLines      Mark = "prints-lines"      // given no file, it prints whole lines of its input
	PrintsNumber     Mark = "prints-number"     // given no file, it prints one number or hash
	PrintsTemporary  Mark = "prints-temporary"  // it prints the name of a new file in /tmp
	PrintsRepository Mark = "prints-repository" // given no other word, it prints the root of the repository
	PrintsOther      Mark = "prints-other"      // undoes the other prints- marks
	Discards         Mark = "discards"          // a risk: it can throw away work that exists nowhere else
	Reveals          Mark = "reveals"           // a risk: it prints credentials or the whole environment
	RunsDownload     Mark = "runs-download"     // a risk: it runs code that it has just fetched
	System           Mark = "system"            // a risk: it changes the machine or other processes, outside the project
)

func (r Role) known() bool {
	switch r {
	case Text, Word, Read, ReadTree, List, Paths, Write, WriteTree, Edit, Copy,
		Move, Link, Into,
		Archive, Compressed, Repository, Property, Stem, Suffix, Folder, Base, Pattern, Script, ShellScript,
		Code, Shell, Loader, Command, Module, Subcommand, Placeholder, Sed, Awk, JQ,
		Patch, Fetch, Send, Remote, Data, Header, Method, Package, Revision, Restore,
		Setting, Variable, Keyed, ToolFlags, Unsafe:
		return true
	}
	return false
}

func (m Mark) known() bool {
	switch m {
	case Lenient, Inert, Ordered, SingleDash, Bundled, Digits, Shared, Expression, Assigns, Appends,
		Clears, Posix, Last, NoFirst, Refused, Evaluates, Recursive, SkipsHidden, All, Follows,
		Excludes, NamesOnly, Edits, Links, Symbolic,
		Replaces, Synonyms, Packaged, Consumes, Sends, Saves, PrintsNames, PrintsLines, PrintsNumber, PrintsTemporary,
		PrintsRepository,
		PrintsOther, Discards, Reveals, RunsDownload, System:
		return true
	}
	return false
}
