project:
  roots:
    - rego/library
    - internal/authoring/starter

rules:
  idiomatic:
    directory-package-mismatch:
      # A test lies beside the file that it tests.
      exclude-test-suffix: true
      # A bundle's rules are in seal.rules or below, wherever their author keeps the file.
      ignore:
        files:
          - "**/testdata/**"
  performance:
    with-outside-test-context:
      # The tests' helper functions supply the input.
      ignore:
        files:
          - "*_test.rego"
  style:
    external-reference:
      # The library's functions judge one entry against the one call in the input.
      ignore:
        files:
          - "**/library/seal/authz/**"
