# The Node toolchain. The schema is in ../program.go.

node, nodejs, tsx, ts-node:
  flags: -c|--check --enable-source-maps --no-warnings --no-deprecation --trace-warnings --trace-deprecation --trace-uncaught
    --expose-gc --watch --test-only --experimental-strip-types --experimental-transform-types --experimental-vm-modules
    --experimental-modules --experimental-test-coverage --transpile-only -T --esm
  values: --max-old-space-size --stack-size --input-type --test-name-pattern --test-concurrency --test-timeout
    --unhandled-rejections --conditions
  options:
    -e|--eval -p|--print: code no-first
    -i|--interactive: evaluates
    -v -h --test: no-first
    -r|--require --import --loader|--experimental-loader --test-reporter: loader
    --env-file --tsconfig -P|--project: read
  operands: script word...
  does: ordered
  forms:
    - {with: --test, operands: read...}
npm:
  flags: -s|--silent -q|--quiet -v --verbose --json --if-present --workspaces|-ws --include-workspace-root --ignore-scripts
    --no-audit --no-fund --no-progress --no-color --offline --prefer-offline --dry-run -y|--yes -f|--force -r|--recursive
  values: -w|--workspace --loglevel --omit --include --depth
  options:
    --prefix: base
    -g|--global: system
    --registry: fetch runs-download
    --script-shell --userconfig --globalconfig --node-options: refused-value
  operands: subcommand
  does: shared list=.
npm run, npm run-script:
  operands: word...
  does: synonyms
npm test, npm t:
  operands: word...
  does: synonyms
npm start:
  operands: word...
npm install, npm i, npm add, pnpm install, pnpm i, bun install, bun i:
  flags: -D|--save-dev|--dev -S|--save -E|--save-exact -O -P --no-save --legacy-peer-deps --package-lock-only --no-package-lock
    --production --prod --frozen-lockfile --no-frozen-lockfile --immutable --no-optional
  operands: package...
  does: synonyms fetch=registry.npmjs.org write=.
pnpm add, yarn add, bun add:
  like: npm install
npm ci:
  like: npm install
yarn upgrade:
  like: npm install
npm update, pnpm update, bun update:
  like: npm install
npm uninstall, npm remove, npm rm, npm un:
  flags: -D|--save-dev -S|--save
  operands: text...
  does: synonyms write=.
npm ls, npm list:
  flags: -a|--all -l|--long -p|--parseable -g|--global
  operands: text...
npm root, npm prefix, npm explain, npm why, npm help:
  like: npm ls
npm view, npm info, npm show:
  operands: package text...
  does: fetch=registry.npmjs.org
npm outdated, npm audit, npm search:
  flags: --production
  values: --audit-level
  operands: text...
  does: fetch=registry.npmjs.org
npm pack, npm rebuild, npm prune, npm dedupe:
  operands: package...
  does: write=.
npm version, npm pkg:
  flags: --no-git-tag-version
  operands: text...
  does: write=.
npm init, npm create, pnpm create, yarn create, bun create:
  operands: word...
  does: write=.
  forms:
    - {count: 1, does: runs-download fetch=registry.npmjs.org}
npm publish, pnpm publish, yarn publish, bun publish:
  flags: --provenance --no-git-checks
  values: --access --tag --otp
  operands: read
  does: sends send=registry.npmjs.org
npm unpublish, npm deprecate, npm dist-tag, npm owner, npm access, npm token, npm login, npm adduser, yarn npm:
  operands: text...
  does: lenient send=registry.npmjs.org
npm config, npm get, npm set, pnpm config, yarn config:
  flags: -l
  operands: text...
  does: reveals
  forms:
    - {count: 1, without: -l, operand: set delete edit fix rm *=*, does: write=~/.npmrc}
npx, bunx, pnpx:
  flags: --no-install --no -q|--quiet --offline
  options:
    -y|--yes: runs-download fetch=registry.npmjs.org
    -p|--package: package runs-download
    -c|--call: refused-value
  operands: command
  does: ordered packaged
