// Sharing: the resources that were registered at run time, and who has been given what.
import { current, link, remember } from './address.js';
import { get, post } from './api.js';
import { action, badge, button, chips, confirmed, empty, facts, failure, fill, h, heading, latest, notice, number, searchBox, table } from './dom.js';

function tally(grants) {
  const asked = grants.filter((grant) => grant.pending).length;
  return h('span.chips', grants.length > asked && badge('good', `${grants.length - asked} granted`),
    asked > 0 && badge('warn', `${asked} asked`), !grants.length && h('span.quiet', 'None'));
}

export async function sharing({ app, user }) {
  const title = heading('Sharing', 'Resources that were registered at run time, and what their owners have shared.');
  if (!app.sharing) {
    const why = app.decisions === 'builtin' ? 'Add uma: to the app to switch on the built-in UMA server.'
      : 'Keycloak holds the registered resources and their grants.';
    return { element: h('.stack', title, h('.card', empty('Nothing is shared here', why))), update() {} };
  }
  const filter = () => ({ q: current().params.q ?? '', from: current().params.from ?? '' });
  const list = h('section.card.flush', { 'aria-label': 'Registered resources' });
  const beside = h('.beside.first-when-narrow');

  const refresh = latest(() => get('sharing', { app: app.name, ...filter() }), ({ resources, from, size, total }) => {
    const more = from + resources.length < total;
    const hadFocus = list.contains(document.activeElement);
    const page = (text, to) => h('a.button', { href: link('sharing', { ...filter(), from: to }) }, text);
    fill(list, resources.length ? table(['Resource', 'Owner', 'Grants', 'Type.wide-only.roomy-only', 'URIs.wide-only.roomy-only'], resources.map(row))
      : empty('No resources', filter().q ? 'Nothing matches the search.' : 'Apps register them through the Protection API.'),
    (from > 0 || more) && h('footer.row', h('span.quiet.grow', `${number(from + 1)} to ${number(from + resources.length)} of ${number(total)}`),
      from > 0 && page('Previous', Math.max(0, from - size)), more && page('Next', from + size)));
    if (hadFocus) (list.querySelector('[aria-current]') ?? list.querySelector('a'))?.focus();
  }, (error) => fill(list, h('header', failure(error))));

  function row(r) {
    const open = current().params.open === r.id;
    return h('tr.opens',
      h('td', h('a', { href: link('sharing', { ...filter(), open: r.id }), 'aria-current': open && 'true' }, r.name)),
      h('td', r.owner || h('span.quiet', 'The app')), h('td', tally(r.grants)),
      h('td.wide-only.roomy-only', r.type), h('td.wide-only.roomy-only', chips(r.uris)));
  }

  const open = latest((id) => id && get('grants', { app: app.name, resource: id }),
    (answer) => fill(beside, answer && grants(answer)), (error) => fill(beside, failure(error)));

  function grants(resource) {
    const all = resource.grants;
    const errors = h('');
    const revoke = (grant) => action(errors, async () => {
      if (!await confirmed(grant.pending ? 'Refuse this request?' : 'Revoke this grant?',
        `${grant.who} will not have ${grant.scopes?.join(', ') || 'access'} on “${resource.name}” through it.`, grant.pending ? 'Refuse' : 'Revoke')) return;
      await post('revoke', { app: app.name }, { resource: resource.id, grant: grant.id });
      await open(resource.id);
      beside.querySelector('header')?.after(notice('good', grant.pending ? 'Refused.' : 'Revoked.'));
      beside.querySelector('h2')?.focus();
    });
    return h('section.card.stack', { 'aria-label': 'Grants' },
      h('header.row', h('h2.grow', { tabindex: -1 }, resource.name), h('a.button', { href: link('sharing', filter()) }, 'Close')),
      facts([['Owner', resource.owner], ['Type', resource.type], ['URIs', chips(resource.uris)], ['Scopes', chips(resource.scopes)], ['Id', h('code', resource.id)]]),
      errors,
      all.length ? table(['Who', 'Scopes', 'State', ''], all.map((grant) => h('tr',
        h('td', grant.who), h('td', chips(grant.scopes)),
        h('td.tight', grant.pending ? badge('warn', 'Asked') : badge('good', 'Granted')),
        h('td.tight', !user.readOnly && button('danger', grant.pending ? 'Refuse' : 'Revoke', revoke(grant))))))
        : h('p.quiet', 'It is not shared with anyone.'));
  }

  const search = searchBox('Name, type, URI or owner', filter().q, (q) => {
    remember({ q, from: '' });
    refresh();
  });
  return {
    element: h('.stack', title, h('.row', search), h('.split.even', list, beside)),
    update(params) {
      search.value = filter().q;
      refresh();
      open(params.open);
    },
  };
}
