resources:
  - {name: Account, uris: [/account/*], scopes: [view, close]}
policies:
  - {name: Users, type: role, roles: [user]}
  - {name: Just signed in, type: recent-login, settings: {minutes: 5}}
permissions:
  - {name: Use the account, resources: [Account], policies: [Users]}
  - {name: Close the account, resources: [Account], scopes: [close], policies: [Just signed in]}
