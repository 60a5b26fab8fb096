# `grantway test` tries each request as each caller under `expect`, with no server and no network.

callers:   # each by the claims of their token; in a service's, `sub` is the client
  admin: { sub: ada, client_id: console, role: admin }
  admin-robot: { sub: robot, client_id: robot, role: admin, scope: &all "management-api:read identity-api:read data-plane:read issuer-admin-api:read management-api:write identity-api:write data-plane:write issuer-admin-api:write" }
  acme: &acme { sub: c2, client_id: c2, role: participant, participant_context_id: acme, scope: *all }
  acme-reading: { <<: *acme, scope: &read "management-api:read identity-api:read data-plane:read issuer-admin-api:read" }
  acme-writing: { <<: *acme, scope: &write "management-api:write identity-api:write data-plane:write issuer-admin-api:write" }
  acme-managing: { <<: *acme, scope: "management-api:read management-api:write" }
  acme-identity: { <<: *acme, scope: "identity-api:read identity-api:write" }
  acme-data-plane: { <<: *acme, scope: "data-plane:read data-plane:write" }
  acme-without-role: { <<: *acme, role: guest }
  globex: { sub: acme, client_id: acme, role: participant, participant_context_id: globex, scope: *all }
  provisioner: &provisioner
    sub: c4
    client_id: c4
    role: provisioner
    scope: management-api:read management-api:write identity-api:read identity-api:write issuer-admin-api
  provisioner-reading: { <<: *provisioner, role: tenant-mgr, scope: *read }
  provisioner-writing: { <<: *provisioner, role: edc-provisioner, scope: *write }
  provisioner-without-issuer: { <<: *provisioner, scope: "management-api:write identity-api:write data-plane:write" }
  provisioner-of-acme: { <<: *provisioner, participant_context_id: acme, scope: *all }

