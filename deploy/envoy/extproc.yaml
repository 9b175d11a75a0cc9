# Envoy in front of a tool server, with pdp deciding each call and enforcing the decision.
# The tool gets the payload without its envelope, so it needs no change.
#
#   agents -> 127.0.0.1:10000 (Envoy) -> 127.0.0.1:8080 (tool server)
#                    '-> 127.0.0.1:9191 (pdp serve --grpc)
#
# Run it with `envoy -c deploy/envoy/extproc.yaml`. docs/run/enforcement.md explains each setting.
static_resources:
  listeners:
    - name: tools
      address:
        socket_address: {address: 127.0.0.1, port_value: 10000}
      # Room for the largest envelope (--max-body) and for the replies that are checked whole.
      per_connection_buffer_limit_bytes: 5242880
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: tools
                # Envoy holds each body in memory until it is whole, so a slow sender is cut off.
                request_headers_timeout: 10s
                request_timeout: 30s
                # A call that is silent for this long has failed.
                stream_idle_timeout: 300s
                # Envoy's own failures, in the form of SEAL errors.
                local_reply_config:
                  mappers:
                    - filter:
                        extension_filter:
                          name: envoy.access_loggers.extension_filters.cel
                          typed_config:
                            "@type": type.googleapis.com/envoy.extensions.access_loggers.filters.cel.v3.ExpressionFilter
                            expression: response.code_details == 'response_payload_too_large'
                      status_code: 403
                      headers_to_add: [{header: {key: x-seal-code, value: "2000"}}]
                      body_format_override:
                        json_format:
                          allow: false
                          code: 2000
                          name: POLICY_VIOLATION_TOOL_NOT_ALLOWED
                          reason: response_too_large
                          error: the call was made, but its reply is too large; ask for less
                    - filter:
                        response_flag_filter: {flags: [UH, UF, UC, UR, UT, UO, UPE, SI]}
                      status_code: 503
                      headers_to_add: [{header: {key: x-seal-code, value: "3002"}}]
                      body_format_override:
                        json_format:
                          allow: false
                          code: 3002
                          name: EXECUTION_FAILED
                          reason: tool_failed
                          error: the tool cannot be reached, or gave no reply
                route_config:
                  virtual_hosts:
                    - name: tools
                      domains: ["*"]
                      routes:
                        - match: {prefix: /}
                          # No limit on the response, which may be a stream of events.
                          route: {cluster: tools, timeout: 0s}
                http_filters:
                  # Gives a request in chunks the Content-Length that pdp insists on.
                  - name: envoy.filters.http.buffer
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.buffer.v3.Buffer
                      max_request_bytes: 5242880
                  - name: envoy.filters.http.ext_proc
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_proc.v3.ExternalProcessor
                      # When pdp is down or late, this alone keeps calls out.
                      failure_mode_allow: false
                      message_timeout: 5s
                      processing_mode:
                        request_header_mode: SEND
                        request_body_mode: BUFFERED
                        request_trailer_mode: SEND
                        response_header_mode: SEND
                        response_body_mode: STREAMED
                        response_trailer_mode: SEND
                      # pdp picks how it is shown each reply: whole, as a stream, or not at all.
                      allow_mode_override: true
                      # Lets a route name its tool, and ask for the tool's credential.
                      request_attributes: [xds.route_metadata]
                      grpc_service:
                        envoy_grpc: {cluster_name: pdp}
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
  clusters:
    - name: pdp
      # Each call holds a stream to pdp for as long as its reply is watched.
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
