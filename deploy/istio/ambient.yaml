# For ambient mode. ztunnel drops a CUSTOM policy, so a waypoint has to ask pdp, and the tool must accept nobody else.
apiVersion: gateway.networking.k8s.io/v1
kind: Gateway
metadata:
  name: seal
  namespace: tools
  labels: {istio.io/waypoint-for: service}
spec:
  gatewayClassName: istio-waypoint
  listeners: [{name: mesh, port: 15008, protocol: HBONE}]
---
# Checks each request to a Service with the label istio.io/use-waypoint: seal.
apiVersion: security.istio.io/v1
kind: AuthorizationPolicy
metadata: {name: pdp-waypoint, namespace: tools}
spec:
  targetRefs: [{group: gateway.networking.k8s.io, kind: Gateway, name: seal}]
  action: CUSTOM
  provider: {name: pdp}
  rules: [{}]
---
# Refuses what goes round the waypoint: a call to the pod's own address, or from outside the mesh.
# It is a DENY, because any other ALLOW policy on the pod would widen an ALLOW.
apiVersion: security.istio.io/v1
kind: AuthorizationPolicy
metadata: {name: only-the-waypoint, namespace: tools}
spec:
  selector:
    matchLabels: {seal: enforced}
  action: DENY
  rules:
    - from: [{source: {notPrincipals: [cluster.local/ns/tools/sa/seal]}}]
---
apiVersion: security.istio.io/v1
kind: PeerAuthentication
metadata: {name: strict, namespace: pdp}
spec:
  mtls: {mode: STRICT}
