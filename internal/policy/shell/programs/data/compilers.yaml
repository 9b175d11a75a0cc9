# The Go, Rust, Java and C toolchains. The schema is in ../program.go.

go:
  options:
    -C: folder
  operands: subcommand
  does: single-dash shared list=.
go build, go vet:
  flags: -v -x -n -a -race -cover -trimpath -json -msan -asan -work
  values: -p -tags -mod -buildmode -buildvcs -covermode -coverpkg -pgo
  options:
    -o: write
    -modfile: read
    -ldflags -gcflags -asmflags: tool-flags
    -toolexec -exec -vettool -overlay: refused-value
  operands: read...
go test:
  like: go build
  flags: -short -failfast -benchmem -c -fullpath -update
  values: -run -skip -count -timeout -bench -benchtime -fuzz -fuzztime -parallel -cpu -list -shuffle -vet
  options:
    -coverprofile -cpuprofile -memprofile -blockprofile -mutexprofile -trace -outputdir: write
go run:
  like: go build
  operands: script word...
  does: ordered
  forms:
    - {operand: "*.*/*@*", does: runs-download fetch=proxy.golang.org}
go install:
  like: go build
  forms:
    - {operand: "*@*", does: system runs-download fetch=proxy.golang.org}
go generate:
  like: go build
  values: -run
go list:
  like: go build
  flags: -m -u -e -deps -test -versions -export
  values: -f
go get:
  flags: -u -t -v -d -tool
  operands: text...
  does: fetch=proxy.golang.org write=.
go fmt, go fix:
  flags: -n -x
  operands: edit...
  does: write=.
go doc, go version, go help:
  flags: -all -src -short -u -c -m
  operands: word...
go env:
  flags: -json -changed
  options:
    -w -u: refused
  operands: text...
go clean:
  flags: -testcache -cache -i -x
  options:
    -modcache: system
  operands: read...
go mod, go work:
  flags: -v -x -e -m -json -diff -fmt
  values: -go -require -droprequire -replace -dropreplace -module -compat
  operands: text word...
  does: write=.
  forms:
    - {operand: tidy download vendor, does: fetch=proxy.golang.org}
go tool:
  operands: subcommand
go tool cover:
  options:
    -func -html: read
    -o: write
go tool *:
  operands: command
  does: ordered
gofmt, goimports, gofumpt:
  flags: -l -d -s -e
  values: -r -local
  options:
    -w: edits
  operands: read...
  does: single-dash
golangci-lint, staticcheck:
  flags: -v|--verbose --fast --new --no-config
  values: --timeout -E|--enable -D|--disable --enable-only --new-from-rev --build-tags -checks
  options:
    --fix: edits
    -c|--config: read
  operands: read...
  does: list=.

cargo:
  flags: -q|--quiet -v|--verbose -V --locked --offline --frozen --workspace --all --all-features --no-default-features --list
  values: -p|--package -F|--features --color --exclude
  options:
    --manifest-path: read
    --config -Z: refused-value
  operands: subcommand
  does: shared list=.
cargo build, cargo b:
  flags: -r|--release --lib --bins --tests --benches --examples --all-targets --keep-going --timings
  values: --bin --test --bench --example --target --profile -j|--jobs --message-format
  options:
    --target-dir: write
  operands: word...
  does: synonyms
cargo check, cargo c:
  like: cargo build
cargo test, cargo t:
  like: cargo build
  flags: --doc --no-run --no-fail-fast
cargo run, cargo r:
  like: cargo build
cargo nextest:
  like: cargo test
cargo bench:
  like: cargo test
cargo doc:
  like: cargo build
  flags: --no-deps --document-private-items
cargo fix:
  like: cargo clippy
cargo clippy:
  like: cargo build
  flags: --fix --allow-dirty --allow-staged --no-deps
  forms:
    - {operand: -C* --codegen* -Z* @*, does: refused}
cargo fmt:
  flags: --check
  operands: word...
  does: write=.
cargo clean:
  flags: -r|--release --doc
  does: write=.
cargo tree, cargo metadata, cargo version, cargo pkgid:
  flags: --no-deps -d|--duplicates
  values: --depth -i|--invert -e|--edges --format-version
cargo add, cargo remove, cargo update, cargo fetch, cargo search, cargo info, cargo generate-lockfile:
  flags: --dev --build --optional --dry-run
  values: --precise --limit
  options:
    --git: fetch runs-download
    --path: read
  operands: text...
  does: fetch=index.crates.io write=.
cargo new, cargo init:
  flags: --lib --bin
  values: --name --edition --vcs
  operands: write
  does: write=.
cargo install:
  like: cargo add
  flags: -f|--force
  does: system runs-download
cargo publish, cargo yank, cargo owner, cargo login:
  flags: --dry-run --allow-dirty --no-verify
  values: --token --vers
  operands: text...
  does: send=crates.io
rustc:
  flags: -O -g -v -V --test
  values: --edition --crate-type --crate-name --target --cfg --explain --print -A -W -D --error-format
  options:
    -o --out-dir: write
    -L: list
    --emit: word
    -C|--codegen: tool-flags
  operands: read...
  forms:
    - {operand: "@*", does: refused}
