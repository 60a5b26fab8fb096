# `grantway test` tries each request as each caller under `expect`, with no server and no network.

callers:   # each by the claims of their token; Keycloak marks client credentials with `client_id`
  olga: &olga
    sub: olga
    azp: owner-ui
    realm_access: { roles: [OWNER] }
    scope: owner.consent:manage owner.data:manage owner.audit:manage owner.profile:manage
  oscar: { <<: *olga, sub: oscar }
  olga-elsewhere: { <<: *olga, azp: study }
  olga-without-role: { <<: *olga, realm_access: { roles: [] } }
  olga-without-profile: { <<: *olga, scope: "owner.consent:manage owner.data:manage owner.audit:manage" }
  consumer: &consumer
    sub: s1
    azp: study
    client_id: study
    realm_access: { roles: [CONSUMER] }
    scope: consumer.consent:manage consumer.data:read
  provider:
    sub: s2
    azp: meter
    client_id: meter
    realm_access: { roles: [PROVIDER] }
    scope: provider.consent:manage provider.data:write
  prosumer: &prosumer
    sub: s3
    azp: hub
    client_id: hub
    realm_access: { roles: [PROSUMER] }
    scope: prosumer.consent:manage prosumer.data:manage
  stranger:   # every client role and scope, and no consent
    sub: s4
    azp: stranger
    client_id: stranger
    realm_access: { roles: [CONSUMER, PROVIDER, PROSUMER] }
    scope: &all consumer.data:read provider.data:write prosumer.data:manage
  wrong-role: { <<: *consumer, azp: hub, realm_access: { roles: [OWNER] }, scope: *all }
  only-consumes: { <<: *prosumer, realm_access: { roles: [CONSUMER] }, scope: *all }
  only-provides: { <<: *prosumer, realm_access: { roles: [PROVIDER] }, scope: *all }
  prosumer-reading: { <<: *prosumer, scope: "prosumer.data:read" }
  user-as-client: { sub: olga, azp: hub, realm_access: { roles: [CONSUMER, PROVIDER, PROSUMER] }, scope: *all }
  hub-for-olga: { sub: olga, azp: hub, realm_access: { roles: [OWNER] }, scope: *all }
  hub-for-oscar: { sub: oscar, azp: hub, realm_access: { roles: [OWNER] }, scope: *all }

consents:
  - { owner: olga, grantee: { client: study }, access: { Electricity: [read] } }
  - { owner: olga, grantee: { client: meter }, access: { Electricity: [write] } }
  - { owner: olga, grantee: { client: hub }, access: { Electricity: [read, write] } }
  - { owner: oscar, grantee: { client: hub }, access: { Heating: [read] } }

cases:
  - name: a consumer's list keeps what was consented to
    request: GET /consumer/data?dataItemType=Electricity
    reply: &list
      - &item { id: "1", metaData: &meta { dataItemType: Electricity, ownerId: olga } }
      - &heating { id: "2", metaData: { dataItemType: Heating, ownerId: olga } }
      - { id: "3", metaData: { dataItemType: Heating, ownerId: oscar } }
    expect:
      consumer: { keeps: [0] }
      stranger: { keeps: [] }
      hub-for-olga: { keeps: [0] }
      provider: insufficient_scope
      wrong-role: forbidden
      only-provides: forbidden
      user-as-client: forbidden
      anonymous: missing_token

  - name: a prosumer's too, and on an owner's behalf only that owner's
    request: GET /prosumer/data?dataItemType=Electricity
    reply: *list
    expect: { prosumer: { keeps: [0, 2] }, hub-for-olga: { keeps: [0] }, hub-for-oscar: { keeps: [2] }, consumer: insufficient_scope }

  - name: a client's list can be narrowed to an owner
    request: GET /consumer/data?dataItemType=Electricity&ownerId=olga
    expect: { consumer: allow }

  - name: a prosumer's as well
    request: GET /prosumer/data?dataItemType=Electricity&ownerId=olga
    expect: { prosumer: allow }

  - name: but by nothing else
    request: [GET /consumer/data?providerId=meter, GET /prosumer/data?search=olga]
    expect: { hub-for-olga: invalid_request }

  - name: one item without consent is not there
    request: GET /consumer/data/1
    reply: *item
    expect: &consumer-reads { consumer: allow, hub-for-olga: allow, hub-for-oscar: not_found, stranger: not_found }

  - { name: nor is its metadata, request: GET /consumer/data/1/meta, reply: *meta, expect: *consumer-reads }

  - name: the same for a prosumer
    request: GET /prosumer/data/1
    reply: *item
    expect: &prosumer-reads
      prosumer: allow
      prosumer-reading: allow
      hub-for-olga: allow
      hub-for-oscar: not_found
      stranger: not_found
      only-consumes: forbidden
      user-as-client: forbidden

  - { name: and its metadata, request: GET /prosumer/data/1/meta, reply: *meta, expect: *prosumer-reads }

  - name: a provider writes what was consented to
    request: POST /provider/data
    body: *item
    expect: &provider-writes
      provider: allow
      hub-for-olga: allow
      hub-for-oscar: forbidden
      stranger: consent_required
      user-as-client: forbidden
      only-consumes: forbidden
      consumer: insufficient_scope

  - { name: in bulk too, request: POST /provider/data/bulk, body: [*item, *item], expect: *provider-writes }

  - name: a prosumer writes what was consented to
    request: POST /prosumer/data
    body: *item
    expect: &prosumer-writes
      prosumer: allow
      prosumer-reading: insufficient_scope
      hub-for-olga: allow
      hub-for-oscar: forbidden
      stranger: consent_required
      only-provides: forbidden
      user-as-client: forbidden

  - { name: and in bulk, request: POST /prosumer/data/bulk, body: [*item], expect: *prosumer-writes }

  - name: one item of another type spoils the bulk
    request: POST /provider/data/bulk
    body: [*item, *heating]
    expect: { provider: consent_required }

  - name: a consent to read is none to write
    request: POST /prosumer/data
    body: { metaData: { dataItemType: Heating, ownerId: oscar } }
    expect: { prosumer: consent_required, hub-for-oscar: consent_required }

  - name: owners see only their own data, and only in their own UI
    request: GET /owner/data
    reply: *list
    expect: { olga: { keeps: [0, 1] }, oscar: { keeps: [2] }, olga-elsewhere: forbidden, consumer: insufficient_scope }

  - name: they can narrow it to a provider
    request: GET /owner/data?dataItemType=Electricity&providerId=meter
    expect: { olga: allow }

  - { name: but name no owner, request: GET /owner/data?ownerId=oscar, expect: { olga: invalid_request } }

  - name: and read or delete only their own items
    request: [GET /owner/data/1, DELETE /owner/data/1]
    reply: *item
    expect: &owner-only { olga: allow, oscar: not_found, olga-elsewhere: forbidden, olga-without-role: forbidden }

  - { name: and their metadata, request: GET /owner/data/1/meta, reply: *meta, expect: *owner-only }

  - name: every owner has a profile
    request: [POST /owner/profile, GET /owner/profile/me]
    expect: { olga: allow, olga-elsewhere: forbidden, olga-without-role: forbidden, olga-without-profile: insufficient_scope }

  - name: which is theirs alone, like their account
    request: [GET /owner/profile/olga, PUT /owner/profile/olga, DELETE /owner/account/olga]
    expect:
      olga: allow
      oscar: forbidden
      olga-elsewhere: forbidden
      olga-without-role: forbidden
      olga-without-profile: insufficient_scope
