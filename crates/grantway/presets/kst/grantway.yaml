# KST, a data trustee: a client reads or writes only what the owner has consented to, by data item type.
# Grantway serves the consent, audit and catalogue calls itself. Whatever is not allowed here is refused.
listen: 127.0.0.1:8080
upstream: http://127.0.0.1:9000     # the backend that keeps data items and profiles
# internal: 127.0.0.1:8081          # /metrics, /healthz and /readyz

trust:
  - issuer: https://login.example/realms/trustee
    audience: account
    provider: keycloak
    # keys: keys.json               # a JWKS or PEM file, or a URL; without it, OIDC discovery

apis: [kst]                         # add `portal` for ready-made pages for the owners
owners: { role: OWNER, clients: [owner-ui] }

roles:   # one for each account
  OWNER: { for: users, excludes: [CONSUMER, PROVIDER, PROSUMER] }
  CONSUMER: { for: services, excludes: [PROVIDER, PROSUMER] }
  PROVIDER: { for: services, excludes: [PROSUMER] }
  PROSUMER: { for: services }

scopes:
  consumer.data:manage: ["consumer.data:read"]
  provider.data:manage: ["provider.data:write"]
  prosumer.data:manage: ["prosumer.data:read", "prosumer.data:write"]

data_types:   # the catalogue of data item types; change these to yours
  Electricity:
    title: Electricity readings
    schema: { type: object, properties: { kWh: { type: number } } }   # optional; or a file's name
  Heating:
    title: Heating readings

routes:
  # Each client route has two rules: for the client's own token, and for one on an owner's behalf.
  /consumer/data:
    scope: consumer.data:read
    data: &item-type { item: /metaData/dataItemType }
    allow_in_query: [dataItemType, ownerId]   # any other parameter is refused
    items: &reply { response: "", id: /id }
    rule:
      - { role: CONSUMER, consent: &item-owner { item: /metaData/ownerId } }
      - &own-item { role: OWNER, id: *item-owner, consent: *item-owner }
    GET: {}
    /:id: { GET: {} }
    /:id/meta:
      GET:
        isolated: true
        scope: consumer.data:read
        data: &meta-type { item: /dataItemType }
        rule:
          - { role: CONSUMER, consent: &meta-owner { item: /ownerId } }
          - &own-meta { role: OWNER, id: *meta-owner, consent: *meta-owner }

  /provider/data:
    scope: provider.data:write
    POST:
      data: &body-type { body: /metaData/dataItemType }
      rule:
        - { role: PROVIDER, consent: &body-owner { body: /metaData/ownerId } }
        - &own-body { role: OWNER, id: *body-owner, consent: *body-owner }
    /bulk:
      POST:
        data: *item-type
        items: { body: "" }
        rule: [{ role: PROVIDER, consent: *item-owner }, *own-item]

  /prosumer/data:
    scope: { read: "prosumer.data:read", write: "prosumer.data:write" }
    allow_in_query: [dataItemType, ownerId]
    GET: &prosumer-reads
      data: *item-type
      items: *reply
      rule: [{ role: PROSUMER, consent: *item-owner }, *own-item]
    POST:
      data: *body-type
      rule: [{ role: PROSUMER, consent: *body-owner }, *own-body]
    /:id: { GET: *prosumer-reads }
    /:id/meta:
      GET:
        data: *meta-type
        items: *reply
        rule: [{ role: PROSUMER, consent: *meta-owner }, *own-meta]
    /bulk:
      POST: { <<: *prosumer-reads, items: { body: "" } }

  # The owner's own UI.
  /owner/data:
    scope: owner.data:manage
    allow_in_query: [dataItemType, providerId]
    items: *reply
    GET: &owner-reads
      rule: { role: OWNER, client: owner-ui, id: *item-owner }
    /:id:
      GET: *owner-reads
      DELETE: { <<: *owner-reads, data: *item-type }   # with a type, the owner's log records it
    /:id/meta:
      GET:
        rule: { role: OWNER, client: owner-ui, id: *meta-owner }

  /owner:
    scope: owner.profile:manage
    /profile:
      rule: { role: OWNER, client: owner-ui }
      POST: {}
      /me: { GET: {} }
    /profile/:id:
      rule: &self { role: OWNER, client: owner-ui, id: id }
      GET: {}
      PUT: {}
    /account/:id:   # once the backend has accepted this, the owner's consents and log are erased
      DELETE: { rule: *self }
