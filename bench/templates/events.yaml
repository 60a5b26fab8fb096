# The same as consent.yaml, with a webhook. bench/receiver.py sets the two variables.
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

webhooks:
  bench: { url: "${BENCH_WEBHOOK_URL}", secret: "${BENCH_WEBHOOK_SECRET}" }
