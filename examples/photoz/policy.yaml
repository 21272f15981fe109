# One passing permission is enough, so that sharing an album takes nothing from its owner or an admin.
strategy: affirmative

resources:
  - name: Admin Resources
    uris: [/admin/*]
    scopes: [admin:manage]
  - name: User Profile Resource
    uris: [/profile]
    scopes: [profile:view]
  - name: Album Resource
    type: album # a user's own resource of this type can stand in for it
    uris: [/album/*]
    scopes: [album:view, album:delete]

policies:
  - {name: Any User, type: role, roles: [user]}
  - {name: Any Admin, type: role, roles: [admin]}
  # These two show scripts at work. The owner and network types do the same without code.
  - {name: Only Owner, type: js, file: scripts/only-owner.js}
  - {name: Only From a Specific Client Address, type: js, file: scripts/only-from-address.js}
  - name: Administration
    type: aggregate
    policies: [Any Admin, Only From a Specific Client Address]
  - name: Only Owner and Administrators
    type: aggregate
    strategy: affirmative
    policies: [Administration, Only Owner]

permissions:
  - name: Admin Resource Permission
    resources: [Admin Resources]
    policies: [Administration]
  - name: View User Permission
    scopes: [profile:view]
    policies: [Any User]
  - name: Album Resource Permission
    resources: [Album Resource]
    scopes: [album:view, album:delete]
    policies: [Only Owner and Administrators]
