# Checks every request on the HTTPRoute "tools" with the release "pdp" in the same namespace.
# It uses HTTP mode, because gRPC mode needs pack_as_bytes, for which SecurityPolicy has no field.
#
# Only one SecurityPolicy holds on a route: the oldest. If the route has one already, this one does nothing, so put
# extAuth into that one instead. docs/run/deployment.md shows how to check that the policy is in force.
apiVersion: gateway.envoyproxy.io/v1alpha1
kind: SecurityPolicy
metadata: {name: pdp}
spec:
  # Without this, the route would lose the Gateway's own SecurityPolicy. It needs Envoy Gateway 1.8 or later.
  mergeType: StrategicMerge
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: tools}
  extAuth:
    failOpen: false
    bodyToExtAuth: {maxRequestBytes: 4194304}
    headersToExtAuth: [content-type, content-encoding]
    http:
      backendRefs: [{name: pdp, port: 8181}]
      path: /v1/ext_authz
      # These replace whatever the caller sent under the same names.
      headersToBackend: [x-seal-subject, x-seal-context, x-seal-execution, x-seal-tool, x-seal-request-id]
