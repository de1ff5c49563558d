# Coverage-guided fuzzing of all that reads bytes from a port, a broker or a file.
# The corpus grows from run to run in $(FUZZ_DIR)/corpus, and an input that fails is left there.
FUZZ_SECONDS ?= 120
FUZZ_COMPILED := frames lines identify
FUZZ_TARGETS ?= $(FUZZ_COMPILED) commands table edf wfdb mat numpy
FUZZ_DIR := $(abspath build/fuzz)
FUZZ_PYTHON = $(abspath $(VENV))/bin/python

.PHONY: fuzz fuzz-tools fuzz-tree
fuzz: $(FUZZ_TARGETS:%=fuzz-%)  ## Fuzz the decoders (under AddressSanitizer), the command parser and the readers

fuzz-%: fuzz-tools
	@cd $(or $(FUZZ_TREE),.) && $(FUZZ_ENVIRONMENT) OPENBLAS_NUM_THREADS=1 $(FUZZ_PYTHON) -m tests.fuzz.run \
		$* $(FUZZ_DIR)/corpus -max_total_time=$(FUZZ_SECONDS) -max_len=5000 -timeout=20 $(FUZZ_FLAGS) \
		> $(FUZZ_DIR)/$*.log 2>&1 || { tail -n 60 $(FUZZ_DIR)/$*.log; exit 1; }
	@echo "$*: $$(grep -a DONE $(FUZZ_DIR)/$*.log)"

$(FUZZ_COMPILED:%=fuzz-%): fuzz-tree
$(FUZZ_COMPILED:%=fuzz-%): FUZZ_TREE = $(FUZZ_DIR)/tree
$(FUZZ_COMPILED:%=fuzz-%): FUZZ_ENVIRONMENT = ASAN_OPTIONS=detect_leaks=0:malloc_context_size=0 \
	LD_PRELOAD=$$($(FUZZ_PYTHON) -c 'import atheris; print(atheris.path())')/asan_with_fuzzer.so
# This gives each bytes object a heap block whose end the sanitizer guards. It slows pure Python in vain.
fuzz-frames: FUZZ_ENVIRONMENT += PYTHONMALLOC=malloc
# scipy may crash in the MAT reader's child process, which the reader reports as a damaged file.
fuzz-mat: FUZZ_FLAGS = -handle_segv=0 -handle_bus=0 -handle_abrt=0 -handle_fpe=0

fuzz-tools: venv
	packaging/need clang
	$(FUZZ_PYTHON) -c 'import atheris' 2>/dev/null || $(FUZZ_PYTHON) -m pip install atheris
	mkdir -p $(FUZZ_DIR)

# The instrumented extension is built in a copy of the package, as it loads only with the sanitizer's runtime.
fuzz-tree: fuzz-tools
	rm -rf $(FUZZ_DIR)/tree
	mkdir -p $(FUZZ_DIR)/tree/cext
	cp -R ecgd tests setup.py $(FUZZ_DIR)/tree
	cp -R cext/framing.pyx cext/common $(FUZZ_DIR)/tree/cext
	cd $(FUZZ_DIR)/tree && CC="clang -fsanitize=address,fuzzer-no-link" LDSHARED="clang -shared" \
		$(FUZZ_PYTHON) setup.py -q build_ext --force --inplace
