# Programs that list, copy, change and pack files. The schema is in ../program.go.

ls, dir, vdir:
  values: -I|--ignore --hide -w|--width -T|--tabsize --sort --time --time-style --format --block-size --quoting-style
  flags: --all --almost-all --classify --directory --human-readable --reverse --size
  options:
    -R|--recursive: recursive
    --color: text?
  operands: list...
  default: .
  does: lenient
tree:
  flags: -a -d -f -i -p -s -h -u -g -D -F -C -n -t -r -J -Q -N -v --dirsfirst --noreport --prune --gitignore --du --matchdirs
  values: -L -I -P --charset --filelimit --sort
  options:
    -o: write
    -l: follows
  operands: list...
  default: .
  does: recursive
stat:
  values: -c|--format --printf
  operands: list...
  does: lenient
du:
  values: -d|--max-depth -B|--block-size -t|--threshold --exclude
  options:
    -X|--exclude-from: read
    --files0-from: refused-value
  operands: list...
  default: .
  does: lenient recursive
df:
  values: -t|--type -x|--exclude-type -B|--block-size
  operands: list...
  does: lenient
realpath, readlink:
  values: --relative-to --relative-base
  operands: list...
  does: lenient
file:
  flags: -b|--brief -i|--mime -I --mime-type --mime-encoding -L|--dereference -h -k -z -s
  operands: read...
find:
  flags: -empty -depth -d -xdev -mount -prune -quit -true -false -readable -writable -executable -nouser -nogroup -daystart
    -follow -noleaf -ignore_readdir_race -nowarn --help --version
  values: -type -xtype -path -ipath -wholename -iwholename -regex -iregex -regextype -maxdepth -mindepth -size -perm -user -group
    -uid -gid -mtime -mmin -atime -amin -ctime -cmin -links -inum -lname -ilname -fstype -newermt -newerat -newerct
  options:
    -name -iname: pattern
    -newer -anewer -cnewer -samefile: list
    -print -print0: prints-names
    -ls: prints-other
    -printf: text prints-other
    -fprint -fprint0 -fls: write prints-other
    -fprintf: write text prints-other
    -exec -execdir -ok -okdir: command prints-other
    -delete: edits
    -files0-from: text refused
  does: expression
fd, fdfind:
  flags: -i|--ignore-case -s|--case-sensitive -F|--fixed-strings -g|--glob -p|--full-path -a|--absolute-path -0|--print0 -1
  values: -t|--type -e|--extension -d|--max-depth --min-depth -E|--exclude -S|--size --changed-within --max-results
  options:
    -H|--hidden -I|--no-ignore -u|--unrestricted: all
    -L|--follow: follows
    -c|--color: text prints-other
    -x|--exec -X|--exec-batch: refused
  operands: text list...
  default: .
  does: recursive skips-hidden prints-names
mkdir:
  flags: -p|--parents -v|--verbose
  values: -m|--mode
  operands: write...
rmdir:
  flags: -p|--parents -v|--verbose --ignore-fail-on-non-empty
  operands: write...
touch:
  flags: -a -m -c|--no-create -h
  values: -d|--date -t
  options:
    -r|--reference: list
  operands: write...
mktemp:
  flags: -d|--directory -q|--quiet -u|--dry-run
  options:
    -t: prints-other
    --suffix: text prints-other
    -p: write prints-other
    --tmpdir: write? prints-other
  operands: write...
  does: prints-temporary
  forms:
    - {with: -t -p --tmpdir, operands: text}
rm, unlink:
  flags: -f|--force -i -I -v|--verbose -d|--dir --one-file-system --preserve-root
  options:
    -r|-R|--recursive: recursive
  operands: write...
shred:
  flags: -f|--force -u -v|--verbose -z|--zero
  values: -n|--iterations -s|--size
  operands: write...
truncate:
  flags: -c|--no-create
  values: -s|--size
  operands: write...
