ARG GO_IMAGE=golang:1.26
FROM ${GO_IMAGE} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=devel
RUN CGO_ENABLED=0 go build -trimpath \
      -ldflags "-s -w -X github.com/pep-proxy/pep-proxy/cli.releaseVersion=${VERSION}" \
      -o /out/pep-proxy ./cmd/pep-proxy \
 && mkdir -p /out/etc/pep-proxy /out/etc/ssl/certs /data/pep-proxy \
 && mkdir -m 1777 /out/tmp \
 && cp /etc/ssl/certs/ca-certificates.crt /out/etc/ssl/certs/ \
 && cp LICENSE /out/

# The time zones are inside the binary.
FROM scratch
COPY --from=build /out/ /
# The place for an SQLite store. A new volume mounted here takes over its owner.
COPY --from=build --chown=65532:65532 /data/ /var/lib/
USER 65532:65532
ENV PEP_PROXY_CONFIG=/etc/pep-proxy/pep-proxy.yaml
EXPOSE 8080 9090
HEALTHCHECK --interval=10s --timeout=5s --start-period=10s CMD ["/pep-proxy", "health"]
ENTRYPOINT ["/pep-proxy"]
CMD ["serve"]
