listen: 127.0.0.1:{{port}}
internal: 127.0.0.1:{{internal_port}}

issuer:
  audience: {{audience}}
  clients:
    meter: { secret: secret, scopes: "{{scope}}" }
