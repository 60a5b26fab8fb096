listen: 127.0.0.1:{{port}}
internal: 127.0.0.1:{{internal_port}}
upstream: http://127.0.0.1:{{origin_port}}
database: {{database}}
apis: [consent]

trust:
  - issuer: {{issuer}}
    audience: {{audience}}
    keys: public.pem

data_types:
  Readings: { scope: "{{scope}}" }

routes:
  /users/:user/**:
    data: Readings
    consent: user
  /lists/:name:
    data: Readings
    consent: { item: /owner }
    items: { response: /results, keep: [], id: /id }
  /bulk:
    data: Readings
    POST:
      consent: { item: /o }
      items: { body: "", id: /id }
