var identity = $evaluation.context.identity;
if ($evaluation.realm.isUserInGroup(identity.id, '/org/eng') || identity.hasClientRole('ledger', 'audit')) {
  $evaluation.grant();
}
