# What the checks of coding agents need.

# The reader of shell commands is compared with what bash really does under strace.
$(call deb_tool,strace,strace,usr/bin/strace)
test: tool-strace

# Real coding agents behind the hook. They need Node 20 or later.
# The names differ from the programs' own, so that a developer's copy on PATH does not replace the pinned one.
# Claude Code's install script would copy the binary out of its platform's package, so that package is used as it is.
CLAUDE_PACKAGE := @anthropic-ai/claude-code-$(shell uname -sm | tr 'A-Z ' 'a-z-' | sed 's/x86_64/x64/; s/aarch64/arm64/')
$(call tool,agent-claude,2.1.358,$(CLAUDE_PACKAGE)@2.1.358,node_modules/$(CLAUDE_PACKAGE)/claude,npm)
$(call tool,agent-codex,0.177.3,@openai/codex@0.177.3,node_modules/.bin/codex,npm)
$(call tool,agent-gemini,0.72.0,@google/gemini-cli@0.72.0,node_modules/.bin/gemini,npm)
$(call tool,agent-copilot,1.0.102,@github/copilot@1.0.102,node_modules/.bin/copilot,npm)

.PHONY: test-agents
test-agents: tool-agent-claude tool-agent-codex tool-agent-gemini tool-agent-copilot build ## Run four real coding agents behind the hook (Linux)
	TESTBED_BINARY=$(CURDIR)/bin/pdp go test -tags agents -vet=off -count=1 -v ./e2e/agents
