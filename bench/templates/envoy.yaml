# There is no admin listener and no access log. Statistics and request ids are off, since nothing
# reads them here and each costs time on every request.
stats_config:
  stats_matcher: { reject_all: true }

static_resources:
  listeners:
    - address:
        socket_address: { address: 127.0.0.1, port_value: {{port}} }
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: api
                codec_type: HTTP1
                generate_request_id: false
                route_config:
                  virtual_hosts:
                    - name: api
                      domains: ["*"]
                      routes:
                        - match: { prefix: / }
                          route: { cluster: origin }
                http_filters:
                  - name: envoy.filters.http.jwt_authn
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.jwt_authn.v3.JwtAuthentication
                      providers:
                        issuer:
                          issuer: {{issuer}}
                          audiences: [{{audience}}]
                          local_jwks: { filename: jwks.json }
                          # The default also searches the query string.
                          from_headers: [{ name: Authorization, value_prefix: "Bearer " }]
                          # The other contenders pass the token on too.
                          forward: true
                          jwt_cache_config: { jwt_cache_size: {{token_cache}} }
                          payload_in_metadata: claims
                      rules:
                        - match: { prefix: / }
                          requires: { provider_name: issuer }

                  - name: envoy.filters.http.rbac
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.rbac.v3.RBAC
                      rules:
                        action: ALLOW
                        policies:
                          own-data:
                            permissions: [{ any: true }]
                            principals:
                              - sourced_metadata:
                                  metadata_matcher:
                                    filter: envoy.filters.http.jwt_authn
                                    path: [{ key: claims }, { key: scope }]
                                    value:
                                      string_match:
                                        safe_regex: { regex: "(.* )?{{scope}}( .*)?" }
                            cel_config: { enable_string_concat: true }
                            # Only CEL can compare two values of a request, and RBAC takes it as a syntax tree:
                            #   request.url_path.startsWith("/users/" + metadata.filter_metadata[JWT_AUTHN].claims.sub + "/")
                            condition:
                              call_expr:
                                function: startsWith
                                target:
                                  select_expr: { operand: { ident_expr: { name: request } }, field: url_path }
                                args:
                                  - call_expr:
                                      function: _+_
                                      args:
                                        - call_expr:
                                            function: _+_
                                            args:
                                              - const_expr: { string_value: /users/ }
                                              - select_expr:
                                                  field: sub
                                                  operand:
                                                    select_expr:
                                                      field: claims
                                                      operand:
                                                        call_expr:
                                                          function: "_[_]"
                                                          args:
                                                            - select_expr: { operand: { ident_expr: { name: metadata } }, field: filter_metadata }
                                                            - const_expr: { string_value: envoy.filters.http.jwt_authn }
                                        - const_expr: { string_value: / }

                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
                      dynamic_stats: false
                      suppress_envoy_headers: true

  clusters:
    # Envoy keeps and reuses upstream connections by default.
    - name: origin
      type: STATIC
      connect_timeout: 5s
      load_assignment:
        cluster_name: origin
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: { address: 127.0.0.1, port_value: {{origin_port}} }
