# The Python toolchain. The schema is in ../program.go.

python, pypy, py:
  flags: -u -B -O -E -I -s -S -b -q -v -P
  values: -X
  options:
    -c: code no-first last
    -m: module no-first last
    -W: text
    -i: evaluates
    -V -h: no-first
  operands: script word...
  does: ordered
ipython, bpython:
  operands: word...
  does: lenient evaluates
python -m venv, virtualenv:
  flags: --clear --upgrade --upgrade-deps --system-site-packages --without-pip --copies
  values: --prompt
  operands: write-tree...
python -m unittest, python -m doctest:
  flags: -v|--verbose -q|--quiet -f|--failfast -b|--buffer -c --locals
  values: -k -p|--pattern -o
  options:
    -s|--start-directory -t|--top-level-directory: read
  operands: read...
  does: list=.
python -m py_compile, python -m compileall, python -m ast, python -m dis, python -m tokenize:
  flags: -q -f
  operands: read...
python -m json:
  flags: --sort-keys --compact --no-ensure-ascii --json-lines --tab
  values: --indent
  operands: read write
python -m cProfile, python -m profile:
  values: -s|--sort
  options:
    -o|--outfile: write
  operands: script word...
  does: ordered
python -m build:
  flags: -s|--sdist -w|--wheel -n|--no-isolation
  options:
    -o|--outdir: write
  operands: read
  does: write=.
python -m timeit, python -m pdb, python -m code, python -m asyncio, python -m sqlite3, python -m pickle, python -m IPython:
  operands: text...
  does: lenient evaluates
python -m http, python -m smtpd, python -m smtplib, python -m ftplib, python -m telnetlib, python -m imaplib, python -m poplib:
  operands: word...
  does: lenient refused
python -m urllib, python -m webbrowser, python -m xmlrpc, python -m wsgiref, python -m pydoc, python -m runpy, python -m trace:
  like: python -m http
python -m zipfile, python -m tarfile, python -m zipapp, python -m fileinput, python -m uu, python -m quopri, python -m encodings:
  like: python -m http
python -m pty, python -m idlelib, python -m nntplib, python -m netrc, python -m mimetypes, python -m SimpleHTTPServer:
  like: python -m http
pytest, py.test:
  flags: -v|--verbose -q|--quiet -x|--exitfirst -s -l|--showlocals --lf|--last-failed --ff|--failed-first --nf --sw|--stepwise
    --co|--collect-only --no-header --no-summary --disable-warnings --disable-pytest-warnings --strict-markers --full-trace
    --doctest-modules --pyargs --fixtures --markers --setup-show --setup-only --setup-plan --runxfail --cache-clear --no-cov
    --cov-branch --cov-append --continue-on-collection-errors --noconftest --trace-config --reuse-db --create-db -h -V
  values: -k -m -r --tb --maxfail --durations --capture --color -n|--numprocesses --dist --timeout --deselect --ignore
    --ignore-glob --import-mode --log-level --log-cli-level --log-format --log-cli-format --cov-fail-under --assert
    --show-capture --doctest-glob --asyncio-mode --reruns --count --ds --durations-min --verbosity
  options:
    -W|--pythonwarnings: text
    -p -o|--override-ini --cov-report: word
    --cov: word?
    -c|--config-file --rootdir --confcutdir --cov-config: read
    --junitxml|--junit-xml --log-file --html: write
    --basetemp: write-tree
    --pdb --trace: evaluates
    --pastebin: text send=bpa.st
  operands: read...
  does: list=.
tox, nox:
  flags: -v -q -r -l|--list -a --notest
  values: -e -s|--session
  options:
    -c: read
  operands: word...
  does: list=.
pre-commit:
  operands: subcommand
  does: list=.
pre-commit run:
  flags: -a|--all-files -v|--verbose --show-diff-on-failure --files
  values: --hook-stage --from-ref --to-ref --color
  options:
    -c|--config: read
  operands: edit...
  does: write=.
coverage:
  flags: -m|--show-missing --skip-covered -i -a|--append
  values: --include --omit --fail-under
  options:
    -o -d: write
  operands: subcommand
  does: shared list=.
coverage run:
  flags: --branch -p
  values: --source
  options:
    -m: module no-first last
  operands: script word...
  does: ordered
coverage *:
  operands: text read...
pip:
  flags: -q|--quiet -v|--verbose -V --no-cache-dir --disable-pip-version-check --no-input --no-color --isolated
  values: --timeout --retries --root-user-action --progress-bar
  operands: subcommand
  does: shared
pip install, uv pip install, uv pip sync:
  flags: -U|--upgrade --no-deps --force-reinstall --pre --no-build-isolation --dry-run -I|--ignore-installed --no-index
    --prefer-binary --require-hashes --no-warn-script-location --reinstall
  values: --only-binary --no-binary --upgrade-strategy
  options:
    -r|--requirement -c|--constraint: read
    -e|--editable: package
    -i|--index-url --extra-index-url: fetch runs-download
    -f|--find-links: package
    -t|--target --prefix: write-tree
    --user --break-system-packages --system: system
  operands: package...
  does: fetch=pypi.org
