trust:
  - issuer: https://login.example
    audience: my-api
    keys: keys.json   # a key that nobody holds: name your provider's, or leave this out for discovery

routes:
  /hello:
    GET: { anonymous: true, anyone: true }
  /users/:user:
    GET: { id: user, role: support }
