# Chart values for a mesh. The mesh encrypts, and policy.yaml or ambient.yaml makes it insist on that.
bundle: {configMap: pdp-bundle}
plaintext: [grpc, http, admin]
podLabels: {sidecar.istio.io/inject: "true"}
