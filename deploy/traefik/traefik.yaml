# Traefik in front of a tool server, asking pdp about every request.
#
#   agents -> 127.0.0.1:10000 (Traefik) -> 127.0.0.1:8080 (tool server)
#                    '-> 127.0.0.1:8181 (pdp serve --http)
#
# Run it in this folder with `traefik --configFile traefik.yaml`. docs/run/proxies.md explains each setting.
global:
  checkNewVersion: false
entryPoints:
  tools:
    address: 127.0.0.1:10000
providers:
  file:
    filename: dynamic.yaml
