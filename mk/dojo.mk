# The measurement of a session's memory on AgentDojo. Include it after seals.mk, whose linters it uses.
$(call tool,agentdojo,0.1.35,agentdojo==0.1.35,bin/pip,venv)
# The measurement takes minutes, so CI and `make tools` leave it out.
ALL_TOOLS := $(filter-out tool-agentdojo,$(ALL_TOOLS))
DOJO := internal/dev/dojo

lint: lint-dojo

.PHONY: dojo lint-dojo
dojo: tool-agentdojo build ## Count the attacks of AgentDojo that are stopped (ARGS=--help lists the options)
	@$(TOOLS)/pkg/agentdojo/bin/python -B $(DOJO)/measure.py $(ARGS)

lint-dojo: tool-seal-python
	$(SEAL_PYTHON)/ruff check --no-cache --line-length 130 --select E,F,W,I,B,ANN,S,SIM,PTH $(DOJO)
	$(SEAL_PYTHON)/ruff format --no-cache --line-length 130 --check $(DOJO)
	$(SEAL_PYTHON)/mypy --strict --ignore-missing-imports --cache-dir /dev/null $(DOJO)
