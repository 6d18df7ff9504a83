PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint docs lowest paper bench

demo: $(VENV)/.installed
	$(BIN)/mvsk solve --example

test: $(VENV)/.has-dev
	$(BIN)/python -m pytest -q

lint: $(VENV)/.has-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# The site, from nothing, so that every example runs and every warning shows.
docs: $(VENV)/.has-docs
	rm -rf build/docs docs/api docs/gallery
	$(BIN)/python -m sphinx -W --keep-going -q $(SPHINXOPTS) docs build/docs
	@echo "Open build/docs/index.html"

# The package and each extra, at the lowest versions that pyproject.toml allows.
lowest: $(VENV)/.has-dev
	$(BIN)/python .ci/lowest.py

# PANEL: a file of weekly returns for Figure 7 and the study of scale.
paper: $(VENV)/.has-uno
	$(BIN)/python -m experiments.paper $(if $(PANEL),--panel "$(PANEL)")

# PANELS: a folder of return files. WALK: more of them, to walk forward. CASES: problems to prove.
# UNTUNED: return files that had no part in the choice of the shrinkage prior.
bench: $(VENV)/.has-bench
	$(BIN)/python -m experiments.bench $(if $(PANELS),--panels "$(PANELS)") $(if $(WALK),--walk "$(WALK)") $(if $(UNTUNED),--untuned "$(UNTUNED)") $(if $(CASES),--cases "$(CASES)")

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --progress-bar off --editable .
	@touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
