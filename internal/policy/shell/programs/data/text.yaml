# Programs that print, search and change text. The schema is in ../program.go.

echo, printf, true, false, test, pwd, seq, expr, sleep, yes, basename, dirname, uname, whoami, id, groups, tty, arch:
  does: inert
which, whereis, locale, uptime, free, getconf, cal, clear, tput, sync, pgrep, lscpu, sw_vers:
  does: inert
tr:
  does: inert consumes
nproc:
  flags: --all
  does: inert prints-number
hostname:
  flags: -f -s -i -I -d
date:
  flags: -u|--utc -R|--rfc-email -j
  values: -d|--date --rfc-3339 -v
  options:
    -I|--iso-8601: text?
    -r|--reference: list
    -f|--file: read
    -s|--set: text system
  operands: text
  forms:
    - operand: "[0-9]*"
      does: system
cat, zcat, bzcat, xzcat, rev, strings, sum, cksum:
  operands: read...
  does: lenient
tac:
  values: -s|--separator
  operands: read...
  does: lenient
less, more:
  flags: -N -R -S -F -X -n -r
  operands: read...
  forms:
    - {operand: +*, does: refused}
head:
  flags: -q|--quiet -v|--verbose
  values: -n|--lines
  options:
    -c|--bytes: text prints-other
  operands: read...
  does: lenient digits prints-lines
tail:
  like: head
  flags: -f -F
  values: -s|--sleep-interval --pid
nl:
  values: -b|--body-numbering -w|--number-width -s|--number-separator -v|--starting-line-number -n|--number-format -i -h -f -d -l
  operands: read...
  does: lenient
wc:
  flags: -l|--lines -c|--bytes -w|--words -m|--chars -L
  options:
    --files0-from: refused-value
  operands: read...
  does: lenient prints-number
cut:
  values: -d|--delimiter -f|--fields -c|--characters -b|--bytes --output-delimiter
  operands: read...
  does: lenient
paste:
  values: -d|--delimiters
  operands: read...
  does: lenient
comm:
  operands: read...
  does: lenient digits
join:
  values: -t -1 -2 -j -a -v -e -o
  operands: read...
  does: lenient
fold, fmt, expand, unexpand:
  values: -w|--width --tabs
  operands: read...
  does: lenient digits
column:
  values: -s|--separator -o|--output-separator -c -N
  operands: read...
  does: lenient
od:
  values: -A|--address-radix -t|--format -j|--skip-bytes -N|--read-bytes
  operands: read...
  does: lenient
hexdump, hd:
  values: -n -s -e
  options:
    -f|--format-file: read
  operands: read...
  does: lenient
xxd:
  flags: -p -ps -r -b -i -u -a -e
  values: -l -s -c -g
  operands: read write
base64, base32:
  flags: -d|--decode -D -i|--ignore-garbage
  values: -w|--wrap
  operands: read...
md5sum, sha1sum, sha224sum, sha256sum, sha384sum, sha512sum, b2sum, shasum, md5:
  flags: -c|--check
  values: -a|--algorithm
  operands: read...
  does: lenient
iconv:
  flags: -c -l|--list -s
  values: -f|--from-code -t|--to-code
  options:
    -o|--output: write
  operands: read...
sort:
  flags: -n|--numeric-sort -r|--reverse -u|--unique -f|--ignore-case -h|--human-numeric-sort -V|--version-sort -g -b -d -s|--stable
    -z|--zero-terminated -c|--check -m -M -R
  values: -k|--key -t|--field-separator -S|--buffer-size --parallel
  options:
    -o|--output -T|--temporary-directory: write
    --compress-program --files0-from: refused-value
  operands: read...
  does: prints-lines
shuf:
  flags: -r -z
  values: -n|--head-count -i|--input-range
  options:
    -o|--output: write
  operands: read
uniq:
  flags: -d|--repeated -D -u|--unique -i|--ignore-case
  values: -f|--skip-fields -s|--skip-chars -w|--check-chars
  options:
    -c|--count: prints-other
  operands: read write
  does: prints-lines
cmp:
  values: -n|--bytes -i|--ignore-initial
  operands: read read text...
  does: lenient
