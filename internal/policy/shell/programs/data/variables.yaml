# Variables that can make a program run other code, or use other files or hosts. An entry with no value is refused but
# for its harmless words, and a variable with no entry passes. The schema is in ../program.go.

# The shell's own.
$PATH, $HOME, $PWD, $OLDPWD, $IFS, $ENV, $SHELL, $SHELLOPTS, $CDPATH, $GLOBIGNORE, $EXECIGNORE, $POSIXLY_CORRECT, $ZDOTDIR:
  value: refused-value
$BASH*, $PS0, $PS1, $PS2, $PS4, $PROMPT_COMMAND, $HISTFILE, $HISTCMD, $OPTIND, $RANDOM, $SRANDOM, $SECONDS, $LINENO, $DIRSTACK:
  value: refused-value
$UID, $EUID, $PPID, $FPATH, $NULLCMD, $READNULLCMD, $MAILPATH, $MAILCHECK, $INPUTRC, $FUNCNEST:
  value: refused-value

# Loaders, and where configuration comes from.
$LD_*, $DYLD_*, $GCONV_PATH, $LOCPATH, $NLSPATH, $GLIBC_TUNABLES, $HOSTALIASES, $XDG_*, $OPENSSL_*, $SSH_*, $SUDO_*, $GNUPGHOME:
  value: refused-value
$LESS*, $MORE, $BROWSER, $TAR_OPTIONS, $TAPE, $GZIP, $ZIPOPT, $UNZIP, $GREP_OPTIONS, $RIPGREP_*, $AWKPATH, $AWKLIBPATH, $PATCH_GET:
  value: refused-value
$http_proxy, $https_proxy, $all_proxy, $HTTP_PROXY, $HTTPS_PROXY, $ALL_PROXY, $CURL_*, $WGETRC, $NETRC, $SSL_*, $SSLKEYLOGFILE:
  value: refused-value
$CLAUDE_*, $CODEX_*, $GEMINI_*, $COPILOT_*, $PDP_*:
  value: refused-value
$TMPDIR, $COVERAGE_FILE, $CARGO_TARGET_DIR, $GOCACHE, $PYTHONPYCACHEPREFIX:
  value: write
$PAGER, $GIT_PAGER, $GH_PAGER, $MANPAGER, $*PAGER:
  harmless: cat less more false -R -F -X -S -FRX
$EDITOR, $VISUAL, $GIT_EDITOR, $GIT_SEQUENCE_EDITOR, $*EDITOR:
  harmless: "true false : cat"

# Guesses at the variables of other programs.
$*_PROXY, $*_OPTIONS, $*_OPTS, $*_COMMAND, $*_CMD, $*_SHELL, $*_PRELOAD, $*ASKPASS, $*_WRAPPER, $*_HOME, $*CONFIG, $*_CONFIG_FILE:
  value: refused-value
$*_CONFIG_PATH, $*_CONFIG_DIR, $*_RCFILE, $*_EXECUTABLE, $*_BINARY, $*_BINARY_PATH, $*_PLUGINS, $*_STARTUP, $*_INDEX_URL, $*_REGISTRY:
  value: refused-value
$NO_PROXY, $no_proxy:
  value: text

$GIT_*, $GH_*:
  value: refused-value
$GIT_AUTHOR_*, $GIT_COMMITTER_*, $GIT_TERMINAL_PROMPT, $GIT_OPTIONAL_LOCKS, $GIT_MERGE_AUTOEDIT, $GIT_LFS_SKIP_SMUDGE:
  value: text
$GH_TOKEN, $GH_PROMPT_DISABLED, $GH_NO_UPDATE_NOTIFIER:
  value: text

$PYTHONPATH, $NODE_PATH, $CLASSPATH, $MYPYPATH:
  value: paths
$PYTHONHOME, $PYTHONSTARTUP, $PYTHONINSPECT, $PYTHONUSERBASE, $PYTHONPLATLIBDIR, $PIP_*, $UV_*, $POETRY_*, $VIRTUAL_ENV:
  value: refused-value
