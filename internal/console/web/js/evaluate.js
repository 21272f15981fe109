// Evaluate: try a request as anyone, without sending it.
import { post } from './api.js';
import { action, empty, field, fill, h, heading, switcher } from './dom.js';
import { verdict } from './verdict.js';

// What was typed outlives a visit to another page, but not the tab. A pasted token is not kept.
const typed = { as: 'compose', method: 'GET' };

// tryAgain fills the form from an explained decision.
export function tryAgain(x) {
  for (const name of Object.keys(typed)) delete typed[name];
  Object.assign(typed, {
    as: x.claims ? 'compose' : 'anonymous', method: x.method, url: x.path, address: x.address,
    claims: x.claims && JSON.stringify(x.claims, null, 2),
    context: Object.entries(x.context ?? {}).flatMap(([name, values]) => values.map((value) => `${name} = ${value}`)).join('\n'),
  });
}

const list = (text) => (text ?? '').split(',').map((item) => item.trim()).filter(Boolean);

function attributes(text) {
  const lines = (text ?? '').split('\n').filter((line) => line.trim());
  if (!lines.length) return undefined;
  const values = Object.create(null);
  for (const line of lines) {
    const [, name, value] = line.match(/^\s*([^=]*[^=\s])\s*=\s*(.*?)\s*$/) ?? [];
    if (!name) throw new Error(`“${line}” is not of the form name = value.`);
    (values[name] ??= []).push(value);
  }
  return values;
}

export async function evaluate({ app }) {
  const control = (tag, name, more) => h(tag, {
    name, value: typed[name], autocomplete: 'off', spellcheck: 'false', autocapitalize: 'off',
    oninput: (event) => { typed[name] = event.target.value; }, ...more,
  });
  const method = control('input', 'method', { list: 'methods', required: true, size: 7 });
  const url = control('input.mono', 'url', { required: true, placeholder: '/album/42' });
  const token = h('textarea.mono', { name: 'token', rows: 7, spellcheck: 'false', autocomplete: 'off' });
  const callers = {
    compose: h('.stack',
      h('.pair', field('Username', control('input', 'username')), field('Client', control('input', 'client'))),
      field('Roles', control('input', 'roles', { placeholder: 'user, client/role' })),
      field('Groups', control('input', 'groups', { placeholder: '/staff/it, /admins' })),
      h('details', { open: Boolean(typed.claims || typed.subject) }, h('summary', 'Subject and other claims'), h('.stack.close',
        field('Subject', control('input', 'subject')),
        field('Claims', control('textarea.mono', 'claims', { rows: 5, placeholder: '{"email": "alice@example.com"}' }),
          'A JSON object. The fields above go on top of it.')))),
    token: field('Access token', token, 'It is verified as in a real request, and not kept.'),
    anonymous: h('p.quiet', 'A request without a token.'),
  };
  function choose(as) {
    typed.as = as;
    for (const [name, part] of Object.entries(callers)) part.hidden = name !== as;
  }
  choose(typed.as);

  const result = h('', { 'aria-live': 'polite' },
    h('.card', empty('No request yet', 'Describe one to see its verdict, and how each policy voted.')));
  const submit = action(result, async () => {
    const { username, subject, client, claims } = typed;
    fill(result, verdict(await post('evaluate', { app: app.name }, {
      method: method.value.trim(), url: url.value.trim(), address: typed.address?.trim(), context: attributes(typed.context),
      time: typed.time ? new Date(typed.time).toISOString() : undefined,
      token: typed.as === 'token' ? token.value : undefined,
      identity: typed.as === 'compose' ? { username, subject, client, claims, roles: list(typed.roles), groups: list(typed.groups) } : undefined,
    })));
    result.scrollIntoView({ block: 'nearest' });
  });

  const element = h('.stack', heading('Evaluate', 'Try a request as anyone. Nothing is sent to the app.'),
    h('.split', h('form.card.stack', { onsubmit: submit },
      h('.row', field('Method', method), h('.grow', field('Path or URL', url))),
      h('datalist', { id: 'methods' }, ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'].map((value) => h('option', { value }))),
      switcher('Caller', [['compose', 'Compose'], ['token', 'Paste a token'], ['anonymous', 'Anonymous']], typed.as, choose),
      Object.values(callers),
      h('details', { open: Boolean(typed.time || typed.address || typed.context) }, h('summary', 'Time, address and context'), h('.stack.close',
        field('Time', control('input', 'time', { type: 'datetime-local' }), 'In your own time zone. Empty means now.'),
        field('Client address', control('input', 'address', { placeholder: '192.0.2.7' })),
        field('Context', control('textarea.mono', 'context', { rows: 2, placeholder: 'tenant = acme' }),
          'One name = value on each line, in place of the configured claims.'))),
      h('button.primary', 'Evaluate')),
    result));
  return {
    element,
    update(params) {
      if (params.url) url.value = typed.url = params.url;
      if (params.method) method.value = typed.method = params.method;
    },
  };
}