cp:
  flags: -f|--force -i|--interactive -n|--no-clobber -p -u -v|--verbose -P|--no-dereference -d -H -x --remove-destination
  values: --no-preserve
  options:
    -r|-R|--recursive -a|--archive: recursive
    -L|--dereference: follows
    -l|--link: links
    -s|--symbolic-link: links symbolic
    -t|--target-directory: into
    -T|--no-target-directory: replaces
    --preserve --reflink --update: text?
  operands: copy... into
  forms:
    - {with: -t, operands: copy...}
mv:
  flags: -f|--force -i|--interactive -n|--no-clobber -u|--update -v|--verbose
  options:
    -t|--target-directory: into
  operands: move... into
  does: recursive
  forms:
    - {with: -t, operands: move...}
ln:
  flags: -f|--force -v|--verbose -i
  options:
    -s|--symbolic: symbolic
    -n|--no-dereference: replaces
  operands: link... into
  default: .
  does: recursive
install:
  flags: -c -D -p -v|--verbose -d|--directory
  values: -m|--mode
  operands: copy... into
  forms:
    - {with: -d, operands: write...}
chmod:
  flags: -v|--verbose -c|--changes -f|--silent
  options:
    -R|--recursive: recursive
    -x -w -r: no-first
  operands: text write...
  forms:
    - does: system
      operand: "[+=]*s* [ugoa][+=]*s* [ugoa][ugoa][+=]*s* [ugoa][ugoa][ugoa][+=]*s* *,*s* [2-7][0-7][0-7][0-7] 0[2-7][0-7][0-7][0-7]"
chown, chgrp:
  flags: -v|--verbose -c|--changes -f|--silent -h
  options:
    -R|--recursive: recursive
  operands: text write...
tee:
  flags: -a|--append -i -p
  operands: write...
  does: consumes
dd:
  values: bs= ibs= obs= count= skip= seek= conv= status= iflag= oflag=
  options:
    if=: read
    of=: write
  operands: keyed...
split:
  flags: --verbose
  values: -l|--lines -b|--bytes -n|--number -C|--line-bytes
  operands: read stem
  forms:
    - {does: stem=x}
tar, gtar, bsdtar:
  flags: -c|--create -x|--extract|--get -t|--list -r|--append -u|--update -z|--gzip -j|--bzip2 -J|--xz --zstd -a|--auto-compress
    -v|--verbose -p|--preserve-permissions -k|--keep-old-files -m -O|--to-stdout --no-same-owner --numeric-owner --exclude-vcs
    --wildcards --overwrite --totals
  values: --exclude --strip-components --owner --group --mtime --sort --format
  options:
    -f|--file: archive
    -C|--directory: base
    -X|--exclude-from: read
    -h|--dereference: follows
    --remove-files: edits
    -P|--absolute-names: refused
    -T|--files-from -I|--use-compress-program --to-command --checkpoint-action --rsh-command: refused-value
  operands: text...
  does: bundled
  forms:
    - {with: -c -r -u, operands: read..., does: recursive}
    - {with: -x, without: -O, does: write-tree=.}
zip:
  flags: -q|--quiet -v -j -y -u -9 -1 -0 -X
  values: -x|--exclude
  options:
    -r|--recurse-paths: recursive follows
    -m|--move: edits
  operands: write read...
unzip:
  flags: -q -o -n -j -l -t -v -p -Z -1 -x
  options:
    -d: write-tree
  operands: read text...
  forms:
    - {without: -l -t -v -p -Z -d, does: write-tree=.}
gzip, bzip2, xz, zstd:
  flags: -c|--stdout -d|--decompress -f|--force -k|--keep -l|--list -t|--test -q|--quiet -v|--verbose -n --best --fast
  operands: compressed...
  does: digits
  forms:
    - {with: -c -l -t, operands: read...}
gunzip, bunzip2, unxz, unzstd:
  like: gzip
patch:
  flags: -N|--forward -R|--reverse -f|--force -t|--batch -s|--silent -u|--unified -l|--ignore-whitespace --dry-run --verbose
    --no-backup-if-mismatch -p0 -p1
  values: -F|--fuzz
  options:
    -i|--input: patch
    -d|--directory: folder
  operands: patch
  forms:
    - {with: --dry-run, operands: read...}
    - {count: 1, operands: edit read}
apply_patch, applypatch:
  operands: patch
