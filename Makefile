PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
BUILT := $(VENV)/.built
COMPILED_FROM := setup.py $(wildcard schemas/*) \
	$(shell find feedhandler sbe_codegen -name '*.pyx' -o -name '*.px[di]' -o -path 'sbe_codegen/*.py')

.PHONY: build demo test bench lint pcaps clean

build: $(BUILT)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	@echo "Installing into $(VENV) and compiling; the first time takes a minute or two."
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	touch $@ $(BUILT)

$(BUILT): $(VENV)/.installed $(COMPILED_FROM)
	$(BIN)/python setup.py --quiet build_ext --inplace
	touch $@

demo: build
	$(BIN)/feedhandler replay pcaps/gap-recovery.pcap --config pcaps/config.xml --books 2

test: build
	$(BIN)/pytest -q

bench: build
	$(BIN)/pytest -q bench --benchmark-columns=min,median,rounds

lint: build
	$(BIN)/python -m pip install --quiet build cython-lint lxml-stubs mypy ruff
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $$(find feedhandler sbe_codegen bench -name '*.pyx' -o -name '*.px[di]')
	$(BIN)/mypy

pcaps: build
	for file in pcaps/*.pcap*; do \
		name=$${file##*/}; $(BIN)/feedhandler simulate --scenario $${name%%.*} -o $$file || exit 1; \
	done

clean:
	rm -rf $(VENV) build dist *.egg-info
	find feedhandler -name '*.so' -delete