$PIP_DISABLE_PIP_VERSION_CHECK, $PIP_NO_CACHE_DIR, $PIP_ROOT_USER_ACTION, $UV_LINK_MODE, $UV_NO_SYNC, $UV_OFFLINE:
  value: text
$PYTHONBREAKPOINT:
  harmless: "0"
$PYTEST_ADDOPTS:
  harmless: -q -v -x -s --tb=* --color=*
$PERL*, $RUBY*, $GEM_*, $BUNDLE_*, $PHPRC, $PHP_INI_SCAN_DIR, $LUA_*:
  value: refused-value

$NODE_OPTIONS:
  harmless: --max-old-space-size=* --max_old_space_size=* --no-warnings --no-deprecation --trace-warnings --enable-source-maps
    --experimental-vm-modules --experimental-strip-types --openssl-legacy-provider
$npm_config_*, $NPM_CONFIG_*, $YARN_*, $PNPM_*, $BUN_*, $COREPACK_*, $NODE_EXTRA_CA_CERTS, $NODE_REPL_EXTERNAL_MODULE:
  value: refused-value

$GOFLAGS:
  harmless: -mod=* -count=* -tags=* -v -race -trimpath -buildvcs=*
$GOPROXY, $GOTOOLCHAIN, $GOWORK:
  harmless: off local auto
$GOROOT, $GOPATH, $GOBIN, $GOENV, $GOAUTH, $GOVCS, $GOCACHEPROG, $GOMODCACHE, $GOINSECURE, $GOSUMDB, $GONOSUMDB, $GOPRIVATE, $CGO_*:
  value: refused-value
$CARGO*, $RUSTC*, $RUSTDOC, $RUSTFMT, $RUSTUP_*, $MAKE*, $MFLAGS, $GNUMAKEFLAGS, $CMAKE_*, $GCC_EXEC_PREFIX, $COMPILER_PATH:
  value: refused-value
$CGO_ENABLED, $CARGO_TERM_COLOR, $CARGO_INCREMENTAL, $CARGO_BUILD_JOBS, $CARGO_NET_OFFLINE, $CMAKE_BUILD_TYPE:
  value: text
$CMAKE_EXPORT_COMPILE_COMMANDS, $CMAKE_CXX_STANDARD, $CMAKE_C_STANDARD, $CMAKE_BUILD_PARALLEL_LEVEL:
  value: text
$JAVA_TOOL_OPTIONS, $_JAVA_OPTIONS, $JDK_JAVA_OPTIONS, $JAVA_OPTS, $MAVEN_OPTS, $GRADLE_OPTS, $argLine:
  harmless: -Xmx* -Xms* -Xss* -ea -Dfile.encoding=*
$JAVA_HOME, $MAVEN_*, $GRADLE_*, $CCC_OVERRIDE_OPTIONS, $DEPENDENCIES_OUTPUT, $SIMPLE_BACKUP_SUFFIX, $jvm:
  value: refused-value
$CC, $CXX, $CPP, $LD, $AR, $AS, $RM, $PYTHON, $PKG_CONFIG, $CMAKE_C_COMPILER, $CMAKE_CXX_COMPILER:
  harmless: cc c++ gcc g++ clang clang++ gcc-[0-9][0-9] g++-[0-9][0-9] clang-[0-9][0-9] python3
$CFLAGS, $CXXFLAGS, $CPPFLAGS, $LDFLAGS, $LDLIBS, $RUSTFLAGS, $RUSTDOCFLAGS, $CMAKE_C_FLAGS, $CMAKE_CXX_FLAGS:
  harmless: -O* -g -g[0-3] -W[a-z][a-z]* -std=* -D* -I* -L* -l -l[a-z]* -march=* -fPIC -fsanitize=* -fno-* -pthread -static -s -w -N -m
    -m=* all=-N -X *.*=[!/]* -Awarnings warnings opt-level=* debuginfo=* target-cpu=* -rpath,* --as-needed --gc-sections
