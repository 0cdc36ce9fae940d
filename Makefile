PYTHON ?= python3
BIN := .venv/bin
# A file stays in one process, so that its tests share their fixtures. Many tests wait, so four keep two cores busy.
PROCESSES ?= 4
PARALLEL = --numprocesses $(PROCESSES) --dist loadfile --no-loadscope-reorder
KUBERNETES := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/pcad-stream/kubernetes

.PHONY: demo test test-heavy test-quick test-long lint kubernetes-tools check-deploy check-image docs lock stack stack-down bench-quality bench-speed reference finds

demo: .venv/has-base
	$(BIN)/pcad demo

test: .venv/has-dev
	$(BIN)/pytest $(PARALLEL) -m 'not long and not heavy' $(ARGS)

test-heavy: PROCESSES = 2
test-heavy: .venv/has-dev
	$(BIN)/pytest $(PARALLEL) -m 'heavy and not long' $(ARGS)

test-quick: .venv/has-dev
	$(BIN)/pytest $(PARALLEL) --ignore tests/servers -m 'not long and not heavy' $(ARGS)

test-long: .venv/has-dev
	$(BIN)/pytest -m long -rP $(ARGS)

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

kubernetes-tools: $(KUBERNETES)/installed

check-deploy: .venv/has-dev
	NOTHING_MAY_SKIP=1 $(BIN)/pytest tests/deploy tests/servers/deploy $(ARGS)

check-image: .venv/has-dev
	NOTHING_MAY_SKIP=1 $(BIN)/pytest -m long tests/servers/deploy/test_container.py $(ARGS)

docs: .venv/has-dev
	$(BIN)/python -m docs.generate

# For the oldest Python, so that the image has the versions that the tests run on.
lock: .venv/has-base
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile --quiet --upgrade --generate-hashes --no-annotate --custom-compile-command 'make lock' \
		--python-version 3.11 --python-platform linux --extra notify pyproject.toml deploy/requirements.in -o deploy/requirements.txt

bench-quality: .venv/has-bench
	$(BIN)/python -m benchmarks.quality $(ARGS)

bench-speed: .venv/has-bench
	$(BIN)/python -m benchmarks.speed $(ARGS)

reference: .venv/has-bench
	$(BIN)/python -m benchmarks.reference

finds: .venv/has-bench
	$(BIN)/python -m benchmarks.finds

stack: .venv/has-base
	$(BIN)/python -m stack up

stack-down: .venv/has-base
	$(BIN)/python -m stack down

$(KUBERNETES)/installed:
	@command -v micromamba >/dev/null || { echo "micromamba is needed, to install helm, etcd and kube-apiserver"; exit 1; }
	micromamba create --yes --quiet --prefix $(@D) --override-channels --channel conda-forge \
		'kubernetes-helm>=4' kubernetes-server etcd
	@touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/has-base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[all,$*]'
	@touch $@ .venv/has-base
