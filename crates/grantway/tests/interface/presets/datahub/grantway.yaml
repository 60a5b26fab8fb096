# Energinet DataHub: a user trades an outside provider's token for one that names an actor, and their permissions there.
# Whatever is not allowed here is refused.
listen: 127.0.0.1:8080
upstream: http://127.0.0.1:9000     # the services to guard
# internal: 127.0.0.1:8081          # /metrics, /healthz and /readyz
# public_url: https://datahub.example   # tokens come from <public_url>/_grantway/token

trust:
  - issuer: https://login.example/datahub
    audience: datahub-frontend
    use: [exchange]                 # its tokens are only traded; they open no route
    prefix: ""
    # keys: keys.json               # a JWKS or PEM file, or a URL; without it, OIDC discovery

apis: [directory]                   # actors are tenants, and their market role is the `kind`

issuer:
  audience: datahub
  clients:
    operator:
      secret: ${OPERATOR_SECRET:-}  # switched off while this is empty
      roles: [operator]
  # signing:                        # without it, keys are encrypted in the database
  #   azure: { vault: https://NAME.vault.azure.net, key: grantway, credential: workload_identity }

roles:
  operator: { for: services, includes: ["system:tenants", "system:permissions", "system:audit"] }

# Change these to yours. A claim may be renamed. An id is never used again, and its `since` never changes.
permissions:
  - { id: 1, claim: "organizations:view", since: 2023-03-07, kinds: &all [EnergySupplier, GridAccessProvider, DataHubAdministrator] }
  - { id: 2, claim: "organizations:manage", since: 2023-03-07, kinds: [DataHubAdministrator] }
  - { id: 3, claim: "grid-areas:manage", since: 2023-03-07, kinds: [DataHubAdministrator] }
  - { id: 4, claim: "actors:manage", since: 2023-03-07, kinds: [DataHubAdministrator] }
  - { id: 5, claim: "users:manage", since: 2023-03-07, kinds: *all }

routes:
  /organizations/**:
    GET: { role: "organizations:view" }
    POST: &manage { role: "organizations:manage" }
    PUT: *manage

  /grid-areas/**:
    role: grid-areas:manage

  /actors/:actor:
    GET: { tenant: actor }          # whoever works for that actor
    PUT:
      rule: { role: "actors:manage", claims: { membership: fas } }
    /users/**:
      rule:                         # one's own actor's users, or as a member of `fas`, anyone's
        - { role: "users:manage", tenant: actor }
        - { role: "users:manage", claims: { membership: fas } }
