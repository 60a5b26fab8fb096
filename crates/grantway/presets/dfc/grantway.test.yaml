# `grantway test` tries each request as each caller under `expect`, with no server and no network.

callers:   # each by the claims of their token; Keycloak marks client credentials with `client_id`
  farm:
    sub: fay
    azp: owner-ui
    organization: ["10000"]
    scope: &all >-
      ReadEnterprise WriteEnterprise DeleteEnterprise ReadProduct WriteProduct DeleteProduct
      ReadPrice WritePrice DeletePrice ReadOrder WriteOrder DeleteOrder owner.consent:manage
  farm-elsewhere: { sub: fay, azp: other-app, organization: ["10000"], scope: *all }
  neighbour: { sub: ned, azp: owner-ui, organization: ["20000"], scope: *all }
  portal: { sub: s0, azp: &portal "https://portal.example/profile", client_id: *portal, scope: ReadEnterprise ReadProducts }
  # Each of these has every scope in its token, and is granted one subject.
  for-enterprise: { sub: s1, azp: enterprise, client_id: enterprise, scope: *all }
  for-product: { sub: s2, azp: product, client_id: product, scope: *all }
  for-price: { sub: s3, azp: price, client_id: price, scope: *all }
  for-order: { sub: s4, azp: order, client_id: order, scope: *all }
  # This one is granted everything, but its token only reads enterprises and writes products.
  narrow: { sub: s5, azp: narrow, client_id: narrow, scope: ReadEnterprise WriteProducts }

consents:
  - { owner: 10000, grantee: { client: enterprise }, access: { Enterprise: [read, write] } }
  - { owner: 10000, grantee: { client: product }, access: { Product: [read, write] } }
  - { owner: 10000, grantee: { client: price }, access: { Price: [read, write] } }
  - { owner: 10000, grantee: { client: order }, access: { Order: [read, write] } }
  - owner: 10000
    grantee: { client: narrow }
    access: { Enterprise: &any [read, write, delete], Product: *any, Price: *any, Order: *any }

