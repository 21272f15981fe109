// A verdict with its reasons, as Evaluate and Decisions show it.
import { link } from './address.js';
import { badge, capital, chips, count, facts, h, notice } from './dom.js';

const tones = { allowed: 'good', denied: 'bad', observed: 'warn', unauthenticated: 'plain', malformed: 'warn', unavailable: 'warn' };
const effects = { permit: 'good', deny: 'bad', error: 'bad', unknown: 'warn', abstain: 'plain' };

export const outcomes = Object.keys(tones);
export const outcomeBadge = (outcome) => badge(tones[outcome], capital(outcome));
export const requestLine = (r) => h('code', h('span.method', r.method), ' ', r.path);
export const clock = (time) => h('time', { datetime: time, title: new Date(time).toString() }, new Date(time).toLocaleTimeString('en-GB'));

export function verdict(x, ...controls) {
  const to = (kind, name) => name && h('a', { href: link('overview', { app: x.app, [kind]: name }) }, name);
  return h('article.card.flush', { 'aria-label': 'Verdict' },
    h(`.verdict.${tones[x.outcome]}`,
      h('.row', h('h2', { tabindex: -1 }, capital(x.outcome)), x.status && badge(tones[x.outcome], String(x.status)), h('span.end'), controls),
      h('p', capital(x.reason ?? ''))),
    x.notes?.length > 0 && h('section.stack.close', x.notes.map((note) => notice('warn', note))),
    x.traces?.map((t) => trace(t, x)),
    h('section', facts([
      ['Request', requestLine(x)],
      ['Route', to('route', x.route)],
      ['Resource', x.resource],
      [x.need.any ? 'Needs one of' : 'Needs', chips(x.need.scopes)],
      ['Caller', x.caller || 'Anonymous'],
      ['Roles', chips(x.roles)],
      ['Groups', chips(x.groups)],
      ['Client', x.client],
      ['Address', x.address],
      ['Context', chips(Object.entries(x.context ?? {}).map(([name, values]) => `${name} = ${values.join(', ')}`))],
      ['Time', new Date(x.time).toLocaleString('en-GB', { dateStyle: 'medium', timeStyle: 'long' })],
      ['Request id', x.id && h('code', x.id)],
    ])),
    x.claims && h('section', h('details', h('summary', 'Claims of the token'), h('pre', { tabindex: 0 }, JSON.stringify(x.claims, null, 2)))));
}

// A route in short form has votes too, by policies that are not in the policy file.
function trace(t, x) {
  const votes = (list) => h('ul.tree', list.map((v) => vote(v, 'permission', x.resource && x.app)));
  const all = t.permissions ?? [];
  const aside = all.filter((v) => !v.deciding && v.effect !== 'error' && v.scopes && t.scopes && !v.scopes.some((s) => t.scopes.includes(s)));
  return h('section.stack.close',
    h('h3', 'Votes'),
    votes(all.filter((v) => !aside.includes(v))),
    h('p.quiet', capital(t.summary)),
    aside.length > 0 && h('details', h('summary.quiet', `${count(aside.length, 'permission')} for other scopes`), votes(aside)));
}

function vote(v, kind, app) {
  const about = [`${v.type} ${kind}`, v.members?.length > 1 && v.strategy, v.negative && 'negative'].filter(Boolean);
  const named = v.type !== 'uma' && app; // an owner's share is not in the policy
  return h('li',
    h(`.vote.${effects[v.effect]}.${v.deciding ? 'deciding' : ''}`,
      v.deciding && h(kind === 'policy' && v.members ? 'span.unseen' : 'span.mark', 'Deciding'),
      h('.row', badge(effects[v.effect], capital(v.effect)),
        named ? h('a', { href: link('overview', { app, [kind]: v.name }) }, v.name) : h('strong', v.name),
        h('span.quiet.small', about.join(' · ')), chips(v.scopes)),
      v.reason && h('p.quiet.small', capital(v.reason))),
    v.members && h('ul', v.members.map((member) => vote(member, 'policy', named))));
}
