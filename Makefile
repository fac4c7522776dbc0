PYTHON ?= python3
BIN := .venv/bin
BASE ?= HEAD
NBDIME := $(CURDIR)/$(BIN)/uv tool run --quiet --no-build --from nbdime==4.0.4
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist loadgroup
SLOW := book runner test_installed.py test_recorded.py test_releases.py

.PHONY: book pdf test quick lint pytest bench refresh diff pins clean

# Sphinx remembers a failed cell as done and does not see edits to ruinlib, so start from nothing.
book: .venv/installed
	rm -rf _build
	$(BIN)/jupyter-book build . --warningiserror --nitpick --keep-going

# It needs TeX; the README names the packages.
pdf: .venv/installed
	rm -rf _build/latex _build/.doctrees
	$(BIN)/jupyter-book build . --builder latex --warningiserror --keep-going
	cd _build/latex && latexmk -xelatex -quiet -halt-on-error -interaction=nonstopmode ruin-theory.tex
	cp _build/latex/ruin-theory.pdf _build/

test: .venv/installed
	$(MAKE) --no-print-directory --jobs 2 lint pytest

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

pytest: .venv/installed
	$(PYTEST)

# The library's own tests: nothing that starts a kernel, opens a browser or installs the package.
quick: .venv/installed
	$(PYTEST) tests ruinlib $(addprefix --ignore=tests/,$(SLOW))

# Not a test. PARTS="races growth portfolios startup chapters" picks some.
bench: .venv/installed
	$(BIN)/python -m benchmarks $(PARTS)

# Execute the notebooks and store their outputs. CHAPTERS="discrete-time" picks some.
refresh: .venv/installed
	$(BIN)/python scripts/refresh.py $(CHAPTERS)

# git diff against BASE, with notebooks shown cell by cell. OUTPUTS=1 adds what the cells printed.
# nbdime brings a whole Jupyter server, so uv fetches it at the first use and keeps it out of .venv.
diff: .venv/installed
	git -c diff.jupyternotebook.command="$(NBDIME) git-nbdiffdriver diff --ignore-details --ignore-id $(if $(OUTPUTS),,--ignore-outputs)" diff $(BASE)

# Rewrite requirements.txt from the ranges in pyproject.toml, keeping the pins that still fit.
pins: .venv/installed
	$(BIN)/uv pip compile --quiet --universal --no-header --no-annotate --python-version 3.11 \
		--extra book --extra dask --group test pyproject.toml --output-file requirements.txt

clean:
	rm -rf _build .venv

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed" * (sys.version_info < (3, 11)) or 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet $$(grep '^uv==' requirements.txt)
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --requirement requirements.txt
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --editable .
	$(BIN)/python -m compileall -q ruinlib
	touch $@
