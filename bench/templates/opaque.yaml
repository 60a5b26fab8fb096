listen: 127.0.0.1:{{port}}
internal: 127.0.0.1:{{internal_port}}
upstream: http://127.0.0.1:{{origin_port}}

trust:
  - issuer: {{issuer}}
    audience: {{audience}}
    introspection:
      client_id: gateway
      client_secret: secret
      url: {{introspection_url}}
      cache: 1h

routes:
  /users/:user/**:
    id: user
    scope: "{{scope}}"
