# Releases, and what each one promises the next. Include it after deploy.mk, whose checkers it uses.

$(call conda_tool,goreleaser,2.11.2,goreleaser)
$(call conda_tool,syft,1.44.0,syft)
# Only a release needs them, so CI and `make tools` leave them out.
ALL_TOOLS := $(filter-out tool-goreleaser tool-syft,$(ALL_TOOLS))

.PHONY: release reference record-surface fixture lint-release

release: tool-goreleaser tool-syft ## Build a snapshot into dist/: archives, SBOMs and checksums
	goreleaser release --snapshot --clean

reference: ## Write docs/reference/commands.md from the commands' help
	go test -count=1 ./cmd/pdp -run '^TestTheCommandReferenceIsCurrent$$' -write-reference

record-surface: ## Record the Go API, flags and routes that later versions must keep
	go test -count=1 ./cmd/pdp -run '^TestTheRecordedSurfaceIsKept$$' -record-surface

fixture: ## Store this version's state folder and bundle as testdata/compatibility/NAME
	go test -count=1 ./e2e -run '^TestWriteAFixture$$' -new-fixture '$(or $(NAME),$(error give the fixture a name: make fixture NAME=v2))'

lint: lint-release

lint-release: tool-schema-checkers
	$(CHECKERS)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yaml