diff:
  flags: -u -c -q|--brief -s -y|--side-by-side -w|--ignore-all-space -b|--ignore-space-change -B|--ignore-blank-lines -i -a|--text
    -N|--new-file -p -d -t -Z -r|--recursive --suppress-common-lines --strip-trailing-cr --no-dereference
  values: -U -C -W|--width -x|--exclude -I|--ignore-matching-lines -L|--label
  options:
    --color --unified --context: text?
    -X|--exclude-from --from-file --to-file: read-tree
  operands: read...
  does: digits recursive follows
grep, egrep, fgrep:
  flags: -i|--ignore-case -v|--invert-match -w|--word-regexp -x|--line-regexp -E|--extended-regexp -F|--fixed-strings
    -P|--perl-regexp -G -q|--quiet -s|--no-messages -a|--text -I -h|--no-filename -Z|--null --line-buffered --binary
  values: -m|--max-count --exclude-dir --binary-files -D|--devices
  options:
    -e|--regexp: text no-first
    -f|--file: read no-first
    -r|--recursive: recursive
    -R|--dereference-recursive: recursive follows
    -d|--directories: text recursive
    --include: pattern
    --exclude: text excludes
    --exclude-from: read excludes
    -l|--files-with-matches -L|--files-without-match: prints-names
    -A|--after-context -B|--before-context -C|--context --label: text prints-other
    --color --colour: text? prints-other
    -n|--line-number -o|--only-matching -c|--count -H|--with-filename -b: prints-other
  operands: text read...
  default: .
  does: lenient prints-lines
rg:
  flags: -i|--ignore-case -S|--smart-case -s|--case-sensitive -v|--invert-match -w|--word-regexp -x|--line-regexp
    -F|--fixed-strings -P|--pcre2 -U|--multiline --multiline-dotall -n|--line-number -N|--no-line-number -H|--with-filename
    -I|--no-filename -o|--only-matching -q|--quiet -a|--text -0|--null -b|--byte-offset --column --heading --no-heading --trim
    --no-messages --no-config --max-columns-preview --line-buffered --crlf --binary --sort-files --one-file-system
  values: -t|--type -T|--type-not -m|--max-count -A|--after-context -B|--before-context -C|--context -M|--max-columns
    -d|--max-depth --max-filesize -j|--threads -r|--replace -E|--encoding --sort --sortr --engine --context-separator
  options:
    -e|--regexp: text no-first
    -f|--file: read no-first
    --files: no-first names-only prints-names
    --type-list: no-first names-only prints-other
    -l|--files-with-matches --files-without-match: prints-names
    -c|--count --count-matches --json --stats --vimgrep -p|--pretty --passthru: prints-other
    --color --colors: text prints-other
    -g|--glob --iglob: pattern
    -.|--hidden -u|--unrestricted --no-ignore --no-ignore-vcs --no-ignore-dot --no-ignore-parent --no-ignore-global: all
    --type-add: text all
    --ignore-file: read all
    -L|--follow: follows
    --pre --hostname-bin: refused-value
  operands: text read...
  default: .
  does: recursive skips-hidden
sed, gsed:
  flags: -n|--quiet|--silent -E|-r|--regexp-extended -s|--separate -u|--unbuffered -z|--null-data --posix --debug --sandbox
    --follow-symlinks
  options:
    -e|--expression: sed no-first
    -f|--file: refused-value no-first
    -i|--in-place: suffix? edits
  operands: sed read...
awk, gawk, mawk, nawk:
  values: -F|--field-separator -v|--assign
  options:
    -f|--file: refused-value no-first
  operands: awk read...
  does: ordered assigns
  forms:
    - {operand: /inet*, does: refused}
jq:
  flags: -r|--raw-output -j|--join-output -c|--compact-output -s|--slurp -n|--null-input -e|--exit-status -S|--sort-keys
    -R|--raw-input -a|--ascii-output -C|--color-output -M|--monochrome-output --tab --stream --seq --unbuffered --raw-output0
  values: --indent
  options:
    --arg --argjson: text text
    --slurpfile --rawfile: text read
    -f|--from-file: refused
  operands: jq read...
