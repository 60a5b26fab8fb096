# DFC, the Data Food Consortium: a platform needs both the scope in its token and the enterprise's grant.
# Whatever is not allowed here is refused.
listen: 127.0.0.1:8080
upstream: http://127.0.0.1:9000     # the DFC API to guard
# internal: 127.0.0.1:8081          # /metrics, /healthz and /readyz

trust:
  - issuer: https://login.example/realms/data-food-consortium
    audience: account
    provider: keycloak
    claims: { tenant: organization }   # the ids of the enterprises that a user works for
    # keys: keys.json               # a JWKS or PEM file, or a URL; without it, OIDC discovery

apis: [consent, dfc]                # add `portal` for ready-made pages for the owners
owners: { by: tenant, clients: [owner-ui] }

dfc:
  platforms:   # shown to every enterprise: a short name, and the client id
    portal: https://portal.example/profile

scopes:   # the spellings that running platforms use
  ReadProducts: [ReadProduct, ReadPrice]
  WriteProducts: [WriteProduct]
  ReadOrders: [ReadOrder]
  WriteOrders: [WriteOrder]

data_types:   # `covers` lists the `@type`s that belong to each
  Enterprise:
    title: Contact details and places
    scope: { read: ReadEnterprise, write: WriteEnterprise, delete: DeleteEnterprise }
    covers:
      [dfc-b:Enterprise, dfc-b:Address, dfc-b:SocialMedia, dfc-b:PhoneNumber, dfc-b:CustomerCategory,
       dfc-b:Coordination, dfc-b:Place]
  Product:
    title: Products and catalogues
    scope: { read: ReadProduct, write: WriteProduct, delete: DeleteProduct }
    covers:
      [dfc-b:TechnicalProduct, dfc-b:LocalizedProduct, dfc-b:SuppliedProduct, dfc-b:Catalog, dfc-b:CatalogItem,
       dfc-b:Transformation, dfc-b:ConsumptionFlow, dfc-b:ProductionFlow]
  Price:
    title: Offers and prices
    scope: { read: ReadPrice, write: WritePrice, delete: DeletePrice }
    covers:
      [dfc-b:Offer, dfc-b:Price]
  Order:
    title: Orders and deliveries
    scope: { read: ReadOrder, write: WriteOrder, delete: DeleteOrder }
    covers:
      [dfc-b:Order, dfc-b:OrderLine, dfc-b:SaleSession, dfc-b:FulfilmentStatus, dfc-b:PaymentStatus,
       dfc-b:OrderStatus, dfc-b:ShippingOption, dfc-b:PhysicalPlace, dfc-b:Coordination, dfc-b:Place]

routes:
  /.well-known/dfc:
    GET: { anonymous: true, anyone: true }

  # Lists that span enterprises keep only the nodes that the caller may see.
  /api/dfc:
    data: { item: /@type }
    consent: &owner { item: /@id, match: "[^?#]*?/[Ee]nterprises/([^/?#]+).*" }
    rule: { tenant: *owner, client: owner-ui }
    allow_in_query: []   # a search could tell of other enterprises; list what is safe in your API
    items:
      response: [/@graph, ""]
      id: /@id
      linked: true
      keep: [/@context]  # JSON-LD clients need it; all else beside the graph is dropped
    /enterprises: { GET: {} }
    /supplied_products: { GET: {} }
    /Enterprises: { GET: {} }
    /SuppliedProducts: { GET: {} }

  # One enterprise's data, as Open Food Network spells it. Replies are forwarded whole.
  /api/dfc/enterprises/:enterprise:
    rule: { tenant: enterprise, client: owner-ui }   # its own staff, in its own app
    consent: enterprise                              # or whoever it shares this data with
    /: { data: Enterprise }
    /addresses/**: { data: Enterprise }
    /social_medias/**: { data: Enterprise }
    /phone_numbers/**: { data: Enterprise }
    /customer_categories/**: { data: Enterprise }
    /technical_products/**: { data: Product }
    /localized_products/**: { data: Product }
    /supplied_products/**: { data: Product }
    /catalogs/**: { data: Product }
    /catalog_items/**: { data: Product }
    /transformations/**: { data: Product }
    /consumption_flows/**: { data: Product }
    /production_flows/**: { data: Product }
    /offers/**: { data: Price }
    /prices/**: { data: Price }
    /orders/**: { data: Order }
    /order_lines/**: { data: Order }
    /sale_sessions/**: { data: Order }
    /fulfilment_statuses/**: { data: Order }
    /payment_statuses/**: { data: Order }
    /order_statuses/**: { data: Order }
    /shipping_options/**: { data: Order }
    /physical_places/**: { data: Order }
    /coordinations/**: { data: [Enterprise, Order] }
    /places/**: { data: [Enterprise, Order] }

  # The same, as DFC's sample API spells it.
  /api/dfc/Enterprises/:enterprise:
    rule: { tenant: enterprise, client: owner-ui }
    consent: enterprise
    /: { data: Enterprise }
    /Addresses/**: { data: Enterprise }
    /SocialMedias/**: { data: Enterprise }
    /PhoneNumbers/**: { data: Enterprise }
    /CustomerCategories/**: { data: Enterprise }
    /TechnicalProducts/**: { data: Product }
    /LocalizedProducts/**: { data: Product }
    /SuppliedProducts/**: { data: Product }
    /Catalogs/**: { data: Product }
    /CatalogItems/**: { data: Product }
    /Transformations/**: { data: Product }
    /ConsumptionFlows/**: { data: Product }
    /ProductionFlows/**: { data: Product }
    /Offers/**: { data: Price }
    /Prices/**: { data: Price }
    /Orders/**: { data: Order }
    /OrderLines/**: { data: Order }
    /SaleSessions/**: { data: Order }
    /FulfilmentStatuses/**: { data: Order }
    /PaymentStatuses/**: { data: Order }
    /OrderStatuses/**: { data: Order }
    /ShippingOptions/**: { data: Order }
    /PhysicalPlaces/**: { data: Order }
    /Coordinations/**: { data: [Enterprise, Order] }
    /Places/**: { data: [Enterprise, Order] }