rustfmt:
  flags: --check -q -v
  values: --edition
  operands: edit...

java:
  flags: -ea -da -server --enable-preview -Xmx* -Xms* -Xss*
  values: --source --add-opens --add-modules
  options:
    -cp|-classpath|--class-path -p|--module-path: word
    -jar: script no-first last
    -D*: word
    -version: no-first
    -javaagent* -agentlib* -agentpath*: refused
  operands: script word...
  does: single-dash ordered
  forms:
    - {operand: "@*", does: refused}
javac, javap:
  flags: -g -g:* -Xlint* -Werror -nowarn -verbose -deprecation -parameters -version --enable-preview -c -p -v -proc:none
  values: -source|--source -target|--target --release -encoding
  options:
    -cp|-classpath|--class-path -sourcepath --module-path: word
    -d: write
  operands: read...
  does: single-dash
  forms:
    - {operand: "@*", does: refused}
mvn, mvnw:
  flags: -q|--quiet -B|--batch-mode -o|--offline -U -X -e -v -V -am|--also-make -amd -ntp|--no-transfer-progress -fae -ff -N
  values: -pl|--projects -P* -T -rf
  options:
    -f|--file: read
    -D*: property
  operands: text...
  does: single-dash list=.
  forms:
    - {operand: "deploy *:deploy* site-deploy release:*", does: send=}
    - {operand: "exec:* *:*:* antrun:* groovy:* dependency:get", does: refused}
    - {operand: "help:effective-settings help:system help:evaluate", does: reveals}
gradle, gradlew:
  flags: -q|--quiet -i|--info -s|--stacktrace -v --offline --no-daemon --daemon --continue --parallel --rerun-tasks --rerun
    --build-cache --no-build-cache --refresh-dependencies --stop --all -m|--dry-run
  values: --tests -x|--exclude-task --console --warning-mode --configuration --max-workers
  options:
    -p|--project-dir: folder
    -D* -P*: property
    --args: word
    --scan: send=scans.gradle.com
    -I|--init-script: refused-value
  operands: text...
  does: list=.
  forms:
    - {operand: "*[pP]ub* *[uU]pload* *[dD]eploy*", does: send=}

cc, gcc, g++, c++, clang, clang++:
  flags: -c -S -E -g* -O* -W* -f* -m* -std=* -pedantic* -ansi -w -v -s -shared -static* -pthread -pipe -pie -no-pie -rdynamic
    -nostdlib -M -MM -MD -MMD -MP -P -dM -dumpversion -dumpmachine --coverage -stdlib=*
  values: -D* -U* -l* -x -MT -arch -target -framework
  options:
    -o* -MF: write
    -I* -L* -isystem -iquote: list
    -include -imacros: read
    -Wl,* -Wp,* -Wa,*: tool-flags
    -fplugin* -fpass-plugin* -fuse-ld* -fmodule-mapper* -fdump* -fprofile-* -fopt-info* -wrapper -B* -specs* -Xclang: refused
  operands: read...
  does: single-dash
  forms:
    - {operand: "@*", does: refused}
make, gmake:
  flags: -s|--silent -k|--keep-going -n|--dry-run -B|--always-make -i -w -q -r -d --no-print-directory --trace
  values: -l
  options:
    -j|--jobs: text?
    -C|--directory: folder
    -f|--file|--makefile: script
    -p|--print-data-base: reveals
    -E|--eval: refused-value
  operands: variable...
  does: list=.
cmake:
  flags: --parallel --verbose -v --clean-first --fresh -Wno-dev
  values: -G --target|-t --config --preset
  options:
    -j*: text?
    -S*: read
    -B* --build: write
    -D*: property
    -P: script
    --install: read system
    -E: refused
  operands: word...
  does: single-dash list=.
ctest, ninja:
  flags: -V|--verbose -v -N -n --output-on-failure --rerun-failed
  values: -R -E -L -j|--parallel -k --timeout --preset
  options:
    -C --test-dir: read
  operands: word...
  does: list=.
ar, ranlib:
  operands: word...
  forms:
    - {count: 2, operands: text edit read...}
    - {operand: "x x? ?x", does: write-tree=.}
nm, objdump, readelf, size:
  flags: -a -A -C|--demangle -d|--disassemble -D -g -h -H -l -n -p -r -s -S -t -T -u -W -x
  values: -j -M
  operands: read...
  forms:
    - {operand: "@*", does: refused}
pkg-config:
  flags: --cflags --libs --static --modversion --exists --list-all
  values: --variable --atleast-version
  operands: word...
valgrind:
  flags: -q|--quiet -v|--verbose -s
  values: --tool --leak-check --show-leak-kinds --track-origins --track-fds --error-exitcode --errors-for-leak-kinds --num-callers
  options:
    --suppressions: read
  operands: command
  does: ordered
clang-format:
  flags: -n|--dry-run --Werror
  values: --style|-style
  options:
    -i: edits
  operands: read...
