# Coverage-guided fuzzing of all that reads bytes from a port, a broker or a file.
# The corpus grows from run to run in $(FUZZ_DIR)/corpus, and an input that fails is left there.
FUZZ_SECONDS ?= 120
FUZZ_TARGETS ?= frames lines identify commands table edf wfdb mat numpy
FUZZ_DIR := build/fuzz
FUZZ_PYTHON = $(abspath $(VENV))/bin/python
FUZZ_SANITIZE := -fsanitize=address,fuzzer-no-link

# The instrumented extension is built in a copy of the package, as it loads only with the sanitizer's runtime.
# `mat` runs without it: scipy reads in a child process that may crash, and whose memory is limited.
# PYTHONMALLOC=malloc gives each bytes object a heap block whose end the sanitizer guards. It slows pure Python in vain.
.PHONY: fuzz
fuzz: venv  ## Fuzz the decoders, the command parser and the readers, under AddressSanitizer
	packaging/need clang
	$(FUZZ_PYTHON) -c 'import atheris' 2>/dev/null || $(FUZZ_PYTHON) -m pip install atheris
	rm -rf $(FUZZ_DIR)/tree
	mkdir -p $(FUZZ_DIR)/tree/cext
	cp -R ecgd tests setup.py $(FUZZ_DIR)/tree
	cp -R cext/framing.pyx cext/common $(FUZZ_DIR)/tree/cext
	cd $(FUZZ_DIR)/tree && CC="clang $(FUZZ_SANITIZE)" LDSHARED="clang -shared" \
		$(FUZZ_PYTHON) setup.py -q build_ext --force --inplace
	runtime=$$($(FUZZ_PYTHON) -c 'import atheris; print(atheris.path())')/asan_with_fuzzer.so && \
	cd $(FUZZ_DIR)/tree && for target in $(FUZZ_TARGETS); do \
		LD_PRELOAD=$$([ $$target = mat ] || echo $$runtime) \
		ASAN_OPTIONS=detect_leaks=0:malloc_context_size=0 OPENBLAS_NUM_THREADS=1 \
		PYTHONMALLOC=$$([ $$target = frames ] && echo malloc || echo default) \
		$(FUZZ_PYTHON) -m tests.fuzz.run $$target ../corpus -max_total_time=$(FUZZ_SECONDS) -max_len=5000 -timeout=20 \
			$$([ $$target != mat ] || echo -handle_segv=0 -handle_bus=0 -handle_abrt=0) \
			> ../$$target.log 2>&1 || { tail -n 60 ../$$target.log; exit 1; }; \
		echo "$$target: $$(grep -a DONE ../$$target.log)"; \
	done
