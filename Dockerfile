# A static pdp and the public certificate authorities, and nothing else. See docs/run/deployment.md.
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags='-s -w' -o /out/pdp ./cmd/pdp \
    && mkdir /out/state

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/pdp /usr/local/bin/pdp
# A new named volume takes its owner from this folder.
COPY --from=build --chown=65532:65532 /out/state /var/lib/pdp
COPY LICENSE /usr/share/doc/pdp/
ENV PATH=/usr/local/bin PDP_STATE=/var/lib/pdp/state
USER 65532:65532
EXPOSE 8181 8282 9191
ENTRYPOINT ["pdp"]
CMD ["--help"]
