upstream: http://127.0.0.1:9000   # for `grantway serve`; the layer passes over it

trust:
  - issuer: https://login.example
    audience: my-api
    keys: keys.json   # a key that nobody holds: name your provider's, or leave this out for discovery

routes:
  /hello:
    GET: { anonymous: true, anyone: true }
  /users/:user:
    id: user
    GET: { role: support }
