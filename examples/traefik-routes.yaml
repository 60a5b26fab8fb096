# The routes that traefik.yaml loads.
http:
  routers:
    api:
      rule: PathPrefix(`/`)
      middlewares: [grantway]
      service: api
  middlewares:
    grantway:
      forwardAuth:
        address: http://127.0.0.1:8081/decide/traefik
        # With `true`, a client could name the method and path that are decided on.
        trustForwardHeader: false
        # Whatever matches is taken off the request, in any spelling, and then copied from the decision.
        authResponseHeadersRegex: (?i)^x.(grantway.|original.|envoy.original.|forwarded.(method|uri)$)
  services:
    api:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:9000
