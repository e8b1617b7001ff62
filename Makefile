PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
EXTRAS ?= notify,recheck,web

.PHONY: demo console deb test lint clean

demo: $(VENV)/installed
	$(BIN)/phonespot demo

console: $(VENV)/installed-web
	$(BIN)/phonespot console --demo

deb: | $(BIN)/pip
	systemd/debian/build $(BIN)/pip '$(EXTRAS)'

test: $(VENV)/installed-test
	$(BIN)/python -P -m phonespot.engine.warm_up
	$(BIN)/pytest -q

# mypy and import-linter follow the package's real layout, which only an installed copy has.
lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(BIN)/pip install -q --no-deps --target build/lint .
	cd build/lint && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml -p phonespot
	cd build/lint && $(abspath $(BIN))/lint-imports --config ../../pyproject.toml

clean:
	rm -rf $(VENV) build dist

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e '.[$*]'
	touch $@