pip download, pip wheel:
  like: pip install
  options:
    -d|--dest -w|--wheel-dir: write
pip uninstall, uv pip uninstall:
  flags: -y|--yes
  operands: text...
pip list, uv pip list:
  flags: -o|--outdated -e|--editable --local --user --not-required
  values: --format
pip show, uv pip show:
  flags: -f|--files
  operands: text...
pip freeze, uv pip freeze:
  flags: --all --local --exclude-editable
pip check, uv pip check:
  operands: text...
pip index:
  operands: text...
  does: fetch=pypi.org
twine:
  operands: subcommand
twine check:
  operands: read...
twine upload:
  values: -r|--repository -u|--username -p|--password
  options:
    --repository-url: send
  operands: read...
  does: send=upload.pypi.org
uv:
  flags: -q|--quiet -v|--verbose -V --offline --no-cache --frozen --locked --no-sync --dev --no-dev --all-extras --all-groups
    --all-packages --no-project --active --no-progress
  values: --extra --group --package
  options:
    -p|--python: word
    --directory: folder
    --project: read
  operands: subcommand
  does: shared list=.
uv run:
  options:
    --with: package runs-download
    --env-file: read
    -m|--module: module no-first last
  operands: command
  does: ordered
uv sync, uv lock:
  flags: -U|--upgrade --check --reinstall
  does: fetch=pypi.org write=.
uv add, poetry add:
  values: -G --optional
  flags: -D
  operands: package...
  does: fetch=pypi.org write=.
uv remove, poetry remove:
  operands: text...
  does: write=.
uv init, uv venv:
  flags: --lib --app --seed
  operands: write
  does: write=.
uv build, poetry build:
  flags: --wheel --sdist
  does: write=.
uv tree, uv version, poetry show, poetry check, poetry version, poetry env:
  flags: --tree --outdated --path
  operands: text...
uv pip:
  operands: subcommand
uv publish, poetry publish:
  flags: --build
  operands: read...
  does: send=upload.pypi.org
uvx:
  flags: -q|--quiet
  options:
    --from --with: package runs-download
  operands: command
  does: ordered fetch=pypi.org
poetry:
  flags: -q|--quiet -v|--verbose -n|--no-interaction --no-ansi
  options:
    -C|--directory: folder
  operands: subcommand
  does: shared list=.
poetry run:
  operands: command
  does: ordered
poetry install, poetry lock, poetry update:
  flags: --no-root --sync --all-extras --no-update
  values: --with --without --only -E|--extras
  operands: text...
  does: fetch=pypi.org write=.
black, isort, autopep8, yapf:
  flags: --check --check-only --diff -q|--quiet -v|--verbose -S --fast --preview -i|--in-place -r
  values: -l|--line-length -t|--target-version --profile --exclude
  options:
    --config: read
  operands: edit...
  forms:
    - {with: --check --check-only --diff, operands: read...}
ruff:
  flags: -q|--quiet -v|--verbose --no-cache --preview --diff --check --statistics --unsafe-fixes --no-fix --show-fixes --exit-zero
  values: --select --ignore --extend-select --line-length --target-version --output-format --exclude
  options:
    --config: read
    --fix: edits
    -o|--output-file: write
  operands: subcommand
  does: shared list=.
ruff check, ruff *:
  operands: read...
ruff format:
  operands: edit...
  does: write=.
flake8, pyflakes, pycodestyle, pydocstyle:
  flags: --count --statistics --show-source -q -v
  values: --select --ignore --extend-ignore --max-line-length --max-complexity --exclude --format
  options:
    --config: read
  operands: read...
mypy, pyright:
  flags: --strict --ignore-missing-imports --no-error-summary --show-error-codes --pretty --check-untyped-defs --no-incremental
    --disallow-untyped-defs --warn-unused-ignores --explicit-package-bases --outputjson -v
  values: --python-version --follow-imports --exclude --disable-error-code -m|--module
  options:
    --config-file -p|--package|--project: read
  operands: read...
  does: list=.
pylint:
  flags: -E|--errors-only -v|--verbose --exit-zero --list-msgs --generate-rcfile --generate-toml-config -h --long-help
  values: -d|--disable -e|--enable -j|--jobs -r|--reports -s|--score -f|--output-format --recursive --ignore --ignore-paths
    --ignore-patterns --max-line-length --fail-under --msg-template --min-similarity-lines --notes --persistent --help-msg
  options:
    --rcfile: read
    --load-plugins: loader
    --output: write
    --init-hook --evaluation: code
  operands: read...
sphinx-build, sphinx:
  flags: -a -E -n -q -Q -v -W -T -N -C --keep-going --color --no-color
  values: -b|--builder -M -j|--jobs -t -A
  options:
    -D|--define: word
    -c: read
    -d -w: write
  operands: read write word...
