# The first target that runs provides libtorch; see build.md. CUDA=13, 12 or 0 chooses its kind.
# ARGS goes to the program, as in: make karate ARGS="--device cuda --set training.batch=100"

PROGRAM := $(or $(CARGO_TARGET_DIR),target)/release/noisy-consensus
EXPERIMENTS := $(basename $(notdir $(wildcard configs/*.toml)))
PYTHON ?= python3
CARGO := scripts/in-package cargo
PEERS := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/noisy-consensus/peers

.PHONY: build libtorch reproduce test install figures bench lock $(EXPERIMENTS)

build: libtorch
	$(CARGO) build --release --locked

libtorch:
	@scripts/provide-libtorch

reproduce: build
	"$(PROGRAM)" reproduce $(ARGS)

$(EXPERIMENTS): build
	"$(PROGRAM)" reproduce $@ $(ARGS)

# In the release profile, so that libtorch's bindings are compiled only once.
test: libtorch
	$(CARGO) test --release --locked

install: libtorch
	$(CARGO) install --path . --locked --force

# Regenerates plots/ and experiments/.
figures: build
	$(PYTHON) scripts/record-experiments "$(PROGRAM)"

# GRAPHS replaces the networks on which CVXPY is timed.
bench: libtorch
	$(CARGO) bench --locked --bench speed
	test -x "$(PEERS)/bin/pip" || $(PYTHON) -m venv "$(PEERS)"
	@echo "Installing the peers into $(PEERS), once: about 6 GB."
	"$(PEERS)/bin/pip" install --quiet --requirement benches/peers/requirements.txt
	"$(PEERS)/bin/python" benches/peers/compare.py all $(GRAPHS)

# After a change of dependencies: brings the lock file of the older libtorch into step with Cargo.lock.
lock:
	cp Cargo.lock scripts/libtorch-2.10.lock
	OLDER=1 $(CARGO) metadata --format-version 1 >/dev/null
