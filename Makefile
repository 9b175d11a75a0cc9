SHELL := bash
.SHELLFLAGS := -eu -o pipefail -c
.DEFAULT_GOAL := help

include mk/tools.mk
include mk/deploy.mk
include mk/release.mk
include mk/seals.mk
include mk/console.mk
include mk/agents.mk
include mk/dojo.mk

# Every distinct set of build flags compiles OPA, gRPC and the Envoy API again, so there are only
# two: Go's defaults, and -race.
PKGS ?= ./...
FUZZTIME ?= 10s

.PHONY: help build test skipped-vectors lint lint-go lint-rego lint-shell lint-lua lint-js fmt demo bench fuzz tools

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-15s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

build: ## Build bin/pdp
	go build -o bin/pdp ./cmd/pdp

test: tool-bao tool-helm tool-promtool tool-envoy tool-opa tool-regal tool-redis-server tool-nats-server tool-traefik tool-nginx tool-docker-registry tool-mcp-server-filesystem tool-mcp-server-everything ## Run the tests with the race detector (PKGS=./e2e narrows them)
	GORACE=atexit_sleep_ms=0 go test -race -vet=off -count=1 -timeout 20m $(PKGS)
	@$(MAKE) --no-print-directory skipped-vectors

# `go test` shows a skipped test only with -v.
skipped-vectors:
ifeq ($(SEAL_VECTORS),)
	@echo 'SKIP: SEAL_VECTORS is not set, so nothing was compared with the test vectors of other projects in:'
	@grep -rlE --include '*_test.go' --exclude-dir '.?*' 'vectors\.Outside(Path)?\(' . | sort | sed 's/^../  /'
endif

lint: lint-go lint-deploy lint-rego lint-shell lint-lua lint-js ## Run every linter

# A shared cache replays findings under another checkout's paths, which no exclusion matches.
lint-go: export GOLANGCI_LINT_CACHE = $(CURDIR)/.tools/golangci-cache
lint-go: tool-golangci-lint
	go mod tidy -diff
	go vet $(PKGS)
	golangci-lint run $(PKGS)

lint-rego: tool-regal
	regal lint $(REGO_FILES)

# An unpacked luacheck has to be shown its interpreter and its modules.
lint-lua: LUA_ROOT = $(TOOLS)/pkg/luacheck/root/usr
lint-lua: tool-luacheck
	PATH="$$PATH:$(LUA_ROOT)/bin" LUA_PATH='$(LUA_ROOT)/share/lua/5.1/?.lua;$(LUA_ROOT)/share/lua/5.1/?/init.lua;;' \
		LUA_CPATH="$$(echo $(LUA_ROOT)/lib/*/lua/5.1)/?.so;;" luacheck --quiet $(shell find internal -type d -name lua)

lint-js: tool-oxlint
	oxlint --deny-warnings internal/dev/testbed/mcp

lint-shell: tool-shellcheck
	shellcheck .ci/run mk/from-deb

fmt: tool-golangci-lint tool-opa ## Format Go and Rego
	golangci-lint fmt $(PKGS)
	opa fmt --write $(REGO_FILES)

demo: tool-envoy tool-mcp-server-filesystem build ## Show allowed and denied calls through real Envoy, and on a real MCP server
	@TESTBED_BINARY=bin/pdp go run ./internal/dev/demo

bench: tool-redis-server build ## Measure a decision's cost against the floor (ARGS=-help lists the options)
	@TESTBED_BINARY=bin/pdp go run ./internal/dev/bench $(ARGS)

fuzz: ## Run each fuzz target for FUZZTIME
	@go test -list '^Fuzz' $(PKGS) \
	| awk '/^Fuzz/ { found[n++] = $$1 } /^ok/ { while (n) print $$2, found[--n] }' \
	| while read -r package target; do \
		echo "$$package $$target"; \
		go test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) "$$package"; \
	done

tools: $(ALL_TOOLS) ## Install every development tool

REGO_FILES = $(shell find . -name '*.rego' -not -path './.*')
