version: "2"

run:
  # Several checkouts may lint at once.
  allow-serial-runners: true
  build-tags: [agents]

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - bidichk
    - bodyclose
    - copyloopvar
    - durationcheck
    - errname
    - errorlint
    - gocritic
    - gosec
    - intrange
    - lll
    - makezero
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    errcheck:
      # What is printed for a person has nowhere else to go when printing fails.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    gosec:
      excludes:
        - G104 # errcheck's job
        - G304 # reading the files that an operator names is the purpose
    lll:
      line-length: 140
      tab-width: 1
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # Tests and their harness start programs, hold made-up secrets and use seeded randomness.
      - path: (_test\.go$|^internal/dev/)
        linters: [gosec]
        text: "G(101|115|117|122|204|301|302|306|404|70[0-9]):"
      - path: _test\.go$
        linters: [errcheck]
        text: "Close` is not checked"

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/seal-pdp/seal-pdp]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
