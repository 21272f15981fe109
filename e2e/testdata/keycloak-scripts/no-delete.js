var scopes = $evaluation.permission.scopes;
if (!scopes.stream().anyMatch(function (scope) { return scope.name == 'delete'; })) {
  $evaluation.grant();
}
