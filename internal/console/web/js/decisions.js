// Decisions: the recent ones as they happen, and why each went as it did.
import { current, link, remember } from './address.js';
import { get } from './api.js';
import { button, capital, count, empty, failure, fill, h, heading, latest, number, poll, searchBox, select, table } from './dom.js';
import { tryAgain } from './evaluate.js';
import { clock, outcomeBadge, outcomes, requestLine, verdict } from './verdict.js';

export async function decisions({ app, user, signal }) {
  const filter = () => ({ q: current().params.q ?? '', outcome: current().params.outcome ?? '' });
  const list = h('section.card.flush.decisions', { 'aria-label': 'Recent decisions' });
  const beside = h('.beside.first-when-narrow');
  let drawn = '';
  let live = true;

  const refresh = latest(() => get('decisions', { app: app.name, ...filter() }), draw, (error) => {
    drawn = '';
    fill(list, h('header', failure(error)));
  });

  function draw(answer) {
    const state = JSON.stringify([answer.decisions[0]?.number, answer.matching, answer.kept, location.hash]);
    if (state === drawn) return;
    drawn = state;
    const focused = list.contains(document.activeElement) && document.activeElement.dataset.number;
    fill(list, answer.decisions.length ? [
      table(['Time', 'Verdict', 'Request', 'Caller', 'Resource.wide-only.roomy-only', 'Request id.wide-only.roomy-only'], answer.decisions.map(row)),
      h('footer.quiet.small', answer.matching > answer.decisions.length && `The newest ${answer.decisions.length} of `, count(answer.matching, 'decision')),
    ] : nothing(answer));
    if (focused) list.querySelector(`[data-number="${focused}"]`)?.focus({ preventScroll: true });
  }

  function nothing({ kept }) {
    if (!user.history) return empty('No decisions are kept', 'admin.console.history is 0.');
    return kept ? empty('Nothing matches', `Only the last ${number(user.history)} decisions of this process are kept.`)
      : empty('No decisions yet', 'Requests to the app appear here as they happen.');
  }

  function row(d) {
    const open = current().params.open === String(d.number);
    return h('tr.opens',
      h('td.tight.quiet', clock(d.time)),
      h('td.tight', outcomeBadge(d.outcome)),
      h('td', h('a', { href: link('decisions', { ...filter(), open: d.number }), 'data-number': d.number, 'aria-current': open && 'true' }, requestLine(d))),
      h(d.caller ? 'td.caller' : 'td.caller.quiet', d.caller || 'Anonymous'),
      h('td.wide-only.roomy-only', d.resource),
      h('td.wide-only.roomy-only.tight.quiet', h('code', d.id)));
  }

  const close = () => h('a.button', { href: link('decisions', filter()) }, 'Close');
  const explain = latest((open) => open && get('decision', { app: app.name, number: open }), (x) => {
    fill(beside, x && verdict(x, h('a.button', { href: link('evaluate', { app: x.app }), onclick: () => tryAgain(x) }, 'Vary it'), close()));
    if (x && matchMedia('(max-width: 60rem)').matches) beside.querySelector('h2').focus();
  }, (error) => fill(beside, h('.stack', failure(error), h('.row', close()))));

  const change = (params) => {
    remember(params);
    refresh();
  };
  const search = searchBox('Request id, path, caller or resource', filter().q, (q) => change({ q }));
  const outcome = select({ 'aria-label': 'Verdict', onchange: (event) => change({ outcome: event.target.value }) },
    [['', 'Every verdict'], ...outcomes.map((o) => [o, capital(o)])], filter().outcome);
  const pause = button('', 'Pause', () => {
    live = !live;
    fill(pause, live ? 'Pause' : 'Resume');
  });
  // Rows hold still while the pointer or the keyboard is on them.
  poll(signal, 1000, () => live && !list.querySelector('tbody:hover, :focus-visible') && refresh());

  return {
    element: h('.stack', heading('Decisions', 'Live, newest first. Choose one to see why.'),
      h('.row', search, outcome, pause), h('.split.even', list, beside)),
    update(params) {
      search.value = filter().q;
      outcome.value = filter().outcome;
      refresh();
      explain(params.open);
    },
  };
}
