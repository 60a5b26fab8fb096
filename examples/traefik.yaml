# Traefik on port 8000 asks Grantway's `internal` listener (8081) before it passes a request to the API (9000).
#   traefik --configFile traefik.yaml
global:
  checkNewVersion: false
  sendAnonymousUsage: false
entryPoints:
  web:
    address: 127.0.0.1:8000
providers:
  file:
    filename: traefik-routes.yaml
