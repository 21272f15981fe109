// Evaluates the pushed claim "code", so that one deployment can put many questions to the script API.
var E = $evaluation, I = E.context.identity, A = E.context.attributes, P = E.permission, R = P.resource, M = E.realm;
var texts = ['', 'a', 'A', 'k', 'K', '\u212a', '\u017f', '\u00e9', '1', '\u0661', '.', ']', ' ', '\n', '\r', '\u000b', '\u0085',
  '\u00a0', 'aa', 'ak', 'Ka', 'a1', 'a.', 'a\n', '\na', 'a\r\n', '\r\n', 'a k', 'a\u00e9', 'a\u0301', 'aka'];
var answer;
try {
  answer = String(eval(A.getValue('code').asString(0)));
} catch (e) {
  answer = 'throws';
}
P.addClaim('answer', answer);
E.grant();
