const address = $evaluation.context.attributes.getValue('kc.client.network.ip_address');

if (address && ['127.0.0.1', '::1'].includes(address.asString(0))) {
  $evaluation.grant();
}
