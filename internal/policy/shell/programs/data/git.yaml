# git. A subcommand that changes the repository writes ".", and one that can lose work discards.
# The schema is in ../program.go.

git:
  flags: -P|--no-pager -p|--paginate --no-optional-locks --literal-pathspecs --no-replace-objects -v
  options:
    -C: folder
    -c: setting
    --git-dir --work-tree --config-env: refused-value
    --exec-path: refused
  operands: subcommand
  does: list=.
git status:
  flags: -s|--short -b|--branch -z --long --show-stash --no-renames --ahead-behind -v|--verbose
  options:
    --porcelain -u|--untracked-files --ignored --ignore-submodules: text?
  operands: list...
git diff, git diff-tree, git diff-index, git diff-files:
  flags: --cached|--staged -p|--patch -u -s|--no-patch --raw --numstat --shortstat --summary --compact-summary --name-status --check
    -w|--ignore-all-space -b|--ignore-space-change --ignore-blank-lines --ignore-space-at-eol --ignore-cr-at-eol --no-color
    --no-ext-diff --no-textconv --no-renames --no-prefix --exit-code --quiet --binary --full-index --minimal --patience --histogram
    -R -r -z -a|--text -W|--function-context --merge-base --no-commit-id --root --patch-with-stat --pickaxe-regex --pickaxe-all
  values: -S -G --diff-filter --diff-algorithm --src-prefix --dst-prefix --stat-width --word-diff-regex
  options:
    -U|--unified --stat --dirstat --color --color-words --color-moved --word-diff --abbrev --relative --submodule: text?
    -M|--find-renames -C|--find-copies -B --ignore-submodules: text?
    --name-only: prints-other
    --no-index: all
    --output: write
    --ext-diff: refused
  operands: revision...
  forms:
    # A path outside the repository implies --no-index.
    - {count: 2, operand: /* .. ../* */.. */../*, does: all}
git log, git show, git shortlog, git whatchanged, git rev-list:
  like: git diff
  flags: --oneline --graph --all --reverse --follow --first-parent --merges --no-merges --abbrev-commit --no-decorate --topo-order
    --date-order --left-right --cherry-pick --ancestry-path --full-history --simplify-by-decoration --source --parents --count
    -i|--regexp-ignore-case -E -F --all-match --invert-grep -m -c --cc -g|--walk-reflogs --no-walk --not --no-notes -e -q
    --relative-date --boundary --numbered --email
  values: -n|--max-count --skip --since|--after --until|--before --author --committer --grep --date --format --max-parents
  options:
    --pretty --decorate --branches --tags --remotes: text?
    -L: revision
  does: digits
git blame, git annotate:
  flags: -w -s -e -l -t -n -f -b -p|--porcelain --line-porcelain -M -C --root
  values: -L --date --since --ignore-rev
  options:
    --contents --ignore-revs-file: read
  operands: revision...
git grep:
  flags: -n|--line-number -i|--ignore-case -w|--word-regexp -v|--invert-match -E|--extended-regexp -F|--fixed-strings -P -I -h -H
    -o -q -z -p -W --cached --untracked --heading --break --no-color --full-name --and --or --not --all-match
  values: -A -B -C|--context -m|--max-count --max-depth
  options:
    -e: text no-first
    -f: read no-first
    -l|--files-with-matches|--name-only -L: prints-names
    -c|--count: prints-other
    --color: text? prints-other
    --no-index --no-exclude-standard: all
    -O|--open-files-in-pager: refused
  operands: text revision...
  default: .
  does: digits recursive
git ls-files:
  flags: -c|--cached -m|--modified -d|--deleted -z --exclude-standard --error-unmatch --directory --recurse-submodules
  values: -x|--exclude
  options:
    -o|--others -i|--ignored: all
    -s|--stage -u|--unmerged -t -v --eol --full-name: prints-other
  operands: revision...
  default: .
  does: recursive names-only prints-names
git ls-tree:
  flags: -r -d -t -l|--long -z --name-only --full-tree --full-name
  operands: revision...
  does: names-only
git cat-file:
  flags: -p -t -s -e
  operands: revision...
git rev-parse, git describe, git name-rev, git show-ref, git for-each-ref, git count-objects, git cherry, git version:
  flags: --git-dir --git-common-dir --is-inside-work-tree --show-prefix --verify -q|--quiet --symbolic-full-name
    --tags --heads --all --always --long --exact-match --name-only -v -H
  values: --format --sort --count --match --contains --points-at
  options:
    --short --abbrev-ref --abbrev --dirty: text?
    --show-toplevel: prints-repository
  operands: revision...
  does: names-only
git merge-base:
  flags: --is-ancestor --fork-point
  operands: text...
  does: prints-number
git check-ignore, git check-attr:
  flags: -v|--verbose -q|--quiet -n --no-index -a|--all
  operands: text...
git fsck:
  flags: --full --unreachable --dangling --no-reflogs
git symbolic-ref:
  flags: --short -q|--quiet
  operands: text
git add, git stage:
  flags: -A|--all -u|--update -N|--intent-to-add -n|--dry-run -v|--verbose -p|--patch --renormalize --ignore-errors
  values: --chmod
  options:
    -f|--force: all
  operands: revision...
  does: synonyms write=.
git commit:
  flags: -a|--all --amend --no-edit -n|--no-verify -s|--signoff -q|--quiet -v|--verbose --allow-empty --allow-empty-message
    --no-gpg-sign --dry-run --reset-author -o|--only -i|--include
  values: -m|--message --author --date --fixup --squash -C|--reuse-message --trailer --cleanup
  options:
    -F|--file -t|--template: read
    -S|--gpg-sign: text?
  operands: revision...
  does: write=.
git mv:
  flags: -k -n|--dry-run -v|--verbose
  options:
    -f|--force: discards
  operands: move... into
  does: recursive
git rm:
  flags: --cached -q|--quiet -n|--dry-run --ignore-unmatch -f|--force
  options:
    -r: recursive
  operands: write...
  does: write=.
  forms:
    - {with: --cached, operands: text...}
    - {with: -f, without: --cached, does: discards}
git checkout:
  flags: -q|--quiet -t|--track --no-track --detach --guess --no-guess
  values: -b --orphan
  options:
    -B: text discards
    -f|--force -p|--patch -m|--merge --ours --theirs: discards
  operands: restore...
  does: write=.
  forms:
    - {with: -b -B --orphan --detach -t, operands: text...}
git switch:
  flags: -q|--quiet -t|--track --no-track -d|--detach --guess --no-guess
  values: -c|--create
  options:
    -C|--force-create --orphan: text discards
    -f|--force|--discard-changes -m|--merge: discards
  operands: text...
  does: write=.
git restore:
  flags: -S|--staged -W|--worktree -q|--quiet -p|--patch --ours --theirs
  values: -s|--source
  operands: write...
  does: write=.
  forms:
    - {with: -S, without: -W, operands: list...}
    - {with: -W, does: discards}
    - {without: -S, does: discards}
git reset:
  flags: --soft --mixed -q|--quiet -N -p|--patch
  options:
    --hard --merge --keep: discards
  operands: text...
  does: write=.
git clean:
  flags: -n|--dry-run -f|--force -d -x -X -q|--quiet
  values: -e|--exclude
  operands: list...
  forms:
    - {without: -n, does: discards write=.}
git stash:
  flags: -q|--quiet -k|--keep-index --no-keep-index -u|--include-untracked -S|--staged -p|--patch --index
  values: -m|--message
  options:
    -a|--all: discards
  operands: subcommand
  does: shared write=.
git stash push, git stash *:
  operands: revision...
git stash save:
  operands: text...
git stash pop:
  operands: text
git stash apply:
  operands: text
git stash branch:
  operands: text text
git stash list:
  like: git log
git stash show:
  like: git diff
git stash drop:
  operands: text
  does: discards
git stash clear:
  does: discards
git branch:
  flags: -a|--all -r|--remotes -l|--list -v|--verbose -q|--quiet --show-current --no-color -t|--track --no-track --unset-upstream
    --merged --no-merged --contains --no-contains -d|--delete -m|--move -c|--copy
  values: --sort --format --points-at -u|--set-upstream-to
  options:
    -D: discards means=--delete means=-d means=--force means=-f
    -M -C -f|--force: discards
    --color: text?
  operands: text...
  forms:
    - {count: 1, without: -l -a -r --merged --no-merged --contains --no-contains, does: write=.}
git tag:
  flags: -a|--annotate -l|--list -n* -s|--sign --merged --no-merged --contains
  values: -m|--message --sort --format --points-at
  options:
    -F|--file: read
    -d|--delete -f|--force: discards
  operands: text...
  forms:
    - {count: 1, without: -l --merged --no-merged --contains, does: write=.}
git merge, git cherry-pick, git revert:
  flags: --ff --no-ff --ff-only --squash --no-commit -n --no-edit --continue --quit -q|--quiet --no-verify -x --signoff
    --allow-unrelated-histories --allow-empty --autostash --stat
  values: -m|--message -X|--strategy-option
  options:
    --abort --skip: discards
  operands: text...
  does: write=.
git rebase:
  flags: --continue --quit -q|--quiet --autostash --autosquash --root --keep-base --update-refs --no-verify -i|--interactive
  values: --onto -X|--strategy-option
  options:
    --abort --skip: discards
    -x|--exec: refused-value
  operands: text...
  does: write=.
git apply:
  flags: --check --stat --numstat --summary -R|--reverse -3|--3way --index --cached -v|--verbose --reject --recount
    --ignore-whitespace --ignore-space-change --unidiff-zero -p0 -p1
  values: --whitespace
  operands: patch...
  default: "-"
  does: recursive
  forms:
    - {with: --check --stat --numstat --summary --cached, without: --index -3, operands: read...}
git format-patch:
  flags: --stdout -n -N -k --root
  options:
    -o|--output-directory: write
  operands: revision...
  does: digits write=.
git archive:
  values: --format --prefix
  options:
    -o|--output: write
  operands: revision...
git bisect:
  operands: subcommand
  does: write=.
git bisect start, git bisect good, git bisect bad, git bisect skip, git bisect reset, git bisect log:
  operands: text...
git bisect run:
  operands: command
  does: ordered
git reflog:
  like: git log
  operands: subcommand
git reflog show, git reflog *:
  like: git log
git reflog expire, git reflog delete, git reflog drop:
  operands: text...
  does: lenient discards write=.
git gc, git prune, git update-ref:
  flags: -d --aggressive --auto --quiet
  options:
    --prune --expire: text?
  operands: text...
  does: discards write=.
git init:
  flags: -q|--quiet --bare
  values: -b|--initial-branch
  operands: write
  does: write=.
git worktree:
  operands: subcommand
git worktree list:
  flags: --porcelain -v
git worktree add:
  flags: -d|--detach -q|--quiet
  values: -b
  operands: write-tree text
git worktree remove:
  options:
    -f|--force: discards
  operands: write-tree
git worktree prune:
  flags: -n -v
git config:
  flags: --local --global --system --show-origin --show-scope --name-only --bool --int -z --get --get-all --get-regexp -l|--list
    --add --replace-all --unset --unset-all --remove-section --rename-section -e|--edit
  values: --type --default
  options:
    -f|--file: edit
  operands: subcommand
  does: shared
  forms:
    - {with: -e, does: write=@/.git/config}
git config get, git config list:
  flags: --all --regexp
  operands: text...
git config *:
  operands: text...
  forms:
    - {with: --add --replace-all --unset --unset-all --remove-section --rename-section -e, does: write=@/.git/config}
    - {count: 2, without: --get --get-all --get-regexp, does: write=@/.git/config}
    - {count: 2, with: --global, without: --get --get-all --get-regexp, does: write=~/.gitconfig}
    - {operand: edit, does: write=@/.git/config}
git remote:
  flags: -v|--verbose
  operands: subcommand
git remote get-url:
  flags: --push --all
  operands: text
git remote show, git remote update, git remote prune:
  flags: -n
  operands: remote...
  does: fetch=
git remote add, git remote set-url:
  flags: --push --add -f
  operands: text remote text
  does: sends send= write=.
git remote remove, git remote rm, git remote rename:
  operands: text...
  does: discards write=.
git clone:
  flags: -q|--quiet --single-branch --no-tags --bare --mirror -n|--no-checkout --progress --sparse
  values: --depth -b|--branch --filter -o|--origin
  options:
    --recursive|--recurse-submodules: fetch=
    -c|--config -u|--upload-pack --template: refused-value
  operands: remote write-tree
  does: write=.
git fetch:
  flags: -q|--quiet -v|--verbose -p|--prune -t|--tags --no-tags --unshallow --dry-run --progress
  values: --depth --deepen --filter
  options:
    --all: fetch=
    -f|--force: discards
    --upload-pack: refused-value
  operands: remote text...
  does: write=.
  forms:
    - {operand: +*, does: discards}
git pull:
  like: git fetch
  flags: --ff --ff-only --no-ff --no-rebase --no-edit --autostash --allow-unrelated-histories
  options:
    -r|--rebase: text?
git ls-remote:
  flags: -h|--heads -t|--tags --refs -q --symref --exit-code
  operands: remote text...
git push:
  flags: -u|--set-upstream -q|--quiet -v|--verbose -n|--dry-run --tags --follow-tags --all --no-verify --atomic --porcelain
  values: -o|--push-option
  options:
    -f|--force -d|--delete --prune: discards
    --force-with-lease --force-if-includes --mirror: text? discards means=--force means=-f
    --repo: remote
    --receive-pack --exec: refused-value
  operands: remote text...
  does: sends
  forms:
    - {operand: +*, does: discards means=--force means=-f}
    - {operand: ":*", does: discards means=--delete means=-d}
git submodule:
  flags: -q|--quiet --recursive --init
  values: --depth
  operands: subcommand
  does: shared
git submodule status:
  operands: list...
git submodule update:
  operands: write...
  does: fetch= write=.
git credential:
  operands: text
  does: reveals

git -c user.name, git -c user.email, git -c color.ui, git -c color.diff, git -c color.status, git -c core.quotepath:
  value: text
git -c commit.gpgsign, git -c tag.gpgsign, git -c init.defaultbranch, git -c advice.detachedhead, git -c core.autocrlf:
  value: text
git -c core.filemode, git -c diff.noprefix, git -c diff.renames, git -c merge.conflictstyle, git -c pull.rebase, git -c gc.auto:
  value: text
git -c core.pager, git -c pager.log, git -c pager.diff, git -c pager.show, git -c pager.branch:
  like: $PAGER
git -c core.editor, git -c sequence.editor:
  like: $EDITOR
git -c core.fsmonitor:
  harmless: "false"
