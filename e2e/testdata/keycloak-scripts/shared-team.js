var mine = $evaluation.getContext().getIdentity().getAttributes().toMap().get('teams');
for each (var team in $evaluation.getPermission().getResource().getAttribute('teams')) {
  if (mine != null && mine.contains(team) && team.length() > 3) {
    $evaluation.grant();
  }
}
$evaluation.denyIfNoEffect();
