const { permission, context } = $evaluation;

if (permission.resource.owner === context.identity.id) {
  $evaluation.grant();
}
