# docs/run/deployment.md has examples. A bundle is required, and so is one of tls.secret and plaintext.

# No image is published: build the Dockerfile, and push it where your cluster can pull it.
image:
  repository: pdp
  tag: latest
  pullPolicy: IfNotPresent
  pullSecrets: []

# More than one needs redis.secret.
replicas: 1

bundle:
  # An https:// or oci:// address to poll...
  url: ""
  # ...and a Secret with its credential under "token".
  tokenSecret: ""
  # Or a ConfigMap with the archive from `pdp bundle build` under "bundle.tar.gz".
  configMap: ""
  # A ConfigMap with public keys under "keys.pem". Only bundles that one of them signed then load.
  keysConfigMap: ""
  # Refuse a signed bundle that is older than one seen before, unless an operator rolls back. It needs keysConfigMap.
  refuseOlder: false

redis:
  # A Secret with the value of --redis under "url".
  secret: ""

tls:
  # A kubernetes.io/tls Secret. Renewals are picked up without a restart.
  secret: ""
  # Listeners (grpc, http, admin) that require a client certificate from the Secret's ca.crt.
  clientCertificates: []

# Listeners (grpc, http, admin) that go without TLS, as under a mesh that encrypts.
plaintext: []

# Sign tokens in OpenBao or Vault, logging in with the pod's service account.
transit:
  address: ""
  key: pdp
  role: pdp

# An OpenTelemetry collector's OTLP/HTTP URL for each signal.
otlp:
  traces: ""
  audit: ""

# The state folder holds the audit log, which pdp never trims. Without persistence it ends with the pod.
persistence:
  enabled: true
  size: 20Gi
  storageClass: ""

# There is no CPU limit, since throttling stalls every call in flight.
resources:
  requests: {cpu: "1", memory: 1Gi}
  limits: {memory: 2Gi}

# Who may connect to each listener, as NetworkPolicy peers. When it is on, an empty list admits nobody.
networkPolicy:
  enabled: false
  grpc: []
  http: []
  admin: []

serviceAccount:
  annotations: {}
  # Mount the pod's token even without Transit, as a Kubernetes --workload-issuer needs.
  mountToken: false

extraArgs: []
extraEnv: []
extraVolumes: []
extraVolumeMounts: []
podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
