# Shells, other interpreters, and programs that run a command. The schema is in ../program.go.

bash, zsh:
  flags: -c -e -u -x -v -n -l|--login --norc --noprofile
  options:
    -o: setting
  operands: shell-script word...
  does: ordered
  forms:
    - {with: -c, operands: shell text...}
    - {operand: "+[a-zA-Z]*", does: refused}
bash -c pipefail, bash -c errexit, bash -c nounset, bash -c xtrace, sh -c pipefail, sh -c errexit, sh -c nounset, sh -c xtrace:
  value: text
sh, dash, ash, ksh:
  like: bash
  does: posix
source, .:
  operands: script word...
  does: ordered
env:
  flags: -0|--null
  options:
    -i|--ignore-environment: clears
    -u|--unset: text clears
    -C|--chdir: folder
    -S|--split-string: refused-value
  operands: command
  does: ordered assigns
printenv:
  flags: -0|--null
  operands: text...
  does: reveals
timeout, gtimeout:
  flags: --preserve-status --foreground -v|--verbose
  values: -s|--signal -k|--kill-after
  operands: text command
  does: ordered
nice:
  values: -n|--adjustment
  operands: command
  does: ordered digits
nohup:
  operands: command
  does: ordered
setsid:
  flags: -f|--fork -w|--wait
  operands: command
  does: ordered
stdbuf:
  values: -i|--input -o|--output -e|--error
  operands: command
  does: ordered
time:
  flags: -p -v|--verbose -l -a|--append
  values: -f|--format
  options:
    -o|--output: write
  operands: command
  does: ordered
xargs:
  flags: -0|--null -r|--no-run-if-empty -t|--verbose -x|--exit
  values: -n|--max-args -L -P|--max-procs -s|--max-chars
  options:
    -I: placeholder
    -d|--delimiter: text prints-other
    -a|--arg-file: read prints-other
  operands: command
  does: ordered appends
sudo, doas:
  flags: -E|--preserve-env -H -n|--non-interactive -S|--stdin -k
  values: -u|--user -g|--group
  operands: command
  does: ordered assigns clears system
kill:
  flags: -1 -15
  does: inert
  forms:
    - {operand: -1 0 1, does: system}
    - {with: -1, does: system}
pkill, killall:
  does: inert system
ps:
  does: inert
  forms:
    - {operand: e ew* ae* axe* aux*e*, does: reveals}
perl:
  flags: -w -n -p -l -a -c -0* -F*
  options:
    -e -E: code no-first
    -i: suffix? edits
    -M -m: code
    -I: list
    -v: no-first
  operands: script word...
  forms:
    - {with: -n -p, operands: script read...}
ruby:
  flags: -w -n -p -l -a -c
  options:
    -e: code no-first
    -r: loader
    -I: list
    -v: no-first
  operands: script word...
  does: ordered
php:
  flags: -l
  options:
    -r: code no-first
    -v: no-first
  operands: script word...
  does: ordered