cases:
  - name: what belongs to Enterprise
    expect:
      farm: allow
      farm-elsewhere: consent_required
      neighbour: consent_required
      anonymous: missing_token
      for-enterprise: allow
      for-product: consent_required
      for-price: consent_required
      for-order: consent_required
    request:
      - GET /api/dfc/enterprises/10000
      - PUT /api/dfc/Enterprises/10000
      - GET /api/dfc/enterprises/10000/addresses
      - PUT /api/dfc/Enterprises/10000/Addresses/7
      - GET /api/dfc/enterprises/10000/social_medias
      - PUT /api/dfc/Enterprises/10000/SocialMedias/7
      - GET /api/dfc/enterprises/10000/phone_numbers
      - PUT /api/dfc/Enterprises/10000/PhoneNumbers/7
      - GET /api/dfc/enterprises/10000/customer_categories
      - PUT /api/dfc/Enterprises/10000/CustomerCategories/7

  - name: what belongs to Product
    expect:
      farm: allow
      farm-elsewhere: consent_required
      neighbour: consent_required
      anonymous: missing_token
      for-enterprise: consent_required
      for-product: allow
      for-price: consent_required
      for-order: consent_required
    request:
      - GET /api/dfc/enterprises/10000/technical_products
      - PUT /api/dfc/Enterprises/10000/TechnicalProducts/7
      - GET /api/dfc/enterprises/10000/localized_products
      - PUT /api/dfc/Enterprises/10000/LocalizedProducts/7
      - GET /api/dfc/enterprises/10000/supplied_products
      - PUT /api/dfc/Enterprises/10000/SuppliedProducts/7
      - GET /api/dfc/enterprises/10000/catalogs
      - PUT /api/dfc/Enterprises/10000/Catalogs/7
      - GET /api/dfc/enterprises/10000/catalog_items
      - PUT /api/dfc/Enterprises/10000/CatalogItems/7
      - GET /api/dfc/enterprises/10000/transformations
      - PUT /api/dfc/Enterprises/10000/Transformations/7
      - GET /api/dfc/enterprises/10000/consumption_flows
      - PUT /api/dfc/Enterprises/10000/ConsumptionFlows/7
      - GET /api/dfc/enterprises/10000/production_flows
      - PUT /api/dfc/Enterprises/10000/ProductionFlows/7

  - name: what belongs to Price
    expect:
      farm: allow
      farm-elsewhere: consent_required
      neighbour: consent_required
      anonymous: missing_token
      for-enterprise: consent_required
      for-product: consent_required
      for-price: allow
      for-order: consent_required
    request:
      - GET /api/dfc/enterprises/10000/offers
      - PUT /api/dfc/Enterprises/10000/Offers/7
      - GET /api/dfc/enterprises/10000/prices
      - PUT /api/dfc/Enterprises/10000/Prices/7

  - name: what belongs to Order
    expect:
      farm: allow
      farm-elsewhere: consent_required
      neighbour: consent_required
      anonymous: missing_token
      for-enterprise: consent_required
      for-product: consent_required
      for-price: consent_required
      for-order: allow
    request:
      - GET /api/dfc/enterprises/10000/orders
      - PUT /api/dfc/Enterprises/10000/Orders/7
      - GET /api/dfc/enterprises/10000/order_lines
      - PUT /api/dfc/Enterprises/10000/OrderLines/7
      - GET /api/dfc/enterprises/10000/sale_sessions
      - PUT /api/dfc/Enterprises/10000/SaleSessions/7
      - GET /api/dfc/enterprises/10000/fulfilment_statuses
      - PUT /api/dfc/Enterprises/10000/FulfilmentStatuses/7
      - GET /api/dfc/enterprises/10000/payment_statuses
      - PUT /api/dfc/Enterprises/10000/PaymentStatuses/7
      - GET /api/dfc/enterprises/10000/order_statuses
      - PUT /api/dfc/Enterprises/10000/OrderStatuses/7
      - GET /api/dfc/enterprises/10000/shipping_options
      - PUT /api/dfc/Enterprises/10000/ShippingOptions/7
      - GET /api/dfc/enterprises/10000/physical_places
      - PUT /api/dfc/Enterprises/10000/PhysicalPlaces/7
      - POST /api/dfc/Enterprises/10000/Orders/7/orderlines

  - name: what belongs to Enterprise or Order
    expect:
      farm: allow
      farm-elsewhere: consent_required
      neighbour: consent_required
      anonymous: missing_token
      for-enterprise: allow
      for-product: consent_required
      for-price: consent_required
      for-order: allow
    request:
      - GET /api/dfc/enterprises/10000/coordinations
      - PUT /api/dfc/Enterprises/10000/Coordinations/7
      - GET /api/dfc/enterprises/10000/places
      - PUT /api/dfc/Enterprises/10000/Places/7

  - name: a grant is for one enterprise, and for the actions that it names
    request: [GET /api/dfc/enterprises/20000/catalogs, DELETE /api/dfc/enterprises/10000/catalogs/7]
    expect: { for-product: consent_required }

  - name: the token's scope opens what is granted
    request: [GET /api/dfc/enterprises/10000, POST /api/dfc/enterprises/10000/catalogs]
    expect: { narrow: allow }

  - name: but no scope implies another
    request:
      - PUT /api/dfc/enterprises/10000
      - GET /api/dfc/enterprises/10000/catalogs
      - DELETE /api/dfc/enterprises/10000/catalogs/7
      - POST /api/dfc/enterprises/10000/offers
    expect: { narrow: insufficient_scope }

  - name: ReadProducts includes prices
    consents: { owner: 10000, grantee: { client: *portal }, access: { Price: [read] } }
    request: GET /api/dfc/enterprises/10000/offers
    expect: { portal: allow }

  - name: a list keeps what was granted, with the nodes that it refers to
    request:
      - GET /api/dfc/enterprises/
      - GET /api/dfc/supplied_products/
      - GET /api/dfc/Enterprises
      - GET /api/dfc/SuppliedProducts
    reply:
      "@graph":
        - { "@id": /api/dfc/enterprises/10000, "@type": "dfc-b:Enterprise", "dfc-b:hasAddress": /api/dfc/addresses/1 }
        - { "@id": /api/dfc/addresses/1, "@type": "dfc-b:Address" }
        - { "@id": /api/dfc/enterprises/10000/offers/7, "@type": "dfc-b:Offer" }
        - { "@id": /api/dfc/enterprises/20000, "@type": "dfc-b:Enterprise", "dfc-b:hasAddress": /api/dfc/addresses/2 }
        - { "@id": /api/dfc/addresses/2, "@type": "dfc-b:Address" }
        - { "@id": /api/dfc/enterprises/10000/persons/3, "@type": "dfc-b:Person" }
    expect:
      for-enterprise: { keeps: [0, 1] }
      for-price: { keeps: [2] }
      for-order: { keeps: [] }
      farm: { keeps: [0, 1, 2] }
      neighbour: { keeps: [3, 4] }
      anonymous: missing_token

  - name: a list of one has no graph
    request: GET /api/dfc/enterprises/
    reply: { "@id": /api/dfc/enterprises/10000, "@type": "dfc-b:Enterprise" }
    expect: { for-enterprise: allow, for-price: not_found }

  - name: a list takes no query
    request: [GET /api/dfc/enterprises/?q=cheese, GET /api/dfc/SuppliedProducts?include=offers]
    expect: { for-enterprise: invalid_request, farm: invalid_request }

  - name: but one enterprise's data does
    request: GET /api/dfc/enterprises/10000/supplied_products?q=cheese
    expect: { for-product: allow }

  - name: paths that name no owner stay denied
    request: GET /api/dfc/addresses/1
    expect: { farm: no_route }

  - name: the directory of lists is open
    request: GET /.well-known/dfc/
    expect: { anonymous: allow, portal: allow }
