# `grantway test` tries each request as each caller under `expect`, with no server and no network.
# An outcome is `allow`, `deny`, a status such as 403, or a code such as `forbidden`.

callers:   # each by the claims of their token; `anonymous` has none
  alice: { sub: alice, client_id: notes-app, scope: "notes:read notes:write owner.consent:manage" }
  alice-elsewhere: { sub: alice, client_id: printer, scope: "notes:read" }
  printer: { sub: printer, client_id: printer, scope: "notes:read notes:write" }
  backup: { sub: backup, client_id: backup, scope: "calendar:read photos:read" }
  bob: { sub: bob, client_id: notes-app, scope: "notes:read" }
  support: { sub: sam, client_id: back-office, roles: [support], scope: "notes:read" }
  admin: { sub: ada, client_id: back-office, roles: [admin] }
  admin-elsewhere: { sub: ada, client_id: notes-app, roles: [admin] }

cases:
  - name: the health check is open
    request: GET /health
    expect: { anonymous: allow, alice: allow }

  - name: a profile is read by its user and by support
    request: GET /users/alice
    expect: { alice: allow, support: allow, bob: forbidden, anonymous: missing_token }

  - name: only its user changes it
    request: PUT /users/alice
    expect: { alice: allow, support: forbidden }

  - name: without consent, notes are their owner's alone
    request: [GET /users/alice/notes, GET /users/alice/notes/7]
    expect: { alice: allow, alice-elsewhere: consent_required, bob: consent_required, printer: consent_required }

  - name: a consent lets its client read
    consents: &shared
      - { owner: alice, grantee: { client: printer }, access: { Notes: [read] } }
    request: GET /users/alice/notes
    expect: { printer: allow, alice-elsewhere: allow, bob: consent_required }

  - name: but neither write, nor read another's
    consents: *shared
    request: [POST /users/alice/notes, GET /users/bob/notes]
    expect: { printer: consent_required }

  - name: the list of all notes holds those of the owners who share
    consents: *shared
    request: [GET /notes, GET /notes?page=2, "GET /notes?owners=alice,bob"]
    reply: { count: 1, results: [{ id: 1, owner: alice }] }
    expect: { printer: { keeps: [0] }, alice: { keeps: [0] }, backup: insufficient_scope }

  - name: and is refused if none of them does
    consents: *shared
    request: GET /notes?owners=bob
    expect: { printer: consent_required, alice: consent_required, bob: allow }

  - name: it cannot be searched
    consents: *shared
    request: GET /notes?search=milk
    expect: { printer: invalid_request }

  - name: an API that ignores `owners` is not believed
    consents: *shared
    request: GET /notes
    reply: { count: 2, results: [{ id: 1, owner: alice }, { id: 2, owner: bob }] }
    expect: { printer: bad_gateway }

  - name: a consent covers only the data that it names
    consents: &calendar
      - { owner: alice, grantee: { client: backup }, access: { Calendar: [read] } }
    request: GET /users/alice/calendar
    expect: { backup: allow }

  - name: and none beside it
    consents: *calendar
    request: GET /users/alice/photos
    expect: { backup: consent_required }

  - name: a consent to one album opens that album
    consents: &album
      - owner: alice
        grantee: { client: backup }
        access: { Photos: [read] }
        only: { Photos: { resources: [holidays] } }
    request: GET /users/alice/albums/holidays/photos
    expect: { backup: allow }

  - name: and no other photo
    consents: *album
    request: [GET /users/alice/albums/family/photos, GET /users/alice/photos]
    expect: { backup: consent_required }

  - name: changing notes takes the write scope
    request: [POST /users/bob/notes, DELETE /users/bob/notes/7]
    expect: { bob: insufficient_scope }

  - name: an admin counts only in the back office
    request: POST /admin/reindex
    expect: { admin: allow, admin-elsewhere: forbidden, support: forbidden }

  - name: what has no route is refused
    request: GET /users
    expect: { admin: no_route }
