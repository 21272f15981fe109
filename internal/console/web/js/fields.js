// The fields of each kind of item, under the keys that the policy file has.
import { attributes, choice, code, flag, operand, text, values } from './controls.js';

const name = text('name', 'Name', { required: true });
const description = text('description', 'Description');
const displayName = text('display-name', 'Display name');
const icon = text('icon-uri', 'Icon URI', { rare: true });
const policies = values('policies', 'Policies', 'policy', { of: 'policy' });
const strategy = choice('strategy', 'Strategy', [
  ['', 'Unanimous: no policy denies'], ['affirmative', 'Affirmative: some policy permits'], ['consensus', 'Consensus: most policies permit'],
]);
const required = { main: 'name', key: 'required', label: 'Required' };
const range = (key, label, placeholder) => text(key, label, { placeholder, half: true });

export const policyTypes = {
  role: [values('roles', 'Roles', 'role', { flag: required, hint: 'A realm role, or client/role. The caller needs every required one, and at least one.' })],
  user: [values('users', 'Usernames', 'username'), values('subjects', 'Subjects', 'subject', { hint: 'Compared with the token’s sub.' })],
  group: [
    values('groups', 'Groups', 'group', { flag: { main: 'path', key: 'extend-children', label: 'With subgroups' }, hint: 'A path such as /staff/it.' }),
    text('claim', 'Groups claim', { rare: true }),
  ],
  client: [values('clients', 'Clients', 'client')],
  'client-scope': [values('scopes', 'OAuth scopes', 'scope', { flag: required })],
  regex: [
    text('claim', 'Claim', { half: true }), text('context', 'Or context attribute', { half: true }),
    text('pattern', 'Pattern', { exact: true, hint: 'It must match the whole value.' }),
  ],
  time: [
    range('not-before', 'Not before', 'YYYY-MM-DD hh:mm:ss'), range('not-after', 'Not after', 'YYYY-MM-DD hh:mm:ss'),
    range('hour', 'Hours', '0-23'), range('minute', 'Minutes', '0-59'), range('day-of-month', 'Days of the month', '1-31'),
    range('month', 'Months', '1-12'), range('year', 'Years'), range('time-zone', 'Time zone', 'Area/City'),
  ],
  aggregate: [policies, strategy],
  js: [code('code', 'Script', 'Call $evaluation.grant() to permit.'), text('file', 'Or a file', { rare: true })],
  owner: [],
  network: [values('ranges', 'Address ranges', 'range', { hint: 'Such as 192.0.2.0/24.' })],
  attribute: [
    operand('left', 'Left'),
    choice('operator', 'Operator', [['', 'equals'], 'not-equals', 'in', 'contains', 'intersects', 'starts-with', 'ends-with',
      'less-than', 'at-most', 'greater-than', 'at-least', 'exists']),
    operand('right', 'Right'),
  ],
};

export const fields = {
  scope: [name, displayName, icon],
  resource: [
    name, text('type', 'Type', { hint: 'A permission can cover every resource of a type.' }),
    values('uris', 'URIs', 'URI'), values('scopes', 'Scopes', 'scope', { of: 'scope' }),
    { ...displayName, rare: true }, attributes('attributes', 'Attributes'), text('owner', 'Owner’s subject', { rare: true }),
    flag('owner-managed-access', 'The owner may share it'), icon, text('id', 'Id', { rare: true }),
  ],
  policy: [name, description, choice('logic', 'Logic', [['', 'Positive: permits when it holds'], ['negative', 'Negative: permits when it does not hold']])],
  permission: [
    name, description, values('resources', 'Resources', 'resource', { of: 'resource' }),
    text('resource-type', 'Or every resource of the type'),
    values('scopes', 'Scopes', 'scope', { of: 'scope', hint: 'With none, it covers every scope of its resources.' }),
    policies, strategy,
  ],
};
