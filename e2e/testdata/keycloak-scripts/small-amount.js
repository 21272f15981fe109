// Fails where there is no amount, or it is not a number.
$evaluation.grant();
if ($evaluation.getContext().getAttributes().getValue('amount').asDouble(0) > 100) {
  $evaluation.deny();
}
