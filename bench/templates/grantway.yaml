listen: 127.0.0.1:{{port}}
internal: 127.0.0.1:{{internal_port}}
upstream: http://127.0.0.1:{{origin_port}}
token_cache: {{token_cache}}

trust:
  - issuer: {{issuer}}
    audience: {{audience}}
    keys: public.pem

routes:
  /users/:user/**:
    id: user
    scope: "{{scope}}"
