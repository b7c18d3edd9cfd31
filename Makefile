# The first target that runs provides libtorch; see build.md. CUDA=13, 12 or 0 chooses its kind.
# ARGS goes to the program, as in: make karate ARGS="--device cuda --set training.batch=100"

PROGRAM := $(or $(CARGO_TARGET_DIR),target)/release/noisy-consensus
EXPERIMENTS := $(basename $(notdir $(wildcard configs/*.toml)))
PYTHON ?= python3
CARGO := scripts/in-package cargo
QUICK := CARGO_PROFILE_RELEASE_INCREMENTAL=true $(CARGO)
PYTHON_TESTS := scripts/python-tools tests python/tests/requirements.txt
PEERS := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/noisy-consensus/peers

.PHONY: build quick check libtorch reproduce test test-rust test-python wheel nodes install figures bench lock $(EXPERIMENTS)

build: libtorch
	$(CARGO) build --release --locked

# For work on the project: these two recompile only what a change touches.
quick: libtorch
	$(QUICK) build --release --locked

# One area's tests: AREA=model::theory for a folder's own, or CLI=sweeps for a file of tests/cli.
check: libtorch
	$(QUICK) test --release --locked $(if $(CLI),--test cli $(CLI),--lib $(AREA))

libtorch:
	@scripts/provide-libtorch

reproduce: build
	"$(PROGRAM)" reproduce $(ARGS)

$(EXPERIMENTS): build
	"$(PROGRAM)" reproduce $@ $(ARGS)

# The wheel is for Linux.
test: test-rust $(if $(filter Linux,$(shell uname)),test-python)

# In the release profile, so that libtorch's bindings are compiled only once.
test-rust: libtorch
	$(CARGO) test --release --locked

# Against the installed wheel, in an environment without torch.
test-python: wheel
	home=$$($(PYTHON_TESTS)) && \
	"$$home/bin/pip" install --quiet --disable-pip-version-check --force-reinstall --no-deps dist/*.whl && \
	"$$home/bin/pytest" --quiet -p no:cacheprovider python/tests

wheel: libtorch
	rm -f dist/noisy_consensus-*.whl
	home=$$(scripts/python-tools wheel scripts/requirements.txt) && \
	PATH="$$home/bin:$$PATH" PYTHON="$$(command -v $(PYTHON))" "$$home/bin/python" -B scripts/build_backend.py dist

# One process for each node of a small network, on the loopback address. Try ARGS="--protocol push-sum".
nodes: build
	$(PYTHON) examples/nodes/run.py "$(PROGRAM)" $(ARGS)

install: libtorch
	$(CARGO) install --path . --locked --force

# Regenerates plots/ and experiments/.
figures: build
	$(PYTHON) scripts/record-experiments "$(PROGRAM)"

# GRAPHS replaces the networks on which CVXPY is timed.
bench: test-python
	$(CARGO) bench --locked --bench speed
	test -x "$(PEERS)/bin/pip" || $(PYTHON) -m venv "$(PEERS)"
	@echo "Installing the peers into $(PEERS), once: about 6 GB."
	"$(PEERS)/bin/pip" install --quiet --requirement benches/peers/requirements.txt
	"$(PEERS)/bin/python" benches/peers/compare.py all $(GRAPHS)
	"$(PEERS)/bin/python" benches/peers/rounds.py
	"$(PEERS)/bin/python" benches/peers/sweep.py "$(PROGRAM)"
	"$$($(PYTHON_TESTS))/bin/python" benches/python.py

# After a change of dependencies: brings the lock files of the older libtorch releases into step with Cargo.lock.
lock:
	for release in $$(awk '!/^#/ { print $$1 }' scripts/libtorch-releases | sed '$$d'); do \
		cp Cargo.lock scripts/libtorch-$$release.lock && \
		LIBTORCH_RELEASE=$$release $(CARGO) metadata --format-version 1 >/dev/null || exit; \
	done