npm exec, npm x, pnpm exec:
  like: npx
pnpm dlx, yarn dlx, bun x:
  like: npx
  does: runs-download fetch=registry.npmjs.org
pnpm, yarn:
  like: npm
  flags: --parallel --stream -w|--workspace-root
  values: -F|--filter
  options:
    -C|--dir --cwd: folder
pnpm run, pnpm test, pnpm build, pnpm lint, pnpm dev, pnpm start, pnpm check, pnpm typecheck, pnpm format, pnpm clean:
  flags: --run --coverage --fix --watch
  operands: word...
  does: ordered
pnpm remove, pnpm rm, bun remove:
  like: npm uninstall
pnpm list, pnpm ls, pnpm why:
  like: npm ls
# Any other word may be a script of the project, or else any program.
pnpm *, bun *:
  operands: command
  does: ordered
bun:
  flags: --watch --bun --silent -v
  options:
    -e|--eval -p|--print: code no-first
    --cwd: folder
    -g|--global: system
  operands: subcommand
  does: shared list=.
bun run:
  operands: script word...
  does: ordered
bun test:
  like: jest
tsc, tsgo, vue-tsc:
  flags: --noEmit -b|--build -w|--watch -v --skipLibCheck --strict --pretty --incremental --declaration --sourceMap --init --force
    --esModuleInterop --allowJs --checkJs --listFiles --showConfig --noUnusedLocals --noUnusedParameters --noImplicitAny --clean
    --verbose --resolveJsonModule --isolatedModules --emitDeclarationOnly --noErrorTruncation --traceResolution
  values: -t|--target -m|--module --moduleResolution --lib --jsx --types
  options:
    -p|--project --rootDir: read
    --outDir --outFile: write
  operands: read...
  does: list=.
eslint, oxlint, stylelint:
  flags: --quiet --cache --no-cache --no-color --fix-dry-run --no-eslintrc --no-warn-ignored --report-unused-disable-directives
  values: --ext --max-warnings --rule --ignore-pattern
  options:
    --fix: edits
    -c|--config -f|--format: loader
    -o|--output-file: write
  operands: read...
  does: list=.
prettier:
  flags: -c|--check -l|--list-different -u|--ignore-unknown --cache --single-quote --no-semi
  values: --log-level --parser --print-width --tab-width --trailing-comma
  options:
    -w|--write: edits
    --config --ignore-path: read
  operands: read...
biome:
  flags: --unsafe --verbose --staged --changed --error-on-warnings
  values: --max-diagnostics --diagnostic-level --reporter
  options:
    --write --fix --apply: edits
  operands: text read...
  does: list=.
jest, vitest, mocha:
  flags: --run --watch --no-watch --coverage --no-coverage --verbose --silent --ci -i|--runInBand -u|--updateSnapshot|--update
    --bail --no-cache --no-color --passWithNoTests --detectOpenHandles --forceExit --listTests --json --onlyChanged --changed
    --recursive --exit --typecheck --globals
  values: -t|--testNamePattern --testPathPattern --testPathPatterns --testPathIgnorePatterns -g|--grep --maxWorkers
    --testTimeout|--timeout --project --selectProjects --shard --pool --exclude
  options:
    --watchAll: text?
    -c|--config --reporter|--reporters -r|--require --environment|--env: loader
    --root|--rootDir --dir: read
    --outputFile: write
  operands: read...
  does: list=.
vite, next:
  flags: --force --strictPort --minify --sourcemap -w|--watch --turbo --turbopack --no-lint
  values: -p|--port -m|--mode --base -l|--logLevel
  options:
    -c|--config: loader
    --outDir: write-tree
  operands: text read...
  does: list=.
playwright:
  operands: subcommand
  does: list=.
playwright test:
  flags: --headed --list --quiet -x --last-failed -u|--update-snapshots
  values: --project -g|--grep --grep-invert -j|--workers --retries --repeat-each --timeout --shard --trace
  options:
    -c|--config --reporter: loader
    --output: write-tree
  operands: read...
