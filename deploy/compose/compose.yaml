# Envoy, pdp, Redis and a stand-in tool on one machine. See docs/run/deployment.md.
#
# The others join pdp's network, as containers in a pod do. So every hop is loopback,
# deploy/envoy/grpc.yaml fits, and Envoy's port is the only one that is published.
name: pdp
services:
  pdp:
    build: ../..
    image: pdp
    command: [serve, --bundle=/policy, --redis=redis://127.0.0.1:6379, --log-format=json]
    ports: ["127.0.0.1:10000:10000"]
    volumes:
      - ../../testdata/policies/research-safe:/policy:ro
      - state:/var/lib/pdp
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 20s

  redis:
    image: redis:7
    network_mode: service:pdp
    # With these, a restart forgets no envelope and no revocation.
    command: [redis-server, --bind, 127.0.0.1, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction]
    volumes: ["redis:/data"]

  envoy:
    image: envoyproxy/envoy:v1.40-latest
    network_mode: service:pdp
    user: "101:101"
    entrypoint: [sh, -c]
    # A published port arrives on the container's own address, not on its loopback.
    command:
      - >-
        exec envoy --config-yaml "$$(sed 's/127.0.0.1, port_value: 10000/0.0.0.0, port_value: 10000/' /etc/envoy/grpc.yaml)"
    volumes: ["../envoy/grpc.yaml:/etc/envoy/grpc.yaml:ro"]

  # It answers with the request that it got. Put your tool in its place, on port 8080.
  tool:
    image: traefik/whoami
    network_mode: service:pdp
    command: [--port=8080]

volumes:
  state:
  redis:
