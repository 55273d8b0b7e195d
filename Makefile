# Only Go and make are needed for build, run and test.

SCENARIO ?= demo
TESTS ?= .
FROM ?= runs
FUZZTIME ?= 30s
VERSION ?= $(shell scripts/version.sh)
LDFLAGS = -X github.com/d2dlab/d2dlab/internal/version.release=$(VERSION)
GOLANGCI_LINT = github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
GREMLINS = github.com/go-gremlins/gremlins/cmd/gremlins@v0.6.0

.PHONY: build run test test-quick test-release mutate race fuzz test-vm test-vagrant fetch lint bench reproduce dist generate clean

build:
	CGO_ENABLED=0 go build -ldflags '$(LDFLAGS)' -o bin/d2dlab ./cmd/d2dlab

run: build
	bin/d2dlab run $(SCENARIO)

# The two end-to-end packages start first, and the others use the cores while those wait on the real clock.
# More at once would gain little, and would starve the tests that keep to that clock.
# Most tests have a small heap, and at Go's usual pace would spend a quarter of their time collecting it.
test:
	CGO_ENABLED=0 GOGC=400 go test -count=1 -p 4 -parallel 3 -run '$(TESTS)' ./cmd/d2dlab ./testbed ./...

# The tests beside each package, without those that need namespaces, other programs or long runs.
# Go runs again only those that a change can affect.
test-quick:
	CGO_ENABLED=0 go test ./internal/... ./mechanism ./node/... ./results ./rlc ./scenarios ./testbed/cli ./testbed/internal/... ./tools/bench

# Puts small faults in a package, and counts those that its own tests notice. It takes minutes.
mutate:
	$(if $(PACKAGE),,$(error name a package, as in: make mutate PACKAGE=internal/model/link))
	CGO_ENABLED=0 go run $(GREMLINS) unleash --timeout-coefficient 20 $(MUTATE_FLAGS) ./$(PACKAGE)

# The race detector needs a C compiler. These tests reach all that is concurrent:
# the harness, the devices, cancellation and parallel runs. The studies' long tests
# reach nothing more, and the detector would slow them to minutes.
race:
	go test -race -count=1 ./testbed -skip Virtual -run 'ARace|AllFiveEvents|RealClock|Cancelled|BothEngines|Analyze|D2DLoss|Example|OnTheCores|ExecEnds|InProcessSends'
	go test -race -count=1 ./testbed/internal/study -run 'HowManyRunsGoAtOnce|CannotMeetTheTarget|Progress'
	go test -race -count=1 ./internal/memo ./testbed/internal/engine/guest ./testbed/internal/engine/timeline ./testbed/internal/engine/external ./topology

# Holds the program to what the last release promised. It needs the git history.
test-release:
	CGO_ENABLED=0 go test -count=1 -tags release ./cmd/d2dlab -run Release

fuzz:
	for package in node/wire internal/measure/capture internal/measure/figure internal/input/linktrace internal/input/movement internal/input/source scenarios \
		testbed/internal/engine/external; do \
		CGO_ENABLED=0 go test ./$$package -run '^$$' -fuzz . -fuzztime $(FUZZTIME) -fuzzminimizetime 20x || exit; \
	done

test-vm:
	scripts/test-vm.sh

test-vagrant:
	scripts/test-vagrant.sh

# Copies a folder or a file from the Vagrant machine's /vagrant to the same place here.
fetch:
	scripts/fetch.sh '$(FROM)'

lint:
	CGO_ENABLED=0 go run $(GOLANGCI_LINT) run ./...
	CGO_ENABLED=0 go vet -tags guest,release ./...

bench: build
	CGO_ENABLED=0 go run ./tools/bench bin/d2dlab $(PARTS)

reproduce: build
	CGO_ENABLED=0 go run ./tools/reproduce $(PARTS)

dist: build
	scripts/dist.sh '$(VERSION)' '$(LDFLAGS)'

generate: build
	bin/d2dlab scenarios --schema > scenarios/scenario.schema.json
	go test ./node -run Scripts -update
	scripts/picture.sh

clean:
	rm -rf bin dist .cache
