"""Registers, shares and opens a resource with python-keycloak as it is published."""

import sys

from keycloak import KeycloakOpenID, KeycloakOpenIDConnection, KeycloakUMA
from keycloak.uma_permissions import UMAPermission

server, realm, alice, bob, dave = sys.argv[1:]
client = {"server_url": server, "realm_name": realm, "client_id": "photoz", "client_secret_key": "secret"}
openid = KeycloakOpenID(**client)
app = KeycloakUMA(KeycloakOpenIDConnection(**client))
owner = KeycloakUMA(KeycloakOpenIDConnection(**client, token={"access_token": alice, "expires_in": 600}))

album = {"name": "Python album", "scopes": ["view", "delete"], "ownerManagedAccess": True}
album_id = owner.resource_set_create(album)["_id"]
print("registered", app.resource_set_read(album_id)["name"], album_id in app.resource_set_list_ids(owner="alice"))
app.resource_set_update(album_id, {**album, "displayName": "Summer"})
print("updated", app.resource_set_read(album_id)["displayName"])

view = [UMAPermission(resource=album_id, scope="view")]
print("bob before sharing:", app.permissions_check(bob, view))
policy = owner.policy_resource_create(album_id, {"name": "For bob", "scopes": ["view"], "users": ["bob"]})
print("policies", [p["name"] for p in owner.policy_query(resource=album_id)])

ticket = app.permission_ticket_create([UMAPermission(resource="Python album", scope="view")])["ticket"]
grant = "urn:ietf:params:oauth:grant-type:uma-ticket"
rpt = openid.token(grant_type=grant, ticket=ticket, subject_token=bob, scope=None)["access_token"]
print("RPT", [(p["rsname"], p["scopes"]) for p in openid.decode_token(rpt)["authorization"]["permissions"]])
print("introspected", openid.introspect(rpt)["active"])
print("bob:", openid.has_uma_access(bob, album_id + "#view").is_authorized)
print("dave:", app.permissions_check(dave, view))

owner.policy_delete(policy["id"])
print("bob after revoking:", app.permissions_check(rpt, view))
app.resource_set_delete(album_id)
print("left", app.resource_set_list_ids(name="Python album"))
