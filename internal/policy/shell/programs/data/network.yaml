# Programs that speak to other machines. The schema is in ../program.go.

curl:
  flags: -s|--silent -S|--show-error -f|--fail --fail-with-body -L|--location -I|--head -i|--include -v|--verbose -k|--insecure
    -G|--get -N|--no-buffer -g|--globoff -4 -6 -q -#|--progress-bar --no-progress-meter --compressed --http1.1 --http2 --tlsv1.2
    --create-dirs --retry-connrefused --retry-all-errors
  values: -m|--max-time --connect-timeout --retry --retry-delay --retry-max-time --max-redirs -r|--range -C|--continue-at --proto
    --limit-rate --max-filesize --noproxy
  options:
    --url: fetch
    -X|--request: method
    -H|--header -A|--user-agent -e|--referer -w|--write-out: header
    -o|--output: write
    -D|--dump-header -c|--cookie-jar --trace --trace-ascii --stderr: write
    -O|--remote-name: saves
    -d|--data --data-binary --data-ascii --data-urlencode --json -F|--form --url-query: data sends
    --data-raw --form-string -u|--user --oauth2-bearer: text sends
    -T|--upload-file -b|--cookie -E|--cert --key: read sends
    --cacert: read
    -x|--proxy: send
    -n|--netrc: read=~/.netrc sends
    -K|--config --resolve --connect-to --unix-socket: refused-value
  operands: fetch...
wget:
  flags: -q|--quiet -nv|--no-verbose -v|--verbose -c|--continue -nc|--no-clobber -N -S|--server-response --spider -4 -6
    --show-progress --no-check-certificate --https-only
  values: -T|--timeout -t|--tries --progress --max-redirect
  options:
    -O|--output-document -o|--output-file -a|--append-output: write
    -P|--directory-prefix: base
    --header -U|--user-agent: header
    --method: method
    --post-data --body-data --user --password: text sends
    --post-file --body-file: read sends
    -i|--input-file -e|--execute --config --use-askpass: refused-value
    -r|--recursive -m|--mirror: refused
  operands: fetch...
  forms:
    - {without: -O --spider, does: saves}

gh:
  values: --json -q|--jq -L|--limit --state -S|--search --label --author --assignee --base --head --branch --template
  options:
    -R|--repo: repository
  operands: subcommand
  does: shared
gh pr, gh issue, gh run, gh repo, gh release, gh workflow, gh gist, gh auth, gh label, gh secret:
  operands: subcommand
gh pr view, gh issue view, gh run view, gh repo view, gh release view, gh workflow view, gh gist view:
  flags: -c|--comments --log --log-failed -v|--verbose --exit-status --yaml
  values: -j|--job
  operands: repository
  does: fetch=api.github.com
gh pr list, gh issue list, gh run list, gh repo list, gh release list, gh workflow list, gh gist list, gh label list:
  flags: -d|--draft --all
  values: -s -l -A -a -B -H -b -w|--workflow --status --commit --event --milestone
  operands: text
  does: fetch=api.github.com
gh pr diff:
  flags: --name-only --patch
  values: --color
  operands: repository
  does: fetch=api.github.com
gh pr checks, gh run watch:
  flags: --watch --required --fail-fast --exit-status
  values: -i|--interval
  operands: repository
  does: fetch=api.github.com
gh pr status, gh issue status, gh status:
  does: fetch=api.github.com
gh search:
  values: --owner --language --sort --order
  operands: text...
  does: fetch=api.github.com
gh pr checkout:
  flags: --detach
  options:
    -f|--force: discards
  operands: repository
  does: fetch=api.github.com write=.
gh repo clone:
  operands: repository write-tree
  does: fetch=github.com write=.
gh pr create, gh issue create, gh repo create:
  flags: -d|--draft -f|--fill --public --private --push --add-label --remove-label --edit-last
  values: -t|--title -b|--body -B -H -l -a -r|--reviewer -m|--milestone --description --source --remote
  options:
    -F|--body-file: read
  operands: text...
  does: send=api.github.com
gh pr comment, gh issue comment:
  like: gh pr create
gh pr edit, gh issue edit, gh repo edit:
  like: gh pr create
gh pr review:
  flags: -a|--approve -c|--comment -r|--request-changes
  like: gh pr create
gh pr merge:
  flags: -s|--squash -m|--merge -r|--rebase -d|--delete-branch --auto --admin
  like: gh pr create
gh pr close, gh issue close:
  values: -c|--comment --reason
  like: gh pr create
gh release create, gh release upload:
  flags: -d|--draft -p|--prerelease --generate-notes --latest --clobber
  values: -t|--title -n|--notes --target
  options:
    -F|--notes-file: read
  operands: text read...
  does: send=api.github.com
gh gist create:
  flags: -p|--public
  values: -d|--desc -f|--filename
  operands: read...
  does: send=api.github.com
gh pr *, gh issue *, gh run *, gh repo *, gh release *, gh workflow *, gh gist *, gh label *, gh secret *:
  flags: -y|--yes --failed
  operands: word...
  does: send=api.github.com
gh auth status:
  options:
    -t|--show-token: reveals
  does: fetch=api.github.com
gh auth token:
  does: reveals
gh api:
  flags: --paginate --slurp -i|--include --silent
  values: -t --cache
  options:
    -X|--method: method
    -H|--header: header
    -f|--raw-field: text sends
    -F|--field: data sends
    --input: read sends
  operands: repository
  does: fetch=api.github.com
