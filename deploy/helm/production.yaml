# Example values: a fleet with TLS, signed bundles, Transit and a collector.
replicas: 3
bundle:
  url: https://bundles.example.com/agents.tar.gz
  tokenSecret: pdp-bundle-token
  keysConfigMap: pdp-bundle-keys
  refuseOlder: true
redis: {secret: pdp-redis}
tls: {secret: pdp-tls, clientCertificates: [grpc]}
transit: {address: "https://openbao.openbao.svc:8200"}
otlp: {traces: "http://collector.monitoring.svc:4318", audit: "http://collector.monitoring.svc:4318"}
networkPolicy:
  enabled: true
  grpc: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: tools}}}]
  http: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: agents}}}]
  admin: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}}]
