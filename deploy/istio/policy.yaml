# For sidecars only: in ambient mode this policy checks nothing, so use ambient.yaml there.
# Every request to a pod with this label in the namespace "tools" is checked by that pod's sidecar.
apiVersion: security.istio.io/v1
kind: AuthorizationPolicy
metadata: {name: pdp, namespace: tools}
spec:
  selector:
    matchLabels: {seal: enforced}
  action: CUSTOM
  provider: {name: pdp}
  rules: [{}]
---
apiVersion: security.istio.io/v1
kind: PeerAuthentication
metadata: {name: strict, namespace: pdp}
spec:
  mtls: {mode: STRICT}
