PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin

# Installs leave byte code to the first import. Without it, each process would start seconds later.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-app test-install test-lowest test-mesa lint types reference bench

run: $(VENV)/installed
	$(BIN)/mesa-coord control les-miserables --threshold 0.45

APP := tests/visualization/test_app_browser.py

test: lint types
	$(BIN)/pytest -n auto --dist loadfile --no-loadscope-reorder \
		--ignore $(APP) --ignore tests/test_install.py

# Apart from the rest, since it needs Chromium, in which each visit to the app takes seconds.
test-app: $(VENV)/installed-test
	$(BIN)/pytest -n 2 $(APP)

# Apart from the rest, since it downloads all dependencies again and compiles from nothing.
test-install: $(VENV)/installed-test
	$(BIN)/pytest tests/test_install.py

# Short runs on other versions. Give each a VENV of its own, since they change what is installed.
SHORT := $(BIN)/python -m pytest -m mesa_versions tests/engine tests/test_versions.py

test-lowest: | $(VENV)/pyvenv.cfg
	$(BIN)/python .ci/lowest.py > $(VENV)/lowest.txt
	$(BIN)/pip install --quiet --no-compile --editable . --constraint $(VENV)/lowest.txt \
		pytest igraph odfpy openpyxl pyarrow
	$(SHORT)
	$(BIN)/python -m pytest tests/io

test-mesa: $(VENV)/installed
	$(BIN)/pip install --quiet pytest
	$(BIN)/pip install --quiet --no-deps mesa==$(MESA)
	$(SHORT)

lint: $(VENV)/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy skips the two folders that setuptools maps into the package, so show it one joined tree.
types: $(VENV)/installed-test
	@tree=$$(mktemp -d) && trap 'rm -r "$$tree"' EXIT && mkdir "$$tree/mesa_coord" && \
	ln -s "$(CURDIR)"/mesa_coord/* "$(CURDIR)/models" "$(CURDIR)/visualization" "$$tree/mesa_coord" && \
	cd "$$tree" && $(BIN)/mypy --config-file "$(CURDIR)/pyproject.toml" \
		--cache-dir "$(CURDIR)/.mypy_cache" mesa_coord

reference: $(VENV)/installed
	$(BIN)/python docs/reference.py

bench: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/pip install --quiet --no-compile --editable .
	@touch $@

$(VENV)/installed-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/pip install --quiet --no-compile --editable '.[$*]'
	@touch $@
