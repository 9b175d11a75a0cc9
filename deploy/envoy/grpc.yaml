# Envoy in front of a tool server, asking pdp about every request over gRPC.
#
#   agents -> 127.0.0.1:10000 (Envoy) -> 127.0.0.1:8080 (tool server)
#                    '-> 127.0.0.1:9191 (pdp serve --grpc)
#
# Run it with `envoy -c deploy/envoy/grpc.yaml`. docs/run/proxies.md explains each setting.
static_resources:
  listeners:
    - name: tools
      address:
        socket_address: {address: 127.0.0.1, port_value: 10000}
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: tools
                # Envoy holds each body in memory until it is whole, so a slow sender is cut off.
                request_headers_timeout: 10s
                request_timeout: 30s
                route_config:
                  virtual_hosts:
                    - name: tools
                      domains: ["*"]
                      routes:
                        - match: {prefix: /}
                          # No limit on the response, which may be a stream of events.
                          route: {cluster: tools, timeout: 0s}
                http_filters:
                  # Only pdp may say who is calling. Some servers read _ or . in a name as -.
                  - name: envoy.filters.http.header_mutation
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.header_mutation.v3.HeaderMutation
                      mutations:
                        request_mutations:
                          - remove_on_match: {key_matcher: {safe_regex: {regex: "x[-_.]seal[-_.].*"}}}
                        request_trailers_mutations:
                          - remove_on_match: {key_matcher: {safe_regex: {regex: "x[-_.]seal[-_.].*"}}}
                  - name: envoy.filters.http.ext_authz
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      transport_api_version: V3
                      # When pdp is down or late, this alone keeps calls out.
                      failure_mode_allow: false
                      # The whole body, byte for byte, up to the default of pdp's --max-body.
                      with_request_body: {max_request_bytes: 4194304, allow_partial_message: false, pack_as_bytes: true}
                      encode_raw_headers: true
                      grpc_service:
                        envoy_grpc: {cluster_name: pdp}
                        timeout: 5s
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
  clusters:
    - name: pdp
      # A check beyond these limits, 1,024 by default, gets no verdict.
      circuit_breakers:
        thresholds: [{max_requests: 16384, max_pending_requests: 16384}]
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config: {http2_protocol_options: {}}
      load_assignment:
        cluster_name: pdp
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: {address: 127.0.0.1, port_value: 9191}
    - name: tools
      # Each open stream holds a connection. At the default of 1,024, further calls wait without end.
      circuit_breakers:
        thresholds: [{max_connections: 16384, max_requests: 16384, max_pending_requests: 16384}]
      load_assignment:
        cluster_name: tools
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: {address: 127.0.0.1, port_value: 8080}
