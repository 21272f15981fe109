# Envoy asks pep-proxy (127.0.0.1:8081, over gRPC) about each request for
# http://localhost:8000, and forwards those that are allowed to the app (127.0.0.1:3000).
#
#   envoy -c envoy-grpc.yaml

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
                      # Keeps repeated headers apart, and their bytes as they are.
                      encode_raw_headers: true
                      grpc_service:
                        envoy_grpc: {cluster_name: pep-grpc}
                        timeout: 10s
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
    - name: pep-grpc
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config: {http2_protocol_options: {}}
      load_assignment:
        cluster_name: pep-grpc
        endpoints:
          - lb_endpoints:
              - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 8081}}}
