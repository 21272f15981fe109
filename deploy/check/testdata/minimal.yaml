image:
  repository: registry.example.com/pep-proxy
config:
  forward-auth: {dialect: nginx}
  trusted-proxies: [10.42.0.0/16]
  oidc: {issuer: "https://sso.example.com/realms/photoz", client-id: photoz}
  paths:
    - {path: /*, allow: authenticated}
