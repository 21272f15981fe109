VERSION   ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
IMAGE     ?= pep-proxy

BUILD  = CGO_ENABLED=0 go build -trimpath \
	-ldflags '-s -w -X github.com/pep-proxy/pep-proxy/cli.releaseVersion=$(VERSION)'
SHA256 = $(if $(shell command -v sha256sum),sha256sum,shasum -a 256)

.PHONY: build test parts lint e2e ci bench image dist clean help

build: ## build ./pep-proxy
	$(BUILD) -o pep-proxy ./cmd/pep-proxy

test: ## run the tests that need only Go
	go test ./...

parts: ## install what lint and e2e need (Debian 12, as root)
	.ci/install

lint: ## run gofmt, go vet and golangci-lint
	.ci/run format vet lint

e2e: ## run the tests against real parts, and check deploy/
	.ci/run deploy e2e

ci: ## install the parts and run every check
	.ci/run

bench: ## measure pep-proxy beside its peers; ARGS=-h lists the flags
	.ci/install bench
	go run -tags e2e ./bench $(ARGS)

image: ## build the container image
	docker build --build-arg VERSION=$(VERSION) -t $(IMAGE) .

dist: ## build an archive for each of PLATFORMS, and their checksums, in dist/
	rm -rf dist
	set -e; for platform in $(PLATFORMS); do \
		os=$${platform%/*}; arch=$${platform#*/}; name=pep-proxy_$(VERSION)_$${os}_$${arch}; \
		GOOS=$$os GOARCH=$$arch $(BUILD) -o dist/$$name/pep-proxy ./cmd/pep-proxy; \
		cp -R LICENSE README.md config.example.yaml docs dist/$$name; \
		tar -C dist -czf dist/$$name.tar.gz $$name; \
		rm -r dist/$$name; \
	done
	cd dist && $(SHA256) *.tar.gz > SHA256SUMS

clean: ## remove what build and dist made
	rm -rf pep-proxy dist

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z0-9]+:.*## / { printf "%-6s %s\n", $$1, $$2 }' Makefile
