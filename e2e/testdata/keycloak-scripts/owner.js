if ($evaluation.permission.resource.owner.equals($evaluation.context.identity.id)) {
  $evaluation.grant();
}
