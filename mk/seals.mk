# The programs in examples/: their libraries, linters and type checkers.
$(call tool,seal-python,0.1.4-48.0.0-2.5.0-0.17.8,rfc8785==0.1.4 cryptography==48.0.0 mypy==2.5.0 ruff==0.17.8,bin/mypy,venv)
SEAL_PYTHON := $(TOOLS)/pkg/seal-python/bin

test: tool-seal-python tool-tsc
lint: lint-seal-python lint-seal-typescript

.PHONY: lint-seal-python lint-seal-typescript
lint-seal-python: tool-seal-python
	$(SEAL_PYTHON)/ruff check --no-cache --line-length 130 --select E,F,W,I,B,ANN,S,SIM,PTH examples/*.py
	$(SEAL_PYTHON)/ruff format --no-cache --line-length 130 --check examples/*.py
	$(SEAL_PYTHON)/mypy --strict --cache-dir /dev/null examples/*.py

lint-seal-typescript: tool-oxlint tool-tsc
	oxlint --deny-warnings --deny suspicious examples
	tsc --noEmit --strict --target es2023 --module nodenext \
		--typeRoots '$(TOOLS)/pkg/tsc/node_modules/@types' --types node examples/*.mts