cases:
  - name: a participant reads its own resources
    expect:
      admin: allow
      admin-robot: forbidden
      anonymous: missing_token
      acme-reading: allow
      acme-writing: insufficient_scope
      acme-without-role: forbidden
      globex: forbidden
      provisioner-of-acme: forbidden
    request:
      - POST /api/mgmt/v4alpha/participants/acme/assets/request
      - GET /api/mgmt/v4alpha/participants/acme/assets/7
      - POST /api/mgmt/v4alpha/participants/acme/catalog/request
      - POST /api/mgmt/v4alpha/participants/acme/catalog/dataset/request
      - POST /api/mgmt/v4alpha/participants/acme/contractagreements/request
      - GET /api/mgmt/v4alpha/participants/acme/contractagreements/7
      - GET /api/mgmt/v4alpha/participants/acme/contractagreements/7/negotiation
      - POST /api/mgmt/v4alpha/participants/acme/contractdefinitions/request
      - GET /api/mgmt/v4alpha/participants/acme/contractdefinitions/7
      - POST /api/mgmt/v4alpha/participants/acme/contractnegotiations/request
      - GET /api/mgmt/v4alpha/participants/acme/contractnegotiations/7
      - GET /api/mgmt/v4alpha/participants/acme/contractnegotiations/7/state
      - GET /api/mgmt/v4alpha/participants/acme/contractnegotiations/7/agreement
      - POST /api/mgmt/v4alpha/participants/acme/policydefinitions/request
      - GET /api/mgmt/v4alpha/participants/acme/policydefinitions/7
      - POST /api/mgmt/v4alpha/participants/acme/policydefinitions/7/validate
      - POST /api/mgmt/v4alpha/participants/acme/policydefinitions/7/evaluationplan
      - POST /api/mgmt/v4alpha/participants/acme/transferprocesses/request
      - GET /api/mgmt/v4alpha/participants/acme/transferprocesses/7
      - GET /api/mgmt/v4alpha/participants/acme/transferprocesses/7/state
      - POST /api/identity/v1alpha/participants/acme/dids/query
      - POST /api/identity/v1alpha/participants/acme/dids/state
      - GET /api/identity/v1alpha/participants/acme/keypairs/7
      - GET /api/identity/v1alpha/participants/acme/keypairs
      - GET /api/identity/v1alpha/participants/acme/credentials/7
      - GET /api/identity/v1alpha/participants/acme/credentials
      - GET /api/identity/v1alpha/participants/acme/credentials/request/7
      - GET /api/dataplane/v1/participants/acme/flows/7

  - name: a participant changes its own resources
    expect:
      admin: allow
      admin-robot: forbidden
      anonymous: missing_token
      acme-writing: allow
      acme-reading: insufficient_scope
      acme-without-role: forbidden
      globex: forbidden
      provisioner-of-acme: forbidden
    request:
      - POST /api/mgmt/v4alpha/participants/acme/assets
      - DELETE /api/mgmt/v4alpha/participants/acme/assets/7
      - PUT /api/mgmt/v4alpha/participants/acme/assets
      - POST /api/mgmt/v4alpha/participants/acme/contractdefinitions
      - DELETE /api/mgmt/v4alpha/participants/acme/contractdefinitions/7
      - PUT /api/mgmt/v4alpha/participants/acme/contractdefinitions
      - POST /api/mgmt/v4alpha/participants/acme/contractnegotiations
      - POST /api/mgmt/v4alpha/participants/acme/contractnegotiations/7/terminate
      - DELETE /api/mgmt/v4alpha/participants/acme/contractnegotiations/7
      - POST /api/mgmt/v4alpha/participants/acme/policydefinitions
      - DELETE /api/mgmt/v4alpha/participants/acme/policydefinitions/7
      - PUT /api/mgmt/v4alpha/participants/acme/policydefinitions/7
      - POST /api/mgmt/v4alpha/participants/acme/transferprocesses
      - POST /api/mgmt/v4alpha/participants/acme/transferprocesses/7/terminate
      - POST /api/mgmt/v4alpha/participants/acme/transferprocesses/7/suspend
      - POST /api/mgmt/v4alpha/participants/acme/transferprocesses/7/resume
      - POST /api/identity/v1alpha/participants/acme/dids/publish
      - POST /api/identity/v1alpha/participants/acme/dids/unpublish
      - POST /api/identity/v1alpha/participants/acme/dids/7/endpoints
      - PATCH /api/identity/v1alpha/participants/acme/dids/7/endpoints
      - DELETE /api/identity/v1alpha/participants/acme/dids/7/endpoints
      - PUT /api/identity/v1alpha/participants/acme/keypairs
      - POST /api/identity/v1alpha/participants/acme/keypairs/7/activate
      - POST /api/identity/v1alpha/participants/acme/keypairs/7/rotate
      - POST /api/identity/v1alpha/participants/acme/keypairs/7/revoke
      - POST /api/identity/v1alpha/participants/acme/credentials
      - PUT /api/identity/v1alpha/participants/acme/credentials
      - DELETE /api/identity/v1alpha/participants/acme/credentials/7
      - POST /api/identity/v1alpha/participants/acme/credentials/request
      - POST /api/identity/v1alpha/participants/acme/credentials/discriminator
      - POST /api/dataplane/v1/participants/acme/flows
      - DELETE /api/dataplane/v1/participants/acme/flows/7

  - name: a provisioner reads participant contexts and expressions
    expect:
      admin: allow
      admin-robot: forbidden
      anonymous: missing_token
      acme: forbidden
      provisioner: allow
      provisioner-reading: allow
      provisioner-writing: insufficient_scope
    request:
      - GET /api/mgmt/v4alpha/celexpressions/7
      - POST /api/mgmt/v4alpha/celexpressions/request
      - GET /api/mgmt/v4alpha/participants/acme
      - GET /api/mgmt/v4alpha/participants
      - GET /api/mgmt/v4alpha/participants/acme/config
      - GET /api/identity/v1alpha/participants

  - name: a provisioner changes participant contexts, expressions and holders
    expect:
      admin: allow
      admin-robot: forbidden
      anonymous: missing_token
      acme: forbidden
      provisioner: allow
      provisioner-writing: allow
      provisioner-reading: insufficient_scope
    request:
      - POST /api/mgmt/v4alpha/celexpressions
      - PUT /api/mgmt/v4alpha/celexpressions/7
      - DELETE /api/mgmt/v4alpha/celexpressions/7
      - POST /api/mgmt/v4alpha/participants
      - PUT /api/mgmt/v4alpha/participants/acme
      - DELETE /api/mgmt/v4alpha/participants/acme
      - PUT /api/mgmt/v4alpha/participants/acme/config
      - POST /api/identity/v1alpha/participants
      - POST /api/identity/v1alpha/participants/acme/token
      - POST /api/identity/v1alpha/participants/acme/state
      - DELETE /api/identity/v1alpha/participants/acme
      - PUT /api/identity/v1alpha/participants/acme/roles
      - POST /api/admin/v1alpha/participants/acme/holders
      - DELETE /api/admin/v1alpha/participants/acme/holders/7

  - name: a participant sees its own context
    expect:
      admin: allow
      admin-robot: forbidden
      anonymous: missing_token
      acme-reading: allow
      acme-writing: insufficient_scope
      acme-without-role: forbidden
      globex: forbidden
      provisioner: allow
      provisioner-reading: allow
      provisioner-writing: insufficient_scope
    request:
      - GET /api/identity/v1alpha/participants/acme

  - name: only an admin reads across participants, or in the issuer
    expect:
      admin: allow
      admin-robot: forbidden
      anonymous: missing_token
      acme: forbidden
      provisioner-of-acme: forbidden
    request:
      - GET /api/identity/v1alpha/dids
      - GET /api/identity/v1alpha/keypairs
      - GET /api/identity/v1alpha/credentials
      - POST /api/admin/v1alpha/participants/acme/attestations/query
      - GET /api/admin/v1alpha/participants/acme/credentialdefinitions/7
      - POST /api/admin/v1alpha/participants/acme/credentialdefinitions/query
      - POST /api/admin/v1alpha/participants/acme/credentials/query
      - GET /api/admin/v1alpha/participants/acme/credentials/7/status
      - GET /api/admin/v1alpha/participants/acme/holders/7
      - POST /api/admin/v1alpha/participants/acme/holders/query
      - GET /api/admin/v1alpha/participants/acme/issuanceprocesses/7
      - POST /api/admin/v1alpha/participants/acme/issuanceprocesses/query

  - name: only an admin changes the issuer, or what is not listed
    expect:
      admin: allow
      admin-robot: forbidden
      anonymous: missing_token
      acme: forbidden
      provisioner-of-acme: forbidden
    request:
      - POST /api/admin/v1alpha/participants/acme/attestations
      - DELETE /api/admin/v1alpha/participants/acme/attestations/7
      - POST /api/admin/v1alpha/participants/acme/credentialdefinitions
      - PUT /api/admin/v1alpha/participants/acme/credentialdefinitions
      - DELETE /api/admin/v1alpha/participants/acme/credentialdefinitions/7
      - POST /api/admin/v1alpha/participants/acme/credentials/7/revoke
      - POST /api/admin/v1alpha/participants/acme/credentials/7/suspend
      - POST /api/admin/v1alpha/participants/acme/credentials/7/resume
      - POST /api/admin/v1alpha/participants/acme/credentials/offer
      - PUT /api/admin/v1alpha/participants/acme/holders
      - POST /api/mgmt/v1/unlisted
      - POST /api/identity/v1/unlisted
      - POST /api/admin/v1/unlisted

  - name: the rest of the data plane is for admins
    request: GET /api/dataplane/v1/status
    expect: { admin: allow, admin-robot: forbidden, acme: forbidden }

  - name: the control plane takes its own scopes
    request: [GET /api/mgmt/v4alpha/participants/acme/assets/7, POST /api/mgmt/v4alpha/participants/acme/assets]
    expect: { acme-managing: allow, acme-identity: insufficient_scope, acme-data-plane: insufficient_scope }

  - name: so does IdentityHub
    request: [GET /api/identity/v1alpha/participants/acme/keypairs, PUT /api/identity/v1alpha/participants/acme/keypairs]
    expect: { acme-managing: insufficient_scope, acme-identity: allow, acme-data-plane: insufficient_scope }

  - name: and the data plane
    request: [GET /api/dataplane/v1/participants/acme/flows/7, POST /api/dataplane/v1/participants/acme/flows]
    expect: { acme-managing: insufficient_scope, acme-identity: insufficient_scope, acme-data-plane: allow }

  - name: and the issuer
    request: POST /api/admin/v1alpha/participants/acme/holders
    expect: { provisioner: allow, provisioner-without-issuer: insufficient_scope }
