# The console: the browser that tests it, its linter and its type checker. Include it after tools.mk.
$(call deb_tool,chromium,chromium-headless-shell fonts-dejavu-core fonts-inter-variable,usr/lib/chromium/chromium-headless-shell)
$(call tool,playwright-core,1.64.1,playwright-core@1.64.1,node_modules/.bin/playwright-core,npm)
$(call tool,tsc,7.1.2-20.19.25,typescript@7.1.2 @types/node@20.19.25,node_modules/.bin/tsc,npm)

test: tool-chromium tool-playwright-core
lint: lint-console

.PHONY: lint-console
lint-console: tool-oxlint tool-tsc
	oxlint --deny-warnings --deny suspicious internal/console/web e2e/browser
	tsc --project internal/console
