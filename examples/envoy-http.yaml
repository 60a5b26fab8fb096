# Envoy on port 8000 asks Grantway's `internal` listener (8081) over HTTP before it passes a request to the API (9000).
#   envoy --disable-hot-restart -c envoy-http.yaml
static_resources:
  listeners:
    - address:
        socket_address: { address: 127.0.0.1, port_value: 8000 }
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: api
                # Otherwise a client could name its own address in `X-Forwarded-For`.
                use_remote_address: true
                upgrade_configs: [{ upgrade_type: websocket }]
                route_config:
                  virtual_hosts:
                    - name: api
                      domains: ["*"]
                      routes:
                        - { match: { prefix: / }, route: { cluster: api } }
                http_filters:
                  # Takes off what only Grantway or a proxy may say, in any spelling.
                  - name: envoy.filters.http.header_mutation
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.header_mutation.v3.HeaderMutation
                      mutations:
                        request_mutations:
                          - remove_on_match:
                              key_matcher:
                                safe_regex: { regex: "x.(grantway..*|original..*|envoy.original.path|forwarded.(method|uri))" }
                  - name: envoy.filters.http.ext_authz
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      failure_mode_allow: false
                      status_on_error: { code: ServiceUnavailable }
                      # Grantway needs the token and the origin, and must see a header that overrides the method.
                      allowed_headers:
                        patterns: [{ exact: authorization }, { exact: origin }, { exact: traceparent }, { prefix: x }]
                      http_service:
                        server_uri: { uri: "http://grantway", cluster: grantway, timeout: 5s }
                        path_prefix: /decide/envoy
                        authorization_response:
                          allowed_upstream_headers:
                            patterns: [{ prefix: x-grantway- }]
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
  clusters:
    - name: grantway
      load_assignment:
        cluster_name: grantway
        endpoints:
          - lb_endpoints:
              - endpoint: { address: { socket_address: { address: 127.0.0.1, port_value: 8081 } } }
    - name: api
      load_assignment:
        cluster_name: api
        endpoints:
          - lb_endpoints:
              - endpoint: { address: { socket_address: { address: 127.0.0.1, port_value: 9000 } } }
