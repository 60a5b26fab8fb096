# EDC-V: Eclipse Dataspace Components with many participants on one installation.
# Whatever is not allowed here is refused.
listen: 127.0.0.1:8080
upstream: http://127.0.0.1:9000     # where each API has a server of its own, give its route an `upstream`
# internal: 127.0.0.1:8081          # /metrics, /healthz and /readyz
# public_url: https://edc.example   # tokens come from <public_url>/_grantway/token

apis: [directory]                   # provisioners create tenants and their clients under /_grantway

issuer:
  audience: edcv
  claims: { roles: role, tenant: participant_context_id }
  clients:
    provisioner:
      secret: ${PROVISIONER_SECRET:-}   # switched off while this is empty
      roles: [tenant-mgr]
      scopes: ["management-api:read", "management-api:write", "identity-api:read", "identity-api:write", issuer-admin-api]
    # console: { redirect_uris: [https://console.example/callback], scopes: ["grantway:admin"] }   # for admins
  new_clients:
    roles: [participant]
    scopes: ["management-api:read", "management-api:write", "identity-api:read", "identity-api:write", "data-plane:read", "data-plane:write"]

# To accept a Keycloak's tokens too:
# trust:
#   - issuer: https://login.example/realms/edcv
#     audience: account
#     provider: keycloak
#     claims: { roles: role, tenant: participant_context_id }
#     prefix: ""

scopes:
  issuer-admin-api: ["issuer-admin-api:read", "issuer-admin-api:write"]

roles:
  admin: { for: users, scopes: all, includes: [system] }   # people only, and they need no scope
  tenant-mgr: { includes: ["system:tenants"] }
  provisioner: { includes: [tenant-mgr] }
  edc-provisioner: { includes: [tenant-mgr] }

routes:
  role: admin   # every route inherits this

  # The control plane. Many of its reads are POST, so they say `action: read`.
  /api/mgmt/:version:
    scope: { read: "management-api:read", write: "management-api:write", delete: "management-api:write" }
    /**: {}     # what is not listed is for admins alone

    /celexpressions:
      role: tenant-mgr
      POST: {}
      /request: { POST: { action: read } }
      /:id: { GET: {}, PUT: {}, DELETE: {} }

    /participants:
      role: tenant-mgr
      GET: {}
      POST: {}
      /:context: { GET: {}, PUT: {}, DELETE: {} }
      /:context/config: { GET: {}, PUT: {} }

    /participants/:context:
      rule: { role: participant, tenant: context }
      /assets:
        POST: {}
        PUT: {}
        /request: { POST: { action: read } }
        /:id: { GET: {}, DELETE: {} }
      /catalog:
        /request: { POST: { action: read } }
        /dataset/request: { POST: { action: read } }
      /contractagreements:
        /request: { POST: { action: read } }
        /:id: { GET: {} }
        /:id/negotiation: { GET: {} }
      /contractdefinitions:
        POST: {}
        PUT: {}
        /request: { POST: { action: read } }
        /:id: { GET: {}, DELETE: {} }
      /contractnegotiations:
        POST: {}
        /request: { POST: { action: read } }
        /:id: { GET: {}, DELETE: {} }
        /:id/state: { GET: {} }
        /:id/agreement: { GET: {} }
        /:id/terminate: { POST: {} }
      /policydefinitions:
        POST: {}
        /request: { POST: { action: read } }
        /:id: { GET: {}, PUT: {}, DELETE: {} }
        /:id/validate: { POST: { action: read } }
        /:id/evaluationplan: { POST: { action: read } }
      /transferprocesses:
        POST: {}
        /request: { POST: { action: read } }
        /:id: { GET: {} }
        /:id/state: { GET: {} }
        /:id/terminate: { POST: {} }
        /:id/suspend: { POST: {} }
        /:id/resume: { POST: {} }

  # IdentityHub.
  /api/identity/:version:
    scope: { read: "identity-api:read", write: "identity-api:write", delete: "identity-api:write" }
    /**: {}
    /dids: { GET: {} }
    /keypairs: { GET: {} }
    /credentials: { GET: {} }

    /participants:
      role: tenant-mgr
      GET: {}
      POST: {}
      /:context:
        GET:
          rule: { role: participant, tenant: context }   # may see its context, and not change it
        DELETE: {}
        /token: { POST: {} }
        /state: { POST: {} }
        /roles: { PUT: {} }

    /participants/:context:
      rule: { role: participant, tenant: context }
      /dids:
        /publish: { POST: {} }
        /unpublish: { POST: {} }
        /query: { POST: { action: read } }
        /state: { POST: { action: read } }
        /:did/endpoints: { POST: {}, PATCH: {}, DELETE: {} }
      /keypairs:
        GET: {}
        PUT: {}
        /:id: { GET: {} }
        /:id/activate: { POST: {} }
        /:id/rotate: { POST: {} }
        /:id/revoke: { POST: {} }
      /credentials:
        GET: {}
        POST: {}
        PUT: {}
        /:id: { GET: {}, DELETE: {} }
        /request: { POST: {} }   # asks an issuer for a credential, so this one writes
        /request/:id: { GET: {} }
        /discriminator: { POST: {} }

  # The IssuerService. Participants get nothing here.
  /api/admin/:version:
    scope: { read: "issuer-admin-api:read", write: "issuer-admin-api:write", delete: "issuer-admin-api:write" }
    /**: {}

    /participants/:context:
      /holders:
        POST: { role: tenant-mgr }
        PUT: {}
        /query: { POST: { action: read } }
        /:id:
          GET: {}
          DELETE: { role: tenant-mgr }
      /attestations:
        POST: {}
        /query: { POST: { action: read } }
        /:id: { DELETE: {} }
      /credentialdefinitions:
        POST: {}
        PUT: {}
        /query: { POST: { action: read } }
        /:id: { GET: {}, DELETE: {} }
      /credentials:
        /query: { POST: { action: read } }
        /offer: { POST: {} }
        /:id/status: { GET: {} }
        /:id/revoke: { POST: {} }
        /:id/suspend: { POST: {} }
        /:id/resume: { POST: {} }
      /issuanceprocesses:
        /query: { POST: { action: read } }
        /:id: { GET: {} }

  # EDC-V publishes no paths for the data plane. Change these to yours.
  /api/dataplane/**: {}
  /api/dataplane/:version/participants/:context/**:
    scope: { read: "data-plane:read", write: "data-plane:write", delete: "data-plane:write" }
    rule: { role: participant, tenant: context }
