listen: 127.0.0.1:{{port}}
internal: 127.0.0.1:{{internal_port}}
database: {{database}}
apis: [consent, portal]

trust:
  - issuer: {{issuer}}
    audience: {{audience}}
    keys: public.pem

data_types:
  Readings: { scope: "{{scope}}" }

portal:
  clients:
    client-0: { name: Tariff Check }
