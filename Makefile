PYTHON ?= python3
BIN := .venv/bin
NODE_BIN := node_modules/.bin

.PHONY: app demo docs test lint notebook

demo: .venv/has-core
	mkdir -p demo
	$(BIN)/polydecomp decompose data/colon.geojson --min-area 500 --max-area 1500 \
		-o demo/colon.geojson -o demo/colon.xml -o demo/colon.html --discard-well H12 \
		--plot demo/colon.png --image data/colon.jpg

app: .venv/has-app
	$(BIN)/polydecomp app

# The tests in a browser are slow and come in a row, so a worker that is idle takes some over.
test: .venv/has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

lint: .venv/has-lint node_modules/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(NODE_BIN)/biome check --error-on-warnings
	$(NODE_BIN)/tsc

docs: .venv/has-docs
	$(BIN)/mkdocs build

notebook: .venv/has-notebook
	$(BIN)/jupyter lab --allow-root notebooks

.venv/has-core: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"polydecomp needs Python 3.11 or newer; name one with make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	@echo "Compiling the inner loops, once"
	$(BIN)/python -m compileall -q polydecomp
	$(BIN)/python -m polydecomp.cutting.warming
	touch $@

.venv/has-%: .venv/has-core
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[$*]"
	touch $@

node_modules/has-lint: package.json
	npm install --include=dev --no-audit --no-fund --loglevel=error
	touch $@
