# Envoy asks pep-proxy (127.0.0.1:8080, over HTTP) about each request for
# http://localhost:8000, and forwards those that are allowed to the app (127.0.0.1:3000).
#
#   envoy -c envoy.yaml

static_resources:
  listeners:
    - address: {socket_address: {address: 127.0.0.1, port_value: 8000}}
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: web
                # Without this, the client chooses its own address and scheme.
                use_remote_address: true
                upgrade_configs: [{upgrade_type: websocket}]
                early_header_mutation_extensions:
                  - name: envoy.http.early_header_mutation.header_mutation
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.http.early_header_mutation.header_mutation.v3.HeaderMutation
                      mutations:
                        - remove: forwarded
                        - remove_on_match: {key_matcher: {prefix: x-forwarded-}}
                        - remove: x-real-ip
                route_config:
                  ignore_port_in_host_matching: true
                  virtual_hosts:
                    # The host chooses the policy, so no other name may reach the app.
                    - name: app
                      domains: [localhost]
                      routes:
                        # A client must not ask with Envoy's authority.
                        - match: {prefix: /.pep/auth}
                          direct_response: {status: 404}
                          typed_per_filter_config: &unchecked
                            envoy.filters.http.ext_authz:
                              "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                              disabled: true
                        # Sign-in, sign-out and the UMA server.
                        - match: {prefix: /.pep/}
                          route: {cluster: pep}
                          typed_per_filter_config: *unchecked
                        - match: {prefix: /}
                          route: {cluster: app, timeout: 0s}
                http_filters:
                  - name: envoy.filters.http.ext_authz
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      transport_api_version: V3
                      failure_mode_allow: false
                      status_on_error: {code: ServiceUnavailable}
                      # pep-proxy must see every header, to have the forged ones removed.
                      allowed_headers:
                        patterns: [{safe_regex: {regex: "[^:].*"}}]
                      http_service:
                        server_uri: {uri: "http://pep", cluster: pep, timeout: 10s}
                        path_prefix: /.pep/auth
                        authorization_response:
                          allowed_upstream_headers:
                            patterns:
                              - prefix: x-auth-
                              - exact: cookie
                              - exact: authorization
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router

  clusters:
    - name: app
      load_assignment:
        cluster_name: app
        endpoints:
          - lb_endpoints:
              - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 3000}}}
    - name: pep
      load_assignment:
        cluster_name: pep
        endpoints:
          - lb_endpoints:
              - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 8080}}}
