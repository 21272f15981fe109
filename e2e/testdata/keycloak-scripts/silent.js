$evaluation.permission.addClaim('seen', 'yes');
