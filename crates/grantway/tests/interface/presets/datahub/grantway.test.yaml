# `grantway test` tries each request as each caller under `expect`, with no server and no network.

callers:   # each by the claims of their token
  ulla-outside: { iss: https://login.example/datahub, sub: ulla }
  ulla: &ulla { sub: ulla, azp: sunpower, tenant: sunpower, roles: ["organizations:view", "users:manage"] }
  ulla-without-permissions: { <<: *ulla, roles: [] }
  ulla-with-a-prefix: { <<: *ulla, roles: [organizations, users] }
  ada: &ada
    sub: ada
    azp: energinet
    tenant: energinet
    membership: fas
    roles: ["organizations:manage", "grid-areas:manage", "actors:manage", "users:manage"]
  ada-outside-fas: { <<: *ada, membership: other }

cases:
  - name: each claim is one permission, and no other implies it
    request: [GET /organizations, GET /organizations/7]
    expect: { ulla: allow, ada: forbidden, ulla-without-permissions: forbidden, ulla-with-a-prefix: forbidden }

  - name: an outside token opens no route
    request: GET /organizations
    expect: { ulla-outside: invalid_token, anonymous: missing_token }

  - name: managing takes its own permission
    request: [POST /organizations, PUT /organizations/7, POST /grid-areas]
    expect: { ada: allow, ulla: forbidden }

  - name: an actor is seen by those who work for it
    request: GET /actors/sunpower
    expect: { ulla-without-permissions: allow, ada: forbidden }

  - name: and changed only by a member of fas
    request: PUT /actors/sunpower
    expect: { ada: allow, ada-outside-fas: forbidden, ulla: forbidden }

  - name: users are managed in one's own actor
    request: POST /actors/sunpower/users
    expect: { ulla: allow, ulla-without-permissions: forbidden, ada: allow, ada-outside-fas: forbidden }

  - name: and in no other
    request: GET /actors/windpower/users
    expect: { ulla: forbidden, ada: allow }
