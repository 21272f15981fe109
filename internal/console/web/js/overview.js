// The overview: how the app is doing, and who can reach what.
import { current, link, remember } from './address.js';
import { get } from './api.js';
import { badge, capital, chips, count, empty, facts, fill, h, heading, latest, notice, poll, searchBox } from './dom.js';
import { connect, find, kinds, related } from './graph.js';
import { map, nodeLink } from './map.js';

export async function overview({ app, signal }) {
  const tiles = h('ul.tiles', { 'aria-label': 'Health' });
  const refresh = latest(() => get('status', { app: app.name }),
    (states) => fill(tiles, states.map(tile)),
    (error) => fill(tiles, tile({ name: 'pep-proxy', tone: 'bad', value: 'No answer', detail: error.message })));
  const [answer] = await Promise.all([get('overview', { app: app.name }), refresh()]);
  poll(signal, 5000, refresh);

  const columns = connect(answer.columns);
  const body = h('.stack');
  const search = searchBox('Search paths, names, scopes, roles…', '', (q) => {
    history.replaceState(null, '', link('overview'));
    remember({ q });
    show(current().params);
  });

  function show(params) {
    const kind = kinds.find((k) => params[k]);
    const selected = kind && (columns[kind].find((n) => n.key === params[kind]) ?? columns[kind].find((n) => n.name === params[kind]));
    const chosen = selected ? [selected] : params.q?.trim() ? find(columns, params.q) : null;
    fill(body,
      kind && !selected && notice('warn', `The policy has no ${kind} “${params[kind]}”.`),
      selected && details(selected, answer),
      chosen?.length === 0 ? empty('Nothing matches', 'Try a part of a path, a name, a scope or a role.')
        : map(columns, chosen && related(chosen), new Set(chosen), selected));
  }

  const element = h('.stack',
    heading('Overview', 'Who can reach what. Choose anything to see what it is linked to.'),
    tiles,
    warnings(answer.warnings),
    answer.note && notice('info', answer.note),
    h('.row', search),
    body);
  return {
    element,
    update(params) {
      const hadFocus = body.contains(document.activeElement);
      search.value = params.q ?? '';
      show(params);
      if (hadFocus) (body.querySelector('[aria-label=Details] h2') ?? search).focus();
    },
  };
}

function tile({ name, tone, value, detail }) {
  return h(`li.card.tile.${tone}`, h('p.quiet.small', capital(name)), h('strong', value), h('p.quiet.small', detail));
}

function warnings(problems) {
  if (!problems?.length) return null;
  return h('details.notice.warn.warnings', { open: problems.length <= 3 },
    h('summary', h('strong', count(problems.length, 'warning')), ' from check'),
    h('ul', problems.slice(0, 500).map((p) => h('li', h('code.quiet', p.place), ' ', p.message))));
}

function details(node, { editable, anyPermission }) {
  const tryIt = node.example && link('evaluate', node.example);
  const leads = { route: 'Who can reach it', resource: 'Who can reach it', permission: 'Its policies', policy: 'Its members' };
  const below = node.kind === 'route' ? [...new Set(node.next.flatMap((resource) => resource.next))] : node.next;
  const unguarded = node.kind === 'resource' || node.kind === 'route' && node.next.length > 0;
  return h('section.card.stack', { 'aria-label': 'Details' },
    h('header.row', h('h2', { tabindex: -1 }, node.name), badge('info', node.kind), h('span.end'),
      tryIt && h('a.button', { href: tryIt }, 'Try a request'),
      editable && node.kind !== 'route' && h('a.button', { href: link('edit', { kind: node.kind, name: node.name }) }, 'Edit'),
      h('a.button', { href: link('overview') }, 'Show all')),
    node.description && h('p', node.description),
    h('.split.even',
      h('.stack', facts([
        [node.kind === 'policy' && 'Permits', node.kind === 'policy' && capital(node.summary)],
        ...(node.facts ?? []).map((fact) => [fact.label, chips(fact.values)]),
      ]), node.code && h('pre', { tabindex: 0 }, node.code)),
      h('.stack.close', (below.length > 0 || unguarded) && h('h3', leads[node.kind]),
        unguarded && below.length > 1 && h('p.quiet', anyPermission ? 'For each scope, one permission that permits is enough.'
          : 'For each scope, every permission that covers it must permit.'),
        below.length ? h('ul.tree', branches(below, { left: 300 })) : unguarded && h('p.quiet', 'No permission applies to it.'))));
}

// branches draws nodes and those below them, within a budget, since aggregates may share members many times over.
function branches(nodes, budget) {
  const drawn = [];
  for (const node of nodes) {
    if (budget.left-- <= 0) return [drawn, h('li.quiet', 'and more')];
    drawn.push(h('li',
      h('.vote', h('.row', h('a', { href: nodeLink(node) }, node.name), h('span.quiet.small', node.summary))),
      node.next.length > 0 && h('ul', branches(node.next, budget))));
  }
  return drawn;
}
