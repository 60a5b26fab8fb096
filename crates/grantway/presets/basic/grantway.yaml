# Who may do what. Whatever is not allowed here is refused.
listen: 127.0.0.1:8080
upstream: http://127.0.0.1:9000     # the API to guard
# internal: 127.0.0.1:8081          # /metrics, /healthz and /readyz

trust:
  - issuer: https://login.example   # the tokens' `iss`, to the letter
    audience: my-api                # their `aud`
    provider: generic               # or keycloak, entra, auth0, okta, cognito, datahub
    # keys: keys.json               # a JWKS or PEM file, or a URL; without it, OIDC discovery

apis: [consent, portal]             # callers ask by API, and owners decide at /_grantway/portal
owners: { clients: [notes-app] }    # the only app in which users decide about their data
# database: sqlite:grantway.db      # the default; or postgres://…

data_types:                         # what an owner can share
  Notes:
    title: Your notes
    scope: { read: "notes:read", write: "notes:write", delete: "notes:write" }
  Calendar:
    title: Your calendar
    scope: { read: "calendar:read", write: "calendar:write" }
  Photos:
    title: Your photos
    scope: { read: "photos:read" }
    resources: { title: Albums, list: "/users/{owner}/albums", id: /id, name: /name }   # owners can pick some

portal:
  clients:                          # the apps that owners see by name
    printer: { name: Corner Print Shop }   # `return_urls: [URL]` sends them back after deciding
    planner: { name: Week Planner }
    backup: { name: Nightly Backup }
    album: { name: Family Album }
# operator: { name: My Company, logo: logo.svg, time_zone: Europe/Paris, contact: help@my.example }
# email: { smtp: "smtps://me:${SMTP_PASSWORD}@mail.example", from: data@my.example }   # tells owners
# webhooks:                         # tell apps; with no `client`, one gets every app's events
#   printer: { url: https://printer.example/hook, secret: "${HOOK_SECRET}", client: printer }

routes:
  /health:
    GET: { anonymous: true, anyone: true }   # without a token, or with any valid one

  /users/:user:
    rule: { id: user, client: notes-app }   # the user, in our own app; nested routes inherit this
    GET:
      role: support   # grants add up: support may read any profile too
    PUT: {}
    /notes/**:
      data: Notes     # the token needs this type's scope for the action
      consent: user   # and whoever the user shares their notes with gets in too
    /calendar/**: { data: Calendar, consent: user }
    /photos/**: { data: Photos, consent: user }
    /albums/:album/**: { data: Photos, consent: user, resource: album }   # a consent to some albums opens only this

  /notes:             # a list across owners: each item is decided by its `owner`
    GET:
      data: Notes
      rule: { id: { item: /owner }, client: notes-app }
      consent: { item: /owner }
      allow_in_query: [page]    # any other parameter, such as a search, is refused
      items:
        response: /results
        id: /id
        keep: [/count, /next]   # all else beside the list is dropped
        owners_query: owners    # the API gets `?owners=alice,bob`, and must return only theirs

  /admin/**:
    rule: { role: admin, client: back-office }   # in a rule, all must hold
